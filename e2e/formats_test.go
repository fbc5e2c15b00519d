package e2e

import (
	"strings"
	"testing"

	ct "github.com/skyquery-go/skyquery/internal/catalogtest"
	"github.com/skyquery-go/skyquery/internal/testenv"
)

var fileOfFormat = map[string]string{"votable/td": "td.vot", "votable/b2": "b2.vot", "fits": "result.fits", "csv": "result.csv"}

// save returns the path of a result in a format.
func (u user) save(format string, args ...string) string {
	u.t.Helper()
	u.run(append(args, "--format", format, "-o", fileOfFormat[format])...)
	return u.path(fileOfFormat[format])
}

// withNulls are matches of real catalogs in which every column of the second has nulls.
var withNulls = []reference{{"dr3,tmass,dr2", "optional", "tmass", 0}, {"psc,sdss", "optional", "sdss", 0}, {"fhl,fgl", "optional", "fgl", 0}}

func TestVotlintFindsNothing(t *testing.T) {
	for _, r := range withNulls {
		for _, format := range []string{"votable/td", "votable/b2"} {
			t.Run(r.catalogs+" "+format, func(t *testing.T) {
				t.Parallel()
				stilts := testenv.Program(t, "stilts")
				ct.Equal(t, "votlint", testenv.Output(t, stilts, "votlint", newUser(t).save(format, r.arguments(t)...)), "")
			})
		}
	}
}

func TestFitsverifyFindsNothing(t *testing.T) {
	fitsverify := testenv.Program(t, "fitsverify")
	for _, r := range append(withNulls, reference{"dr3,tmass", "region", "CIRCLE 0 0 1", 0}) {
		t.Run(r.String(), func(t *testing.T) {
			u := newUser(t)
			u.write("piped.fits", u.run(append(r.arguments(t), "--format", "fits")...))
			for _, path := range []string{u.save("fits", r.arguments(t)...), u.path("piped.fits")} {
				ct.Contains(t, testenv.Output(t, fitsverify, path), "found 0 warning(s) and 0 error(s)")
			}
		})
	}
}

func TestAstropyReadsUnitsUCDsAndNulls(t *testing.T) {
	t.Parallel()
	u, arguments := newUser(t), reference{"dr3,tmass", "optional", "tmass", 0}.arguments(t)
	got := python(t, `
import sys
from astropy.io import fits
from astropy.table import Table
for path in sys.argv[1:]:
    t = Table.read(path)
    for name in "dr3_ra", "dr3_pmra", "tmass_Xflg", "sep_tmass":
        if path.endswith(".fits"):  # astropy leaves UCDs in the header
            ucd = fits.getval(path, f"TUCD{t.colnames.index(name) + 1}", 1)
        else:
            ucd = t[name].meta["ucd"]
        print(name, t[name].unit, ucd if name != "tmass_Xflg" else t[name].dtype.kind in "iu")
    print(len(t), *(t[name].mask.sum() for name in ("tmass_RAJ2000", "tmass_Xflg", "sep_tmass")))
`, u.save("votable/td", arguments...), u.save("votable/b2", arguments...), u.save("fits", arguments...))
	ct.Equal(t, "what astropy read", got+"\n", strings.Repeat(`dr3_ra deg pos.eq.ra;meta.main
dr3_pmra mas / yr pos.pm;pos.eq.ra
tmass_Xflg None True
sep_tmass arcsec pos.angDistance
4876 713 713 713
`, 3))
}

// largeIDs matches three rows, of which the first and last have a counterpart with an id that no float64 holds.
func largeIDs(u user, partnerFile string) []string {
	ct.Write(u.t, u.path("a.fits"), ct.Row(1, 3))
	ct.Write(u.t, u.path(partnerFile), []ct.Star{{ID: 1<<53 + 1, RA: 10}, {ID: -1<<53 - 1, RA: 10.02}})
	return []string{"match", "a.fits", partnerFile, "--optional", "b"}
}

func TestLargeIDBesideNullsIsExactInEveryFormat(t *testing.T) {
	for _, partnerFile := range []string{"b.fits", "b.vot", "b.sqlite"} {
		u := newUser(t)
		arguments := largeIDs(u, partnerFile)
		for format := range fileOfFormat {
			path, result := u.save(format, arguments...), u.read(fileOfFormat[format])
			if format != "csv" {
				result = u.run("select", path)
			}
			ct.Equal(t, partnerFile+" to "+format, ct.Columns(t, result, "b_id"), []string{"9007199254740993", "", "-9007199254740993"})
		}
	}
}

func TestAstropyReadsLargeIDBesideNulls(t *testing.T) {
	t.Parallel()
	u := newUser(t)
	arguments := largeIDs(u, "b.fits")
	var paths []string
	for format := range fileOfFormat {
		paths = append(paths, u.save(format, arguments...))
	}
	got := python(t, `
import sys
from astropy.table import Table
for path in sys.argv[1:]:
    print(Table.read(path)["b_id"].tolist())
`, paths...)
	ct.Equal(t, "ids", got+"\n", strings.Repeat("[9007199254740993, None, -9007199254740993]\n", len(paths)))
}
