package astrometry_test

import (
	"math"
	"testing"

	"github.com/skyquery-go/skyquery/internal/astrometry"
	"github.com/skyquery-go/skyquery/internal/skytest"
	"github.com/skyquery-go/skyquery/sky"
)

func TestPropagateGivesTheCheckValuesOfTheIVOACatalogue(t *testing.T) {
	for _, c := range []struct {
		velocity, epoch float64
		want            sky.Position
	}{
		{52.51, 1992.25, sky.NewPosition(7.604061404628, 11.793270382828)},
		{52.51, 1875, sky.NewPosition(7.594068213694, 11.807251375204)},
		{math.NaN(), 1875, sky.NewPosition(7.594079587030, 11.807235464326)},
	} {
		star := astrometry.Star{
			Position: sky.NewPosition(7.606083572, 11.79044105), ParallaxMas: 125,
			PMRAMasPerYear: 300, PMDecMasPerYear: -428.8, RadialKmPerSecond: c.velocity,
		}
		if got := astrometry.Propagate(star, c.epoch-2016); !(sky.Separation(got, c.want) < 1e-11) {
			t.Errorf("at %v with velocity %v: got %v, want %v", c.epoch, c.velocity, got, c.want)
		}
	}
}

func TestPropagateCrossesThePoleAndRAZero(t *testing.T) {
	for _, c := range []struct {
		star astrometry.Star
		want sky.Position
	}{
		{astrometry.Star{Position: sky.NewPosition(10, 90-sky.Arcsecond), PMDecMasPerYear: 200}, sky.NewPosition(190, 90-sky.Arcsecond)},
		{astrometry.Star{Position: sky.NewPosition(360-sky.Arcsecond, 0), PMRAMasPerYear: 200}, sky.NewPosition(sky.Arcsecond, 0)},
		{astrometry.Star{Position: sky.NewPosition(sky.Arcsecond, 0), PMRAMasPerYear: -200}, sky.NewPosition(-sky.Arcsecond, 0)},
		{astrometry.Star{Position: sky.NewPosition(5, 6), PMRAMasPerYear: math.NaN(), ParallaxMas: math.NaN()}, sky.NewPosition(5, 6)},
	} {
		if got := astrometry.Propagate(c.star, 10); !(sky.Separation(got, c.want) < 1e-12) {
			t.Errorf("%+v: got %v, want %v", c.star, got, c.want)
		}
	}
}

func TestEpochsAreReadInEveryForm(t *testing.T) {
	for text, want := range map[string]float64{
		"2016": 2016, "j1991.25": 1991.25, "57388.5": 2016, "2451545": 2000, "MJD 51544.5": 2000, "JD2457389": 2016, "B1950": 1949.99979,
	} {
		if got, ok := astrometry.ParseEpoch(text); !ok || math.Abs(got-want) > 1e-5 {
			t.Errorf("%s: got %v, %v, want %v", text, got, ok, want)
		}
	}
	for _, text := range []string{"", "0", "-999", "99999", "jdate", "MJD", "NaN", "J20", "DB2000"} {
		if got, ok := astrometry.ParseEpoch(text); ok {
			t.Errorf("%q was read as %v", text, got)
		}
	}
}

func TestBayesFactorsOfRoundErrors(t *testing.T) {
	for _, c := range []struct {
		errors, offsets  []float64
		chi2, log10Bayes float64
	}{
		{[]float64{0.1, 0.1}, []float64{0, 0}, 0, 12.628850},
		{[]float64{0.1, 0.3}, []float64{0, 0.5}, 2.5, 11.387012},
		{[]float64{0.1, 0.3, 0.2}, []float64{0, 0.5, -0.2}, 3.775510, 23.349723},
		{[]float64{1e-5, 3e-5}, []float64{0, 5e-5}, 2.5, 19.387012},
	} {
		fit := astrometry.Fit{Detection: astrometry.Detection{Covariance: astrometry.Axes(c.errors[0], c.errors[0], 0)}}
		for i := 1; i < len(c.errors); i++ {
			fit = fit.With(astrometry.Detection{East: c.offsets[i], Covariance: astrometry.Axes(c.errors[i], c.errors[i], 0)})
		}
		if math.Abs(fit.Chi2-c.chi2) > 1e-6 || math.Abs(fit.LogBayes/math.Ln10-c.log10Bayes) > 1e-6 {
			t.Errorf("%+v: got chi2 %v and log10 B %v", c, fit.Chi2, fit.LogBayes/math.Ln10)
		}
	}
}

