package votable

import (
	"bytes"
	"context"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"go.uber.org/goleak"

	"github.com/skyquery-go/skyquery/internal/tabletest"
	"github.com/skyquery-go/skyquery/table"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var serializations = map[string]Serialization{"TABLEDATA": TableData, "BINARY2": Binary2}

// result is all that reading a table gives.
type result struct {
	*Reader
	batch *table.Batch
}

func (r result) printed() []string { return tabletest.Rows(r.batch) }

func allColumns(fields []table.Field) []int {
	columns := make([]int, len(fields))
	for i := range columns {
		columns[i] = i
	}
	return columns
}

func read(source io.Reader, name string, chunkBytes int) (result, error) {
	r, err := newReader(source, name, chunkBytes)
	if err != nil {
		return result{}, err
	}
	return scan(r, allColumns(r.Header().Fields))
}

func scan(r *Reader, columns []int) (result, error) {
	all := table.NewBatch(table.Select(r.Header().Fields, columns))
	err := r.Scan(context.Background(), columns, func(b *table.Batch) error {
		for i := range b.Columns {
			if b.Columns[i].Len() != b.Len() || b.Len() == 0 {
				return errors.New("the batch is empty or ragged")
			}
		}
		all.AppendRange(b, 0, b.Len())
		return nil
	})
	return result{r, all}, err
}

// chunkSizes cut a small document at many different places.
var chunkSizes = []int{1, 2, 3, 5, 7, 11, 16, 23, 37, 64, 101, defaultChunkBytes}

// mustRead reads a table, and checks that the size of chunks makes no difference.
func mustRead(t *testing.T, doc, name string) result {
	t.Helper()
	var last result
	for i, size := range chunkSizes {
		got, err := read(strings.NewReader(doc), name, size)
		if err != nil {
			t.Fatalf("in chunks of %d: %v", size, err)
		}
		if i > 0 {
			same(t, got.printed(), last.printed())
		}
		last = got
	}
	return last
}

// mustFail checks that reading gives an error with all of the given parts, whatever the size of chunks.
func mustFail(t *testing.T, doc string, parts ...string) {
	t.Helper()
	for _, size := range chunkSizes {
		_, err := read(strings.NewReader(doc), "", size)
		mustMention(t, err, parts...)
	}
}

func mustMention(t *testing.T, got any, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(fmt.Sprint(got), part) {
			t.Fatalf("%q is missing from: %v", part, got)
		}
	}
}

type failer interface {
	Helper()
	Fatalf(string, ...any)
}

func same[T any](t failer, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got, cmpopts.EquateEmpty()); diff != "" {
		t.Fatalf("-want +got:\n%s", diff)
	}
}

func inResource(content string) string {
	return "<VOTABLE><RESOURCE>" + content + "</RESOURCE></VOTABLE>"
}

func textTable(fields, rows string) string {
	return "<TABLE>" + fields + "<DATA><TABLEDATA>" + rows + "</TABLEDATA></DATA></TABLE>"
}

func streamTable(tag, fields, content string) string {
	return fmt.Sprintf("<TABLE>%s<DATA><%s><STREAM encoding='base64'>%s</STREAM></%[2]s></DATA></TABLE>",
		fields, tag, content)
}

// fromHex turns bytes in hexadecimal, with spaces anywhere, into base64.
func fromHex(digits string) string {
	data, err := hex.DecodeString(strings.ReplaceAll(digits, " ", ""))
	if err != nil {
		panic(err)
	}
	return base64.StdEncoding.EncodeToString(data)
}

// field declares a column named x from a datatype, an arraysize and a null marker, of which the last two are optional.
func field(declaration string) string {
	parts := append(strings.Split(declaration, " "), "", "")
	return fmt.Sprintf(`<FIELD name="x" datatype=%q arraysize=%q><VALUES null=%q/></FIELD>`, parts[0], parts[1], parts[2])
}

func write(t failer, s Serialization, header table.Header, trailer table.Trailer, batches ...*table.Batch) string {
	t.Helper()
	var out bytes.Buffer
	w := NewWriter(&out, s)
	err := w.Begin(header)
	for _, batch := range batches {
		encoded, encodeErr := w.Encode(nil, batch)
		err = errors.Join(err, encodeErr, w.Commit(encoded, batch.Len()))
	}
	if err := errors.Join(err, w.End(trailer)); err != nil {
		t.Fatalf("writing: %v", err)
	}
	return out.String()
}
