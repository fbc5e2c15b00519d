package adql

import (
	"bytes"
	"time"

	"github.com/skyquery-go/skyquery/internal/lazy"
)

// Timestamps are compared as text, once filled up from earliestTimestamp to the same length.
const (
	earliestTimestamp = "0000-01-01T00:00:00.000000"
	timestampLayout   = "2006-01-02T15:04:05.000000"
	dateLength        = len(time.DateOnly)
)

var timestampText = lazy.Pattern(`^\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d{1,6})?)?Z?)?$`)

// appendTimestamp appends the full form of an ISO 8601 date, which may have a time and a Z.
func appendTimestamp(dst, text []byte) []byte {
	text = bytes.TrimSuffix(text, []byte("Z"))
	text = text[:min(len(text), len(earliestTimestamp))]
	start := len(dst)
	dst = append(append(dst, text...), earliestTimestamp[len(text):]...)
	if dst[start+dateLength] == ' ' {
		dst[start+dateLength] = 'T'
	}
	return dst
}

// isTimestamp takes text together with its full form.
func isTimestamp(text, full []byte) bool {
	parsed, err := time.Parse(timestampLayout, string(full))
	return err == nil && parsed.Year() != 0 && timestampText().Match(text)
}

// trimFraction leaves out the fraction of a timestamp's second if it is 0. That keeps their order.
func trimFraction(text []byte, k kind) []byte {
	if k != timestampKind {
		return text
	}
	return bytes.TrimSuffix(text, []byte(".000000"))
}

func (c *checker) timestampLiteral(v *Value) *Value {
	full := appendTimestamp(nil, []byte(v.text))
	if !isTimestamp([]byte(v.text), full) {
		return c.refuse(v.place, "%s is not a timestamp: write '2016-01-31' or '2016-01-31T12:00:00', in UTC", Enclose(excerpt(v.text), "'"))
	}
	return &Value{place: v.place, op: opConstant, kind: timestampKind, text: string(full)}
}
