package records

import (
	"fmt"
	"unicode/utf8"
)

// Span is the characters of a line from From up to, but not including, To, counted from 0.
type Span struct{ From, To int }

// Fixed splits lines at the same places. A line may stop early, since trailing spaces are often dropped.
type Fixed struct {
	Lines
	Spans []Span
}

// Split implements Splitter.
func (f Fixed) Split(cells [][]byte, record []byte) ([][]byte, error) {
	var offsets []int // of each character, unless all are one byte
	if utf8.RuneCount(record) != len(record) {
		for offset := range string(record) {
			offsets = append(offsets, offset)
		}
	}
	offsetOf := func(place int) int {
		switch {
		case offsets == nil:
			return min(place, len(record))
		case place < len(offsets):
			return offsets[place]
		}
		return len(record)
	}
	previous := 0
	for _, span := range f.Spans {
		from, to := offsetOf(span.From), offsetOf(span.To)
		if from > previous && from < to && record[from-1] == '-' && record[from]-'0' <= 9 && (from == 1 || record[from-2] == ' ') {
			return cells, fmt.Errorf("the minus sign at character %d lies outside every column", span.From)
		}
		cells, previous = append(cells, trim(record[from:to])), to
	}
	return cells, nil
}
