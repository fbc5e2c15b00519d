package cache

import (
	"context"
	"errors"
	"reflect"
	"testing"
	"time"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

func TestRepeatedQuerySendsNothingEvenFromAnotherProcess(t *testing.T) {
	forEachStore(t, func(t *testing.T, options Options) {
		a, region, before := newSurvey(), circle(0, 20, 30), time.Now().Truncate(time.Microsecond)
		c := newCache(t, options)
		cold := queryCold(t, c, a, region, columnName, columnFlag)
		if cold.Strategy != "partitions" || cold.CacheMisses < 4 || a.scans.Load() != 1 ||
			int64(cold.Requests) != a.requests() || len(cold.Queries) != 1 || len(cold.Warnings) > 0 {
			t.Errorf("cold stats = %+v after %d scans, want one scan to fill many partitions", cold, a.scans.Load())
		}
		for _, c := range []*Cache{c, newCache(t, options)} {
			warm := queryWarm(t, c, a, region, columnName, columnFlag)
			if warm.CacheHits != cold.CacheMisses || warm.CachedAt.Before(before) || warm.CachedAt.After(time.Now()) {
				t.Errorf("warm stats = %+v, want %d hits fetched during the test", warm, cold.CacheMisses)
			}
		}
	})
}

func TestOverlappingRegionFetchesOnlyWhatIsMissing(t *testing.T) {
	forEachStore(t, func(t *testing.T, options Options) {
		a, c := newSurvey(), newCache(t, options)
		query(t, c, a, circle(100, 0, 30))
		if stats := query(t, c, a, circle(130, 10, 30)); stats.CacheHits == 0 || stats.CacheMisses == 0 || stats.Strategy != "partitions" {
			t.Errorf("stats = %+v, want hits and misses", stats)
		}
		query(t, c, a, wholeSky)
		if moved := a.moved.Load(); moved != int64(len(a.positions)-len(unusable)) {
			t.Errorf("moved %d rows to cover the sky, want each once", moved)
		}
	})
}

func TestSmallerRegionsAndFewerColumnsReusePartitions(t *testing.T) {
	forEachStore(t, func(t *testing.T, options Options) {
		a, c := newSurvey(), newCache(t, options)
		query(t, c, a, circle(50, -40, 20), columnName, columnFlag)
		queryWarm(t, c, a, circle(50, -40, sky.Arcsecond), columnFlag, columnName)
		queryWarm(t, c, a, circle(55, -35, 5), columnDec, columnDec)
		queryWarm(t, c, a, around(scatter(300, box(45, 55, -45, -35))))
	})
}

func TestOtherColumnsWidenPartitions(t *testing.T) {
	a, c, region := newSurvey(), newCache(t, Options{Dir: t.TempDir()}), circle(50, -40, 20)
	query(t, c, a, region, columnName)
	queryCold(t, c, a, region, columnFlag)
	queryWarm(t, c, a, region, columnName, columnFlag)
}

func TestEmptySkyIsCached(t *testing.T) {
	a, c := newArchive(scatter(40_000, box(0, 90, 0, 60))), newCache(t, Options{Dir: t.TempDir()})
	query(t, c, a, circle(200, -50, 10))
	if stats := queryWarm(t, c, a, circle(200, -50, 10), columnName); stats.CacheHits == 0 || a.moved.Load() > 0 {
		t.Errorf("stats = %+v after moving %d rows, want hits on empty cells", stats, a.moved.Load())
	}
	queryWarm(t, c, a, sky.Ranges{})
}

func TestWholeSkyIncludesRowsWithoutPosition(t *testing.T) {
	forEachStore(t, func(t *testing.T, options Options) {
		for name, a := range map[string]*archive{"divided": newSurvey(), "small": newArchive(unusable), "empty": newArchive()} {
			a.description.Identity = name
			c := newCache(t, options)
			query(t, c, a, wholeSky) // every cell, yet not every row
			if stats := query(t, c, a, nil); stats.CacheMisses != 1 || stats.Unplaced != 0 {
				t.Errorf("%s: stats = %+v, want one miss and no row left out", name, stats)
			}
			queryWarm(t, c, a, sky.AllSky{})

			a.description.Version = "whole sky first"
			queryCold(t, c, a, sky.AllSky{})
			queryWarm(t, c, a, nil)
			queryWarm(t, c, a, circle(10, 10, 10))
		}
	})
}

func TestRowsLeftOutAreCountedColdAndWarm(t *testing.T) {
	a, c := newArchive(unusable[:1], scatter(100, wholeSky)), newCache(t, Options{Dir: t.TempDir()})
	a.generous = true
	for range 2 {
		if stats := query(t, c, a, circle(0, 0, 10)); stats.Unplaced != 1 {
			t.Errorf("stats = %+v, want 1 unplaced row", stats)
		}
	}
}

func TestEstimatesAreRemembered(t *testing.T) {
	forEachStore(t, func(t *testing.T, options Options) {
		a := newArchive(scatter(1000, wholeSky), unusable)
		for _, region := range []sky.Region{nil, circle(0, 0, 40), circle(0, 0, 50), box(10, 90, 0, 40)} {
			for _, requests := range []int{1, 0} {
				want := adapters.Estimate{Rows: int64(len(a.rowsIn(region))), Unplaced: 3, Requests: requests}
				if got, err := open(t, newCache(t, options), a).Estimate(t.Context(), request(region)); !reflect.DeepEqual(got, want) || err != nil {
					t.Errorf("estimate for %v = %+v, %v; want %+v", region, got, err, want)
				}
			}
		}
		if got := a.estimates.Load(); got != 4 {
			t.Errorf("the source made %d estimates, want 4", got)
		}
	})
}

func TestEntriesExpireAndTheOldestIsReported(t *testing.T) {
	forEachStore(t, func(t *testing.T, options Options) {
		options.TTL = time.Hour
		a, c, start := newSurvey(), newCache(t, options), time.Now().Truncate(time.Second)
		at := func(elapsed time.Duration) { c.now = func() time.Time { return start.Add(elapsed) } }
		at(0)
		query(t, c, a, circle(100, 0, 5))
		at(59 * time.Minute)
		query(t, c, a, circle(100, 0, 40))
		if stats := queryWarm(t, c, a, circle(100, 0, 40)); !stats.CachedAt.Equal(start) {
			t.Errorf("CachedAt = %v, want %v", stats.CachedAt, start)
		}
		at(61 * time.Minute)
		stats := query(t, c, a, circle(100, 0, 40))
		if stats.CacheMisses == 0 || !stats.CachedAt.Equal(start.Add(59*time.Minute)) || len(stats.Warnings) > 0 {
			t.Errorf("stats = %+v, want only the older cells fetched again", stats)
		}
		at(0) // as if the entries came from a machine whose clock is wrong
		queryCold(t, c, a, circle(100, 0, 40))
	})
}

func TestFailedScanStoresNothing(t *testing.T) {
	errCut := errors.New("connection cut")
	forEachStore(t, func(t *testing.T, options Options) {
		a, c, region := newSurvey(), newCache(t, options), circle(0, 0, 40)
		a.afterBatch = func() error { return errCut }
		if _, err := scanChecked(t.Context(), open(t, c, a), a, request(region)); !errors.Is(err, errCut) {
			t.Errorf("error = %v, want the source's", err)
		}
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		a.afterBatch = func() error { cancel(); return nil }
		if _, err := scanChecked(ctx, open(t, c, a), a, request(region)); !errors.Is(err, context.Canceled) {
			t.Errorf("error = %v, want cancellation", err)
		}
		a.afterBatch = nil
		if stats := queryCold(t, c, a, region); len(stats.Warnings) > 0 {
			t.Errorf("warnings = %q, want the cache not to be blamed", stats.Warnings)
		}
		if _, err := scanChecked(ctx, open(t, c, a), a, request(region)); !errors.Is(err, context.Canceled) {
			t.Errorf("error of a warm scan = %v, want cancellation", err)
		}
	})
}

func TestConsumerErrorComesBackAsItIsAndKeepsTheCache(t *testing.T) {
	a, c, region := newSurvey(), newCache(t, Options{Dir: t.TempDir()}), circle(0, 0, 40)
	errEnough := errors.New("enough")
	for range 2 {
		calls := 0
		_, err := open(t, c, a).Scan(t.Context(), request(region), func(*table.Batch) error { calls++; return errEnough })
		if err != errEnough || calls != 1 { //nolint:errorlint // it must not be wrapped
			t.Errorf("error = %v after %d calls, want the consumer's after 1", err, calls)
		}
	}
	queryWarm(t, c, a, region)
}
