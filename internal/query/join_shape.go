package query

import (
	"context"
	"math"
	"slices"

	"github.com/skyquery-go/skyquery/internal/adql"
	"github.com/skyquery-go/skyquery/internal/region"
	"github.com/skyquery-go/skyquery/internal/shapes"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

// shapeJoin serves CONTAINS or INTERSECTS between the rows of two parts, of which at least one has polygons or regions.
func (e *execution) shapeJoin(ctx context.Context, l link, d demand, out sink) error {
	if _, isPoint := l.values[1].Position(); isPoint {
		l = l.startingAt(l.ends[1])
	}
	if position, isPoint := l.values[0].Position(); isPoint && readsRemote(l.ends[0].Relation) {
		return e.joinByBounds(ctx, l, position, d, out)
	}
	probes, indexed, err := e.holdBoth(ctx, l.ends, d)
	if err != nil {
		return err
	}
	defer probes.close()
	defer indexed.close()
	if l.term.IsMereOverlap() {
		d.terms, _ = partition(d.terms, func(term *adql.Predicate) bool { return term != l.term })
	}
	return e.step(labelOf(l.ends[:]...), "zone-pyramid", probes.len()+indexed.len(), out, func(out sink) error {
		pairs := e.newPairs(ctx, probes.Own, indexed.Own, d, out)
		return e.eachShare(ctx, indexed, func(share *table.Batch) error {
			regions, err := e.plan.AppendRegions(nil, l.values[1], share, indexed.Own)
			if err != nil {
				return err
			}
			index, err := shapes.New(ctx, regions, e.Options.Workers)
			if err != nil {
				return err
			}
			return probes.each(ctx, func(batch *table.Batch) error {
				return e.probe(index, l.values[0], batch, probes.Own, share, pairs)
			})
		})
	})
}

// eachShare visits the rows in as few batches as fit in memory beside an index of their shapes.
func (e *execution) eachShare(ctx context.Context, h *held, visit func(*table.Batch) error) error {
	const regionPerCell = 8 // a parsed polygon takes about that many times the bytes of its cell
	share := table.NewBatch(e.fields(h.Own))
	err := h.each(ctx, func(batch *table.Batch) error {
		share.AppendRange(batch, 0, batch.Len())
		if share.Bytes()*regionPerCell+int64(share.Len())*shapes.BytesPerCircle < e.Options.Memory/2 {
			return nil
		}
		defer share.Reset()
		return visit(share)
	})
	if err != nil || share.Len() == 0 {
		return err
	}
	return visit(share)
}

func (e *execution) probe(index *shapes.Index, shape *adql.Value, batch *table.Batch, columns []int, indexed *table.Batch, pairs *pairs) error {
	regions, err := e.plan.AppendRegions(nil, shape, batch, columns)
	if err != nil {
		return err
	}
	_, isPoint := shape.Position()
	var found []int
	for row, r := range regions {
		switch found = found[:0]; {
		case r == nil:
		case isPoint:
			found = index.AppendContaining(found, r.(sky.Circle).Center)
		default:
			found = index.AppendOverlapping(found, r)
		}
		for _, partner := range found {
			if err := pairs.add(batch, row, indexed, partner); err != nil {
				return err
			}
		}
	}
	return pairs.flush(batch, indexed)
}

// joinByBounds has the planner fetch only the points of a remote table that lie in the circle around some shape.
func (e *execution) joinByBounds(ctx context.Context, l link, position adql.Position, d demand, out sink) error {
	columns := within(d.needed(), l.ends[1].Columns())
	var circle []int
	for _, name := range []string{"bound_ra", "bound_dec", "bound_radius"} {
		circle = append(circle, e.addColumn(table.Field{Name: name, Type: table.Float64}))
	}
	bounded, err := e.holdRows(ctx, labelOf(l.ends[1]), slices.Concat(columns, circle), func(out sink) error {
		write, bounds := writeTo(out), table.NewBatch(e.fields(circle))
		return e.run(ctx, l.ends[1].Relation, all(columns, l.ends[1].terms...), e.visiting(columns, func(batch *table.Batch) error {
			regions, err := e.plan.AppendRegions(nil, l.values[1], batch, columns)
			if err != nil {
				return err
			}
			bounds.Reset()
			for _, r := range regions {
				bound := sky.Circle{Center: sky.Nowhere(), Radius: sky.Angle(math.NaN())}
				if r != nil {
					bound = region.Bound(r)
				}
				for i, angle := range []sky.Angle{bound.Center.RA, bound.Center.Dec, bound.Radius} {
					table.Append(&bounds.Columns[i], angle.Degrees())
				}
			}
			return write(&table.Batch{Columns: slices.Concat(batch.Columns, bounds.Columns)})
		}))
	})
	if err != nil {
		return err
	}
	defer bounded.close()
	center := adql.Position{RA: e.plan.ColumnValue(circle[0]), Dec: e.plan.ColumnValue(circle[1])}
	return e.match(ctx, []member{
		{part: &part{Relation: bounded.Scan}, position: center, rowRadius: e.plan.ColumnValue(circle[2])},
		{part: l.ends[0], position: position},
	}, d, out)
}
