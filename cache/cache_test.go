package cache

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

func TestNewMakesNoFolder(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "cache")
	if err := newCache(t, Options{Dir: dir}).Close(); err != nil {
		t.Error(err)
	}
	if _, err := os.Stat(dir); !os.IsNotExist(err) {
		t.Errorf("the folder was touched: %v", err)
	}
}

func TestBadOptionsAreRefusedWithoutShowingThePassword(t *testing.T) {
	for _, options := range []Options{
		{TTL: -1}, {MemoryBytes: -1}, {DiskBytes: -1},
		{Redis: "127.0.0.1:1"},
		{Redis: "http://:4711@127.0.0.1:1"},
		{Redis: "redis:4711@127.0.0.1:1"},
		{Redis: "redis://:4711%zz@127.0.0.1:1"},
		{Redis: "redis://:47/4711@127.0.0.1:1"},
		{Redis: "redis://:4711#1@127.0.0.1:1"},
		{Redis: "redis://:4711?1@127.0.0.1:1"},
		{Redis: "redis://:4711@127.0.0.1:1/first"},
		{Redis: "redis://127.0.0.1:1?secret=4711"},
		{Redis: "redis+sentinel://:4711@127.0.0.1:1"},
		{Redis: "redis+sentinel://:4711/1@127.0.0.1:1/main"},
		{Redis: "redis+sentinel://me:1/4711@127.0.0.1:1"},
		{Redis: "redis+sentinel://:4711@127.0.0.1:1/main/first"},
		{Redis: "redis+sentinel://127.0.0.1:1/main?secret=4711"},
		{Redis: "redis+cluster://:4711@127.0.0.1:1,"},
		{Redis: "redis+cluster://:4711@127.0.0.1:1/2"},
		{Redis: "redis+cluster://me:4711?1@127.0.0.1:1"},
	} {
		if _, err := New(options); err == nil || strings.Contains(err.Error(), "4711") {
			t.Errorf("New(%+v) gave the error %v", options, err)
		}
	}
}

func TestOnlyRemoteTablesWithAnIdentityAreWrapped(t *testing.T) {
	c := newCache(t, Options{Dir: t.TempDir()})
	local, nameless := newArchive(), newArchive()
	local.description.Local, nameless.description.Identity = true, ""
	for _, a := range []*archive{local, nameless} {
		if opened := open(t, c, a); opened != (openArchive{a}) {
			t.Errorf("opened a %T for %+v, want the source's own table", opened, a.description)
		}
	}
}

func TestSourceWrappedTwiceIsScannedAndClosed(t *testing.T) {
	a, c := newArchive(scatter(10, wholeSky)), newCache(t, Options{Dir: t.TempDir()})
	source := c.Wrap(c.Wrap(a))
	opened, err := source.Open(t.Context())
	if err == nil {
		_, err = scanChecked(t.Context(), opened, a, request(nil))
	}
	if err != nil {
		t.Fatal(err)
	}
	if err := source.Close(); err != nil || !a.closed.Load() {
		t.Errorf("Close = %v, and the source is closed: %v", err, a.closed.Load())
	}
}

func TestRequestWithoutCoordinatesIsRemembered(t *testing.T) {
	a, c := newArchive(scatter(10, wholeSky), unusable), newCache(t, Options{Dir: t.TempDir()})
	for _, strategy := range []string{"query", "cache"} {
		stats, err := scanChecked(t.Context(), open(t, c, a), a, adapters.Request{Columns: []int{columnID, columnFlag, columnName}})
		if err != nil || stats.Strategy != strategy {
			t.Errorf("stats = %+v, %v; want the strategy %s", stats, err, strategy)
		}
	}
}

func TestAnyChangeOfTheCatalogChangesItsKeys(t *testing.T) {
	marker := int64(-1)
	type view struct {
		adapters.Description
		adapters.Coordinates
		filter string
	}
	seen := map[keyspace]string{}
	for name, change := range map[string]func(*view){
		"nothing":     func(*view) {},
		"identity":    func(v *view) { v.Identity = "other" },
		"version":     func(v *view) { v.Version = "2" },
		"boundary":    func(v *view) { v.Identity, v.Version = v.Identity+v.Version, "" },
		"filter":      func(v *view) { v.filter = "flag = 0" },
		"new field":   func(v *view) { v.Fields = append(v.Fields, table.Field{Name: "mag", Type: table.Float32}) },
		"name":        func(v *view) { v.Fields[columnFlag].Name = "quality" },
		"type":        func(v *view) { v.Fields[columnFlag].Type = table.Int32 },
		"shape":       func(v *view) { v.Fields[columnFlag].Shape = []int{2} },
		"unit":        func(v *view) { v.Fields[columnFlag].Unit = "mag" },
		"null marker": func(v *view) { v.Fields[columnFlag].NullMarker = &marker },
		"ra column":   func(v *view) { v.RA = columnFlag },
		"dec column":  func(v *view) { v.Dec = columnFlag },
		"ra unit":     func(v *view) { v.RAUnit = sky.Hour },
		"dec unit":    func(v *view) { v.DecUnit = sky.Radian },
	} {
		v := view{newArchive().description, *degrees, ""}
		change(&v)
		keys := newKeyspace(v.Description, &v.Coordinates, v.filter)
		if other, taken := seen[keys]; taken {
			t.Errorf("changing %s gives the same keys as changing %s", name, other)
		}
		seen[keys] = name
	}
}
