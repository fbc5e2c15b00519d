package main

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/skyquery-go/skyquery/sky"
)

// rounding is how far two correct programs may differ on a separation. A coordinate near 360 degrees is rounded by
// 1e-10 arcseconds, and each program rounds a few dozen times more.
const rounding = 1e-8 * sky.Arcsecond

// agreement tells how two answers that are both right differ.
type agreement struct {
	onTheEdge int // tuples that one side lacks, with a separation within rounding of the radius
	ties      int // primaries for which the sides chose different, equally near counterparts
}

func (a agreement) String() string {
	if a == (agreement{}) {
		return "same rows"
	}
	return fmt.Sprintf("same rows but for %d on the radius and %d ties", a.onTheEdge, a.ties)
}

// referee decides whether two answers to a match agree.
type referee struct {
	radius  sky.Angle
	findAll bool
	// separations returns how far each counterpart in a tuple is from its primary.
	separations func(tuple) []sky.Angle
}

func (m match) referee() referee {
	var observers []*observer
	for _, s := range m.surveys {
		observers = append(observers, s.observer())
	}
	return referee{m.radius, m.findAll, func(t tuple) (separations []sky.Angle) {
		primary := observers[0].position(t[0])
		for i := 1; i < len(observers); i++ {
			separations = append(separations, primary.separation(observers[i].position(t[i])))
		}
		return separations
	}}
}

// compare sorts both answers and examines every tuple that is not in both. It returns an error for the first that
// neither rounding nor a tie explains.
func (r referee) compare(ours, theirs []tuple) (a agreement, err error) {
	if len(ours) == 0 && len(theirs) == 0 {
		return a, errors.New("both answers are empty, which proves nothing")
	}
	if err := errors.Join(r.sort(ours, "skyquery"), r.sort(theirs, "the other")); err != nil {
		return a, err
	}
	for len(ours) > 0 || len(theirs) > 0 {
		switch {
		case len(theirs) == 0 || len(ours) > 0 && r.order(ours[0], theirs[0]) < 0:
			err = r.excuseAsEdge(ours[0], "skyquery", &a)
			ours = ours[1:]
		case len(ours) == 0 || r.order(ours[0], theirs[0]) > 0:
			err = r.excuseAsEdge(theirs[0], "the other", &a)
			theirs = theirs[1:]
		default:
			if ours[0] != theirs[0] {
				err = r.excuseAsTie(ours[0], theirs[0], &a)
			}
			ours, theirs = ours[1:], theirs[1:]
		}
		if err != nil {
			return a, err
		}
	}
	return a, nil
}

// order compares the part of two tuples that may occur only once in an answer.
func (r referee) order(a, b tuple) int {
	if r.findAll {
		return compareTuples(a, b)
	}
	return int(a[0] - b[0])
}

func (r referee) sort(answer []tuple, side string) error {
	slices.SortFunc(answer, r.order)
	for i := 1; i < len(answer); i++ {
		if r.order(answer[i-1], answer[i]) == 0 {
			return fmt.Errorf("%s has both %s and %s", side, r.describe(answer[i-1]), r.describe(answer[i]))
		}
	}
	return nil
}

func (r referee) excuseAsEdge(t tuple, side string, a *agreement) error {
	if !withinRounding(slices.Max(r.separations(t)), r.radius) {
		return fmt.Errorf("only %s has %s", side, r.describe(t))
	}
	a.onTheEdge++
	return nil
}

func (r referee) excuseAsTie(ours, theirs tuple, a *agreement) error {
	if !slices.EqualFunc(r.separations(ours), r.separations(theirs), withinRounding) {
		return fmt.Errorf("skyquery has %s where the other has %s", r.describe(ours), r.describe(theirs))
	}
	a.ties++
	return nil
}

func (r referee) describe(t tuple) string {
	separations := r.separations(t)
	return fmt.Sprintf("rows %v at %v", t[:len(separations)+1], separations)
}

func withinRounding(a, b sky.Angle) bool { return math.Abs(float64(a-b)) <= float64(rounding) }
