package suggest

import (
	"strings"
	"testing"
)

func TestLikelySlipsAreRecognisedAndOthersAreNot(t *testing.T) {
	known := []string{"csv", "radius", "RAJ2000", "gaia_dr3_lite", "gaia_dr3", "ra", "étoile"}
	for typed, meant := range map[string]string{
		"cvs": "csv", "raduis": "radius", "radiuss": "radius", "raj2000": "RAJ2000", "RA": "ra", "gaia": "gaia_dr3", "gaia_dr3.fits": "gaia_dr3", "etoile": "étoile",
		"": "", "x": "", "de": "", "xls": "", "parallax": "", strings.Repeat("a", 1000): "",
	} {
		if got, _ := Nearest(typed, known); got != meant {
			t.Errorf("%.20q is taken for %q, want %q", typed, got, meant)
		}
	}
}

func TestWording(t *testing.T) {
	known := []string{"csv", "fits"}
	for _, c := range [][2]string{
		{Among("cvs", "formats", known), `did you mean "csv"? The formats are csv, fits`},
		{Among("xls", "formats", known), "the formats are csv, fits"},
		{Among("xls", "formats", nil), "there are no formats"},
		{Hint("cvs", known), `; did you mean "csv"?`},
		{Hint("xls", known), ""},
	} {
		if got, want := c[0], c[1]; got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
