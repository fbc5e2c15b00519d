package cache

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/skyquery-go/skyquery/sky"
)

func checkUsageAndPurge(t *testing.T, options Options) {
	c, admin, ctx := newCache(t, options), newCache(t, options), t.Context()
	usage := func(identity string) Usage {
		t.Helper()
		usage, err := admin.Usage(ctx, identity)
		must(t, err)
		return usage
	}
	if got := usage(""); got != (Usage{}) {
		t.Errorf("an empty cache holds %+v", got)
	}
	a, b := newSurvey().asRemote(1), newSurvey()
	a.description.Identity, b.description.Identity = "a*", "b"
	regions := []sky.Region{circle(0, 0, 30), near(scatter(100, wholeSky), 1)}
	for _, region := range regions {
		query(t, c, a, region)
	}
	query(t, c, b, regions[0])
	ofA, ofB := usage("a*"), usage("b")
	if all := usage(""); ofA.Bytes < 10_000 || ofB.Bytes < 10_000 || all != (Usage{ofA.Entries + ofB.Entries, ofA.Bytes + ofB.Bytes}) {
		t.Errorf("usage is %+v and %+v, and %+v in all", ofA, ofB, all)
	}
	if purged, err := admin.Purge(ctx, "a*"); purged != ofA || err != nil || usage("") != ofB {
		t.Errorf("purged %+v, %v, leaving %+v; want %+v purged and %+v left", purged, err, usage(""), ofA, ofB)
	}
	queryWarm(t, c, b, regions[0])
	queryCold(t, c, a, regions[1]) // although another process did the purging
	if _, err := admin.Purge(ctx, ""); err != nil || usage("") != (Usage{}) {
		t.Errorf("purging everything gave %v and left %+v", err, usage(""))
	}
}

func TestPurgeLeavesOtherFiles(t *testing.T) {
	options := Options{Dir: t.TempDir()}
	others := []string{"downloads/0123456789abcdef0123456789abcdef-c0.sqc", "1-0123456789abcdef/notes.txt", "notes.txt"}
	for _, name := range others {
		must(t, os.MkdirAll(filepath.Dir(filepath.Join(options.Dir, name)), privateFolder))
		must(t, os.WriteFile(filepath.Join(options.Dir, name), []byte("mine"), privateFile))
	}
	checkUsageAndPurge(t, options)
	for _, name := range others {
		if _, err := os.Stat(filepath.Join(options.Dir, name)); err != nil {
			t.Error(err)
		}
	}
}

func TestPurgeLeavesOtherKeys(t *testing.T) {
	url, admin := startRedis(t)
	others := []string{"theirs", "skyquery:jobs:1:result", leaseKey(goldenKey), "other:" + goldenKey}
	for _, key := range others {
		must(t, admin.Set(t.Context(), key, "mine", 0).Err())
	}
	must(t, admin.Do(t.Context(), "ACL", "SETUSER", "default", "-keys", "-flushdb", "-flushall").Err())
	checkUsageAndPurge(t, Options{Redis: patient(url)})
	if left := admin.Exists(t.Context(), others...).Val(); left != int64(len(others)) || admin.DBSize(t.Context()).Val() != left {
		t.Errorf("%d of %d other keys are left, among %d", left, len(others), admin.DBSize(t.Context()).Val())
	}
}

func TestPurgeOfNoFolderMakesNone(t *testing.T) {
	options := Options{Dir: filepath.Join(t.TempDir(), "cache")}
	c := newCache(t, options)
	if usage, err := c.Purge(t.Context(), ""); usage != (Usage{}) || err != nil {
		t.Errorf("Purge = %+v, %v", usage, err)
	}
	dir, err := Folder(options)
	if _, statErr := os.Stat(dir); err != nil || dir != options.Dir || c.Place() != dir || !os.IsNotExist(statErr) {
		t.Errorf("Folder = %s, %v; Place = %s; Stat gave %v", dir, err, c.Place(), statErr)
	}
}
