package planner_test

import (
	"context"
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/skyquery-go/skyquery/internal/tabletest"
	"github.com/skyquery-go/skyquery/planner"
	"github.com/skyquery-go/skyquery/sky"
)

// spaced returns a source with a row every minute of arc.
func spaced(rows int) *fakeSource {
	offsets := make([]float64, rows)
	for i := range offsets {
		offsets[i] = 60 * float64(i)
	}
	return along(offsets...)
}

func TestTheSmallestCatalogLeadsAndLaterOnesAreReadOnlyNearIt(t *testing.T) {
	query := planner.Query{Catalogs: catalogs(spaced(500), spaced(1), spaced(1000), spaced(3))}
	query.Catalogs[1].Role = planner.Optional
	_, report := mustRun(t, query, planner.Options{})
	var order []string
	for _, step := range report.Steps {
		if order = append(order, step.Catalog); step.RowsRead > 3 || step.TuplesOut != 3 {
			t.Errorf("%s: %+v, want at most 3 rows read and 3 tuples", step.Catalog, *step.Outcome)
		}
	}
	if want := []string{"d", "a", "c", "b"}; !slices.Equal(order, want) {
		t.Errorf("order %q, want %q", order, want)
	}
}

func TestNothingMoreIsReadOnceNoTupleSurvives(t *testing.T) {
	last := spaced(100)
	last.remote = true
	_, report := mustRun(t, planner.Query{Catalogs: catalogs(along(30), spaced(10), last)}, planner.Options{})
	if last.scans.Load() != 0 || report.Steps[2].Strategy != "skipped" {
		t.Errorf("%d scans, strategy %q", last.scans.Load(), report.Steps[2].Strategy)
	}
}

func TestARadiusThatThePrimaryOverridesGivesAWarning(t *testing.T) {
	query := planner.Query{Catalogs: catalogs(along(0), along(3)), Radius: sky.Arcsecond}
	query.Catalogs[0].Radius = 5 * sky.Arcsecond
	result, report := mustRun(t, query, planner.Options{})
	if result.Batch.Len() != 1 || len(report.Warnings) != 1 || !strings.Contains(report.Warnings[0], "radius of 1arcsec is not used") {
		t.Errorf("%d rows, warnings %q", result.Batch.Len(), report.Warnings)
	}
}

func TestExplainReadsNoRows(t *testing.T) {
	a, b := spaced(100), spaced(10)
	report, err := planner.Explain(t.Context(), planner.Query{Catalogs: catalogs(a, b)}, planner.Options{})
	if err != nil {
		t.Fatal(err)
	}
	if first := report.Steps[0]; first.Catalog != "b" || *first.EstimatedRows != 10 || first.Outcome != nil || a.scans.Load()+b.scans.Load() != 0 {
		t.Errorf("first step %+v after %d scans", first, a.scans.Load()+b.scans.Load())
	}
}

func TestAnEstimateThatIsFarTooLowStillKeepsToTheBudget(t *testing.T) {
	a, b := spaced(2000), spaced(2000)
	a.remote, a.estimate, b.remote, b.estimate = true, new(int64(1)), true, new(int64(1))
	result, report := mustRun(t, planner.Query{Catalogs: catalogs(a, b)}, planner.Options{Memory: 50_000})
	if result.Batch.Len() != 2000 || report.Stripes == 0 {
		t.Errorf("%d rows in %d stripes", result.Batch.Len(), report.Stripes)
	}
	// All these rows share one declination, so no stripe can be small enough.
	if len(report.Warnings) != 1 || !strings.Contains(report.Warnings[0], "more than its memory budget") {
		t.Errorf("warnings %q", report.Warnings)
	}
}

