package fits

import (
	"bytes"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/skyquery-go/skyquery/table"
)

// cards is a header being written.
type cards []byte

func (c *cards) add(card string) { *c = fmt.Appendf(*c, "%-80s", card) }

func (c *cards) addValue(keyword string, value any) { c.add(fmt.Sprintf("%-8s= %20v", keyword, value)) }

// addText adds a string unless it is empty, on CONTINUE cards if it is long.
func (c *cards) addText(keyword, text string) {
	const room = 68 // between the quotes of one card
	lead := fmt.Sprintf("%-8s= ", keyword)
	for text = printable(text); text != ""; lead = "CONTINUE  " {
		part := strings.ReplaceAll(text, "'", "''")
		taken := len(text)
		for limit := room - 1; len(part) > room; limit-- {
			taken = min(len(text), limit)
			part = strings.ReplaceAll(text[:taken], "'", "''") + "&"
		}
		c.add(fmt.Sprintf("%s'%-8s'", lead, part))
		text = text[taken:]
	}
}

func (c *cards) addHistory(text string) {
	for line := range slices.Chunk([]byte(printable(text)), cardSize-8) {
		c.add("HISTORY " + string(line))
	}
}

func (c *cards) end() {
	c.add("END")
	*c = append(*c, bytes.Repeat([]byte{' '}, int(padded(int64(len(*c))))-len(*c))...)
}

// printable brings text into the ASCII that a header allows: accents go, and what else is beyond it becomes "?".
func printable(text string) string {
	return strings.TrimSpace(strings.Map(func(r rune) rune {
		switch {
		case unicode.Is(unicode.Mn, r):
			return -1
		case unicode.IsSpace(r):
			return ' '
		case r == 'μ':
			return 'u'
		case r < ' ' || r > '~':
			return '?'
		}
		return r
	}, norm.NFKD.String(text)))
}

// encodeHeaders returns an empty primary HDU and the header of the table. Its length does not depend on the counts.
func (w *Writer) encodeHeaders(heapSize int64) []byte {
	header, layout := w.header, w.layout
	var c cards
	c.addValue("SIMPLE", "T")
	c.addValue("BITPIX", 8)
	c.addValue("NAXIS", 0)
	c.addValue("EXTEND", "T")
	c.end()

	c.addText("XTENSION", "BINTABLE")
	c.addValue("BITPIX", 8)
	c.addValue("NAXIS", 2)
	c.addValue("NAXIS1", layout.rowSize)
	c.addValue("NAXIS2", w.rows)
	c.addValue("PCOUNT", heapSize)
	c.addValue("GCOUNT", 1)
	c.addValue("TFIELDS", len(layout.columns))
	c.addText("EXTNAME", header.Name)
	c.addText("LONGSTRN", "OGIP 1.0")
	for i := range layout.columns {
		c.addColumn(&layout.columns[i], strconv.Itoa(i+1))
	}
	c.addFrame(header.Frame)
	c = append(c, w.keywords...)
	for _, info := range header.Infos {
		c.addHistory(info.Name + ": " + info.Value)
	}
	c.end()
	return c
}

func (c *cards) addFrame(frame table.Frame) {
	switch system := strings.ToUpper(strings.TrimPrefix(frame.System, "eq_")); system {
	case "ICRS", "FK5", "FK4":
		c.addText("RADESYS", system)
		if equinox, err := strconv.ParseFloat(strings.TrimLeft(frame.Equinox, "JB"), 64); err == nil && system != "ICRS" {
			c.addValue("EQUINOX", strconv.FormatFloat(equinox, 'f', 3, 64))
		}
	}
}

func (c *cards) addColumn(column *column, number string) {
	c.addText("TTYPE"+number, column.Name)
	if column.descriptor > 0 {
		c.addText("TFORM"+number, fmt.Sprintf("1Q%c(%d)", column.code, column.repeat))
	} else {
		c.addText("TFORM"+number, fmt.Sprintf("%d%c", column.repeat, column.code))
	}
	if len(column.Shape) > 1 && column.descriptor == 0 {
		c.addText("TDIM"+number, "("+strings.ReplaceAll(strings.Trim(fmt.Sprint(column.Shape), "[]"), " ", ",")+")")
	}
	if column.Type == table.Uint64 {
		c.addValue("TZERO"+number, uint64(1<<63))
	}
	if column.storedNull != nil {
		c.addValue("TNULL"+number, *column.storedNull)
	}
	c.addText("TUNIT"+number, column.Unit)
	c.addText("TUCD"+number, column.UCD)
	c.addText("TUTYP"+number, column.UType)
	c.addText("TXTYP"+number, column.XType)
	c.addText("TCOMM"+number, column.Description)
}
