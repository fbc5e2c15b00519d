package sky_test

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/skyquery-go/skyquery/internal/skytest"
	"github.com/skyquery-go/skyquery/internal/testenv"
	"github.com/skyquery-go/skyquery/sky"
)

func TestSeparationOfKnownPairs(t *testing.T) {
	tests := []struct {
		a, b sky.Position
		want sky.Angle
	}{
		{sky.Position{}, sky.Position{}, 0},
		{sky.Position{RA: 10}, sky.Position{RA: 10, Dec: sky.Milliarcsecond}, sky.Milliarcsecond},
		{sky.Position{RA: 359.75}, sky.Position{RA: 0.25}, 0.5},
		{sky.Position{RA: 17, Dec: 90}, sky.Position{RA: 260, Dec: 90}, 0},
		{sky.Position{RA: 20, Dec: 89.5}, sky.Position{RA: 200, Dec: 89.75}, 0.75},
		{sky.Position{RA: 0, Dec: 45}, sky.Position{RA: 90, Dec: 45}, 60},
		{sky.Position{RA: 30, Dec: 20}, sky.Position{RA: 210, Dec: -20}, 180},
		{sky.Position{RA: 30}, sky.Position{RA: 210, Dec: sky.Milliarcsecond}, 180 - sky.Milliarcsecond},
	}
	for _, test := range tests {
		if got := sky.Separation(test.a, test.b); math.Abs(float64(got-test.want)) > 1e-15*float64(test.want) {
			t.Errorf("%v to %v is %.17g, want %.17g", test.a, test.b, float64(got), float64(test.want))
		}
	}
}

func TestSeparationIsSymmetricAndAgreesWithAstropy(t *testing.T) {
	python := testenv.Python(t, "astropy")
	var pairs strings.Builder
	var ours []float64
	for seed := range 2000 {
		random := skytest.NewRand(seed)
		field := skytest.AwkwardField(random)
		a, b := field.Position(random), field.Position(random)
		if sky.Separation(a, b) != sky.Separation(b, a) {
			t.Fatalf("seed %d: not symmetric", seed)
		}
		ours = append(ours, sky.Separation(a, b).Degrees())
		fmt.Fprintln(&pairs, a.RA.Degrees(), a.Dec.Degrees(), b.RA.Degrees(), b.Dec.Degrees())
	}
	path := filepath.Join(t.TempDir(), "pairs.txt")
	if err := os.WriteFile(path, []byte(pairs.String()), 0o600); err != nil {
		t.Fatal(err)
	}
	theirs := strings.Fields(testenv.Output(t, python, "-W", "ignore", "-c", `
import sys, numpy as np
from astropy.coordinates import SkyCoord
p = np.loadtxt(sys.argv[1]).T
print(*SkyCoord(p[0], p[1], unit="deg").separation(SkyCoord(p[2], p[3], unit="deg")).deg)`, path))
	for seed, want := range ours {
		if got, err := strconv.ParseFloat(theirs[seed], 64); err != nil || math.Abs(got-want) > 2e-13 {
			t.Fatalf("seed %d: astropy gives %s, and we %v", seed, theirs[seed], want)
		}
	}
}

func TestAlphaHoldsTheWholeCircleAndLittleMore(t *testing.T) {
	for seed := range 1000 {
		random := skytest.NewRand(seed)
		center := sky.Position{RA: 180, Dec: 90 - skytest.LogUniform(random, 0.001, 180)}
		radius := skytest.LogUniform(random, sky.Arcsecond, 90)
		alpha, widest := sky.Alpha(radius, center.Dec).Degrees(), 0.0
		for bearing := sky.Angle(0); bearing <= 180; bearing += 0.25 {
			widest = max(widest, math.Abs((skytest.Offset(center, radius, bearing).RA - center.RA).Degrees()))
		}
		if widest > alpha || alpha > 1.01*widest && alpha != 180 {
			t.Fatalf("seed %d: Alpha(%v, %v) = %v, and the circle reaches %v", seed, radius, center.Dec, alpha, widest)
		}
	}
}

func TestNewPositionRefusesWhatIsNotOnTheSky(t *testing.T) {
	nan, inf := sky.Angle(math.NaN()), sky.Angle(math.Inf(1))
	for _, bad := range [][2]sky.Angle{{nan, 0}, {0, nan}, {inf, 0}, {0, 90.000001}, {0, -91}, {-999, 0}, {361, 0}} {
		if sky.NewPosition(bad[0], bad[1]).IsValid() {
			t.Errorf("%v is taken as a position", bad)
		}
	}
	for ra, want := range map[sky.Angle]sky.Angle{-180: 180, 360: 0, -360: 0, -1e-20: 0, 12: 12} {
		if got := sky.NewPosition(ra, 90).RA; got != want {
			t.Errorf("RA %v becomes %v, want %v", ra, got, want)
		}
	}
}
