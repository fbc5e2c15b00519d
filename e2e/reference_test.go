package e2e

import (
	"net/url"
	"strings"
	"testing"

	ct "github.com/skyquery-go/skyquery/internal/catalogtest"
	"github.com/skyquery-go/skyquery/internal/testenv"
)

var realCatalogs = map[string]string{
	"dr3": "ngc188/gaia_dr3.fits", "dr2": "ngc188/gaia_dr2.fits", "tmass": "ngc188/2mass_psc.vot",
	"psc": "sdss_2mass/2MASS_PSC.vot", "sdss": "sdss_2mass/SDSS_DR9.vot",
	"fhl": "fermi/3fhl.fits.gz", "fgl": "fermi/3fgl.fits.gz",
}

func realPath(t *testing.T, name string) string {
	t.Helper()
	return testenv.Data(t, "sky/"+realCatalogs[name])
}

// realArguments returns name=path for each of the comma-separated real catalogs.
func realArguments(t *testing.T, names string) (arguments []string) {
	t.Helper()
	for name := range strings.SplitSeq(names, ",") {
		arguments = append(arguments, name+"="+realPath(t, name))
	}
	return arguments
}

// reference is a match of real catalogs with one option, and its rows as astropy counts them.
type reference struct {
	catalogs, option, value string
	rows                    int
}

var (
	threeWay = []reference{
		{"dr3,tmass,dr2", "radius", "1", 4125},
		{"dr3,tmass,dr2", "region", "CIRCLE 12.1 85.25 0.2", 1283},
	}
	fermi      = reference{"fhl,fgl", "radius", "6arcmin", 1256}
	references = append([]reference{
		{"dr3,tmass", "radius", "1", 4163},
		{"dr3,tmass", "find", "all", 4164},
		{"dr3,tmass", "without", "tmass", 713},
		{"psc,sdss", "radius", "1", 678},
		{"psc,sdss", "find", "all", 1724},
		fermi,
	}, threeWay...)
)

func (r reference) String() string { return r.catalogs + " " + r.option + " " + r.value }

func (r reference) arguments(t *testing.T) []string {
	t.Helper()
	return append([]string{"match", "--" + r.option, r.value}, realArguments(t, r.catalogs)...)
}

func (r reference) parameters(format string) url.Values {
	return url.Values{"catalogs": {r.catalogs}, r.option: {r.value}, "format": {format}}
}

func TestRealCatalogsGiveTheReferenceCounts(t *testing.T) {
	address := newUser(t).serve(realArguments(t, "dr3,dr2,tmass,psc,sdss,fhl,fgl")...)
	for _, r := range references {
		t.Run(r.String(), func(t *testing.T) {
			result := newUser(t).run(r.arguments(t)...)
			ct.Equal(t, "rows", len(ct.Columns(t, result)), r.rows)
			ct.Equal(t, "the gateway's result", match(t, address, r.parameters("csv")), result)
		})
	}
}

func TestFermiMatchesAreThePublishedAssociations(t *testing.T) {
	result := newUser(t).run(fermi.arguments(t)...)
	published, agreeing := ct.Columns(t, result, "fhl_ASSOC_GAM"), 0
	for row, found := range ct.Columns(t, result, "fgl_Source_Name") {
		if found == published[row] {
			agreeing++
		}
	}
	ct.Equal(t, "agreeing rows", agreeing, 1253)
}
