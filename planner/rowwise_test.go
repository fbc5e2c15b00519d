package planner_test

import (
	"errors"
	"math"
	"strings"
	"testing"

	ct "github.com/skyquery-go/skyquery/internal/catalogtest"
	"github.com/skyquery-go/skyquery/internal/interim"
	"github.com/skyquery-go/skyquery/internal/skytest"
	"github.com/skyquery-go/skyquery/internal/tabletest"
	"github.com/skyquery-go/skyquery/planner"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

func withErrors(size string, c planner.Catalog) planner.Catalog {
	c.Errors.Size = size
	return c
}

func withEpoch(epoch string, c planner.Catalog) planner.Catalog {
	c.Motion.Epoch = epoch
	return c
}

func listing(list ...planner.Catalog) planner.Query { return planner.Query{Catalogs: list} }

func matchedIDs(t *testing.T, query planner.Query) []string {
	t.Helper()
	result, _ := mustRun(t, query, planner.Options{})
	return ids(result)
}

func wantNear(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %v, want %v within %v", what, got, want, tolerance)
	}
}

func TestEachRowMatchesWithinItsOwnRadiusOnEitherSide(t *testing.T) {
	sized := measuredCatalog("sized", measured{Position: east(0), radius: 1}, measured{Position: east(100), radius: 5})
	plain := measuredCatalog("plain", measured{Position: east(3)}, measured{Position: east(103)})
	for _, sized.RowRadius = range []string{"r", "2*r/2"} {
		ct.Equal(t, "as the primary", matchedIDs(t, listing(sized, plain)), []string{"1|1"})
		ct.Equal(t, "as a partner", matchedIDs(t, listing(plain, sized)), []string{"1|1"})
	}
	sized.RowRadius, sized.RowRadiusUnit = "r/3600", sky.Degree
	ct.Equal(t, "in degrees", matchedIDs(t, listing(plain, sized)), []string{"1|1"})
}

func TestAnEllipseMatchesAlongItsLengthOnly(t *testing.T) {
	partners := withErrors("0.01", measuredCatalog("b",
		measured{Position: skytest.Offset(east(0), 3*sky.Arcsecond, 0)}, measured{Position: east(3)}, measured{Position: skytest.Offset(east(0), 3*sky.Arcsecond, 45)}))
	for size, want := range map[string]string{
		"ellipse(5,0.5,0)": "0|0", "ELLIPSE(major, minor, 90)": "0|1", "ellipse(5000mas, COALESCE(minor, 1), 45deg)": "0|2", "0.5,5": "0|0", "5,5,0.99": "0|2",
	} {
		query := listing(withErrors(size, measuredCatalog("a", measured{Position: east(0), major: 5, minor: 0.5})), partners)
		query.Sigma, query.Find = 3, planner.All
		ct.Equal(t, size, matchedIDs(t, query), []string{want})
	}
}

func TestTheResultHoldsTheMeanChiSquareAndBayesFactor(t *testing.T) {
	query := listing(withErrors("0.1", measuredCatalog("a", measured{Position: east(0)})),
		withErrors("300", measuredCatalog("b", measured{Position: east(0.5)})), withErrors("major", measuredCatalog("c", measured{Position: east(-0.2), major: 0.2 * 2.447746831})))
	query.Sigma, query.Catalogs[1].Errors.Unit, query.Catalogs[2].Errors.Confidence = 2, sky.Milliarcsecond, 0.95
	result, _ := mustRun(t, query, planner.Options{})
	wantNear(t, "chi2", numbersOf(result, "chi2")[0], 3.775510, 1e-6)
	wantNear(t, "log10_bayes", numbersOf(result, "log10_bayes")[0], 23.349723, 1e-6)
	wantNear(t, "match_ra", numbersOf(result, "match_ra")[0], east((0.5/0.09-0.2/0.04)/(100+1/0.09+25)).RA.Degrees(), 1e-12)
	query.Sigma = 1.94
	ct.Equal(t, "rows just below the root of chi2", len(matchedIDs(t, query)), 0)
}

