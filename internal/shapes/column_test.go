package shapes_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/skyquery-go/skyquery/internal/shapes"
	"github.com/skyquery-go/skyquery/internal/tabletest"
	"github.com/skyquery-go/skyquery/table"
)

func TestCellsAreReadAsRegions(t *testing.T) {
	text := table.Field{Type: table.Text}
	array := func(xtype, unit string) table.Field {
		return table.Field{Type: table.Float64, Shape: []int{table.Variable}, XType: xtype, Unit: unit}
	}
	galactic := array("circle", "")
	galactic.Frame.System = "galactic"
	for _, c := range []struct {
		field table.Field
		cell  any
		want  string
	}{
		{text, "Circle ICRS 10 20 0.5", "CIRCLE ICRS 10 20 0.5"},
		{text, "Circle J2000 10 20 0.5", "CIRCLE ICRS 10 20 0.5"},
		{text, " -10 20 0.5 ", "CIRCLE ICRS 350 20 0.5"},
		{text, "10 20 11 20 11 21", "POLYGON"},
		{text, "3/5 4/100", "MOC"},
		{text, " ", "<nil>"},
		{text, nil, "<nil>"},
		{text, "10 20 11 21", "4 numbers are not a region"},
		{array("circle", "arcmin"), []float64{60, 120, 30}, "CIRCLE ICRS 1 2 0.5"},
		{galactic, []float64{0, 0, 1}, "CIRCLE ICRS 266.40"},
		{array("circle", ""), []float64{10, 20, -1}, "the radius -1deg"},
		{array("circle", ""), []float64{10, 95, 1}, "not on the sky"},
		{array("circle", ""), []float64{math.NaN(), math.NaN(), math.NaN()}, "<nil>"},
		{array("polygon", ""), []float64{10, 20, 1}, "3 numbers are not a region"},
		{array("polygon", ""), []float64{10, 20, 11, 20, 11, 21, math.NaN(), math.NaN()}, "POLYGON"},
		{array("range", ""), []float64{350, 10, -1, 1}, "RANGE 350 10 -1 1"},
		{table.Field{Type: table.Float32, Shape: []int{3}}, []float32{10, 20, 0.5}, "CIRCLE ICRS 10 20 0.5"},
	} {
		column, err := shapes.NewColumn(c.field)
		if err != nil {
			t.Fatal(err)
		}
		r, err := column.Region(&tabletest.Batch([]table.Field{c.field}, []any{c.cell}).Columns[0], 0)
		if got := fmt.Sprint(r); err == nil && !strings.HasPrefix(got, c.want) || err != nil && !strings.Contains(err.Error(), c.want) {
			t.Errorf("%v gives %s and %v, want %s", c.cell, got, err, c.want)
		}
	}
}

func TestADeclaredColumnOfRegionsWinsOverOneThatIsOnlyNamedSo(t *testing.T) {
	fields := []table.Field{
		{Name: "region", Type: table.Int32}, {Name: "S_REGION", Type: table.Text}, {Name: "fov", Type: table.Text, UCD: "pos.outline;obs.field"},
	}
	for count, want := range [][]int{nil, nil, {1}, {2}} {
		if got := shapes.FindColumns(fields[:count]); !slices.Equal(got, want) {
			t.Errorf("among %d fields it finds %v, want %v", count, got, want)
		}
	}
}