func TestOverflowIsFlaggedOnlyWhenRowsWereLeftOut(t *testing.T) {
	for _, sources := range []int{1, 2} {
		for _, test := range []struct {
			rows, limit int
			overflow    bool
		}{{10, 10, false}, {11, 10, true}, {9, 10, false}, {500, 34, true}, {5, 0, true}} {
			query := planner.Query{Catalogs: catalogs(spaced(test.rows), spaced(test.rows))[:sources], MaxRows: new(int64(test.limit))}
			result, report := mustRun(t, query, planner.Options{})
			if result.Batch.Len() != min(test.rows, test.limit) || result.Trailer.Overflow != test.overflow || report.Overflow != test.overflow {
				t.Errorf("%d catalogs, %+v: %d rows, overflow %v", sources, test, result.Batch.Len(), result.Trailer.Overflow)
			}
		}
	}
}

func TestAFailedCatalogIsAnErrorAndNeverAnAbsentCounterpart(t *testing.T) {
	cut := errors.New("connection cut")
	for _, role := range []planner.Role{planner.Required, planner.Optional, planner.Without} {
		for _, memory := range []int64{0, 1000} {
			a, b := spaced(50), spaced(50)
			b.afterBatch = func(context.Context) error { return cut }
			query := planner.Query{Catalogs: catalogs(a, b)}
			query.Catalogs[1].Role = role
			result := &tabletest.Collector{}
			_, err := planner.Run(t.Context(), query, planner.Options{Memory: memory}, result)
			if failure, ok := errors.AsType[*planner.CatalogError](err); !ok || failure.Catalog != "b" || !errors.Is(err, cut) {
				t.Errorf("%s: error %v", role, err)
			}
			if result.Batch != nil || a.open.Load() != 0 || b.open.Load() != 0 {
				t.Errorf("%s: the result was begun, or a table left open", role)
			}
		}
	}
}

func TestASelectionThatFailsMidwayTellsItsWriter(t *testing.T) {
	source := spaced(50)
	source.afterBatch = func(context.Context) error { return errors.New("connection cut") }
	result := &tabletest.Collector{}
	_, err := planner.Run(t.Context(), planner.Query{Catalogs: catalogs(source)}, planner.Options{}, result)
	if err == nil || !errors.Is(result.Trailer.Err, err) {
		t.Errorf("error %v, trailer %v", err, result.Trailer.Err)
	}
}

func TestCancellingStopsAQuery(t *testing.T) {
	for _, sources := range []int{1, 2} {
		ctx, cancel := context.WithCancel(t.Context())
		stuck := spaced(50)
		stuck.afterBatch = func(ctx context.Context) error {
			cancel()
			<-ctx.Done()
			return ctx.Err()
		}
		query := planner.Query{Catalogs: catalogs(stuck, spaced(50))[:sources]}
		if _, err := planner.Run(ctx, query, planner.Options{}, &tabletest.Collector{}); !errors.Is(err, context.Canceled) {
			t.Errorf("%d catalogs: error %v", sources, err)
		}
		cancel()
	}
}

func TestWrongQueriesSayWhatIsWrong(t *testing.T) {
	tests := map[string]func(*planner.Query){
		"catalog b: ra: no column \"alpha\": the columns are id, ra, dec": func(q *planner.Query) { q.Catalogs[1].Coordinates.RA = "alpha" },
		"catalog a: columns: no column \"decl\": did you mean \"dec\"":    func(q *planner.Query) { q.Catalogs[0].Columns = []string{"decl"} },
		"catalog a: id: no column":                                        func(q *planner.Query) { q.Catalogs[0].ID = "name" },
		"a is the primary catalog":                                        func(q *planner.Query) { q.Catalogs[0].Role = planner.Optional },
		"two catalogs are named a":                                        func(q *planner.Query) { q.Catalogs[1].Name = "a" },
		"not between 0 and 180 degrees":                                   func(q *planner.Query) { q.Radius = 181 },
		"must be best, all or mutual":                                     func(q *planner.Query) { q.Find = "nearest" },
	}
	for want, spoil := range tests {
		query := planner.Query{Catalogs: catalogs(along(0), along(0))}
		spoil(&query)
		if _, err := planner.Explain(t.Context(), query, planner.Options{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error %v, want %q", err, want)
		}
	}
}
