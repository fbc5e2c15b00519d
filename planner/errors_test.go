package planner_test

import (
	"math"
	"slices"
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

func warningsOf(t *testing.T, query planner.Query) string {
	t.Helper()
	_, report := mustRun(t, query, planner.Options{})
	return strings.Join(report.Warnings, "\n")
}

func TestOneHugeErrorLeavesTheDensitiesAloneAndIsNamedUnderSigma(t *testing.T) {
	random, field := skytest.NewRand(1), skytest.Field{Center: east(0), Size: 5 * sky.Arcminute}
	var sources, rows []measured
	for i := range 2000 {
		rows = append(rows, measured{Position: field.Position(random), major: 0.1})
		if i < 50 {
			sources = append(sources, measured{Position: skytest.Offset(rows[i].Position, sky.Arcsecond/2, 0)})
		}
	}
	with := func(rows ...measured) planner.Query {
		return listing(withErrors("0.5", measuredCatalog("a", sources...)), withErrors("major", measuredCatalog("b", rows...)))
	}
	plain, spoiled := with(rows...), with(append(rows, measured{Position: east(0), major: 3600})...)
	plain.Probabilities, spoiled.Probabilities = true, true
	want, _ := mustRun(t, plain, planner.Options{})
	got, report := mustRun(t, spoiled, planner.Options{})
	ct.Equal(t, "rows and warnings", []any{ids(got), len(report.Warnings)}, []any{ids(want), 0})
	for row, pAny := range numbersOf(want, "p_any") {
		wantNear(t, "p_any", numbersOf(got, "p_any")[row], pAny, 0.002)
	}

	plain.Probabilities, spoiled.Probabilities, plain.Sigma, spoiled.Sigma = false, false, 3, 3
	ct.Equal(t, "warnings without the row", warningsOf(t, plain), "")
	ct.Contains(t, warningsOf(t, spoiled), "of the rows of a, the tuple of the lowest chi-square is over 100 times less likely")
	spoiled.FalseMatches = true
	_, report = mustRun(t, spoiled, planner.Options{})
	wantNear(t, "false matches, where the row is the best of all", report.FalseMatches.False, 50, 10)
}

func TestAnEllipseKeepsItsDirectionAsItsStarMovesPastAPole(t *testing.T) {
	// Around the pole, x points to RA 0 and y to RA 90. The star starts at (10, 0), where east is y, and goes to (10, 10).
	at := func(x, y float64) sky.Position {
		return sky.NewPosition(sky.Angle(math.Atan2(y, x))*sky.Radian, 90-sky.Angle(math.Hypot(x, y))*sky.Arcsecond)
	}
	star := withEpoch("2000", withErrors("ellipse(4,0.1,90)", measuredCatalog("star", measured{Position: at(10, 0), pmRA: 1000})))
	later := withEpoch("2010", withErrors("3", measuredCatalog("later", measured{Position: at(10, 15)})))
	for mean, query := range map[sky.Position]planner.Query{at(10, 3.2): listing(star, later), at(10, 13.2): listing(later, star)} {
		query.Sigma = 3
		result, _ := mustRun(t, query, planner.Options{})
		wantNear(t, "chi2", numbersOf(result, "chi2")[0], 1, 1e-6)
		got := sky.NewPosition(sky.Angle(numbersOf(result, "match_ra")[0]), sky.Angle(numbersOf(result, "match_dec")[0]))
		wantNear(t, "the miss of the mean position", sky.Separation(got, mean).Arcseconds(), 0, 1e-5)
	}
}

func TestTheFloorReplacesOnlyTheErrorsThatAreMissing(t *testing.T) {
	query := listing(planner.Catalog{}, withErrors("3", measuredCatalog("b", measured{Position: east(5)})))
	query.Sigma = 3
	use := func(size string, row measured) {
		row.Position, row.major = east(0), 4
		query.Catalogs[0] = measuredCatalog("a", row)
		query.Catalogs[0].Errors = planner.Errors{Size: size, Floor: 0.1 * sky.Arcsecond}
	}
	for _, size := range []string{"major,minor", "major,minor,-999", "ellipse(major,minor,90)"} {
		for _, minor := range []float64{0, math.NaN(), -999} {
			use(size, measured{minor: minor})
			result, _ := mustRun(t, query, planner.Options{})
			wantNear(t, size+": chi2", numbersOf(result, "chi2")[0], 1, 1e-6)
		}
	}
	use("major,minor,angle", measured{minor: 4, angle: 35})
	if _, err := planner.Run(t.Context(), query, planner.Options{}, &tabletest.Collector{}); err == nil || !strings.Contains(err.Error(), "a correlation beyond 1") {
		t.Errorf("a correlation of 35 gives %v", err)
	}
}

func TestColumnsOfEpochsGiveAWarningIfACatalogHasMotions(t *testing.T) {
	having := func(name string, columns ...string) planner.Catalog {
		all, cells := fields[:len(fields):len(fields)], []any{int64(1), 10.0, 0.0}
		for _, column := range columns {
			all, cells = append(all, table.Field{Name: column, Type: table.Float64}), append(cells, 2000.0)
		}
		return planner.Catalog{Name: name, Source: interim.Of(table.Header{Fields: all}, tabletest.Batch(all, cells))}
	}
	gaia := having("gaia", "ref_epoch", "pmra", "pmdec")
	ct.Equal(t, "with motions", warningsOf(t, listing(gaia, having("old", "JD"))),
		"gaia states its epoch as ref_epoch and old as JD, but proper motion is not applied: set gaia.epoch and old.epoch")
	ct.Equal(t, "without motions", warningsOf(t, listing(having("new", "epoch"), having("old", "JD"))), "")
	ct.Equal(t, "with one epoch", warningsOf(t, listing(gaia, having("old"))), "")
}

func TestARadiusThatNoCatalogUsesGivesAWarning(t *testing.T) {
	query := listing(measuredCatalog("a"), measuredCatalog("b"), measuredCatalog("c"))
	query.Radius, query.Catalogs[1].RowRadius = 2*sky.Arcsecond, "r"
	ct.Equal(t, "while c uses it", warningsOf(t, query), "")
	query.Catalogs[2].Radius = sky.Arcminute
	ct.Contains(t, warningsOf(t, query), "is not used, since each catalog beside the primary")
}

func TestAnExpressionOfMotionsInAnotherUnitGivesAWarning(t *testing.T) {
	all := append(slices.Clip(fields), table.Field{Name: "pm", Type: table.Float64, Unit: "arcsec/yr"})
	star := planner.Catalog{Name: "star", Source: interim.Of(table.Header{Fields: all}, tabletest.Batch(all, []any{int64(1), 10.0, 0.0, 1.0}))}
	star.Motion = planner.Motion{Epoch: "2000", PMRA: "pm*COS(RADIANS(dec))", PMDec: "pm"}
	ct.Equal(t, "warnings", warningsOf(t, listing(star, withEpoch("2016", measuredCatalog("b")))),
		"catalog star: pmra: the expression pm*COS(RADIANS(dec)) is taken to give mas/yr, though pm is in arcsec/yr")
}
