package cache

import (
	"context"
	"errors"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

// match reads as the planner does: it estimates the query's region, then scans that or targets in it.
func match(t testing.TB, c *Cache, a *archive, region, scanned sky.Region) adapters.Stats {
	t.Helper()
	opened := open(t, c, a)
	defer opened.Close()
	if _, err := opened.Estimate(t.Context(), request(region)); err != nil {
		t.Fatal(err)
	}
	stats, err := scanChecked(t.Context(), opened, a, request(scanned))
	if err != nil {
		t.Fatalf("%v: %v", scanned, err)
	}
	return stats
}

func TestRemoteIsLeftAloneByANewProcessWhicheverStrategyRan(t *testing.T) {
	forEachStore(t, func(t *testing.T, options Options) {
		for name, test := range map[string]struct {
			region   sky.Region
			misjudge func(int64) (int64, error)
		}{
			"cells":     {region: circle(10, 10, 20)},
			"whole sky": {},
			"targets":   {region: near(scatter(300, wholeSky), 1)},
			"no count":  {circle(10, 10, 20), func(int64) (int64, error) { return 0, errors.New("cannot count") }},
			"bad guess": {circle(10, 10, 20), func(int64) (int64, error) { return 1e12, nil }},
		} {
			a := newSurvey().asRemote(1)
			a.description.Identity, a.misjudge, a.warnings = name, test.misjudge, []string{"some flags were unreadable"}
			wantWarning(t, queryCold(t, newCache(t, options), a, test.region, columnName), "flags")
			if a.opens.Load() != 1 || a.estimates.Load() != 1 || a.scans.Load() != 1 {
				t.Errorf("%s: %d opens, %d estimates and %d scans", name, a.opens.Load(), a.estimates.Load(), a.scans.Load())
			}
			wantWarning(t, queryWarm(t, newCache(t, options), a, test.region), "flags")
		}
	})
}

func TestDescriptionIsRememberedExactlyOrNotAtAll(t *testing.T) {
	for text, wantOpens := range map[string]int64{"α <Lyr>": 1, "Latin-1 \xb0": 2} {
		a, options := newArchive().asRemote(2.5), Options{Dir: t.TempDir()}
		a.description.Infos = []table.Info{{Name: "origin"}}
		a.description.Fields[columnFlag] = table.Field{
			Name: "flag", Type: table.Int16, Shape: []int{2, table.Variable}, NullMarker: new(int64), Description: text, Frame: table.Frame{Epoch: "J2016.0"},
		}
		open(t, newCache(t, options), a)
		if got := open(t, newCache(t, options), a).Describe(); !reflect.DeepEqual(got, a.description) || a.opens.Load() != wantOpens {
			t.Errorf("after %d opens the description is %+v, want %+v", a.opens.Load(), got, a.description)
		}
	}
}

func TestChangedDescriptionFailsOneQuery(t *testing.T) {
	for name, change := range map[string]func(*adapters.Description){
		"unit":    func(d *adapters.Description) { d.Fields[columnFlag].Unit = "mag" },
		"column":  func(d *adapters.Description) { d.Fields = d.Fields[:columnFlag] },
		"frame":   func(d *adapters.Description) { d.Frame.System = "FK4" },
		"version": func(d *adapters.Description) { d.Version = "2" },
	} {
		a, c := newSurvey().asRemote(1), newCache(t, Options{Dir: t.TempDir()})
		query(t, c, a, circle(0, 0, 10))
		change(&a.description)
		if _, err := scanChecked(t.Context(), open(t, c, a), a, request(circle(0, 0, 40))); !errors.Is(err, errRedescribed) || a.scans.Load() != 1 {
			t.Errorf("%s: error = %v after %d scans, want nothing read under the old description", name, err, a.scans.Load())
		}
		if got := open(t, c, a).Describe(); !reflect.DeepEqual(got, a.description) {
			t.Errorf("%s: the next query has the description %+v", name, got)
		}
		query(t, c, a, circle(0, 0, 40))
	}
}

func TestChangedProseFailsNothing(t *testing.T) {
	a, c := newSurvey().asRemote(1), newCache(t, Options{Dir: t.TempDir()})
	open(t, c, a)
	a.description.Infos, a.description.Fields[columnFlag].Description = []table.Info{{Name: "served at noon"}}, "reworded"
	query(t, c, a, circle(0, 0, 10))
}

type unreachable struct{ remoteArchive }

var errUnreachable = errors.New("no route to the archive")

func (a unreachable) Open(context.Context) (adapters.Table, error) {
	a.opens.Add(1)
	return nil, errUnreachable
}

func TestArchiveThatIsDownIsTriedOnceAndOnlyForWhatIsMissing(t *testing.T) {
	a, c := newSurvey().asRemote(1), newCache(t, Options{Dir: t.TempDir(), TTL: time.Hour})
	query(t, c, a, circle(0, 0, 10))
	source := c.Wrap(unreachable{remoteArchive{a}})
	opened, err := source.Open(t.Context())
	must(t, err)
	_, err = scanChecked(t.Context(), opened, a, request(circle(0, 0, 10)))
	must(t, err)
	if _, err := scanChecked(t.Context(), opened, a, request(circle(0, 0, 50))); !errors.Is(err, errUnreachable) || a.opens.Load() != 2 {
		t.Errorf("error = %v after %d opens, want the archive's after 2", err, a.opens.Load())
	}
	c.now = func() time.Time { return time.Now().Add(time.Hour) }
	if _, err := source.Open(t.Context()); !errors.Is(err, errUnreachable) {
		t.Errorf("error = %v, want the description to have expired", err)
	}
}

func TestConditionReachesTheSourceAndSeparatesEntries(t *testing.T) {
	for _, a := range []*archive{newSurvey(), newSurvey().asRemote(1)} {
		for _, region := range []sky.Region{circle(0, 0, 30), near(scatter(100, wholeSky), 2)} {
			opened := open(t, newCache(t, Options{Dir: t.TempDir()}), a)
			for _, where := range []string{noFlag, "", noFlag} {
				r := request(region)
				r.Where = where
				if estimate, err := opened.Estimate(t.Context(), r); estimate.Rows != int64(len(a.rowsOf(r))) || err != nil {
					t.Errorf("%v where %q: estimate = %+v, %v", region, where, estimate, err)
				}
				if _, err := scanChecked(t.Context(), opened, a, r); err != nil {
					t.Errorf("%v where %q: %v", region, where, err)
				}
			}
		}
	}
}

func TestAnotherRadiusNeedsNoNewEstimate(t *testing.T) {
	a, c := newField(100_000).asRemote(2), newCache(t, Options{Dir: t.TempDir()})
	match(t, c, a, fieldCone, fieldCone)
	before := a.requests()
	for _, region := range []sky.Region{sky.Widen(fieldCone, 5*sky.Arcsecond), circle(0.1, 20.1, 0.3)} {
		if match(t, c, a, region, region); a.requests() != before {
			t.Errorf("%v: sent %d requests", region, a.requests()-before)
		}
	}
	region := circle(0, 20, 0.2)
	if estimate, err := open(t, c, a).Estimate(t.Context(), request(region)); estimate.Rows != int64(len(a.rowsIn(region))) || err != nil {
		t.Errorf("estimate from cached cells = %+v, %v; want %d rows", estimate, err, len(a.rowsIn(region)))
	}
}

func TestRemoteConeTakesOneCountAndPullsLittleMore(t *testing.T) {
	a := newField(200_000).asRemote(2)
	for _, radius := range []sky.Angle{0, sky.Arcsecond, 0.02, 0.1, 0.4} {
		a.moved.Store(0)
		a.estimates.Store(0)
		region := circle(0, 20, radius)
		match(t, newCache(t, Options{Dir: t.TempDir()}), a, region, region)
		if needed := int64(len(a.rowsIn(region))); a.moved.Load() > 1000+4*needed || a.estimates.Load() != 1 {
			t.Errorf("%v: moved %d rows for %d, with %d counts", region, a.moved.Load(), needed, a.estimates.Load())
		}
	}
}

func TestConeBesideASurveyDoesNotPullIt(t *testing.T) {
	a, c := newField(200_000).asRemote(2), newCache(t, Options{Dir: t.TempDir()})
	region := circle(0, 14.9, 4)
	if match(t, c, a, region, region); a.moved.Load() > 2*fewRows {
		t.Errorf("moved %d rows for %d", a.moved.Load(), len(a.rowsIn(region)))
	}
	queryWarm(t, c, a, region)
}

func TestSlowCountIsNotRepeatedCellByCell(t *testing.T) {
	a, c, now := newArchive(scatter(150_000, patchOfSky)), newCache(t, Options{Dir: t.TempDir()}), time.Now()
	c.now = func() time.Time { return now }
	a.misjudge = func(rows int64) (int64, error) {
		now = now.Add(2 * slowCount)
		return rows, nil
	}
	if query(t, c, a, circle(12, 85.2, sky.Arcsecond)); a.estimates.Load() > 2 || a.moved.Load() > 2*fewRows {
		t.Errorf("%d counts, and %d rows moved", a.estimates.Load(), a.moved.Load())
	}
}

func TestOverlappingRemoteRegionFetchesOnlyWhatIsMissing(t *testing.T) {
	a, c := newField(100_000).asRemote(2), newCache(t, Options{Dir: t.TempDir()})
	for _, region := range []sky.Region{circle(0, 20, 0.1), circle(0.2, 20, 0.3), circle(359.7, 20.2, 0.5), circle(0, 20, 3)} {
		match(t, c, a, region, region)
	}
	if a.moved.Load() != 100_000 || a.scans.Load() != 4 {
		t.Errorf("moved %d rows in %d scans, want each row once", a.moved.Load(), a.scans.Load())
	}
}

// failFromScan cuts the connection in that scan and every later one.
func (a *archive) failFromScan(scan int64) {
	a.afterBatch = func() error {
		if a.scans.Load() >= scan {
			return errUnreachable
		}
		return nil
	}
}

func TestInterruptedPullResumes(t *testing.T) {
	a, options := newField(2*pieceRows).asRemote(2), Options{Dir: t.TempDir()}
	region := circle(0, 20, 1.5)
	a.failFromScan(2)
	if _, err := scanChecked(t.Context(), open(t, newCache(t, options), a), a, request(region)); !errors.Is(err, errUnreachable) {
		t.Fatalf("error = %v, want the archive's", err)
	}
	a.afterBatch = nil
	stats := query(t, newCache(t, options), a, region)
	if lost := a.moved.Load() - int64(len(a.positions)); stats.CacheHits == 0 || lost > 1000 || a.scans.Load() > 6 {
		t.Errorf("%d rows were moved twice in %d scans, with stats %+v", lost, a.scans.Load(), stats)
	}
}

var fieldCone = circle(0, 20, 0.8)

// newField returns an archive with rows within about a degree of RA 0 and Dec 20. A smaller one holds the first
// rows of a larger one.
func newField(rows int) *archive {
	return newArchive(slices.Clip(scatter(2*pieceRows, box(-1, 1, 19, 21))[:rows]))
}
