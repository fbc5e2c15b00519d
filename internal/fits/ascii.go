package fits

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"

	"github.com/skyquery-go/skyquery/internal/rawcell"
	"github.com/skyquery-go/skyquery/table"
)

// asciiFormat is how a column of an ASCII table spells its values.
type asciiFormat struct {
	null    string
	hasNull bool
	// decimals is how many of the digits of a real number without a point lie after it.
	decimals int
}

func (t *Table) parseASCIIColumns(count int) error {
	pattern := regexp.MustCompile(`^([AIFED])(\d{1,9})(?:\.(\d{1,3}))?`)
	for number := 1; number <= count; number++ {
		h := columnHeader{t.hdu.header, strconv.Itoa(number)}
		form := pattern.FindStringSubmatch(strings.ToUpper(h.value("TFORM")))
		if form == nil {
			return fmt.Errorf("TFORM%d = %q is not a column format of an ASCII table", number, h.value("TFORM"))
		}
		c := column{Field: h.field(), code: form[1][0], ascii: &asciiFormat{null: h.value("TNULL")}}
		_, c.ascii.hasNull = h.values["TNULL"+h.number]
		c.repeat, _ = strconv.Atoi(form[2]) // the pattern admits only numbers that fit
		c.ascii.decimals, _ = strconv.Atoi(form[3])
		start, err := h.count("TBCOL" + h.number)
		if err != nil {
			return err
		}
		if start < 1 || start-1 > int64(t.rowSize-c.repeat) {
			return fmt.Errorf("column %s, of %d characters from TBCOL%d = %d, does not lie within NAXIS1 = %d", c.Name, c.repeat, number, start, t.rowSize)
		}
		if c.scale, c.zero, err = h.scaling(); err != nil {
			return err
		}
		c.offset, c.scaled = int(start-1), c.scale != 1 || c.zero != 0
		c.setASCIIType()
		t.columns = append(t.columns, c)
	}
	return nil
}

// setASCIIType reads every real number as a double, since the letter of its format says nothing of its digits.
func (c *column) setASCIIType() {
	const int32Digits = 9
	switch {
	case c.code == 'A':
		c.Type, c.MaxBytes = table.Text, c.repeat
	case c.code != 'I' || c.scaled:
		c.Type = table.Float64
	case c.repeat <= int32Digits:
		c.Type, c.NullMarker = table.Int32, new(int64(math.MinInt32))
	default:
		c.Type = table.Int64
	}
}

// decodeASCIICell takes a blank number for null, as STILTS does, where the standard would make it zero.
func decodeASCIICell(dst *table.Column, c *column, row []byte) error {
	stored := trimText(row[:c.repeat])
	text := bytes.TrimSpace(stored)
	switch {
	case c.ascii.hasNull && string(text) == c.ascii.null || c.code != 'A' && isBlankNumber(text):
		dst.AppendNull()
	case c.code == 'A':
		dst.AppendCell(appendUTF8(nil, stored))
	case c.Type.IsInteger():
		value, err := strconv.ParseInt(string(text), 10, 64)
		if err != nil {
			return fmt.Errorf("%.40q is not an integer of at most 64 bits", text)
		}
		var cell [8]byte
		dst.AppendCell(rawcell.AppendInteger(cell[:0], value, c.Type))
	default:
		value, err := parseFortranReal(text, c.ascii.decimals)
		if err != nil {
			return fmt.Errorf("%.40q is not a number", text)
		}
		if c.scaled {
			value = c.zero + float64(c.scale*value)
		}
		table.Append(dst, value)
	}
	return nil
}

// isBlankNumber includes the asterisks with which Fortran fills a field that is too narrow, and NULL.
func isBlankNumber(text []byte) bool {
	return len(bytes.Trim(text, "*")) == 0 || bytes.EqualFold(text, []byte("null"))
}

// parseFortranReal allows D for E, an exponent that has only its sign, and an implied decimal point.
func parseFortranReal(text []byte, decimals int) (float64, error) {
	if len(text) > 1 && bytes.ContainsAny(text, "nN") { // NaN or an infinity
		return strconv.ParseFloat(string(text), 64)
	}
	digits, exponent := text, 0
	if at := bytes.IndexAny(text[1:], "EeDd+-") + 1; at > 0 {
		var err error
		if exponent, err = strconv.Atoi(string(bytes.TrimLeft(text[at:], "EeDd"))); err != nil {
			return 0, err
		}
		digits = text[:at]
	}
	if !bytes.Contains(digits, []byte{'.'}) {
		exponent -= decimals
	}
	var room [48]byte
	value, err := strconv.ParseFloat(string(strconv.AppendInt(append(append(room[:0], digits...), 'e'), int64(exponent), 10)), 64)
	if errors.Is(err, strconv.ErrRange) {
		return value, nil
	}
	return value, err
}
