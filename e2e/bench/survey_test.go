package main

import (
	"math"
	"testing"

	"github.com/skyquery-go/skyquery/sky"
)

func createdSurveys(t *testing.T, shape shape, rows int) []survey {
	t.Helper()
	surveys := newSurveys(t.TempDir(), shape, rows, 2)
	if err := createFiles(t.Context(), surveys...); err != nil {
		t.Fatal(err)
	}
	return surveys
}

func TestShuffledIsAPermutation(t *testing.T) {
	for _, count := range []int{1, 2, 15, 16, 17, 1250} {
		seen := make([]bool, count)
		for i := range count {
			j := shuffled(i, count, 7)
			if seen[j] {
				t.Fatalf("%d occurs twice among %d", j, count)
			}
			seen[j] = true
		}
	}
}

func TestFileHoldsThePositionsThatChecksLookUp(t *testing.T) {
	s := createdSurveys(t, galaxy, 2*batchRows+8)[1]
	observer, rows := s.observer(), 0
	err := scanPositions(t.Context(), s, func(row int32, ra, dec float64) {
		rows++
		if ra < 0 || ra >= 360 || fromDegrees(ra, dec) != observer.position(row) {
			t.Fatalf("row %d is at %v, %v, want %+v", row, ra, dec, observer.detect(int(row)))
		}
	})
	if err != nil || rows != s.rows {
		t.Errorf("read %d of %d rows: %v", rows, s.rows, err)
	}
}

func TestSurveysSeeTheSameObjectsWithinTheirErrors(t *testing.T) {
	surveys := newSurveys("", pole, 20_000, 2)
	a, b := surveys[0].observer(), surveys[1].observer()
	byObject := map[int]detection{}
	for row := range a.rows {
		d := a.detect(row)
		byObject[d.object] = d
	}
	var shared, chiSquare float64
	for row := range b.rows {
		d := b.detect(row)
		if other, ok := byObject[d.object]; ok {
			arcseconds := fromDegrees(d.ra, d.dec).separation(fromDegrees(other.ra, other.dec)).Arcseconds()
			chiSquare += arcseconds * arcseconds / float64(d.errArcsec*d.errArcsec+other.errArcsec*other.errArcsec)
			shared++
		}
	}
	if share := shared / float64(b.rows); math.Abs(share-a.share) > 0.01 {
		t.Errorf("a sees %.3f of the objects of b, want %v", share, a.share)
	}
	if mean := chiSquare / shared; math.Abs(mean-2) > 0.05 {
		t.Errorf("the mean chi-square is %.3f, want 2 for two axes", mean)
	}
}

func TestShapesPutTheirShareOfRowsNearTheirCentre(t *testing.T) {
	const rows = 10_000
	for _, c := range []struct {
		shape  shape
		centre vector
		radius sky.Angle
		share  float64
	}{
		{field, fromDegrees(0, 20), 0.5 * sky.Degree, 0.25},
		{pole, fromDegrees(0, 90), sky.Degree, 0.25},
		{galaxy, fromDegrees(0, -63), 10 * sky.Degree, 0.23},
		{patch, fromDegrees(0, 20), 0.5 * sky.Degree, 0.8 * patchObjectsPerSquareDegree * math.Pi / 4 / rows},
		{point, fromDegrees(150, 2), rounding, 1},
	} {
		observer, inside := newSurveys("", c.shape, rows, 1)[0].observer(), 0.0
		for row := range int32(rows) {
			if observer.position(row).separation(c.centre) <= c.radius {
				inside++
			}
		}
		if math.Abs(inside/rows-c.share) > 0.015 {
			t.Errorf("%s has %.3f of its rows within %v, want %.3f", c.shape.name, inside/rows, c.radius, c.share)
		}
	}
}
