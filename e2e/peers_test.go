package e2e

import (
	"math"
	"strconv"
	"strings"
	"testing"

	ct "github.com/skyquery-go/skyquery/internal/catalogtest"
	"github.com/skyquery-go/skyquery/internal/testenv"
)

// separations returns the arcseconds of each pair in a CSV result of dr3 and tmass.
func separations(t *testing.T, result, gaia, twomass, separation string) map[string]float64 {
	t.Helper()
	pairs, arcseconds := ct.Columns(t, result, gaia, twomass), ct.Columns(t, result, separation)
	byPair := map[string]float64{}
	for row, pair := range pairs {
		var err error
		byPair[pair], err = strconv.ParseFloat(arcseconds[row], 64)
		ct.Must(t, err)
	}
	ct.Equal(t, "distinct pairs", len(byPair), len(pairs))
	return byPair
}

// peerRadius is wide enough for many stars to have several candidates.
const peerRadius = "10"

func checkAgainstPeer(t *testing.T, find string, want map[string]float64) {
	t.Helper()
	const toleranceArcsec = 1e-6 // far above the rounding of either side's formula
	result := newUser(t).run(append(reference{"dr3,tmass", "find", find, 0}.arguments(t), "--radius", peerRadius)...)
	got := separations(t, result, "dr3_source_id", "tmass__2MASS", "sep_tmass")
	if len(got) != len(want) || len(want) < 4000 {
		t.Errorf("%d pairs, and the peer has %d", len(got), len(want))
	}
	for pair, arcseconds := range want {
		if ours, found := got[pair]; !found || !(math.Abs(ours-arcseconds) <= toleranceArcsec) {
			t.Fatalf("%s: found %v, %v arcsec apart, and the peer has %v", pair, found, ours, arcseconds)
		}
	}
}

func TestSamePairsAsSTILTS(t *testing.T) {
	for ours, theirs := range map[string]string{"best": "best1", "all": "all"} {
		t.Run(ours, func(t *testing.T) {
			t.Parallel()
			result := testenv.Output(t, testenv.Program(t, "stilts"), "tmatch2", "progress=none", "ofmt=csv",
				"in1="+realPath(t, "dr3"), "values1=ra dec", "in2="+realPath(t, "tmass"), "values2=RAJ2000 DEJ2000",
				"matcher=sky", "params="+peerRadius, "find="+theirs)
			checkAgainstPeer(t, ours, separations(t, result, "source_id", "_2MASS", "Separation"))
		})
	}
}

func python(t *testing.T, script string, args ...string) string {
	t.Helper()
	return strings.TrimSpace(testenv.Output(t, testenv.Python(t, "astropy, scipy"), append([]string{"-W", "ignore", "-c", script}, args...)...))
}

func TestSamePairsAsAstropy(t *testing.T) {
	t.Parallel()
	result := python(t, `
import sys
from astropy.coordinates import SkyCoord
from astropy.table import Table
a, b = Table.read(sys.argv[1]), Table.read(sys.argv[2])
nearest, apart, _ = SkyCoord(a["ra"], a["dec"]).match_to_catalog_sky(SkyCoord(b["RAJ2000"], b["DEJ2000"]))
print("gaia,twomass,arcsec")
for gaia, twomass, arcsec in zip(a["source_id"], b["_2MASS"][nearest], apart.arcsec):
    if arcsec <= float(sys.argv[3]):
        print(gaia, twomass, arcsec, sep=",")
`, realPath(t, "dr3"), realPath(t, "tmass"), peerRadius)
	checkAgainstPeer(t, "best", separations(t, result, "gaia", "twomass", "arcsec"))
}
