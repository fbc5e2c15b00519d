package votable

import (
	"bytes"
	"encoding/base64"
	"errors"
	"fmt"

	"github.com/skyquery-go/skyquery/table"
)

var errPartialRow = errors.New("the data end in the middle of a row")

// textRows reads TABLEDATA.
type textRows struct {
	selection
	in   *input
	done bool
}

func (f *textRows) cut(c *chunk) (bool, error) {
	if f.done {
		return false, nil
	}
	size, err := 0, error(nil)
	for size == 0 && !f.done {
		err = f.in.grow()
		if size, f.done = wholeRows(f.in.window); size > 0 || f.done {
			err = nil
		} else if err != nil {
			// The parser finds the cell in which the text stops, or an earlier fault.
			size, f.done = len(f.in.window), true
		}
	}
	c.line, c.cutShort = f.in.line, err
	c.data, c.buffer = f.in.detach(size, c.buffer)
	return true, nil
}

// wholeRows returns the length of the rows that are complete in text, and whether the table ends with them. It runs
// while other workers wait, so it looks only at rare bytes and at the last row.
func wholeRows(text []byte) (size int, last bool) {
	declaration, instruction := -1, -1
	for at := 0; ; {
		// Tags inside a comment, a CDATA section or a processing instruction do not count.
		if declaration < at {
			declaration = indexMarkup(text, at, '!')
		}
		if instruction < at {
			instruction = indexMarkup(text, at, '?')
		}
		opaque := min(declaration, instruction)
		if end := indexTableEnd(text[at:opaque]); end >= 0 {
			return at + end, true
		}
		if end := lastRowEnd(text[at:opaque]); end > 0 {
			size = at + end
		}
		t, err := scanToken(text[opaque:])
		if errors.Is(err, errTruncated) {
			return size, false
		} else if err != nil {
			return len(text), false // for the parser to report
		}
		at = opaque + t.size
	}
}

// indexMarkup returns the first place from at where '<' is followed by mark, or len(text).
func indexMarkup(text []byte, at int, mark byte) int {
	for at++; at < len(text); at++ {
		i := bytes.IndexByte(text[at:], mark)
		if i < 0 {
			break
		}
		if at += i; text[at-1] == '<' {
			return at - 1
		}
	}
	return len(text)
}

func indexTableEnd(text []byte) int {
	const rareTail = "BLEDATA" // T and A would match in every tag or in much text
	for at := 0; ; {
		i := bytes.Index(text[at:], []byte(rareTail))
		if i < 0 {
			return -1
		}
		if start := bytes.LastIndexByte(text[at:at+i], '<'); start >= 0 {
			if t, err := scanToken(text[at+start:]); err == nil && t.closes("TABLEDATA") {
				return at + start
			}
		}
		at += i + len(rareTail)
	}
}

func lastRowEnd(text []byte) int {
	for at := len(text); ; {
		if at = bytes.LastIndexByte(text[:at], '<'); at < 0 {
			return 0
		}
		if t, err := scanToken(text[at:]); err == nil && (t.closes("TR") || t.kind == emptyTag && t.opens("TR")) {
			return at + t.size
		}
	}
}

func (f *textRows) parse(c *chunk) error {
	p := rowParser{textRows: f, chunk: c}
	c.rows = 0
	err := p.parseRows()
	if err == nil && p.at == len(c.data) {
		err = c.cutShort
	} else if errors.Is(err, errTruncated) {
		if err = c.cutShort; err == nil {
			err = errPartialRow
		}
	}
	if err != nil {
		return &rowError{row: c.rows, column: p.column, line: c.line + countLines(c.data[:p.at]), cause: err}
	}
	if p.at < len(c.data) {
		c.line += countLines(c.data[:p.at])
	}
	c.data = c.data[p.at:]
	return nil
}

// rowParser walks through a chunk. It compares with the usual spelling of each tag before it scans a token.
type rowParser struct {
	*textRows
	*chunk
	at     int
	column *column // the one being parsed
}

func (p *rowParser) parseRows() error {
	for p.rows < p.batchRows {
		t := token{kind: startTag}
		if !p.accept("<TR>") {
			var found bool
			var err error
			if t, found, err = p.nextTag(); err != nil || !found {
				return err
			} else if !t.opens("TR") {
				return fmt.Errorf("found %v where <TR> belongs", t)
			}
		}
		if t.kind == emptyTag && len(p.columns) > 0 {
			return p.wrongCellCount(0)
		} else if t.kind == startTag {
			if err := p.parseRow(); err != nil {
				return err
			}
		}
		p.rows++
	}
	return nil
}

