package cache

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

func TestFewTargetsGoOutAsTargets(t *testing.T) {
	huge := newSurvey()
	huge.misjudge = func(rows int64) (int64, error) { return rows * 15_000, nil }
	for name, test := range map[string]struct {
		archive    *archive
		targetRows float64
		region     sky.Region
	}{
		"field":                 {newField(100_000), 2, nil},
		"field, with a region":  {newField(100_000), 2, circle(0, 20, 1.5)},
		"billion rows":          {huge, 2, nil},
		"billion rows by cones": {huge, 300, nil},
	} {
		a := test.archive.asRemote(test.targetRows)
		a.moved.Store(0)
		a.estimates.Store(0)
		stats := match(t, newCache(t, Options{Dir: t.TempDir()}), a, test.region, near(a.positions[:1000], 2*sky.Arcsecond))
		if stats.Strategy != "upload" || a.moved.Load() > 3000 || a.estimates.Load() != 1 || stats.Requests > 2 {
			t.Errorf("%s: moved %d rows after %d counts, with stats %+v", name, a.moved.Load(), a.estimates.Load(), stats)
		}
	}
}

func TestCellsArePulledWhereThatIsCheaper(t *testing.T) {
	for name, test := range map[string]struct {
		archive *archive
		region  sky.Region
		targets int
	}{
		"dear targets":              {newField(100_000).asRemote(300), nil, 1000},
		"dear targets, in a region": {newField(100_000).asRemote(300), circle(0, 20, 1.5), 1000},
		"small table":               {newField(2000).asRemote(2), nil, 1000},
		"many targets":              {newField(30_000).asRemote(2), nil, 20_000},
	} {
		a, c := test.archive, newCache(t, Options{Dir: t.TempDir()})
		stats := match(t, c, a, test.region, near(a.positions[:test.targets], sky.Arcsecond))
		if stats.Strategy != "partitions" || a.estimates.Load() > 2 || a.scans.Load() != 1 {
			t.Errorf("%s: %d counts, with stats %+v", name, a.estimates.Load(), stats)
		}
		queryWarm(t, c, a, near(a.positions[:test.targets], 2*sky.Arcsecond))
	}
}

func TestOnlyUnansweredTargetsGoOut(t *testing.T) {
	forEachStore(t, func(t *testing.T, options Options) {
		a, radius := newField(100_000).asRemote(2), 20*sky.Arcsecond
		sent := func(targets []sky.Position, radius sky.Angle, columns ...int) int64 {
			t.Helper()
			before, region := a.targets.Load(), near(targets, radius)
			query(t, newCache(t, options), a, region, columns...)
			queryWarm(t, newCache(t, options), a, region, columns...)
			return a.targets.Load() - before
		}
		got := []int64{
			sent(a.positions[:1000], radius, columnName),
			sent(a.positions[:1000], radius/2),
			sent(a.positions[200:700], radius/3, columnName),
			sent(a.positions[500:1100], radius),
			sent(a.positions[:1000], radius, columnFlag),
			sent(a.positions[:1000], radius, columnName, columnFlag),
			sent(a.positions[:1000], 2*radius),
		}
		if want := []int64{1000, 0, 0, 100, 1000, 0, 1000}; !slices.Equal(got, want) {
			t.Errorf("sent %v targets, want %v", got, want)
		}

		query(t, newCache(t, options), a, circle(0, 20, 0.5))
		targets := a.positions[2000:3000]
		outside := slices.DeleteFunc(slices.Clone(targets), circle(0, 20, 0.5-radius).Contains)
		if got := sent(targets, radius); got == 0 || got > int64(len(outside)) {
			t.Errorf("sent %d targets, of which %d lie outside the cached cone", got, len(outside))
		}
	})
}

