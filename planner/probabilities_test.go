package planner_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	ct "github.com/skyquery-go/skyquery/internal/catalogtest"
	"github.com/skyquery-go/skyquery/internal/deepfield"
	"github.com/skyquery-go/skyquery/internal/interim"
	"github.com/skyquery-go/skyquery/internal/tabletest"
	"github.com/skyquery-go/skyquery/planner"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

// deepQuery matches xray to opt, with priors from the given columns, and perhaps to ir, which is optional.
func deepQuery(field deepfield.Sky, withIR bool, prior ...string) planner.Query {
	query := planner.Query{Probabilities: true, Radius: 15 * sky.Arcsecond}
	for _, name := range []string{"xray", "opt", "ir"} {
		source := interim.Of(table.Header{Fields: deepfield.Fields()}, field[name])
		query.Catalogs = append(query.Catalogs, planner.Catalog{Name: name, Source: source, ID: "obj", Columns: []string{"obj"}, Errors: planner.Errors{Size: "err"}})
	}
	if query.Catalogs[1].Prior, query.Catalogs[2].Role = prior, planner.Optional; !withIR {
		query.Catalogs = query.Catalogs[:2]
	}
	return query
}

func objectsOf(result *tabletest.Collector, catalog string) []int64 {
	return table.Values[int64](columnOf(result, catalog+"_obj"))
}

func TestProbabilitiesOfDeepFieldsAreCalibratedAndGainFromPriorsAndAThirdCatalog(t *testing.T) {
	modes := []struct {
		withIR bool
		prior  []string
		deepfield.Score
	}{{}, {withIR: true}, {prior: []string{"mag"}}, {withIR: true, prior: []string{"mag"}}}
	for seed := range uint64(4) {
		field := deepfield.Simulate(seed, 40_000)
		inIR := field.Sees("ir")
		for i := range modes {
			mode := &modes[i]
			result, report := mustRun(t, deepQuery(field, mode.withIR, mode.prior...), planner.Options{})
			wantNear(t, "the fitted completeness", *stepOf(report, "opt").Completeness, float64(field.Counterparts())/2000, 0.04)
			mode.Counterparts += field.Counterparts()
			pAny, pMatch, opt := numbersOf(result, "p_any"), numbersOf(result, "p_match"), objectsOf(result, "opt")
			for row, object := range objectsOf(result, "xray") {
				right := opt[row] == object
				if mode.withIR && columnOf(result, "ir_obj").IsNull(row) {
					right = right && !inIR[object]
				} else if mode.withIR {
					right = right && objectsOf(result, "ir")[row] == object
				}
				mode.Add(pAny[row], pMatch[row], opt[row] == object, right)
			}
		}
	}
	for i, mode := range modes {
		t.Logf("ir %v, prior %v: F1 %.4f, miscalibration %.3f", mode.withIR, mode.prior, mode.F1(), mode.Miscalibration())
		if mode.Miscalibration() > 0.07 || mode.prior == nil && mode.F1() < 0.77 || mode.prior != nil && mode.F1() <= 0.912 || mode.withIR && mode.F1() < modes[i-1].F1() {
			t.Errorf("ir %v, prior %v falls short", mode.withIR, mode.prior)
		}
	}
}

func TestProbabilitiesAndFalseMatchesAreTheSameHoweverTheyRun(t *testing.T) {
	field := deepfield.Simulate(7, 3000)
	for _, region := range []sky.Region{nil, sky.Circle{Center: sky.NewPosition(150, 0), Radius: 0.05}} {
		var (
			want      []string
			wantFalse *planner.FalseMatches
		)
		for run, options := range []planner.Options{{Workers: 1}, {Workers: 3, Order: []string{"ir", "opt", "xray"}}, {Memory: 100_000}, {Memory: 100_000}} {
			query := deepQuery(field, true, "mag")
			query.Find, query.Region, query.FalseMatches = planner.All, region, true
			for i := 0; i < len(query.Catalogs) && run%2 == 1; i++ {
				query.Catalogs[i].Source = &distant{Source: query.Catalogs[i].Source}
			}
			result, report := mustRun(t, query, options)
			got := slices.Sorted(slices.Values(tabletest.Rows(result.Batch)))
			if run == 0 {
				want, wantFalse = got, report.FalseMatches
			}
			if !slices.Equal(got, want) || len(got) < 300 || (report.Stripes > 1) != (options.Memory > 0) || stepOf(report, "opt").Prior == nil {
				t.Errorf("%v, %+v: %d rows in %d stripes, which differ from the %d of the first run", region, options, len(got), report.Stripes, len(want))
			}
			ct.Equal(t, "false matches", report.FalseMatches, wantFalse)
		}
	}
}

