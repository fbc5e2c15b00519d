package main

import (
	"slices"
	"testing"

	"github.com/skyquery-go/skyquery/sky"
)

func TestRefereeExcusesOnlyRoundingAndTies(t *testing.T) {
	// A counterpart's row number fixes its separation from any primary.
	const near, asNear, farther, onTheEdge, justInside, justOutside = 0, 1, 2, 3, 4, 5
	arcseconds := []sky.Angle{
		near: 0.3, asNear: 0.3 + 1e-10, farther: 0.3 + 1e-6,
		onTheEdge: 1 + 1e-10, justInside: 1 - 1e-6, justOutside: 1 + 1e-6,
	}
	separations := func(t tuple) []sky.Angle {
		return []sky.Angle{arcseconds[t[1]] * sky.Arcsecond, arcseconds[t[2]] * sky.Arcsecond}
	}
	for _, c := range []struct {
		name       string
		findAll    bool
		one, other []tuple
		want       *agreement // nil for a disagreement
	}{
		{"another order", false, []tuple{{1, near}, {2, farther}}, []tuple{{2, farther}, {1, near}}, &agreement{}},
		{"a tie", false, []tuple{{1, near}}, []tuple{{1, asNear}}, &agreement{ties: 1}},
		{"a pair on the radius", false, []tuple{{1, near}, {2, onTheEdge}}, []tuple{{1, near}}, &agreement{onTheEdge: 1}},
		{"all pairs of a primary", true, []tuple{{1, near}, {1, farther}}, []tuple{{1, farther}, {1, near}}, &agreement{}},
		{"a lost pair", false, []tuple{{1, justInside}, {2, near}}, []tuple{{2, near}}, nil},
		{"a pair too wide", false, []tuple{{1, near}, {2, justOutside}}, []tuple{{1, near}}, nil},
		{"not the nearest", false, []tuple{{1, near}}, []tuple{{1, farther}}, nil},
		{"not the nearest of the third catalog", false, []tuple{{1, near, near}}, []tuple{{1, asNear, farther}}, nil},
		{"on the radius and not the nearest", false, []tuple{{1, near}}, []tuple{{1, onTheEdge}}, nil},
		{"both sides of a tie", false, []tuple{{1, near}, {1, asNear}}, []tuple{{1, near}}, nil},
		{"a tie where all are wanted", true, []tuple{{1, near}}, []tuple{{1, asNear}}, nil},
		{"a repeated pair", true, []tuple{{1, onTheEdge}, {1, onTheEdge}}, []tuple{{1, onTheEdge}}, nil},
		{"nothing at all", false, nil, nil, nil},
	} {
		for _, sides := range [][2][]tuple{{c.one, c.other}, {c.other, c.one}} {
			got, err := referee{sky.Arcsecond, c.findAll, separations}.compare(sides[0], sides[1])
			if (err != nil) != (c.want == nil) || err == nil && got != *c.want {
				t.Errorf("%s: got %v and error %v, want %v", c.name, got, err, c.want)
			}
		}
	}
}

func TestDamageToARealAnswerFailsTheBenchmark(t *testing.T) {
	m := match{surveys: createdSurveys(t, field, 2000), radius: sky.Arcsecond}
	right, err := m.searchDirectly(t.Context(), func(int32, float64, float64) bool { return true })
	if err != nil {
		t.Fatal(err)
	}
	var b bench
	if b.check(&result{}, "itself", m, slices.Clone(right), right); len(b.report.failures) != 0 {
		t.Fatal(b.report.failures)
	}
	wrong := slices.Clone(right)
	wrong[0][1] = wrong[1][1]
	if b.check(&result{}, "a damaged copy", m, wrong, right); len(b.report.failures) != 1 {
		t.Error("a wrong counterpart went unnoticed")
	}
}

func TestIDsThatWentThroughFloatsAreRefused(t *testing.T) {
	m := match{surveys: newSurveys("", field, 1000, 2)}
	if _, err := m.tupleOf([]int64{int64(float64(m.surveys[0].firstID)), m.surveys[1].firstID}); err == nil {
		t.Error("a rounded id was accepted")
	}
}

func TestChangedCellsAreNoticed(t *testing.T) {
	surveys := createdSurveys(t, field, 1000)
	if err := compareCells(t.Context(), surveys[0].path(), surveys[0].path()); err != nil {
		t.Error(err)
	}
	if compareCells(t.Context(), surveys[0].path(), surveys[1].path()) == nil {
		t.Error("two different surveys compare equal")
	}
}
