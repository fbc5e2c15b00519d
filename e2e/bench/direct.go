package main

import (
	"cmp"
	"context"
	"slices"
	"sort"

	"github.com/skyquery-go/skyquery/sky"
)

// searchDirectly answers a two-way best match for the chosen primaries, for jobs that no peer runs. It measures every
// pair that is close enough in declination, which is plainly right and quick enough for some thousands of primaries.
func (m match) searchDirectly(ctx context.Context, chosen func(row int32, ra, dec float64) bool) ([]tuple, error) {
	type target struct {
		best     tuple
		dec      float64
		position vector
		nearest  sky.Angle
	}
	var targets []target
	err := scanPositions(ctx, m.surveys[0], func(row int32, ra, dec float64) {
		if chosen(row, ra, dec) {
			targets = append(targets, target{tuple{row}, dec, fromDegrees(ra, dec), 180 * sky.Degree})
		}
	})
	if err != nil {
		return nil, err
	}
	slices.SortFunc(targets, func(a, b target) int { return cmp.Compare(a.dec, b.dec) })

	reach := (m.radius + rounding).Degrees()
	err = scanPositions(ctx, m.surveys[1], func(row int32, ra, dec float64) {
		first := sort.Search(len(targets), func(i int) bool { return targets[i].dec >= dec-reach })
		for i := first; i < len(targets) && targets[i].dec <= dec+reach; i++ {
			t := &targets[i]
			if separation := t.position.separation(fromDegrees(ra, dec)); separation < t.nearest {
				t.best[1], t.nearest = row, separation
			}
		}
	})
	var answer []tuple
	for _, t := range targets {
		if t.nearest <= m.radius {
			answer = append(answer, t.best)
		}
	}
	return answer, err
}