func TestAnErrorOfZeroOrNullTakesTheFloorOrIsRefused(t *testing.T) {
	for _, size := range []float64{0, math.NaN(), -999} {
		lacking := withErrors("major", measuredCatalog("lacking", measured{Position: east(0), major: size}))
		other := withErrors("0.1", measuredCatalog("other", measured{Position: east(0.2)}))
		for place, query := range []planner.Query{listing(lacking, other), listing(other, lacking)} {
			query.Sigma = 3
			_, err := planner.Run(t.Context(), query, planner.Options{}, &tabletest.Collector{})
			if failure, ok := errors.AsType[*planner.CatalogError](err); !ok || !strings.Contains(failure.Error(), "lacking.error_floor") {
				t.Errorf("an error of %v gives %v", size, err)
			}
			query.Catalogs[place].Errors.Floor = 0.1 * sky.Arcsecond
			result, _ := mustRun(t, query, planner.Options{})
			wantNear(t, "chi2", numbersOf(result, "chi2")[0], 2, 1e-6)
		}
	}
}

func TestAFastStarIsFoundWhicheverSideMovesAndOneWithoutMotionStaysPut(t *testing.T) {
	now := withEpoch("2016", measuredCatalog("now", measured{Position: east(160), pmRA: 10_000}, measured{Position: east(500), pmRA: math.NaN()}))
	then := measuredCatalog("then", measured{Position: east(0), year: 51544.5}, measured{Position: east(500), year: 2451545}, measured{Position: east(160), year: 2000})
	for _, epoch := range []string{"J2000", "jyear"} {
		for _, query := range []planner.Query{listing(now, withEpoch(epoch, then)), listing(withEpoch(epoch, then), now)} {
			query.Radius = 0.01 * sky.Arcsecond
			ct.Equal(t, "matches", matchedIDs(t, query), []string{"0|0", "1|1"})
			query.Region = sky.Circle{Center: east(map[string]float64{"now": 160}[query.Catalogs[0].Name]), Radius: sky.Arcsecond}
			ct.Equal(t, "across the region's edge", matchedIDs(t, query), []string{"0|0"})
		}
	}
	result, report := mustRun(t, listing(now, then), planner.Options{})
	ct.Equal(t, "with one epoch", ids(result), []string{"0|2", "1|1"})
	ct.Contains(t, strings.Join(report.Warnings, "\n"), "proper motion is not applied: set then.epoch")
}

func TestFilesOfDifferentEpochsGiveAWarning(t *testing.T) {
	declaring := func(name, epoch string) planner.Catalog {
		header := table.Header{Fields: fields, Frame: table.Frame{System: "ICRS", Epoch: epoch}}
		return planner.Catalog{Name: name, Source: interim.Of(header, tabletest.Batch(fields, []any{int64(1), 10.0, 0.0}))}
	}
	_, report := mustRun(t, listing(declaring("a", "J2016.0"), declaring("b", "2016"), declaring("c", "J1991.25")), planner.Options{})
	ct.Equal(t, "warnings", report.Warnings, []string{"a is of epoch 2016 and c of 1991.25, but proper motion is not applied: set a.epoch and c.epoch"})
}

func TestOneFarReachingRowWidensNoOtherFetch(t *testing.T) {
	random, field := skytest.NewRand(1), skytest.Field{Center: east(0), Size: 10 * sky.Arcminute}
	many := make([]measured, 5000)
	for i := range many {
		many[i] = measured{Position: field.Position(random), major: 0.1, pmRA: 5}
	}
	few := append([]measured{{Position: east(1000), major: 0.1}, {Position: east(2000), major: 0.1}, {Position: east(3000), major: 100}}, many[:100]...)
	many = append(many, measured{Position: east(1160), major: 0.1, pmRA: 10_000}, measured{Position: east(2050), major: 19}, measured{Position: east(3250), major: 0.1})
	for _, claimedRows := range []int64{0, 2e9} {
		query := listing(withEpoch("2000", withErrors("major", measuredCatalog("few", few...))), withEpoch("2016", withErrors("major", measuredCatalog("many", many...))))
		query.Sigma, query.Catalogs[1].Source = 3, &distant{Source: query.Catalogs[1].Source, claimedRows: claimedRows}
		result, report := mustRun(t, query, planner.Options{})
		ct.Equal(t, "the far matches", ids(result)[:3], []string{"0|5000", "1|5001", "2|5002"})
		if read := stepOf(report, "many").RowsRead; read > 150 || report.Rows != 103 {
			t.Errorf("%d rows were read for %d matches", read, report.Rows)
		}
		ct.Equal(t, "a warning of what cannot be searched", strings.Contains(strings.Join(report.Warnings, ""), "cannot be searched whole"), claimedRows > 0)
	}
}

