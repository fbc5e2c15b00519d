package query

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/skyquery-go/skyquery/internal/adql"
	"github.com/skyquery-go/skyquery/planner"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

// The planner finds the pairs that are near enough, and the terms then decide: that tells < from <=, and makes
// DISTANCE in the select list agree with the join.

// radius returns that of a link of fixed radius, and else 0.
func (l link) radius() sky.Angle {
	if l.kind != fixedRadius {
		return 0
	}
	degrees, _ := l.near.Radius.Number()
	return asRadius(degrees)
}

// asRadius returns a radius that is no less, and that the planner neither refuses nor takes for its default.
func asRadius(degrees float64) sky.Angle {
	if !(degrees > 0) {
		return sky.Tolerance
	}
	return sky.Angle(min(degrees, 180))
}

// widestStar returns the most links of fixed radius that start at one position of an end of l, each to another part.
func widestStar(l link, links []link) (widest []link) {
	for _, center := range l.ends {
		star := []link{l.startingAt(center)}
		for _, other := range links {
			if other.kind != fixedRadius || !other.touches(center) {
				continue
			}
			other = other.startingAt(center)
			if other.near.Ends[0].Equals(star[0].near.Ends[0]) && !slices.ContainsFunc(star, func(arm link) bool { return arm.touches(other.ends[1]) }) {
				star = append(star, other)
			}
		}
		if len(star) > len(widest) {
			widest = star
		}
	}
	return widest
}

// member is a part in a positional join.
type member struct {
	*part
	position adql.Position
	// radius is that from the primary, unless one of the two has a rowRadius.
	radius    sky.Angle
	rowRadius *adql.Value
	// implied, if not nil, is a term that holds well inside the radius.
	implied *adql.Predicate
}

func (l link) members() []member {
	partner := member{part: l.ends[1], position: l.near.Ends[1], radius: l.radius()}
	if l.kind == fixedRadius && l.near.Exact {
		partner.implied = l.term
	}
	return []member{{part: l.ends[0], position: l.near.Ends[0]}, partner}
}

func (e *execution) starMerge(at adql.Place, star []link) merge {
	members, parts := star[0].members()[:1], []*part{star[0].ends[0]}
	for _, arm := range star {
		members, parts = append(members, arm.members()[1]), append(parts, arm.ends[1])
	}
	return merge{parts, func(ctx context.Context, d demand, out sink) error {
		for _, arm := range star {
			if err := e.checkRadius(ctx, at, arm); err != nil {
				return err
			}
		}
		return e.match(ctx, members, d, out)
	}}
}

func (e *execution) rowRadiusJoin(ctx context.Context, l link, d demand, out sink) error {
	members := l.members()
	for i, m := range members {
		if slices.Contains(m.Columns(), adql.ColumnsOf(l.near.Radius)[0]) {
			members[i].rowRadius = l.near.Radius
		}
	}
	return e.match(ctx, members, d, out)
}

// pairRadiusJoin searches as far as the radius can reach for any two of the rows.
func (e *execution) pairRadiusJoin(ctx context.Context, at adql.Place, l link, d demand, out sink) error {
	members, bounds := l.members(), map[int][2]float64{}
	for i, p := range l.ends {
		h, _, err := e.holdPart(ctx, p, d)
		if err != nil {
			return err
		}
		defer h.close()
		members[i].part = &part{Relation: h.Scan}
		for _, column := range within(adql.ColumnsOf(l.near.Radius), h.Own) {
			if bounds[column], err = e.bounds(ctx, h, column); err != nil {
				return err
			}
		}
	}
	greatest := l.near.Radius.Greatest(func(column int) (lowest, highest float64, known bool) {
		return bounds[column][0], bounds[column][1], true
	})
	if greatest >= 180 && !e.explaining {
		return e.crossProduct(ctx, at, [2]*part{members[0].part, members[1].part}, d, out)
	}
	members[1].radius = asRadius(greatest)
	return e.match(ctx, members, d, out)
}

// bounds returns the least and the greatest value of a column of numbers, or zeros if it has none.
func (e *execution) bounds(ctx context.Context, h *held, column int) (bounds [2]float64, err error) {
	if !e.plan.Fields[column].IsNumber() {
		return [2]float64{math.Inf(-1), math.Inf(1)}, nil
	}
	numbers, found := table.NewColumn(table.Field{Type: table.Float64}), false
	err = h.each(ctx, func(batch *table.Batch) error {
		numbers.Reset()
		err := e.plan.Append(&numbers, e.plan.ColumnValue(column).Real(), batch, h.Own)
		for _, x := range table.Values[float64](&numbers) {
			if !math.IsNaN(x) && found {
				bounds = [2]float64{min(bounds[0], x), max(bounds[1], x)}
			} else if !math.IsNaN(x) {
				bounds, found = [2]float64{x, x}, true
			}
		}
		return err
	})
	return bounds, err
}

