package adapters_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/table"
)

// header reads columns written as name[/ucd[/unit]]. A name that ends in $ holds text.
func header(columns string) (h table.Header) {
	for column := range strings.FieldsSeq(columns) {
		parts := strings.Split(column+"//", "/")
		f := table.Field{Name: parts[0], UCD: parts[1], Unit: parts[2], Type: table.Float64}
		if name, isText := strings.CutSuffix(f.Name, "$"); isText {
			f.Name, f.Type = name, table.Text
		}
		h.Fields = append(h.Fields, f)
	}
	return h
}

func TestFindCoordinates(t *testing.T) {
	tests := []struct {
		columns  string
		frame    table.Frame
		settings adapters.CoordinateSettings
		want     string
	}{
		{columns: "id RA Dec", want: "RA Dec 1deg"},
		{columns: "ra dec x/pos.eq.ra;meta.main y/POS_EQ_DEC_MAIN", want: "x y 1deg"},
		{columns: "_RAJ2000/pos.eq.ra _DEJ2000/pos.eq.dec RA_ICRS/pos.eq.ra DE_ICRS/pos.eq.dec", want: "RA_ICRS DE_ICRS 1deg"},
		{columns: "e/stat.error;pos.eq.ra x/pos.eq.ra y/pos.eq.dec", want: "x y 1deg"},
		{columns: "RAJ2000$/pos.eq.ra;meta.main DEJ2000$/pos.eq.dec;meta.main _RAJ2000 _DEJ2000", want: "_RAJ2000 _DEJ2000 1deg"},
		{columns: "ra//h dec", want: "ra dec 15deg"},
		{columns: "ra dec a b", settings: adapters.CoordinateSettings{RA: "A", Dec: "b"}, want: "a b 1deg"},
		{columns: "ra dec", frame: table.Frame{System: "eq_FK5", Equinox: "J2000.0"}, want: "ra dec 1deg"},
		{columns: "ra dec", frame: table.Frame{System: "FK4"}, settings: adapters.CoordinateSettings{ICRS: true}, want: "ra dec 1deg"},
		{columns: "RA_ICRS/pos.eq.ra;meta.main DE_ICRS/pos.eq.dec;meta.main RAJ2000 DEJ2000", settings: adapters.CoordinateSettings{RA: "RAJ2000"}, want: "RAJ2000 DEJ2000 1deg"},
		{columns: "ra dec ra_host dec_host", settings: adapters.CoordinateSettings{Dec: "dec_host"}, want: "ra_host dec_host 1deg"},

		{columns: "RA DEC RA_HOST/pos.eq.ra;meta.main DEC_HOST", want: "RA_HOST and DEC seem to be of different positions"},
		{columns: "ra dec x", settings: adapters.CoordinateSettings{RA: "x"}, want: "set both ra and dec"},
		{columns: "x/pos.eq.ra y/pos.eq.dec", settings: adapters.CoordinateSettings{RA: "y", Dec: "x"}, want: "the wrong way round"},
		{columns: "ra//h:m:s dec", want: "not a unit of angle"},
		{columns: "RA1900/pos.eq.ra DE1900/pos.eq.dec", want: "FK4 B1900"},
		{columns: "ra dec RAJ2000 DEJ2000", want: "several columns could hold it: set ra to one of ra, RAJ2000"},
		{columns: "x y", want: "set ra to one of x, y"},
		{columns: "ra$ dec$", want: "column ra holds text"},
		{columns: "ra//pixel dec", want: "not a unit of angle"},
		{columns: "ra dec", frame: table.Frame{System: "eq_FK4"}, want: "in the frame eq_FK4"},
		{columns: "ra dec", frame: table.Frame{System: "FK5", Equinox: "J1975"}, want: "in the frame FK5 J1975"},
		{columns: "RA1950/pos.eq.ra;meta.main DE1950/pos.eq.dec;meta.main", want: "FK4 B1950"},
		{columns: "glon glat", settings: adapters.CoordinateSettings{RA: "glon", Dec: "glat"}, want: "Galactic"},
		{columns: "ra dec", settings: adapters.CoordinateSettings{RA: "dec"}, want: "the same column"},
		{columns: "Ra rA dec", settings: adapters.CoordinateSettings{RA: "ra"}, want: "could be any of Ra, rA"},
	}
	for _, test := range tests {
		h := header(test.columns)
		h.Frame = test.frame
		c, err := adapters.FindCoordinates(h, test.settings)
		if got := fmt.Sprint(h.Fields[c.RA].Name, " ", h.Fields[c.Dec].Name, " ", c.RAUnit); err == nil && got != test.want ||
			err != nil && !strings.Contains(err.Error(), test.want) {
			t.Errorf("%s: got %s, %v; want %s", test.columns, got, err, test.want)
		}
	}
}
