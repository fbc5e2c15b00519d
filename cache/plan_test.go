package cache

import (
	"errors"
	"slices"
	"testing"

	"github.com/skyquery-go/skyquery/sky"
)

var patchOfSky = box(11.9, 12.4, 85, 85.5)

func TestSmallCatalogIsOnePartition(t *testing.T) {
	a, c := newArchive(scatter(5000, patchOfSky)), newCache(t, Options{Dir: t.TempDir()})
	if stats := query(t, c, a, circle(12, 85.2, 0.01)); stats.CacheMisses != 1 || stats.Requests != 2 {
		t.Errorf("stats = %+v, want one partition for one estimate and one scan", stats)
	}
	queryWarm(t, c, a, around(a.positions[:500]))
}

func TestLevelFollowsDensity(t *testing.T) {
	for name, a := range map[string]*archive{
		"even":       newSurvey(),
		"tiny patch": newArchive(scatter(150_000, patchOfSky)),
		"contrast":   newArchive(scatter(50_000, wholeSky), scatter(100_000, box(0, 30, 80, 88))),
	} {
		c := newCache(t, Options{Dir: t.TempDir()})
		query(t, c, a, circle(12, 85.2, sky.Arcsecond))
		if moved := a.moved.Load(); moved > fewRows || a.requests() > maxRefinements+2 {
			t.Errorf("%s: a small cone moved %d rows in %d requests", name, moved, a.requests())
		}
		queryWarm(t, c, a, circle(12, 85.2, 2*sky.Arcsecond))
		query(t, c, a, wholeSky)
		if perCell := len(a.positions) / queryWarm(t, c, a, wholeSky).CacheHits; perCell < 300 {
			t.Errorf("%s: cells hold %d rows on average", name, perCell)
		}
	}
}

func TestCrowdedCellIsSplitWhenItIsStored(t *testing.T) {
	// More rows share one position than a cell should hold, and no level can part them.
	pile := slices.Repeat([]sky.Position{{RA: 200, Dec: 10}}, 2*crowdedRows)
	a, c := newArchive(scatter(60_000, patchOfSky), pile), newCache(t, Options{Dir: t.TempDir()})
	a.misjudge = func(int64) (int64, error) { return 1, nil }
	query(t, c, a, circle(0, 0, 1))
	queryWarm(t, c, a, circle(200, 10, 1))
	if stats := queryWarm(t, c, a, patchOfSky); stats.CacheHits < 60_000/crowdedRows {
		t.Errorf("the patch lies in %d partitions", stats.CacheHits)
	}
}

func TestScatteredTargetsDoNotDownloadTheCatalog(t *testing.T) {
	forEachStore(t, func(t *testing.T, options Options) {
		a, c := newArchive(scatter(300_000, wholeSky)), newCache(t, options)
		targets := around(a.positions[:1000])
		if stats := queryCold(t, c, a, targets, columnName); stats.Strategy != "query" || a.moved.Load() > 1010 {
			t.Errorf("moved %d rows, with stats %+v; want the request passed through", a.moved.Load(), stats)
		}
		queryWarm(t, c, a, targets)
		// Now some of the targets' cells are cached, and their rows must not come from the answer as well.
		query(t, c, a, circle(0, 0, 30))
		queryWarm(t, c, a, targets, columnName)
		if stats := query(t, c, a, around(a.positions[1000:2000])); stats.CacheHits == 0 || stats.Strategy != "query" {
			t.Errorf("stats = %+v, want cached cells used beside the source", stats)
		}
	})
}

func TestHugeCatalogIsNotWalked(t *testing.T) {
	a, c := newSurvey(), newCache(t, Options{Dir: t.TempDir()})
	a.misjudge = func(rows int64) (int64, error) { return rows * 1e6, nil }
	for _, region := range []sky.Region{nil, circle(0, 0, 80)} {
		if stats := queryCold(t, c, a, region); stats.Strategy != "query" || stats.Requests > 3 {
			t.Errorf("%v: stats = %+v, want the request passed through", region, stats)
		}
	}
}

func TestLargeRegionIsFilledInParts(t *testing.T) {
	a, c := newSurvey(), newCache(t, Options{Dir: t.TempDir()})
	c.fillBytes = 500_000
	if stats := query(t, c, a, wholeSky); stats.Strategy != "partitions" || a.scans.Load() < 4 || a.moved.Load() != 70_000 {
		t.Errorf("moved %d rows in %d scans, with stats %+v", a.moved.Load(), a.scans.Load(), stats)
	}
	queryWarm(t, c, a, wholeSky)
	// The rows without a position cannot be fetched in parts.
	if stats := query(t, c, a, nil); stats.Strategy != "query" || stats.CacheHits == 0 {
		t.Errorf("stats = %+v, want hits and the rest passed through", stats)
	}
}

func TestVolumeBeyondTheBoundsPassesThrough(t *testing.T) {
	a, c := newSurvey(), newCache(t, Options{Dir: t.TempDir(), MemoryBytes: 200_000, DiskBytes: 200_000})
	for range 2 {
		if stats := queryCold(t, c, a, circle(0, 0, 90)); stats.Strategy != "query" {
			t.Errorf("stats = %+v, want the source's strategy", stats)
		}
	}
}

func TestUnderestimateStopsThePullAtTheMemoryBound(t *testing.T) {
	a, c := newSurvey(), newCache(t, Options{Dir: t.TempDir()})
	a.misjudge = func(int64) (int64, error) { return 0, nil }
	c.fillBytes = 240_000 // 10,000 rows
	query(t, c, a, circle(0, 0, 3))
	if moved := a.moved.Load(); moved > 12_000 {
		t.Errorf("moved %d rows for a small cone", moved)
	}
	queryWarm(t, c, a, circle(0, 0, 3))

	query(t, c, a, nil)
	before := a.scans.Load()
	if query(t, c, a, nil); a.scans.Load() != before+1 {
		t.Errorf("%d scans for a region known to be too large, want 1", a.scans.Load()-before)
	}
}

func TestFailedEstimatePassesThrough(t *testing.T) {
	a, c := newSurvey(), newCache(t, Options{Dir: t.TempDir()})
	a.misjudge = func(int64) (int64, error) { return 0, errors.New("cannot count") }
	if stats := queryCold(t, c, a, circle(0, 0, 3)); stats.Strategy != "query" {
		t.Errorf("stats = %+v, want the source's strategy", stats)
	}
	if _, err := open(t, c, a).Estimate(t.Context(), request(nil)); err == nil {
		t.Error("a failed estimate was remembered")
	}
}
