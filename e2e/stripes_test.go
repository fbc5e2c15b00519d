package e2e

import (
	"slices"
	"strings"
	"testing"

	ct "github.com/skyquery-go/skyquery/internal/catalogtest"
	"github.com/skyquery-go/skyquery/internal/skytest"
)

// smallMemory is a budget that the crowded fields do not fit in.
const smallMemory = "--memory=2MiB"

// userWithCrowdedFields has a.fits and b.fits, each of 60,000 stars in a square degree across RA 0.
func userWithCrowdedFields(t *testing.T) user {
	u := newUser(t)
	for seed, name := range []string{"a.fits", "b.fits"} {
		random, stars := skytest.NewRand(seed), make([]ct.Star, 60_000)
		for i := range stars {
			stars[i] = ct.Star{ID: int64(i), RA: random.Float64() - 0.5, Dec: random.Float64() - 0.5}
		}
		ct.Write(t, u.path(name), stars)
	}
	return u
}

func TestStripesGiveTheRowsOfOnePass(t *testing.T) {
	u := userWithCrowdedFields(t)
	for _, option := range []string{"--find=best", "--find=all", "--find=mutual", "--optional=b", "--without=b"} {
		arguments := []string{"match", "a.fits", "b.fits", "--radius=8", option}
		want, whole := u.runWithReport(arguments...)
		got, striped := u.runWithReport(append(arguments, smallMemory)...)
		if whole.Stripes != 0 || striped.Stripes < 3 || whole.Rows < 10_000 {
			t.Fatalf("%s: %d rows, in %d and in %d stripes", option, whole.Rows, whole.Stripes, striped.Stripes)
		}
		if !slices.Equal(sortedLines(got), sortedLines(want)) {
			t.Errorf("%s: the %d rows in stripes differ from the %d of one pass", option, striped.Rows, whole.Rows)
		}
	}
}

func sortedLines(text string) []string { return slices.Sorted(strings.Lines(text)) }