// accept passes over white space and then, if it is there, a tag.
func (p *rowParser) accept(tag string) bool {
	if p.at = skipSpace(p.data, p.at); !startsWith(p.data[p.at:], tag) {
		return false
	}
	p.at += len(tag)
	return true
}

// nextTag passes over white space and comments, and then over the token it returns, if there is one.
func (p *rowParser) nextTag() (t token, found bool, err error) {
	for {
		if p.at = skipSpace(p.data, p.at); p.at == len(p.data) {
			return t, false, nil
		}
		if t, err = scanToken(p.data[p.at:]); err != nil {
			return t, false, err
		}
		if p.at += t.size; !t.isBlank() {
			return t, true, nil
		}
	}
}

func (p *rowParser) tagInRow() (token, error) {
	t, found, err := p.nextTag()
	if err == nil && !found {
		err = errTruncated
	}
	return t, err
}

func (p *rowParser) wrongCellCount(cells int) error {
	return fmt.Errorf("the row has %d cells, but the table has %d columns", cells, len(p.columns))
}

func (p *rowParser) parseRow() error {
	for i, slot := range p.slots {
		p.column = &p.columns[i]
		var dst *table.Column
		if slot != unwanted {
			dst = &p.batch.Columns[slot]
		}
		text, plain := p.plainCell()
		var err error
		switch {
		case !plain:
			err = p.parseCell(i, dst)
		case dst != nil:
			err = p.appendEscaped(dst, p.column, text)
		}
		if err != nil {
			return err
		}
	}
	if p.column = nil; p.accept("</TR>") {
		return nil
	}
	switch t, err := p.tagInRow(); {
	case err != nil || t.closes("TR"):
		return err
	case t.opens("TD"):
		return fmt.Errorf("the row has more cells than the table's %d columns", len(p.columns))
	default:
		return fmt.Errorf("found %v where </TR> belongs", t)
	}
}

// plainCell passes over a cell that holds no markup, and returns its text.
func (p *rowParser) plainCell() (text []byte, ok bool) {
	p.at = skipSpace(p.data, p.at)
	rest := p.data[p.at:]
	if startsWith(rest, "<TD>") {
		rest = rest[len("<TD>"):]
		if end := bytes.IndexByte(rest, '<'); end >= 0 && startsWith(rest[end:], "</TD>") {
			p.at += end + len("<TD></TD>")
			return rest[:end], true
		}
	} else if startsWith(rest, "<TD/>") {
		p.at += len("<TD/>")
		return nil, true
	}
	return nil, false
}

// parseCell parses a cell in any spelling. It is only passed over if dst is nil.
func (p *rowParser) parseCell(index int, dst *table.Column) error {
	tag, err := p.tagInRow()
	switch {
	case err != nil:
		return err
	case tag.closes("TR"):
		return p.wrongCellCount(index)
	case !tag.opens("TD"):
		return fmt.Errorf("found %v where <TD> belongs", tag)
	}
	p.content = p.content[:0]
	for tag.kind == startTag {
		t, err := scanToken(p.data[p.at:])
		if err != nil {
			return err
		}
		if p.at += t.size; t.closes("TD") {
			break
		} else if t.kind > cdataToken && t.kind != ignorable {
			return fmt.Errorf("found %v where </TD> belongs", t)
		}
		if dst != nil && t.kind != ignorable {
			if p.content, err = appendContent(p.content, t); err != nil {
				return err
			}
		}
	}
	if dst == nil {
		return nil
	}
	encoding := "none"
	err = eachAttribute(tag.body, func(name, value []byte) error {
		if string(name) == "encoding" {
			encoding = string(value)
		}
		return nil
	})
	switch {
	case err != nil:
		return err
	case encoding == "none" || len(p.content) == 0:
		return p.appendText(dst, p.column, p.content)
	case encoding == "base64":
		return p.appendBase64(dst)
	}
	return fmt.Errorf("the cell has the encoding %s; only base64 is read", quote([]byte(encoding)))
}

// appendBase64 adds a cell whose TD holds its binary form.
func (p *rowParser) appendBase64(dst *table.Column) error {
	stored, err := base64.StdEncoding.AppendDecode(nil, bytes.Join(bytes.Fields(p.content), nil))
	if err != nil {
		return fmt.Errorf("the cell is not base64: %w", err)
	}
	c, items := p.column, p.column.items
	if c.Type == table.Text && c.IsScalar() || c.variable && c.Type != table.Bit {
		items = len(stored) / c.storedBytes(c.stepItems()) * c.stepItems()
	}
	if len(stored) != c.storedBytes(items) || c.variable && c.Type == table.Bit {
		return fmt.Errorf("the %d bytes of the cell do not make a value of type %s", len(stored), c.TypeName())
	}
	return p.appendStored(dst, c, stored, items)
}
