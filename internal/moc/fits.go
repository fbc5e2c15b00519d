package moc

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math/bits"
	"strings"

	"github.com/skyquery-go/skyquery/internal/fits"
	"github.com/skyquery-go/skyquery/internal/healpix"
	"github.com/skyquery-go/skyquery/internal/mesh"
	"github.com/skyquery-go/skyquery/internal/rawcell"
	"github.com/skyquery-go/skyquery/table"
)

// ReadFITS reads a map from a FITS file of MOC version 1 or 2, in NUNIQ or RANGE ordering.
func ReadFITS(file []byte) (Map, error) {
	t, err := fits.Open(bytes.NewReader(file), int64(len(file)), "")
	if err != nil {
		return Map{}, err
	}
	keyword := func(name string) string { return strings.ToUpper(strings.TrimSpace(t.Keyword(name))) }
	fields, ordering := t.Header().Fields, keyword("ORDERING")
	switch dimension, frame := keyword("MOCDIM"), keyword("COORDSYS"); {
	case ordering != "NUNIQ" && ordering != "RANGE":
		return Map{}, fmt.Errorf("it is not a MOC: its ORDERING is %q, not NUNIQ or RANGE", ordering)
	case dimension != "" && dimension != "SPACE":
		return Map{}, fmt.Errorf("it is a MOC of %s, and only those of SPACE are read", dimension)
	case frame != "" && frame != "C":
		return Map{}, fmt.Errorf("its COORDSYS is %q, and a MOC's must be C, for ICRS", frame)
	case len(fields) != 1:
		return Map{}, fmt.Errorf("it has %d columns, as a map of values does, and a MOC has one", len(fields))
	case !fields[0].IsScalar() || fields[0].Type != table.Int16 && fields[0].Type != table.Int32 && fields[0].Type != table.Int64:
		return Map{}, fmt.Errorf("its column is of type %s, and a MOC's is of integers", fields[0].TypeName())
	case ordering == "RANGE" && fields[0].Type != table.Int64:
		return Map{}, errors.New("its ranges are not of 64-bit integers, as those of a MOC are")
	}
	batch := table.NewBatch(fields)
	if err := t.Range(batch, []int{0}, 0, t.Len()); err != nil {
		return Map{}, err
	}
	values := make([]int64, t.Len())
	for row := range values {
		values[row] = rawcell.Integer(batch.Columns[0].Cell(row), fields[0].Type)
	}
	var leaves []mesh.Range
	if ordering == "NUNIQ" {
		leaves, err = fromUnique(values)
	} else {
		leaves, err = fromEnds(values)
	}
	var order int
	_, _ = fmt.Sscan(keyword("MOCORD_S")+" "+keyword("MOCORDER"), &order) // without either, the cells tell
	return New(max(0, min(order, healpix.MaxOrder)), leaves), err
}

// fromUnique decodes values that are 4 × 4^order + index.
func fromUnique(values []int64) ([]mesh.Range, error) {
	leaves := make([]mesh.Range, len(values))
	for i, value := range values {
		order := (bits.Len64(uint64(value)) - 3) / 2
		if value < 4 || order > healpix.MaxOrder {
			return nil, fmt.Errorf("row %d holds %d, which is not the number of a cell", i+1, value)
		}
		leaves[i] = healpix.Cell{Order: order, Index: value - 4<<(2*order)}.Leaves()
	}
	return leaves, nil
}

// fromEnds decodes pairs of a start and an end.
func fromEnds(values []int64) ([]mesh.Range, error) {
	if len(values)%2 != 0 {
		return nil, errors.New("its ranges have an odd number of ends")
	}
	leaves := make([]mesh.Range, len(values)/2)
	for i := range leaves {
		r := mesh.Range{Start: values[2*i], End: values[2*i+1]}
		if r.Start < 0 || r.Start > r.End || r.End > healpix.Count(healpix.MaxOrder) {
			return nil, fmt.Errorf("row %d begins the range from %d to %d, which is not one of cells", 2*i+1, r.Start, r.End)
		}
		leaves[i] = r
	}
	return leaves, nil
}

// WriteFITS writes the map as MOC 2.0 in NUNIQ ordering, with the keywords that readers of version 1 need too.
func (m Map) WriteFITS(out io.Writer) error {
	fields := []table.Field{{Name: "UNIQ", Type: table.Int64, NotNull: true}}
	batch := table.NewBatch(fields)
	for order, indices := range m.byOrder() {
		for _, index := range indices {
			table.Append(&batch.Columns[0], 4<<(2*order)+index)
		}
	}
	w := fits.NewWriter(out)
	w.SetKeyword("MOCVERS", "2.0")
	w.SetKeyword("MOCDIM", "SPACE")
	w.SetKeyword("PIXTYPE", "HEALPIX")
	w.SetKeyword("ORDERING", "NUNIQ")
	w.SetKeyword("COORDSYS", "C")
	w.SetKeyword("MOCORD_S", m.order)
	w.SetKeyword("MOCORDER", m.order)
	w.SetKeyword("MOCTOOL", "skyquery")
	return table.Write(w, table.Header{Name: "MOC", Fields: fields}, batch)
}
