package cache

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"sync"
	"testing"

	"github.com/skyquery-go/skyquery/sky"
)

// awkward returns a coordinate that is on, next to or near the edge of a coarse cell, or else anywhere.
func awkward(random *rand.Rand, limit float64) sky.Angle {
	cells := 1 << random.IntN(6)
	edge := limit * float64(random.IntN(2*cells+1)-cells) / float64(cells)
	choices := []float64{
		edge, math.Nextafter(edge, -limit), math.Nextafter(edge, limit), edge + random.NormFloat64()/100,
		limit * (2*random.Float64() - 1),
	}
	return sky.Angle(max(-limit, min(choices[random.IntN(len(choices))], limit)))
}

// awkwardPosition includes the poles, RA 0, RA 360 and negative RA.
func awkwardPosition(random *rand.Rand) sky.Position {
	return sky.Position{RA: awkward(random, 360), Dec: awkward(random, 90)}
}

func awkwardRegion(random *rand.Rand) sky.Region {
	p, q := awkwardPosition(random), awkwardPosition(random)
	span := box(max(p.RA, -p.RA), max(q.RA, -q.RA), min(p.Dec, q.Dec), max(p.Dec, q.Dec))
	switch random.IntN(9) {
	case 0:
		return nil
	case 1, 2:
		return span
	case 3:
		span.RAMin, span.RAMax = min(span.RAMin, span.RAMax), max(span.RAMin, span.RAMax)
		return sky.Ranges{span, span} // without the padding of a cover
	case 4, 5:
		targets := make([]sky.Position, 1+random.IntN(200))
		for i := range targets {
			targets[i] = awkwardPosition(random)
		}
		return around(targets)
	}
	return circle(p.RA, p.Dec, []sky.Angle{0, sky.Arcsecond, 1, 22.5, 34.9, 90, 180}[random.IntN(7)])
}

// unreliable is a store that loses and damages some values as they are read.
type unreliable struct {
	store
	random *rand.Rand
}

func (s unreliable) get(ctx context.Context, keys []string) ([][]byte, error) {
	values, err := s.store.get(ctx, keys)
	for i, value := range values {
		switch s.random.IntN(12) {
		case 0:
			values[i] = nil
		case 1:
			values[i] = value[:len(value)/2]
		}
	}
	return values, err
}

func awkwardArchive(seed uint64) (*archive, *rand.Rand) {
	random := rand.New(rand.NewPCG(seed, 0))
	positions := make([]sky.Position, 30_000)
	for i := range positions {
		positions[i] = awkwardPosition(random)
	}
	a := newArchive(positions, scatter(10_000, box(0, 0.1, 89, 90)), unusable)
	a.description.Version, a.generous = fmt.Sprint(seed), seed%2 == 0
	return a, random
}

func TestColdAndWarmAgreeWithBruteForce(t *testing.T) {
	forEachStore(t, func(t *testing.T, options Options) {
		for seed := range uint64(2) {
			t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
				a, random := awkwardArchive(seed)
				c := newCache(t, options)
				for range 12 {
					region, column := awkwardRegion(random), random.IntN(len(fields))
					query(t, c, a, region, column)
					queryWarm(t, c, a, region, column)
				}
			})
		}
	})
}

func TestNoEstimateBoundOrLostEntryChangesTheRows(t *testing.T) {
	for seed := range uint64(6) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			a, random := awkwardArchive(seed)
			a.misjudge = func(rows int64) (int64, error) { return rows * []int64{0, 1, 1, 8}[random.IntN(4)], nil }
			c := newCache(t, Options{Dir: t.TempDir()})
			c.store = unreliable{c.store, random}
			for range 15 {
				c.fillBytes = 10_000 << random.IntN(10)
				query(t, c, a, awkwardRegion(random), random.IntN(len(fields)))
			}
		})
	}
}

func TestProcessesShareAStoreAtOnce(t *testing.T) {
	forEachStore(t, func(t *testing.T, options Options) {
		options.DiskBytes, options.MemoryBytes = 2<<20, 1<<20
		a, _ := awkwardArchive(1)
		caches := []*Cache{newCache(t, options), newCache(t, options)}
		var queries sync.WaitGroup
		for seed := range uint64(4) {
			opened, random := open(t, caches[seed%2], a), rand.New(rand.NewPCG(seed, 1))
			queries.Go(func() {
				for range 8 {
					r := request(awkwardRegion(random), random.IntN(len(fields)))
					if _, err := scanChecked(t.Context(), opened, a, r); err != nil {
						t.Errorf("seed %d, %v: %v", seed, r.Region, err)
					}
				}
			})
		}
		queries.Wait()
	})
}