// inPlace returns the reading of a member that the planner can take straight from its source, or nil.
func (e *execution) inPlace(m member) *reading {
	scan, ok := m.Relation.(*adql.Scan)
	if !ok {
		return nil
	}
	fields, plain := positionFields(scan, m.position)
	if !plain {
		return nil
	}
	r := e.newReading(scan, sourceOf(scan).asWritten(), m.terms)
	sourceOf(scan).locate(&r.catalog, fields)
	if c, term := confinement(scan, r.residue); term != nil {
		if confined, _ := positionFields(scan, c.Position); confined != fields {
			return nil // the region is worth more than the copy costs
		}
		r.region = c.Region
	}
	if r.catalog.Radius = m.radius; m.rowRadius != nil {
		if r.catalog.RowRadius, ok = e.plan.NumberOn(scan, m.rowRadius); !ok {
			return nil
		}
		r.catalog.RowRadiusUnit = sky.Degree
	}
	return r
}

// holdMember keeps a member's rows, with its position and radius in columns of their own.
func (e *execution) holdMember(ctx context.Context, m member, d demand) (*held, *reading, error) {
	computed := &adql.Compute{Input: m.Relation, Values: []*adql.Value{m.position.RA, m.position.Dec}}
	if m.rowRadius != nil {
		computed.Values = append(computed.Values, m.rowRadius)
	}
	for _, name := range []string{"longitude", "latitude", "radius"}[:len(computed.Values)] {
		computed.Added = append(computed.Added, e.addColumn(table.Field{Name: name, Type: table.Float64}))
	}
	h, err := e.hold(ctx, computed, all(union(computed.Added, within(d.needed(), m.Columns())), m.terms...))
	if err != nil {
		return nil, nil, err
	}
	s, fields := sourceOf(h.Scan), placesOf(computed.Added, h.Own)
	r := e.newReading(h.Scan, s.asWritten(), nil)
	s.locate(&r.catalog, [2]int(fields))
	if r.catalog.Radius = m.radius; m.rowRadius != nil {
		r.catalog.RowRadius, r.catalog.RowRadiusUnit = s.Fields()[fields[2]].Name, sky.Degree
	}
	return h, r, nil
}

// match joins each member to the first.
func (e *execution) match(ctx context.Context, members []member, d demand, out sink) error {
	readings, terms := make([]*reading, len(members)), slices.Clone(d.terms)
	for i, m := range members {
		if readings[i] = e.inPlace(m); readings[i] == nil {
			h, r, err := e.holdMember(ctx, m, d)
			if err != nil {
				return err
			}
			defer h.close()
			readings[i] = r
		}
		terms = append(terms, readings[i].residue...)
	}
	// Only the primary can have a region.
	if a, b := readings[0], readings[1]; len(readings) == 2 && area(b.region) < area(a.region) {
		a.catalog.Radius, b.catalog.Radius = b.catalog.Radius, 0
		slices.Reverse(readings)
	}
	query := planner.Query{Find: planner.All, Region: readings[0].region}
	for _, r := range readings[1:] {
		if r.region != nil && r.catalog.Radius > 0 {
			if widened := sky.Widen(r.region, r.catalog.Radius+sky.Tolerance); area(widened) < area(query.Region) {
				query.Region = widened
			}
		}
	}
	d.terms = terms
	return e.runPlanner(ctx, query, e.newShortcut(members[1:], addCatalogs(&query, readings, d.needed()), d, out), false)
}

// shortcut spares a batch the terms of the join if none of its pairs is near the edge, as the planner's separations show.
type shortcut struct {
	sink
	inside sink
	// arcseconds holds, for the columns from first on, below which a separation is well inside.
	first      int
	arcseconds []float64
}

func (e *execution) newShortcut(partners []member, columns []int, d demand, out sink) sink {
	const rounding = 1e-9 // far more than scaling a distance or a radius can add
	s := &shortcut{sink: e.refine(columns, d, out), first: len(columns)}
	for _, m := range partners {
		limit := math.Inf(1)
		if m.implied != nil {
			limit = (m.radius*(1-rounding) - 2*sky.Tolerance).Arcseconds()
			d.terms, _ = partition(d.terms, func(term *adql.Predicate) bool { return term != m.implied })
		}
		s.arcseconds = append(s.arcseconds, limit)
	}
	s.inside = e.refine(columns, d, out)
	return s
}

func (s *shortcut) Encode(dst []byte, batch *table.Batch) ([]byte, error) {
	for i, limit := range s.arcseconds {
		if slices.ContainsFunc(table.Values[float64](&batch.Columns[s.first+i]), func(separation float64) bool { return separation >= limit }) {
			return s.sink.Encode(dst, batch)
		}
	}
	return s.inside.Encode(dst, batch)
}

// addCatalogs lists the readings in a query, and returns the columns with which its result then begins.
func addCatalogs(query *planner.Query, readings []*reading, needed []int) (columns []int) {
	for _, r := range readings {
		r.want(needed)
		c := r.catalog
		for number := 2; slices.ContainsFunc(query.Catalogs, func(other planner.Catalog) bool { return other.Name == c.Name }); number++ {
			c.Name = fmt.Sprint(r.catalog.Name, "_", number)
		}
		if query.Catalogs = append(query.Catalogs, c); c.Role != planner.Without {
			columns = append(columns, r.columns...)
		}
	}
	return columns
}
