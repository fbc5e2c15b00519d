package conesearch

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/internal/columns"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

// The protocol knows its columns by these words of UCD1, each of which must occur once.
const (
	idUCD  = "ID_MAIN"
	raUCD  = "POS_EQ_RA_MAIN"
	decUCD = "POS_EQ_DEC_MAIN"
)

const noColumn = -1

// mainColumns says where the id and the position are among the columns of a result.
type mainColumns struct {
	id       int // noColumn if the catalog has none
	position adapters.Coordinates
}

func canIdentify(f table.Field) bool {
	return f.IsScalar() && (f.Type == table.Text || f.Type.IsInteger())
}

// plan is a reshape.Plan.
func (m mainColumns) plan(header table.Header) (table.Header, func(*table.Batch) *table.Batch) {
	fields := slices.Clone(header.Fields)
	for i, f := range fields {
		if slices.Contains([]string{idUCD, raUCD, decUCD}, strings.ToUpper(f.UCD)) {
			fields[i].UCD = ""
		}
	}
	id := m.id
	if id == noColumn {
		id, fields = len(fields), append(fields, table.Field{
			Name: freeName(fields, "designation"), Description: "Made from the position, since the catalog has no id",
		})
	}
	retype := func(column int, to table.Type, unit, ucd string) {
		f := fields[column]
		fields[column] = table.Field{Name: f.Name, Type: to, Unit: unit, UCD: ucd, Description: f.Description, Frame: f.Frame, Unicode: f.Unicode}
	}
	retype(id, table.Text, "", idUCD)
	retype(m.position.RA, table.Float64, "deg", raUCD)
	retype(m.position.Dec, table.Float64, "deg", decUCD)
	header.Fields = fields
	return header, m.convert
}

func (m mainColumns) convert(batch *table.Batch) *table.Batch {
	out := slices.Clone(batch.Columns)
	ra, dec := &batch.Columns[m.position.RA], &batch.Columns[m.position.Dec]
	out[m.position.RA], out[m.position.Dec] = inDegrees(ra, m.position.RAUnit), inDegrees(dec, m.position.DecUnit)
	if m.id == noColumn {
		out = append(out, designations(m.position.AppendPositions(nil, ra, dec)))
	} else if ids := &batch.Columns[m.id]; ids.Type() != table.Text {
		out[m.id] = decimals(ids)
	}
	return &table.Batch{Columns: out}
}

func inDegrees(angles *table.Column, unit sky.Angle) table.Column {
	out := table.NewColumn(table.Field{Type: table.Float64})
	degrees := table.Extend[float64](&out, angles.Len())
	for i, value := range columns.Floats(angles) {
		degrees[i] = value * unit.Degrees()
	}
	return out
}

// designations are the same for a row in every cone, and tell apart rows that are 4 microarcseconds apart.
func designations(positions []sky.Position) table.Column {
	out := table.NewColumn(table.Field{Type: table.Text})
	var text []byte
	for _, p := range positions {
		text = fmt.Appendf(text[:0], "J%013.9f%+013.9f", p.RA.Degrees(), p.Dec.Degrees())
		out.AppendCell(text)
	}
	return out
}

func decimals(integers *table.Column) table.Column {
	out := table.NewColumn(table.Field{Type: table.Text})
	var text []byte
	for row := range integers.Len() {
		if integers.IsNull(row) {
			out.AppendNull()
			continue
		}
		switch integers.Type() {
		case table.Int64:
			text = strconv.AppendInt(text[:0], table.Values[int64](integers)[row], 10)
		case table.Uint64:
			text = strconv.AppendUint(text[:0], table.Values[uint64](integers)[row], 10)
		case table.Int32:
			text = strconv.AppendInt(text[:0], int64(table.Values[int32](integers)[row]), 10)
		case table.Int16:
			text = strconv.AppendInt(text[:0], int64(table.Values[int16](integers)[row]), 10)
		default:
			text = strconv.AppendInt(text[:0], int64(table.Values[uint8](integers)[row]), 10)
		}
		out.AppendCell(text)
	}
	return out
}
