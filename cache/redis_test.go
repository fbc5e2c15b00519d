package cache

import (
	"errors"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/skyquery-go/skyquery/internal/testenv"
)

// startRedis returns the URL of an empty Redis, and a client with which to meddle with it.
func startRedis(t *testing.T) (url string, admin *redis.Client) {
	t.Helper()
	url = testenv.Redis(t)
	options, err := redis.ParseURL(patient(url) + "&max_retries=-1")
	must(t, err)
	admin = redis.NewClient(options)
	t.Cleanup(func() { admin.Close() })
	return url, admin
}

func allKeys(t *testing.T, admin *redis.Client) []string {
	t.Helper()
	keys, err := admin.Keys(t.Context(), "*").Result()
	if err != nil || len(keys) == 0 {
		t.Fatalf("keys = %q, %v", keys, err)
	}
	return keys
}

// wantPassThrough checks that a fault of Redis costs the source one scan of the region and nothing more.
func wantPassThrough(t *testing.T, c *Cache, about string) {
	t.Helper()
	a, region := newSurvey(), circle(0, 0, 10)
	for range 2 {
		wantWarning(t, queryCold(t, c, a, region), about)
	}
	if a.requests() != 2 || a.moved.Load() != int64(2*len(a.rowsIn(region))) {
		t.Errorf("two queries moved %d rows in %d requests", a.moved.Load(), a.requests())
	}
}

func TestRedisKeysHaveOurPrefixAndExpire(t *testing.T) {
	url, admin := startRedis(t)
	query(t, newCache(t, Options{Redis: patient(url), TTL: time.Hour}), newSurvey(), nil)
	for _, key := range allKeys(t, admin) {
		if ttl := admin.TTL(t.Context(), key).Val(); !strings.HasPrefix(key, "skyquery:") || ttl <= 0 || ttl > time.Hour {
			t.Errorf("%s expires in %v", key, ttl)
		}
	}
}

func TestRedisDown(t *testing.T) {
	url, admin := startRedis(t)
	connected := newCache(t, Options{Redis: patient(url)})
	query(t, connected, newSurvey(), nil)
	_ = admin.ShutdownNoSave(t.Context()).Err() // the reply is a closed connection
	wantPassThrough(t, connected, "cannot be used")
	wantPassThrough(t, newCache(t, Options{Redis: url}), "cannot be used")
}

func TestRedisThatDoesNotAnswer(t *testing.T) {
	url, admin := startRedis(t)
	must(t, admin.ClientPause(t.Context(), time.Hour).Err())
	wantPassThrough(t, newCache(t, Options{Redis: url + "?read_timeout=20ms"}), "timeout")
}

func TestRedisWithAnotherPassword(t *testing.T) {
	url, admin := startRedis(t)
	must(t, admin.ConfigSet(t.Context(), "requirepass", "right").Err())
	withPassword := func(password string) *Cache {
		return newCache(t, Options{Redis: patient(strings.Replace(url, "//", "//:"+password+"@", 1))})
	}
	wantPassThrough(t, withPassword("hunter2"), "WRONGPASS")
	wantPassThrough(t, newCache(t, Options{Redis: patient(url)}), "NOAUTH")
	a := newArchive(unusable)
	if warning := query(t, withPassword("hunter2"), a, nil).Warnings[0]; strings.Contains(warning, "hunter2") {
		t.Errorf("the warning %q shows the password", warning)
	}
	query(t, withPassword("right"), a, nil)
	queryWarm(t, withPassword("right"), a, nil)
}

func TestFullRedisIsStillRead(t *testing.T) {
	url, admin := startRedis(t)
	a, c := newSurvey(), newCache(t, Options{Redis: patient(url)})
	query(t, c, a, circle(0, 0, 10))
	must(t, admin.ConfigSet(t.Context(), "maxmemory", "1").Err())
	stats := query(t, c, a, circle(0, 0, 50))
	if wantWarning(t, stats, "OOM"); stats.CacheHits == 0 || stats.Strategy != "query" {
		t.Errorf("stats = %+v, want hits and the rest passed through", stats)
	}
	queryWarm(t, c, a, circle(0, 0, 10))
}

func TestDamagedRedisValuesAreReplaced(t *testing.T) {
	url, admin := startRedis(t)
	a, c, region, ctx := newSurvey(), newCache(t, Options{Redis: patient(url)}), circle(0, 0, 30), t.Context()
	query(t, c, a, region)
	for _, damage := range []func(key string) error{
		func(key string) error { return admin.SetRange(ctx, key, 6, "noise").Err() },
		func(key string) error { return admin.Set(ctx, key, "", 0).Err() },
		func(key string) error { return errors.Join(admin.Del(ctx, key).Err(), admin.LPush(ctx, key, 1).Err()) },
	} {
		for _, key := range allKeys(t, admin) {
			must(t, damage(key))
		}
		wantWarning(t, queryCold(t, c, a, region), "damaged")
		queryWarm(t, c, a, region)
	}
}

func TestBreakerClosesAfterItsPause(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var b breaker
		b.open(errDamaged)
		time.Sleep(breakerPause - time.Second)
		during := b.fault()
		time.Sleep(time.Second)
		if after := b.fault(); during == nil || after != nil {
			t.Errorf("fault = %v during the pause and %v after it", during, after)
		}
	})
}

func TestOnlyAStreakOfSlowExchangesIsTooSlow(t *testing.T) {
	b := breaker{slowLatency: time.Second / 4}
	for i, bytes := range []int{0, 0, 10 << 20, 0, 0, 0} {
		if got, want := b.tooSlow(time.Second, bytes), i == 5; got != want {
			t.Errorf("exchange %d is too slow: %v, want %v", i, got, want)
		}
	}
}
