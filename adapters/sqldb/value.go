package sqldb

import (
	"errors"
	"fmt"
	"unicode/utf8"

	"github.com/skyquery-go/skyquery/table"
)

const (
	// exactInFloat64 is where float64 stops holding every integer.
	exactInFloat64 = 1 << 53
	// shownBytes bounds a value as it is shown in a message.
	shownBytes = 60
)

var (
	// textField declares no MaxBytes, because databases bound characters and not bytes.
	textField      = table.Field{Type: table.Text, Unicode: true}
	timestampField = table.Field{Type: table.Text, XType: "timestamp"}
)

var errMalformed = errors.New("came from the server malformed")

// appendNull appends a null, unless the column has promised to hold none.
func (c *column) appendNull(dst *table.Column) error {
	if c.NotNull {
		return errors.New("holds a null although it is declared NOT NULL")
	}
	dst.AppendNull()
	return nil
}

// appendText appends a cell of text, which must be UTF-8.
func appendText(dst *table.Column, text []byte) error {
	if !utf8.Valid(text) {
		return fmt.Errorf("holds %s, which is not UTF-8", shorten(fmt.Sprintf("%q", text), shownBytes))
	}
	dst.AppendCell(text)
	return nil
}

// columnError completes an error that says what a cell holds.
func columnError(c column, err error) error { return fmt.Errorf("column %q %w", c.Name, err) }
