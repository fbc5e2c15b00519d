package scs

import (
	"context"
	"errors"

	"github.com/skyquery-go/skyquery/sky"
)

const (
	// maxCones bounds the cones of one scan. At a polite 5 a second they take half an hour.
	maxCones = 10_000
	// plannedReplyRows leaves room for a density that is higher than the sample's.
	plannedReplyRows = maxReplyRows / 4
	// wellFilled is the share of a cone that must be wanted for it not to pay to cut it up. Squares fill 0.64.
	wellFilled = 0.4
)

var errTooManyCones = errors.New("too many cones")

// layout chooses the cones for a patch. It only steers the cost: any choice gives the same rows.
type layout struct {
	density   float64   // rows per square degree
	maxRadius sky.Angle // of a cone that the service takes
}

func (p *patch) isWellFilled() bool {
	return p.squareDegrees() >= wellFilled*p.circle.SquareDegrees()
}

// divide appends to plan the cheapest patches found for p, and returns their cost in rows. It fails rather than
// let plan grow far beyond maxCones.
func (l layout) divide(ctx context.Context, plan []patch, p patch) (_ []patch, cost float64, err error) {
	// Patches that are tried and merged again need some room.
	if len(plan) > 2*maxCones {
		return nil, 0, errTooManyCones
	}
	if err := ctx.Err(); err != nil {
		return nil, 0, err
	}
	radius := p.cone().Radius
	rows := l.density * (sky.Circle{Radius: radius}).SquareDegrees()
	fits, wholeCost := radius <= l.maxRadius && rows <= plannedReplyRows, rowsPerRequest+rows
	if !p.isDivisible() || fits && (rows <= rowsPerRequest || p.isWellFilled()) {
		return append(plan, p), wholeCost, nil
	}
	start := len(plan)
	for _, half := range p.halves() {
		var halfCost float64
		if plan, halfCost, err = l.divide(ctx, plan, half); err != nil {
			return nil, 0, err
		}
		cost += halfCost
	}
	if fits && wholeCost <= cost {
		return append(plan[:start], p), wholeCost, nil
	}
	return plan, cost, nil
}

// divideAll returns the patches to ask for in the place of some others.
func (l layout) divideAll(ctx context.Context, patches []patch) (plan []patch, err error) {
	for _, p := range patches {
		if plan, _, err = l.divide(ctx, plan, p); err != nil {
			return nil, err
		}
	}
	return plan, nil
}
