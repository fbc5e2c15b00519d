package planner_test

import (
	"bytes"
	"testing"

	ct "github.com/skyquery-go/skyquery/internal/catalogtest"
	"github.com/skyquery-go/skyquery/internal/interim"
	"github.com/skyquery-go/skyquery/internal/tabletest"
	"github.com/skyquery-go/skyquery/planner"
	"github.com/skyquery-go/skyquery/table"
	"github.com/skyquery-go/skyquery/votable"
)

func TestPositionColumnsOfAResultHaveTheUnitsThatTheirNamesGave(t *testing.T) {
	for _, c := range []struct{ ra, dec, raUnit, decUnit string }{
		{"ra", "dec", "deg", "deg"},
		{"ra_rad", "dec_rad", "rad", "rad"},
		{"RA (decimal hours)", "dec", "hourangle", "deg"},
	} {
		own := []table.Field{{Name: c.ra, Type: table.Float64}, {Name: c.dec, Type: table.Float64}}
		source := interim.Of(table.Header{Fields: own}, tabletest.Batch(own, []any{1.0, 0.5}))
		query := planner.Query{Catalogs: []planner.Catalog{{Name: "a", Source: source}, {Name: "b", Source: source}}}
		var document bytes.Buffer
		if _, err := planner.Run(t.Context(), query, planner.Options{}, votable.NewWriter(&document, votable.TableData)); err != nil {
			t.Fatal(err)
		}
		reader, err := votable.NewReader(&document, "")
		if err != nil {
			t.Fatal(err)
		}
		got := reader.Header().Fields
		ct.Equal(t, "the units of "+c.ra, []string{got[0].Unit, got[1].Unit}, []string{c.raUnit, c.decUnit})
	}
}
