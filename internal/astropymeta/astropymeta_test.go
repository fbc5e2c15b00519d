package astropymeta

import (
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/skyquery-go/skyquery/table"
)

const described = `
datatype:
- {name: c.ra, datatype: float64}
- name: v
  unit: mag
  description: Brightness
  meta: !!omap
  - {ucd: phot.mag}
meta: !!omap
- __serialized_columns__:
    c:
      equinox: &time !astropy.time.Time {format: byear_str, jd1: 2433282.0, jd2: 0.4234590499982005}
      frame: fk4
      obstime: *time
      ra: !astropy.table.SerializedColumn
        unit: !astropy.units.Unit {unit: hourangle}
        value: !astropy.table.SerializedColumn {name: c.ra}
`

func TestTheFrameOfASkyCoordReachesItsColumns(t *testing.T) {
	document, err := Parse([]byte(described))
	if err != nil {
		t.Fatal(err)
	}
	want := []Column{
		{Datatype: "float64", Field: table.Field{
			Name: "c.ra", Unit: "hourangle", UCD: "pos.eq.ra", Frame: table.Frame{System: "fk4", Equinox: "B1950", Epoch: "B1950"},
		}},
		{Field: table.Field{Name: "v", Unit: "mag", UCD: "phot.mag", Description: "Brightness"}},
	}
	if diff := cmp.Diff(want, document.Columns); diff != "" {
		t.Error(diff)
	}
}

func FuzzParse(f *testing.F) {
	f.Add(described)
	f.Add("meta: &a [*a]\ndatatype: *a")
	f.Fuzz(func(t *testing.T, text string) {
		if d, err := Parse([]byte(text)); err == nil && len(d.Columns) > len(text) {
			t.Errorf("%d columns come of %q", len(d.Columns), text)
		}
	})
}