func TestTheProbabilitiesOfASourceAddUpToPAny(t *testing.T) {
	query := deepQuery(deepfield.Simulate(1, 2000), true)
	query.Find = planner.All
	for _, query.Catalogs[1].Role = range []planner.Role{planner.Required, planner.Optional} {
		result, _ := mustRun(t, query, planner.Options{})
		sums, sources := map[int64]float64{}, objectsOf(result, "xray")
		for row, object := range sources {
			if !columnOf(result, "opt_obj").IsNull(row) || !columnOf(result, "ir_obj").IsNull(row) {
				sums[object] += numbersOf(result, "p_match")[row]
			}
		}
		for row, object := range sources {
			wantNear(t, "the sum of p_match", sums[object], numbersOf(result, "p_any")[row], 1e-12)
		}
	}
}

func TestSourcesOutsideAFootprintDoNotLowerTheCompleteness(t *testing.T) {
	query := deepQuery(deepfield.Simulate(2, 20_000), true)
	query.Catalogs[2].Footprint = sky.Range{RAMin: 149, RAMax: 151, DecMin: 0, DecMax: 1}
	_, report := mustRun(t, query, planner.Options{})
	wantNear(t, "the completeness of ir", *stepOf(report, "ir").Completeness, 0.6, 0.06)
}

func TestTinyCatalogsGiveFiniteProbabilitiesAndSayThatTheyAreRough(t *testing.T) {
	b := withErrors("0.3", measuredCatalog("b", measured{Position: east(0.5)}))
	b.Role, b.Prior = planner.Optional, []string{"r"}
	query := listing(withErrors("0.1", measuredCatalog("a", measured{Position: east(0)}, measured{Position: east(100)}, measured{Position: sky.Nowhere()})), b)
	query.Probabilities, query.FalseMatches = true, true
	result, report := mustRun(t, query, planner.Options{})
	ct.Equal(t, "rows", ids(result), []string{"0|0", "1|null", "2|null"})
	if pAny := numbersOf(result, "p_any"); pAny[0] < 0.99 || pAny[1] != 0 || !math.IsNaN(pAny[2]) {
		t.Errorf("p_any is %v", pAny)
	}
	ct.Contains(t, strings.Join(report.Warnings, "\n"), "the probabilities are rough", "its prior is not used")
}

func TestFalseMatchesAgreeWithTheTruth(t *testing.T) {
	field := deepfield.Simulate(3, 40_000)
	for cutOn, change := range map[string]func(*planner.Query){
		"radius": func(q *planner.Query) { q.Probabilities, q.Radius = false, 8*sky.Arcsecond },
		"sigma":  func(q *planner.Query) { q.Probabilities, q.Radius, q.Sigma = false, 0, 5 },
		"p_any":  func(*planner.Query) {},
	} {
		query := deepQuery(field, false, "mag")
		query.FalseMatches = true
		change(&query)
		result, report := mustRun(t, query, planner.Options{})
		f := report.FalseMatches
		var wrong, kept, keptWrong float64
		for row, object := range objectsOf(result, "xray") {
			isKept := cutOn == "radius" && numbersOf(result, "sep_opt")[row] <= *f.SuggestedCut ||
				cutOn == "sigma" && math.Sqrt(numbersOf(result, "chi2")[row]) <= *f.SuggestedCut ||
				cutOn == "p_any" && numbersOf(result, "p_any")[row] >= *f.SuggestedCut
			if isKept {
				kept++
			}
			if objectsOf(result, "opt")[row] != object {
				if wrong++; isKept {
					keptWrong++
				}
			}
		}
		t.Logf("%v; in truth %v and %v are false", f, wrong, keptWrong)
		ct.Equal(t, "counts", []any{f.CutOn, f.Matched, f.AtCut.Matched}, []any{cutOn, float64(report.Rows), kept})
		wantNear(t, cutOn+": false matches", f.False, wrong, 0.25*wrong)
		wantNear(t, cutOn+": false matches under the cut", f.AtCut.False, keptWrong, 0.25*keptWrong)
		if !slices.Contains(result.Trailer.Infos, table.Info{Name: "false_matches", Value: f.String()}) {
			t.Errorf("%s: the result does not state the estimate", cutOn)
		}
	}
}