func TestInterruptedTargetsResume(t *testing.T) {
	a, options := newSurvey().asRemote(pieceRows/fewestPieceTargets), Options{Dir: t.TempDir()}
	region := near(a.positions[:5*fewestPieceTargets], 3) // so wide that circles of different pieces overlap
	a.misjudge = func(int64) (int64, error) { return 0, errors.New("cannot count") }
	a.failFromScan(3)
	if _, err := scanChecked(t.Context(), open(t, newCache(t, options), a), a, request(region)); !errors.Is(err, errUnreachable) {
		t.Fatalf("error = %v, want the archive's", err)
	}
	a.afterBatch = nil
	if stats := query(t, newCache(t, options), a, region); stats.CacheHits != 2 || stats.CacheMisses != 3 || a.targets.Load() != 6*fewestPieceTargets {
		t.Errorf("sent %d targets, with stats %+v; want only the interrupted piece sent twice", a.targets.Load(), stats)
	}
}

func TestPieceThatOutgrowsAnEntryIsKeptInParts(t *testing.T) {
	a, c := newSurvey().asRemote(1), newCache(t, Options{Dir: t.TempDir()})
	a.misjudge = func(int64) (int64, error) { return 0, errors.New("cannot count") }
	c.fillBytes = 50_000
	region := near(a.positions[:200], 3)
	query(t, c, a, region)
	queryWarm(t, c, a, region)
	query(t, c, a, near(a.positions[:2], 40)) // too much for an entry even one by one
}

func TestRemoteRowsSurviveAnyMixOfStrategiesAndLosses(t *testing.T) {
	for seed := range uint64(6) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			a, random := awkwardArchive(seed)
			a.asRemote([]float64{1, 0, 3000}[seed%3])
			a.misjudge = func(rows int64) (int64, error) { return rows * []int64{0, 1, 8, 1000}[random.IntN(4)], nil }
			c := newCache(t, Options{Dir: t.TempDir()})
			c.store.(*embeddedStore).folder.unknown = errors.New("memory alone is quicker")
			c.store = unreliable{c.store, random}
			for range 16 {
				c.fillBytes = 100_000 << random.IntN(8)
				query(t, c, a, awkwardTargetsOrRegion(random, a), random.IntN(len(fields)))
			}
		})
	}
}

// awkwardTargetsOrRegion draws targets from so few that lists overlap.
func awkwardTargetsOrRegion(random *rand.Rand, a *archive) sky.Region {
	if random.IntN(3) == 0 {
		return awkwardRegion(random)
	}
	first := random.IntN(200)
	return near(a.positions[first:first+random.IntN(300)], []sky.Angle{0, sky.Arcsecond, 0.02, 2}[random.IntN(4)])
}

// BenchmarkWarmMatch reads what a three-way match does, from the folder and as a new process.
func BenchmarkWarmMatch(b *testing.B) {
	options, ctx := Options{Dir: b.TempDir()}, b.Context()
	archives := []*archive{newField(10_000), newField(100_000), newField(100_000)}
	survivors := slices.DeleteFunc(slices.Clone(archives[0].positions), func(p sky.Position) bool { return !fieldCone.Contains(p) })
	regions := []sky.Region{fieldCone, near(survivors, sky.Arcsecond), near(survivors, sky.Arcsecond)}
	var requests int64
	for i, a := range archives {
		a.asRemote(2).description.Identity = fmt.Sprint(i)
		match(b, newCache(b, options), a, fieldCone, regions[i])
		requests += a.requests()
	}
	for b.Loop() {
		c := newCache(b, options)
		for i, a := range archives {
			opened := open(b, c, a)
			_, err := opened.Estimate(ctx, request(fieldCone))
			var stats adapters.Stats
			if err == nil {
				stats, err = opened.Scan(ctx, request(regions[i]), func(*table.Batch) error { return nil })
			}
			if err != nil || stats.Strategy != strategyCache {
				b.Fatalf("stats = %+v, %v", stats, err)
			}
		}
	}
	b.ReportMetric(float64(requests), "cold-calls")
}
