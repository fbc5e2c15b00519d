package tap

import (
	"bufio"
	"context"
	"errors"
	"io"
	"math"
	"net/http"
	"strings"

	"github.com/klauspost/compress/gzip"

	"github.com/skyquery-go/skyquery/internal/remote"
	"github.com/skyquery-go/skyquery/table"
	"github.com/skyquery-go/skyquery/votable"
)

// markupFactor is how much larger than its rows a document may be: TABLEDATA spends some 30 bytes on a cell of 2.
const markupFactor = 32

// reply is the table with which an archive has answered.
type reply struct {
	header table.Header
	rows   *table.Batch
	mode   mode
	// overflowed is set if the archive says that it left rows out, or if they were too many to be read.
	overflowed bool
}

func (s *session) readReply(ctx context.Context, request remote.Request, m mode) (r *reply, err error) {
	var warnings []string
	err = s.do(ctx, request, func(response *http.Response) (err error) {
		if r, warnings, err = parseReply(ctx, response.Body, s.limits.replyBytes); err != nil {
			return replyError{err}
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	for _, warning := range warnings {
		s.warn("%s", warning)
	}
	r.mode = m
	return r, nil
}

var errTooLarge = errors.New("the reply is too large")

func parseReply(ctx context.Context, body io.Reader, maxBytes int64) (r *reply, warnings []string, err error) {
	if body, err = decompressed(body); err != nil {
		return nil, nil, err
	}
	const headerBytes = 4 << 20
	bounded := &io.LimitedReader{R: body, N: headerBytes + markupFactor*maxBytes}
	reader, err := votable.NewReader(bounded, "")
	if err != nil {
		return nil, nil, err
	}
	r = &reply{header: reader.Header(), rows: table.NewBatch(reader.Header().Fields)}
	columns := make([]int, len(r.header.Fields))
	for i := range columns {
		columns[i] = i
	}
	err = reader.Scan(ctx, columns, func(batch *table.Batch) error {
		if r.rows.AppendRange(batch, 0, batch.Len()); r.rows.Bytes() > maxBytes {
			return errTooLarge
		}
		return nil
	})
	if errors.Is(err, errTooLarge) || err != nil && bounded.N == 0 {
		r.overflowed = true
		return r, nil, nil
	}
	r.overflowed = reader.Overflowed()
	return r, reader.Warnings(), err
}

// decompressed undoes the gzip that some archives apply to a result without saying so in a header.
func decompressed(body io.Reader) (io.Reader, error) {
	buffered := bufio.NewReader(body)
	magic, err := buffered.Peek(2)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	if string(magic) == "\x1f\x8b" {
		return gzip.NewReader(buffered)
	}
	return buffered, nil
}

// text returns a cell of text, or "" if there is none.
func (r *reply) text(column, row int) string {
	if column >= len(r.rows.Columns) || r.rows.Columns[column].Type() != table.Text {
		return ""
	}
	return strings.TrimSpace(string(r.rows.Columns[column].Cell(row)))
}

// integer returns a cell of the first row that holds a whole number, in whichever type.
func (r *reply) integer(column int) (value int64, ok bool) {
	if !r.hasNumber(column) {
		return 0, false
	}
	return integerAt(&r.rows.Columns[column], 0)
}

// float returns a cell of the first row that holds a finite number, rounded if need be.
func (r *reply) float(column int) (value float64, ok bool) {
	if !r.hasNumber(column) {
		return 0, false
	}
	value, _ = floatAt(&r.rows.Columns[column], 0)
	return value, !math.IsInf(value, 0)
}

func (r *reply) hasNumber(column int) bool {
	return column < len(r.header.Fields) && r.rows.Len() > 0 &&
		r.header.Fields[column].IsNumber() && !r.rows.Columns[column].IsNull(0)
}

// count returns the answer to a query for COUNT(*).
func (r *reply) count() (int64, error) {
	count, ok := r.integer(0)
	if !ok || count < 0 || r.rows.Len() != 1 || len(r.header.Fields) != 1 {
		return 0, replyError{errors.New("the reply to COUNT(*) is not one number")}
	}
	return count, nil
}
