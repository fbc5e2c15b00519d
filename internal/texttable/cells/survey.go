// Package cells decides the type of a column of text, and turns its cells into values.
package cells

import (
	"bytes"
	"cmp"
	"fmt"
	"strconv"
	"unicode/utf8"

	"github.com/skyquery-go/skyquery/internal/numtext"
)

// kinds is a set of things that cells can be.
type kinds uint16

const (
	word        kinds = 1 << iota // none of the others
	whole                         // an integer
	fraction                      // a number that is not written as an integer
	boolean                       // true or false
	mark                          // a null among numbers, and text among text
	point                         // has a decimal point
	comma                         // has a decimal comma
	thousands                     // has a comma that may be decimal or not, as in 1,234
	padded                        // an integer with leading zeros
	packed                        // has so many digits after a leading zero that it is a name, or hhmmss.s
	minusZero                     // -0 or -00
	beyondFloat                   // an integer that a float64 would round
	beyondInt64
)

// Survey is what the cells of a column have been seen to be.
type Survey struct {
	seen     kinds
	unicode  bool
	hasNull  bool
	maxBytes int
	// fractions and words count those cells, and the first word is kept to show why a column is text.
	fractions, words int
	firstWord        string
	firstWordLine    int
}

// Merge adds what a survey of later rows saw.
func (s *Survey) Merge(later Survey) {
	*s = Survey{
		seen: s.seen | later.seen, unicode: s.unicode || later.unicode, hasNull: s.hasNull || later.hasNull,
		maxBytes: max(s.maxBytes, later.maxBytes), fractions: s.fractions + later.fractions, words: s.words + later.words,
		firstWord: cmp.Or(s.firstWord, later.firstWord), firstWordLine: cmp.Or(s.firstWordLine, later.firstWordLine),
	}
}

// IsEmpty reports whether no cell held anything.
func (s *Survey) IsEmpty() bool { return s.maxBytes == 0 }

// AddNull takes in that a cell may be null, whatever it holds.
func (s *Survey) AddNull() { s.hasNull = true }

// Add takes in the cell of a line.
func (s *Survey) Add(c *Column, cell []byte, line int) error {
	switch {
	case c.isNull(cell):
		s.hasNull = true
		return nil
	case c.isList():
		return s.addList(c, cell)
	}
	s.maxBytes = max(s.maxBytes, len(cell))
	if c.isText() {
		s.unicode = s.unicode || utf8.RuneCount(cell) != len(cell)
		return nil
	}
	kind := classify(cell)
	if kind&fraction != 0 {
		s.fractions++
	}
	if kind&(word|mark) != 0 || cell[0] >= utf8.RuneSelf {
		s.hasNull = true
		s.unicode = s.unicode || utf8.RuneCount(cell) != len(cell)
	}
	if kind == word {
		if s.words++; s.words == 1 {
			s.firstWord, s.firstWordLine = fmt.Sprintf("%.40q", cell), line
		}
	}
	if kind&(word|boolean|comma|thousands) != 0 && c.Type != 0 && !c.Exact {
		return notA("a number", cell)
	}
	s.seen |= kind
	return nil
}

// IsNumber reports whether text is a number, with a decimal point or comma.
func IsNumber(text string) bool { return text != "" && classify([]byte(text))&(whole|fraction) != 0 }

// IsMissing reports whether text would stand for a missing number.
func IsMissing(text string) bool { return text == "" || isNullMark([]byte(text)) }

func isNullMark(cell []byte) bool {
	if len(bytes.Trim(cell, "-")) == 0 {
		return true
	}
	var lower [len(`\nodata`)]byte
	if len(cell) > len(lower) {
		return false
	}
	for i, b := range cell {
		if lower[i] = b; b >= 'A' && b <= 'Z' {
			lower[i] += 'a' - 'A'
		}
	}
	switch string(lower[:len(cell)]) {
	case "nan", "-nan", "+nan", "null", "none", "na", "n/a", "#n/a", "<na>", "indef", `\n`, `\nodata`, "...", "…", "–", "—",
		"#div/0!", "#value!", "#num!", "#ref!", "#name?": // what a spreadsheet saves where its formula failed
		return true
	}
	return false
}

func cutSign(cell []byte) (rest []byte, negative bool) {
	if cell[0] == '-' || cell[0] == '+' {
		return cell[1:], cell[0] == '-'
	}
	return bytes.CutPrefix(cell, []byte("−"))
}

// classify takes a cell that is not empty.
func classify(cell []byte) kinds {
	unsigned, negative := cutSign(cell)
	digits := numtext.CountDigits(unsigned)
	rest, kind := unsigned[digits:], fraction
	if len(rest) == 0 && digits > 0 {
		return classifyWhole(unsigned, negative)
	}
	const packedDigits = 6
	if digits >= packedDigits && unsigned[0] == '0' {
		kind |= packed
	}
	if len(rest) > 0 && (rest[0] == '.' || rest[0] == ',') {
		decimals := numtext.CountDigits(rest[1:])
		switch {
		case rest[0] == '.':
			kind |= point
		case decimals == 0:
			return word
		case decimals == 3 && len(rest) == 4 && digits >= 1 && digits <= 3 && unsigned[0] != '0':
			kind |= thousands
		default:
			kind |= comma
		}
		digits, rest = digits+decimals, rest[1+decimals:]
	}
	const safeLength = 200 // fewer digits than this, with an exponent of two, cannot overflow
	switch {
	case digits == 0:
		return classifyWord(cell, unsigned)
	case len(rest) == 0 && len(cell) < safeLength:
		return kind
	}
	if len(rest) > 0 && !bytes.ContainsAny(rest[:1], "eEdD") {
		return word
	}
	if _, err := parseFloat(cell, 64); err != nil {
		return word
	}
	return kind
}

func classifyWhole(digits []byte, negative bool) kinds {
	kind := whole
	if digits[0] == '0' {
		if len(digits) > 1 {
			kind |= padded
		}
		if negative && len(bytes.TrimLeft(digits, "0")) == 0 {
			kind |= minusZero
		}
	}
	const exactDigits = 15
	if len(digits) > exactDigits {
		switch value, err := strconv.ParseUint(string(digits), 10, 64); {
		case err != nil || value > 1<<63 || value == 1<<63 && !negative:
			kind |= beyondInt64 | beyondFloat
		case value > 1<<53:
			kind |= beyondFloat
		}
	}
	return kind
}

func classifyWord(cell, unsigned []byte) kinds {
	switch {
	case isNullMark(cell):
		return mark
	case bytes.EqualFold(unsigned, []byte("inf")) || bytes.EqualFold(unsigned, []byte("infinity")):
		return fraction
	case bytes.EqualFold(cell, []byte("true")) || bytes.EqualFold(cell, []byte("false")):
		return boolean
	}
	return word
}
