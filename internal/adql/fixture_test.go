package adql

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/skyquery-go/skyquery/internal/tabletest"
	"github.com/skyquery-go/skyquery/table"
)

// sample is a table of awkward values, in which the column k numbers the rows.
type sample struct {
	fields []table.Field
	rows   [][]any
	batch  *table.Batch
}

var awkwardTexts = []any{
	"", " ", "a", "A", "a ", " a", "ab", "aB", "b", "Z", "é", "É", "e", "αβ", "🌟", "a%", "a_b", "a\\b", "\\", "a\\", "it's", `"`, "a!b",
	"[a]", "a*", "?", "$1", "5", " 12 ", "-7", "+3", "1.5", "1e2", ".5", "5.", "1e", "0x10", "5\n", "a\tb", "9223372036854775807",
	"9223372036854775808", "NaN", "'; DROP TABLE t; --", "\\'; --", nil,
}

// newSample draws rows at random. Infinities and uint64 are optional, since not every database has them.
func newSample(infinities, unsigned bool) sample {
	reals := []any{
		0.0, math.Copysign(0, -1), 1.0, -1.0, 0.5, -0.5, 1.5, 2.5, -2.5, 0.1, 0.29, 2.675, 12.3, 100.0, 1000.0, -999.0, 7.0, 1e-9, 1e15,
		0x1p53, 0x1p53 + 2, 0x1p63, -0x1p63, 0x1p64, 4295806720123456789.0, math.NaN(), nil,
	}
	if infinities {
		reals = append(reals, math.Inf(1), math.Inf(-1))
	}
	type column struct {
		table.Field
		choices []any
	}
	columns := []column{
		{table.Field{Name: "id", Type: table.Int64}, append(cells[int64](0, 1, -1, 7, 1<<53, 1<<53+1, 1<<53+2,
			4295806720123456789, 4295806720123456790, math.MaxInt64, math.MinInt64), nil)},
		{table.Field{Name: "n", Type: table.Int32}, append(cells[int32](0, 1, -1, 2, 3, 7, -7, 15, -15, 250, 100000, 16777217), nil)},
		{table.Field{Name: "size", Type: table.Int16}, append(cells[int16](0, 1, 2, -2, 5, 12, math.MaxInt16, math.MinInt16), nil)},
		{table.Field{Name: "x", Type: table.Float64}, reals},
		{table.Field{Name: "dec", Type: table.Float64}, reals},
		{table.Field{Name: "mag", Type: table.Float32}, append(cells[float32](0, 0.1, -0.1, 12.3, 12.300001, 12.299999, 2.5, 7, 1<<24), nil)},
		{table.Field{Name: "s", Type: table.Text}, awkwardTexts},
		{table.Field{Name: "B-V's \"`$1", Type: table.Text}, awkwardTexts},
		{table.Field{Name: "flag", Type: table.Bool}, []any{true, false, nil}},
		{table.Field{Name: "seen", Type: table.Text, XType: "timestamp"}, []any{
			"2016-01-31", "2016-01-31T00:00:00", "2016-01-31T12:00:00", "2016-01-31T12:00:00.5", "1999-12-31T23:59:59", nil,
		}},
	}
	if unsigned {
		columns = append(columns, column{table.Field{Name: "u", Type: table.Uint64}, append(cells[uint64](0, 7, 1<<53+1, 1<<63, 1<<63+1, math.MaxUint64), nil)})
	}
	s := sample{fields: []table.Field{{Name: "k", Type: table.Int32}}}
	for _, c := range columns {
		s.fields = append(s.fields, c.Field)
	}
	random := rand.New(rand.NewPCG(1, 2))
	for k := range int32(200) {
		row := []any{k}
		for _, c := range columns {
			row = append(row, pick(random, c.choices...))
		}
		s.rows = append(s.rows, row)
	}
	s.batch = tabletest.Batch(s.fields, s.rows...)
	return s
}

func cells[T any](values ...T) (boxed []any) {
	for _, v := range values {
		boxed = append(boxed, v)
	}
	return boxed
}

func pick[T any](random *rand.Rand, choices ...T) T { return choices[random.IntN(len(choices))] }

func mustParse(t testing.TB, text string, fields []table.Field) *Condition {
	t.Helper()
	c, err := ParseCondition(text, fields)
	if err != nil {
		t.Fatalf("%s: %v", excerpt(text), err)
	}
	return c
}

// selected evaluates a condition on a batch that holds all its fields.
func selected(c *Condition, batch *table.Batch) ([]int, error) {
	columns := make([]int, len(batch.Columns))
	for i := range columns {
		columns[i] = i
	}
	return c.Rows(nil, batch, columns)
}
