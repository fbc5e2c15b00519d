package cache

import (
	"context"
	"errors"
	"sync"
	"testing"
	"testing/synctest"

	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

func TestConcurrentMissesFetchOnce(t *testing.T) {
	forEachStore(t, func(t *testing.T, options Options) {
		for name, region := range map[string]sky.Region{"partitions": circle(0, 0, 20), "answer": around(scatter(500, wholeSky))} {
			a, c := newSurvey(), newCache(t, options)
			a.description.Identity = name
			a.misjudge = func(rows int64) (int64, error) { return 4 * rows, nil }
			var queries sync.WaitGroup
			for range 6 {
				opened := open(t, c, a)
				queries.Go(func() {
					if _, err := scanChecked(t.Context(), opened, a, request(region)); err != nil {
						t.Errorf("%s: %v", name, err)
					}
				})
			}
			queries.Wait()
			if a.scans.Load() != 1 || a.estimates.Load() > 3 {
				t.Errorf("%s: %d scans and %d estimates, want those of one query", name, a.scans.Load(), a.estimates.Load())
			}
		}
	})
}

func TestWaitersOutliveAFailedFetchAndCanGiveUp(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a, c := newArchive(scatter(100, wholeSky)), newCache(t, Options{Dir: t.TempDir()})
		outcome := make(chan error)
		a.afterBatch = func() error { return <-outcome }
		start := func(ctx context.Context) chan error {
			opened, done := open(t, c, a), make(chan error, 1)
			go func() {
				_, err := scanChecked(ctx, opened, a, request(nil))
				done <- err
			}()
			synctest.Wait()
			return done
		}
		impatience, giveUp := context.WithCancel(t.Context())
		first, impatient, waiter := start(t.Context()), start(impatience), start(t.Context())
		giveUp()
		if err := <-impatient; !errors.Is(err, context.Canceled) || a.scans.Load() != 1 {
			t.Errorf("a cancelled waiter gave %v after %d scans", err, a.scans.Load())
		}
		outcome <- errors.New("connection cut")
		outcome <- nil
		if failed, err := <-first, <-waiter; failed == nil || err != nil {
			t.Errorf("the first scan gave %v and the waiter %v, want only the first to fail", failed, err)
		}
	})
}

func TestBusyConsumerHoldsUpNobody(t *testing.T) {
	a, c := newArchive(scatter(100, wholeSky)), newCache(t, Options{Dir: t.TempDir()})
	_, err := open(t, c, a).Scan(t.Context(), request(nil), func(*table.Batch) error {
		queryWarm(t, c, a, nil)
		queryCold(t, c, a, wholeSky, columnName)
		return nil
	})
	if err != nil {
		t.Error(err)
	}
}
