package remote

import (
	"bytes"
	"context"
	"fmt"
	"html"
	"io"
	"net/http"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/skyquery-go/skyquery/internal/lazy"
	"github.com/skyquery-go/skyquery/table"
	"github.com/skyquery-go/skyquery/votable"
)

const (
	maxErrorBodyBytes = 256 << 10
	maxMessageBytes   = 500
)

// StatusError is an HTTP status that is no answer.
type StatusError struct {
	Status int
	// Message is the archive's own words, on one line. It may be empty.
	Message string
}

func (e *StatusError) Error() string {
	text := strings.TrimSpace(fmt.Sprintf("HTTP %d %s", e.Status, http.StatusText(e.Status)))
	if e.Message != "" && !strings.Contains(text, e.Message) {
		text += ": " + e.Message
	}
	return text
}

func (c *Client) statusError(response *http.Response) *StatusError {
	body, _ := io.ReadAll(io.LimitReader(response.Body, maxErrorBodyBytes)) // the status says enough without it
	message := c.Mask(explanation(body))                                    // before a secret can be cut in two
	if len(message) > maxMessageBytes {
		message = strings.ToValidUTF8(message[:maxMessageBytes], "") + "..."
	}
	return &StatusError{Status: response.StatusCode, Message: message}
}

var markup = lazy.Pattern(`(?is)<(?:script|style)\b.*?</(?:script|style)>|<!--.*?-->|<!\[CDATA\[|\]\]>|<[^>]*>`)

// explanation returns the words in the body of an error: a VOTable, other markup or plain text.
func explanation(body []byte) string {
	if bytes.IndexByte(body, 0) >= 0 {
		return ""
	}
	text := strings.TrimSpace(strings.ToValidUTF8(string(body), "?"))
	if reported, found := reportedInVOTable(body); found {
		text = reported
	} else if strings.HasPrefix(text, "<") {
		text = html.UnescapeString(markup().ReplaceAllString(text, " "))
	}
	return strings.Join(strings.FieldsFunc(text, func(r rune) bool { return unicode.IsSpace(r) || unicode.IsControl(r) }), " ")
}

func reportedInVOTable(body []byte) (message string, found bool) {
	reader, err := votable.NewReader(bytes.NewReader(body), "")
	if err == nil {
		err = reader.Scan(context.Background(), nil, func(*table.Batch) error { return nil })
	}
	if err == nil {
		return "", false
	}
	return strings.CutPrefix(err.Error(), "the document reports an error: ")
}

// retryAfter returns how long a response asks to be left alone, or zero.
func retryAfter(header http.Header, now time.Time) time.Duration {
	value := strings.TrimSpace(header.Get("Retry-After"))
	if seconds, err := strconv.ParseFloat(value, 64); err == nil && seconds > 0 {
		const year = 365 * 24 * 3600 // far from overflow
		return time.Duration(min(seconds, year) * float64(time.Second))
	}
	until, err := http.ParseTime(value)
	if err != nil {
		return 0
	}
	if theirs, err := http.ParseTime(header.Get("Date")); err == nil {
		now = theirs // the two clocks may differ
	}
	return max(until.Sub(now), 0)
}
