// Package alike makes one table of several files that have the same columns, if not quite the same types.
package alike

import (
	"errors"
	"fmt"
	"slices"

	"github.com/skyquery-go/skyquery/internal/columns"
	"github.com/skyquery-go/skyquery/internal/rawcell"
	"github.com/skyquery-go/skyquery/table"
)

// Member is one of the files.
type Member struct {
	Name   string
	Header table.Header
	// IsBlank reports whether a column has no value at all, so that its type means nothing.
	IsBlank func(column int) bool
}

// Merge returns a header whose columns hold the values of every member. An error names two that differ.
func Merge(members []Member) (table.Header, error) {
	first := members[0]
	merged := first.Header
	merged.Fields = slices.Clone(merged.Fields)
	for i, m := range members[1:] {
		if err := compare(first.Header, m.Header); err != nil {
			return merged, fmt.Errorf("%s and %s are not alike: %w", first.Name, m.Name, err)
		}
		for column, f := range m.Header.Fields {
			if wider, ok := widen(merged.Fields[column], f); ok {
				merged.Fields[column] = wider
				continue
			}
			if !m.IsBlank(column) {
				if other := slices.IndexFunc(members[:i+1], func(m Member) bool { return !m.IsBlank(column) }); other >= 0 {
					return merged, fmt.Errorf("%s and %s are not alike: %w", members[other].Name, m.Name, typesDiffer(merged.Fields[column], f))
				}
				merged.Fields[column] = f
			}
			merged.Fields[column].NotNull = false
		}
	}
	return merged, nil
}

func typesDiffer(a, b table.Field) error {
	if a.TypeName() == b.TypeName() {
		return fmt.Errorf("they mark the nulls of column %s in different ways", a.Name)
	}
	return fmt.Errorf("column %s is %s in one and %s in the other", a.Name, a.TypeName(), b.TypeName())
}

func compare(a, b table.Header) error {
	for i := range min(len(a.Fields), len(b.Fields)) {
		switch f, g := a.Fields[i], b.Fields[i]; {
		case f.Name != g.Name:
			return fmt.Errorf("column %d is %s in one and %s in the other", i+1, f.Name, g.Name)
		case f.Unit != g.Unit:
			return fmt.Errorf("column %s has the unit %q in one and %q in the other", f.Name, f.Unit, g.Unit)
		case f.Frame != g.Frame:
			return fmt.Errorf("they declare different frames or epochs for column %s", f.Name)
		}
	}
	if len(a.Fields) != len(b.Fields) {
		return fmt.Errorf("one has %d columns and the other %d", len(a.Fields), len(b.Fields))
	}
	if a.Frame != b.Frame {
		return errors.New("they declare different frames or epochs")
	}
	return nil
}

// widen returns a field that holds the values of both.
func widen(a, b table.Field) (_ table.Field, ok bool) {
	sameMarker := a.NullMarker == b.NullMarker || a.NullMarker != nil && b.NullMarker != nil && *a.NullMarker == *b.NullMarker
	if !slices.Equal(a.Shape, b.Shape) || !a.IsScalar() && !sameMarker {
		return a, false
	}
	if !sameMarker {
		a.NullMarker = nil
	}
	if a.NotNull, a.Unicode = a.NotNull && b.NotNull, a.Unicode || b.Unicode; a.MaxBytes > 0 && (b.MaxBytes == 0 || b.MaxBytes > a.MaxBytes) {
		a.MaxBytes = b.MaxBytes
	}
	switch {
	case a.Type == b.Type:
	case !a.IsNumber() || !b.IsNumber():
		return a, false
	case a.Type.IsInteger() && b.Type.IsInteger():
		a.Type, a.NullMarker = max(a.Type, b.Type), nil
	default:
		a.Type, a.NullMarker, a.NotNull = table.Float64, nil, false
	}
	return a, true
}

// Adapter turns batches of a member's fields into batches of the merged ones, for one goroutine.
type Adapter struct {
	from, to []table.Field
	spare    *table.Batch
}

// NewAdapter returns an adapter between two lists of fields of the same length.
func NewAdapter(from, to []table.Field) *Adapter { return &Adapter{from, to, table.NewBatch(to)} }

// Adapt returns the rows as the merged fields hold them, until the next call. It fails rather than change a value.
func (a *Adapter) Adapt(batch *table.Batch) (*table.Batch, error) {
	adapted := &table.Batch{Columns: slices.Clone(batch.Columns)}
	for i, to := range a.to {
		from := a.from[i]
		if wider, ok := widen(from, to); ok && wider.Type == from.Type && from.Type == to.Type {
			continue
		}
		a.spare.Columns[i].Reset()
		if err := convert(&a.spare.Columns[i], &batch.Columns[i], from, to); err != nil {
			return nil, err
		}
		adapted.Columns[i] = a.spare.Columns[i]
	}
	return adapted, nil
}

func convert(dst, src *table.Column, from, to table.Field) error {
	var floats []float64
	if from.IsNumber() && to.IsNumber() && to.Type == table.Float64 {
		floats = columns.Floats(src)
	}
	var cell []byte
	for row := range src.Len() {
		switch {
		case src.IsNull(row):
			dst.AppendNull()
		case floats != nil && (from.Type.IsFloat() || floats[row] < 1<<53 && floats[row] > -1<<53):
			table.Append(dst, floats[row])
		case !from.IsNumber() || !to.IsNumber() || !from.Type.IsInteger() || to.Type < from.Type || to.Type == table.Float32:
			return typesDiffer(from, to)
		default:
			value := rawcell.Integer(src.Cell(row), from.Type)
			if floats != nil || to.Type == table.Uint64 && value < 0 {
				return fmt.Errorf("column %s is %s in other files, which cannot hold %d exactly", to.Name, to.Type, value)
			}
			cell = rawcell.AppendInteger(cell[:0], value, to.Type)
			dst.AppendCell(cell)
		}
	}
	return nil
}