func TestFitAgreesWithIntegrationOverThePlane(t *testing.T) {
	for seed := range 5 {
		random := skytest.NewRand(seed)
		detections := make([]astrometry.Detection, 3)
		for i := range detections {
			ellipse := astrometry.Ellipse(1+random.Float64(), 0.5+random.Float64()/2, sky.Angle(360*random.Float64()))
			detections[i] = astrometry.Detection{East: random.NormFloat64(), North: random.NormFloat64(), Covariance: ellipse}
		}
		at := func(east, north float64) (chi2, density float64) {
			density = 1
			for _, d := range detections {
				c, x, y := d.Covariance, d.East-east, d.North-north
				determinant := c.East*c.North - c.Cross*c.Cross
				chi2 += (x*x*c.North - 2*x*y*c.Cross + y*y*c.East) / determinant
				density /= 2 * math.Pi * math.Sqrt(determinant)
			}
			return chi2, density * math.Exp(-chi2/2)
		}
		const step = 0.1
		var total, meanEast float64
		for east := -8.0; east < 8; east += step {
			for north := -8.0; north < 8; north += step {
				_, density := at(east, north)
				total, meanEast = total+density*step*step, meanEast+east*density*step*step
			}
		}
		fit := astrometry.Fit{Detection: detections[0]}.With(detections[1]).With(detections[2])
		chi2, _ := at(fit.East, fit.North)
		logBayes := math.Log(total * astrometry.SkyArcsec2 * astrometry.SkyArcsec2)
		if math.Abs(fit.Chi2-chi2) > 1e-9 || math.Abs(fit.LogBayes-logBayes) > 1e-6 || math.Abs(fit.East-meanEast/total) > 1e-6 {
			t.Errorf("seed %d: got %+v, want chi2 %v, ln B %v and east %v", seed, fit, chi2, logBayes, meanEast/total)
		}
	}
}

func TestAnEllipseThatPointsAtTheOriginStillDoesOnceProjected(t *testing.T) {
	for seed := range 200 {
		random := skytest.NewRand(seed)
		origin := sky.NewPosition(sky.Angle(360*random.Float64()), sky.Angle([]float64{89.999, -89.99, 40, 0}[seed%4]))
		offset := astrometry.Detection{East: 30 * random.NormFloat64(), North: 30 * random.NormFloat64()}
		p := offset.Position(origin)
		back := astrometry.Project(p, origin, astrometry.Covariance{})
		got := astrometry.Project(origin, p, astrometry.Ellipse(5, 1, sky.Angle(math.Atan2(back.East, back.North))*sky.Radian))
		want := astrometry.Ellipse(5, 1, sky.Angle(math.Atan2(offset.East, offset.North))*sky.Radian)
		if math.Hypot(got.East-offset.East, got.North-offset.North) > 1e-7 || math.Hypot(got.Covariance.East-want.East, got.Covariance.Cross-want.Cross) > 1e-5 {
			t.Fatalf("seed %d: got %+v, want %+v with %+v", seed, got, offset, want)
		}
	}
}

func TestAFloorRaisesOnlyTheAxesBelowIt(t *testing.T) {
	for _, c := range []struct{ got, want astrometry.Covariance }{
		{astrometry.Ellipse(5, 0.5, 30).WithFloor(1), astrometry.Ellipse(5, 1, 30)},
		{astrometry.Ellipse(5, 2, 30).WithFloor(1), astrometry.Ellipse(5, 2, 30)},
		{astrometry.Ellipse(0.5, 0, 30).WithFloor(1), astrometry.Axes(1, 1, 0)},
		{astrometry.Axes(math.NaN(), 3, 0).WithFloor(1), astrometry.Axes(1, 1, 0)},
		{astrometry.Ellipse(math.Sqrt(1.5), math.Sqrt(0.5), 45), astrometry.Axes(1, 1, 0.5)},
	} {
		if !(math.Abs(c.got.East-c.want.East)+math.Abs(c.got.North-c.want.North)+math.Abs(c.got.Cross-c.want.Cross) < 1e-12) {
			t.Errorf("got %+v, want %+v", c.got, c.want)
		}
	}
	if astrometry.Axes(1, 1, 1).IsUsable() || astrometry.Axes(0, 0, 0).IsUsable() || !astrometry.Axes(1e-6, 1e-3, 0.99).IsUsable() {
		t.Error("only an ellipse with an area is usable")
	}
}