func TestALargeRemotePrimaryIsReadOnlyNearASmallPartner(t *testing.T) {
	many := make([]measured, 1000)
	for i := range many {
		many[i].Position = east(float64(20 * i))
	}
	query := listing(withErrors("0.1", measuredCatalog("many", many...)), withErrors("0.1", measuredCatalog("few", many[7])))
	query.Sigma, query.Catalogs[0].Source = 3, &distant{Source: query.Catalogs[0].Source}
	result, report := mustRun(t, query, planner.Options{})
	ct.Equal(t, "rows and rows read", []any{ids(result), stepOf(report, "many").RowsRead}, []any{[]string{"7|0"}, int64(1)})
}

func TestFootprintsSkipSkyAndBoundDropOuts(t *testing.T) {
	footprint := sky.Circle{Center: east(0), Radius: 100 * sky.Arcsecond}
	for _, sigma := range []float64{0, 3} {
		for role, want := range map[planner.Role][]string{
			planner.Required: {"0|0", "2|1"}, planner.Without: {"1"}, planner.Optional: {"0|0", "1|null", "2|1", "3|null", "4|null", "5|null"},
		} {
			a, b := along(0, 50, 100.2, 500, 600, -99.8), along(0, 99.8, 500, -100.2)
			a.remote = true
			query := planner.Query{Catalogs: catalogs(a, b), Sigma: sigma, Radius: sky.Arcsecond}
			query.Catalogs[0].Errors.Size, query.Catalogs[1].Errors.Size = "0.3", "0.3"
			query.Catalogs[1].Role, query.Catalogs[1].Footprint = role, footprint
			result, report := mustRun(t, query, planner.Options{Order: []string{"a", "b"}})
			ct.Equal(t, string(role), ids(result), want)
			if read := stepOf(report, "a").RowsRead; role != planner.Optional && read > 4 {
				t.Errorf("%s: %d primary rows were read", role, read)
			}
		}
	}
}

func TestWrongAstrometrySaysWhatIsWrong(t *testing.T) {
	for want, change := range map[string]func(*planner.Catalog){
		"need the position errors of b":  func(c *planner.Catalog) { c.Errors.Size = "" },
		"is not one error, ra_err":       func(c *planner.Catalog) { c.Errors.Size = "ellipse(1,2)" },
		`did you mean "major"`:           func(c *planner.Catalog) { c.Errors.Size = "majr" },
		"catalog b: radius: ":            func(c *planner.Catalog) { c.RowRadius = "r +" },
		"epoch: 16 is not a year":        func(c *planner.Catalog) { c.Motion.Epoch = "16" },
		`ra is in "deg", which is not`:   func(c *planner.Catalog) { c.Motion = planner.Motion{Epoch: "2000", PMRA: "ra"} },
		"catalog b: prior: ":             func(c *planner.Catalog) { c.Prior = []string{"mag"} },
		"is not a known catalog":         func(c *planner.Catalog) { c.Mask = &planner.Catalog{Name: "stars"} },
		"a confidence that is not":       func(c *planner.Catalog) { c.Errors.Confidence = 95 },
		"that is not listed under witho": func(c *planner.Catalog) { c.Role = planner.Without },
	} {
		query := listing(withEpoch("2016", withErrors("1", measuredCatalog("a"))), withErrors("1", measuredCatalog("b")))
		query.Probabilities = true
		change(&query.Catalogs[1])
		if _, err := planner.Run(t.Context(), query, planner.Options{}, &tabletest.Collector{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
