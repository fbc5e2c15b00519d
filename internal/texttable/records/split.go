package records

import (
	"bytes"
	"errors"
	"unicode/utf8"
)

// Splitter is how the cells of a table are laid out. It is safe for concurrent use.
type Splitter interface {
	// End returns the place of the line feed that ends the first record of text, or -1 if that is not in it.
	End(text []byte) int
	// Split appends the cells of a record, without padding or quotes. They may share its memory.
	Split(cells [][]byte, record []byte) ([][]byte, error)
}

// Lines is the part of a Splitter whose records are single lines.
type Lines struct{}

// End implements Splitter.
func (Lines) End(text []byte) int { return bytes.IndexByte(text, '\n') }

var errOpenQuote = errors.New("a quote is not closed")

// Delimited splits at one character. A cell that begins with a double quote may hold anything, with its own quotes
// doubled; elsewhere a quote is just a character, as in 12'34".
type Delimited struct {
	// Delimiter is the character. A space stands for any run of spaces and tabs.
	Delimiter byte
	// Exact keeps the padding inside quotes, and lets them span lines even between spaces.
	Exact bool
	// OneLine takes a quote that is not closed on its line for a character.
	OneLine bool
}

func (d Delimited) isPadding(b byte) bool {
	return b == ' ' || b == '\t' && d.Delimiter != '\t'
}

func (d Delimited) skipPadding(text []byte) []byte {
	for len(text) > 0 && d.isPadding(text[0]) {
		text = text[1:]
	}
	return text
}

func (d Delimited) endsCell(b byte) bool {
	return b == d.Delimiter || b == '\n' || d.Delimiter == ' ' && b == '\t'
}

// isLoose reports whether the text is words as STILTS writes them: in either kind of quotes, with backslashes.
func (d Delimited) isLoose() bool { return d.Delimiter == ' ' && !d.Exact }

// End implements Splitter.
func (d Delimited) End(text []byte) int {
	end := bytes.IndexByte(text, '\n')
	if end < 0 || d.OneLine || d.isLoose() || text[0] == '#' || bytes.IndexByte(text[:end], '"') < 0 {
		return end
	}
	for rest := text; ; rest = rest[1:] {
		var err error
		if _, rest, _, err = d.cut(rest); err != nil || len(rest) == 0 {
			return -1
		}
		if rest[0] == '\n' {
			return len(text) - len(rest)
		}
	}
}

// cut returns the first cell of text and the rest from the delimiter on. If the cell is in quotes, they are left
// off and returned.
func (d Delimited) cut(text []byte) (cell, rest []byte, quote byte, err error) {
	text = d.skipPadding(text)
	if len(text) > 0 && (text[0] == '"' || text[0] == '\'' && d.isLoose()) {
		end := d.closingQuote(text)
		if end < 0 && !d.OneLine && !d.isLoose() {
			return nil, nil, 0, errOpenQuote
		}
		if end > 0 {
			if rest = text[end+1:]; d.Delimiter != ' ' {
				rest = d.skipPadding(rest)
			}
			if len(rest) == 0 || d.endsCell(rest[0]) {
				return text[1:end], rest, text[0], nil
			}
			if bytes.IndexByte(text[:end], '\n') >= 0 {
				return nil, nil, 0, errOpenQuote // what was found opens a cell of a later row
			}
		}
	}
	end := 0
	for end < len(text) && !d.endsCell(text[end]) {
		end++
	}
	return text[:end], text[end:], 0, nil
}

func (d Delimited) closingQuote(text []byte) int {
	for at := 1; ; at++ {
		next := bytes.IndexByte(text[at:], text[0])
		if next < 0 {
			return -1
		}
		switch at += next; {
		case d.isLoose() && text[at-1] == '\\' && text[at-2] != '\\':
		case at+1 < len(text) && text[at+1] == text[0]:
			at++
		default:
			return at
		}
	}
}

// Split implements Splitter.
func (d Delimited) Split(cells [][]byte, record []byte) ([][]byte, error) {
	if d.Delimiter == ' ' || bytes.IndexByte(record, '"') >= 0 {
		return d.splitQuoted(cells, record)
	}
	for len(cells) < MaxColumns {
		end := bytes.IndexByte(record, d.Delimiter)
		if end < 0 {
			break
		}
		cells, record = append(cells, trim(record[:end])), record[end+1:]
	}
	return append(cells, trim(record)), nil
}

func (d Delimited) splitQuoted(cells [][]byte, record []byte) ([][]byte, error) {
	for len(cells) <= MaxColumns && (d.Delimiter != ' ' || len(d.skipPadding(record)) > 0) {
		cell, rest, quote, err := d.cut(record)
		if err != nil {
			return cells, err
		}
		if quote != 0 {
			cell = d.unescape(cell, quote)
		}
		if quote == 0 || !d.Exact {
			cell = trim(cell)
		}
		if cells = append(cells, cell); len(rest) == 0 {
			break
		}
		record = rest[1:]
	}
	return cells, nil
}

func (d Delimited) unescape(cell []byte, quote byte) []byte {
	if bytes.IndexByte(cell, quote) < 0 {
		return cell
	}
	if d.isLoose() {
		cell = bytes.ReplaceAll(cell, []byte{'\\', quote}, []byte{quote})
	}
	return bytes.ReplaceAll(cell, []byte{quote, quote}, []byte{quote})
}

func trim(cell []byte) []byte {
	const printable = utf8.RuneSelf - '!'
	if len(cell) == 0 || cell[0]-'!' < printable && cell[len(cell)-1]-'!' < printable {
		return cell
	}
	return bytes.TrimSpace(cell)
}
