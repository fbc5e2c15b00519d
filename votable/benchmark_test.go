package votable

import (
	"io"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/skyquery-go/skyquery/internal/tabletest"
	"github.com/skyquery-go/skyquery/table"
)

func survey(rows int) (table.Header, *table.Batch) {
	header := table.Header{Fields: []table.Field{
		{Name: "id", Type: table.Int64}, {Name: "ra", Type: table.Float64}, {Name: "dec", Type: table.Float64},
		{Name: "mag", Type: table.Float32}, {Name: "class", Type: table.Text},
	}}
	random := rand.New(rand.NewPCG(1, 2))
	values := make([][]any, rows)
	for i := range values {
		values[i] = []any{random.Int64(), 360 * random.Float64(), 180*random.Float64() - 90, 25 * random.Float32(), "GALAXY"}
	}
	return header, tabletest.Batch(header.Fields, values...)
}

func BenchmarkRead(b *testing.B) {
	header, batch := survey(200_000)
	for name, s := range serializations {
		doc := write(b, s, header, table.Trailer{}, batch)
		b.Run(name, func(b *testing.B) {
			b.SetBytes(int64(len(doc)))
			for b.Loop() {
				r, err := NewReader(strings.NewReader(doc), "")
				if err == nil {
					err = r.Scan(b.Context(), allColumns(header.Fields), func(*table.Batch) error { return nil })
				}
				if err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}

func BenchmarkWrite(b *testing.B) {
	header, batch := survey(4096)
	for name, s := range serializations {
		b.Run(name, func(b *testing.B) {
			w := NewWriter(io.Discard, s)
			err := w.Begin(header)
			var encoded []byte
			for b.Loop() {
				if err == nil {
					encoded, err = w.Encode(encoded[:0], batch)
				}
				if err == nil {
					err = w.Commit(encoded, batch.Len())
				}
			}
			if err != nil {
				b.Fatal(err)
			}
		})
	}
}
