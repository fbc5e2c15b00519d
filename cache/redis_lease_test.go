package cache

import (
	"context"
	"errors"
	"sync"
	"testing"
	"time"

	"github.com/skyquery-go/skyquery/internal/testenv"
	"github.com/skyquery-go/skyquery/sky"
)

// checkProcessesFetchOnce runs the same query at once through caches that share nothing but their Redis.
func checkProcessesFetchOnce(t *testing.T, options Options) {
	for name, region := range map[string]sky.Region{
		"cells": circle(0, 0, 20), "targets": near(scatter(500, wholeSky), 1), "answer": around(scatter(500, wholeSky)),
	} {
		a := newSurvey().asRemote(1)
		a.description.Identity = name
		a.misjudge = func(rows int64) (int64, error) { return 4*rows + 1, nil }
		var queries sync.WaitGroup
		for range 4 {
			source := newCache(t, options).Wrap(a.source())
			queries.Go(func() {
				opened, err := source.Open(t.Context())
				if err == nil {
					_, err = scanChecked(t.Context(), opened, a, request(region))
				}
				if err != nil {
					t.Errorf("%s: %v", name, err)
				}
			})
		}
		queries.Wait()
		// Whichever process does the counting or the fetching must open the source for it.
		if a.scans.Load() != 1 || a.estimates.Load() != 1 || a.opens.Load() > 3 {
			t.Errorf("%s: %d opens, %d estimates and %d scans", name, a.opens.Load(), a.estimates.Load(), a.scans.Load())
		}
	}
}

func TestProcessesOnOneRedisFetchOnce(t *testing.T) {
	url, admin := startRedis(t)
	checkProcessesFetchOnce(t, Options{Redis: patient(url)})
	if leases := admin.Keys(t.Context(), "skyquery:lease:*").Val(); len(leases) > 0 {
		t.Errorf("leases were left behind: %q", leases)
	}
}

func TestLeaseIsAllOrNothingAndRenewed(t *testing.T) {
	url, admin := startRedis(t)
	ctx, first, second := t.Context(), goldenKeyspace+"first", goldenKeyspace+"second"
	holder, other := newCache(t, Options{Redis: patient(url)}).store.(*redisStore), newCache(t, Options{Redis: patient(url)}).store
	holder.leaseTime = 3 * time.Second
	release, err := holder.lease(ctx, []string{second})
	must(t, err)
	must(t, admin.Persist(ctx, leaseKey(second)).Err())

	impatience, cancel := context.WithTimeout(ctx, 50*time.Millisecond)
	defer cancel()
	if _, err := other.lease(impatience, []string{first, second}); !errors.Is(err, context.DeadlineExceeded) || admin.Exists(ctx, leaseKey(first)).Val() > 0 {
		t.Errorf("a lease that was partly held gave %v, want it to wait and take nothing", err)
	}
	testenv.AwaitRedis(t, "a renewal", func() bool { return admin.PTTL(ctx, leaseKey(second)).Val() > 0 })

	must(t, admin.Set(ctx, leaseKey(second), "successor", 0).Err())
	if release(); admin.Get(ctx, leaseKey(second)).Val() != "successor" {
		t.Error("a lapsed holder ended its successor's lease")
	}
}

func TestDeadHolderIsOutlived(t *testing.T) {
	url, _ := startRedis(t)
	a, dying := newArchive(scatter(10, wholeSky)).asRemote(1), newCache(t, Options{Redis: patient(url)})
	dying.store.(*redisStore).leaseTime = 200 * time.Millisecond
	release, err := dying.store.lease(t.Context(), []string{descriptionKey(a.description.Identity)})
	must(t, err)
	defer release()
	must(t, dying.Close())
	if stats := query(t, newCache(t, Options{Redis: patient(url)}), a, nil); len(stats.Warnings) > 0 {
		t.Errorf("warnings = %q", stats.Warnings)
	}
}

func TestRedisWithoutScriptsStillCaches(t *testing.T) {
	url, admin := startRedis(t)
	must(t, admin.Do(t.Context(), "ACL", "SETUSER", "default", "-@scripting").Err())
	a, c := newSurvey().asRemote(1), newCache(t, Options{Redis: patient(url)})
	query(t, c, a, circle(0, 0, 10))
	queryWarm(t, c, a, circle(0, 0, 10))
}
