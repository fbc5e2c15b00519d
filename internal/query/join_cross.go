package query

import (
	"context"
	"slices"

	"github.com/dustin/go-humanize"

	"github.com/skyquery-go/skyquery/internal/adql"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

// maxPairs bounds the pairs that a join may try with no index to narrow them, which take some seconds.
const maxPairs = 100_000_000

// isExcessive spares a join whose pairs are hardly more than its rows, however many those are.
func isExcessive(pairs float64, left, right int64) bool {
	const partners = 10
	return pairs > max(maxPairs, partners*(float64(left)+float64(right)))
}

func (e *execution) checkProduct(at adql.Place, ends [2]*part, left, right int64) error {
	if !isExcessive(float64(left)*float64(right), left, right) {
		return nil
	}
	return e.refuse(e.plan.Errorf(at, "this join would try each of %s rows of %s with each of %s rows of %s, and the limit on a cross "+
		"product is %s pairs: join them by a term such as DISTANCE(a.ra, a.dec, b.ra, b.dec) < 0.001 or a.id = b.id, outside any OR",
		humanize.Comma(left), labelOf(ends[0]), humanize.Comma(right), labelOf(ends[1]), humanize.Comma(maxPairs)))
}

// checkRadius refuses a radius so wide that the join is a cross product in disguise. It counts the pairs as if the
// rows lay evenly over the whole sky, where they would be fewer than in any one field.
func (e *execution) checkRadius(ctx context.Context, at adql.Place, l link) error {
	if l.radius() < sky.Degree {
		return nil // not worth sizing the tables for
	}
	if err := e.sizeParts(ctx, l.ends[:]...); err != nil {
		return err
	}
	a, b := l.ends[0].size, l.ends[1].size
	pairs := float64(a.rows) * float64(b.rows) * sky.Circle{Radius: l.radius()}.SquareDegrees() / sky.Circle{Radius: 180}.SquareDegrees()
	if !a.sound || !b.sound || !isExcessive(pairs, a.rows, b.rows) {
		return nil
	}
	return e.refuse(e.plan.Errorf(at, "within %v, %s and %s would have some %s pairs or more, and the limit on a cross product is %s: "+
		"ADQL's distances are in degrees, so write arcseconds as 1.0/3600",
		l.radius(), labelOf(l.ends[0]), labelOf(l.ends[1]), humanize.Comma(int64(pairs)), humanize.Comma(maxPairs)))
}

// holdBoth keeps the two sides of a join. The caller must close them, unless it fails.
func (e *execution) holdBoth(ctx context.Context, ends [2]*part, d demand) (left, right *held, err error) {
	if left, _, err = e.holdPart(ctx, ends[0], d); err != nil {
		return nil, nil, err
	}
	if right, _, err = e.holdPart(ctx, ends[1], d); err != nil {
		left.close()
	}
	return left, right, err
}

func (e *execution) crossProduct(ctx context.Context, at adql.Place, ends [2]*part, d demand, out sink) error {
	if err := e.sizeParts(ctx, ends[:]...); err != nil {
		return err
	}
	if a, b := ends[0].size, ends[1].size; a.sound && b.sound {
		if err := e.checkProduct(at, ends, a.rows, b.rows); err != nil {
			return err
		}
	}
	left, right, err := e.holdBoth(ctx, ends, d)
	if err != nil {
		return err
	}
	defer left.close()
	defer right.close()
	if err := e.checkProduct(at, ends, left.len(), right.len()); err != nil {
		return err
	}
	return e.step(labelOf(ends[:]...), "cross-product", left.len()+right.len(), out, func(out sink) error {
		pairs := e.newPairs(ctx, left.Own, right.Own, d, out)
		return left.each(ctx, func(a *table.Batch) error {
			return right.each(ctx, func(b *table.Batch) (err error) {
				for i := 0; i < a.Len()*b.Len() && err == nil; i++ {
					err = pairs.add(a, i/b.Len(), b, i%b.Len())
				}
				if err != nil {
					return err
				}
				return pairs.flush(a, b)
			})
		})
	})
}

// pairs turns pairs of rows of two batches into the rows of a join.
type pairs struct {
	ctx    context.Context
	rows   [2][]int
	joined *table.Batch
	write  func(*table.Batch) error
}

func (e *execution) newPairs(ctx context.Context, left, right []int, d demand, out sink) *pairs {
	columns := slices.Concat(left, right)
	return &pairs{ctx: ctx, joined: table.NewBatch(e.fields(columns)), write: writeTo(e.refine(columns, d, out))}
}

// add must be followed by flush before either batch changes.
func (p *pairs) add(left *table.Batch, leftRow int, right *table.Batch, rightRow int) error {
	const batchRows = 4096
	if p.rows[0], p.rows[1] = append(p.rows[0], leftRow), append(p.rows[1], rightRow); len(p.rows[0]) < batchRows {
		return nil
	}
	return p.flush(left, right)
}

func (p *pairs) flush(left, right *table.Batch) error {
	if err := p.ctx.Err(); err != nil {
		return err
	}
	p.joined.Reset()
	(&table.Batch{Columns: p.joined.Columns[:len(left.Columns)]}).Take(left, p.rows[0])
	(&table.Batch{Columns: p.joined.Columns[len(left.Columns):]}).Take(right, p.rows[1])
	p.rows[0], p.rows[1] = p.rows[0][:0], p.rows[1][:0]
	return p.write(p.joined)
}
