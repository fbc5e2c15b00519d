package adql

import (
	"fmt"
	"strings"
	"unicode/utf8"
)

// Error is a fault in ADQL text, or in what it asks for.
type Error struct {
	// Line and Column count from 1. Columns are characters, not bytes.
	Line, Column int
	Message      string
}

func (e *Error) Error() string {
	return fmt.Sprintf("line %d, column %d: %s", e.Line, e.Column, e.Message)
}

// place is a byte offset in the text.
type place int

func (p place) where() place { return p }

// faults keeps the first error in a text. A stage carries on after it with harmless stand-ins, and is asked once
// at its end.
type faults struct {
	source string
	err    error
}

func (f *faults) fail(at place, format string, args ...any) {
	if f.err != nil {
		return
	}
	before := f.source[:min(int(at), len(f.source))]
	lastLine := before[strings.LastIndexByte(before, '\n')+1:]
	f.err = &Error{strings.Count(before, "\n") + 1, utf8.RuneCountInString(lastLine) + 1, fmt.Sprintf(format, args...)}
}

// excerpt shortens the user's text for a message.
func excerpt(text string) string {
	const most = 60
	if utf8.RuneCountInString(text) <= most {
		return text
	}
	return string([]rune(text)[:most]) + "..."
}
