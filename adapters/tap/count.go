package tap

import (
	"context"
	"errors"
	"fmt"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/internal/locate"
	"github.com/skyquery-go/skyquery/internal/pushdown"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

var _ adapters.Counter = (*openTable)(nil)

// Count serves the whole sky and circles.
func (t *openTable) Count(ctx context.Context, request adapters.Request) (rows int64, _ adapters.Stats, err error) {
	s := t.newScan(nil)
	if s.phrasing, err = t.phrasingFor(request); err != nil {
		return 0, s.stats, t.placed(ctx, err)
	}
	switch circle, isCircle := request.Region.(sky.Circle); {
	case sky.IsAllSky(request.Region):
		rows, err = s.count(ctx, piece{shape: everything{}})
	case isCircle:
		rows, err = s.countCircle(ctx, request, circle)
	default:
		err = errors.ErrUnsupported
	}
	if isRefusal(err) {
		t.warn("the archive would not count the rows, so they were fetched: %v", err)
		err = errors.ErrUnsupported
	}
	s.stats.Strategy = "count"
	stats, err := s.finish(ctx, err)
	return rows, stats, err
}

// countCircle takes one query, unless that finds rows on the rim: those are then fetched.
func (s *scan) countCircle(ctx context.Context, request adapters.Request, circle sky.Circle) (int64, error) {
	p, c, rim := s.phrasing, *request.Coordinates, pushdown.DoubleRim
	if p.margin == floatMargin {
		rim = floatMargin
	}
	cone, ok := pushdown.NewCone(circle, rim, p.column(c.RA), p.column(c.Dec), c)
	if !ok {
		return 0, errors.ErrUnsupported
	}
	within := func(column int, bound sky.Angle) string {
		return fmt.Sprintf("%s BETWEEN -%s AND %[2]s", p.column(column), pushdown.Double(float64(bound)))
	}
	cuts := []string{within(c.RA, 360/c.RAUnit), within(c.Dec, 90/c.DecUnit), cone.Haversine + " <= " + cone.Outer}
	whole := piece{shape: area{{box: wholeSky, ranges: circle.Cover(), cone: circle, isCone: true}}, cuts: cuts}
	// ADQL has no CASE, but the ceiling of a difference within (-1, 1] is 0 or 1.
	r, err := s.ask(ctx, whole, selectList([]string{"COUNT(*)", "SUM(CEILING(" + cone.Haversine + " - " + cone.Inner + "))"}), 2)
	if err != nil {
		return 0, err
	}
	rows, hasRows := r.integer(0)
	onRim, hasRim := r.integer(1)
	if r.rows.Len() != 1 || !hasRows || !hasRim && rows > 0 || onRim < 0 || onRim > rows {
		return 0, replyError{errors.New("the reply to a count is not two numbers")}
	}
	if onRim == 0 {
		return rows, nil
	}
	rows -= onRim
	filter := locate.Filter{Region: circle, Coordinates: locate.WithPositions(nil, c).Coordinates}
	s.consume = func(batch *table.Batch) error {
		rows += int64(len(filter.Rows(batch)))
		return nil
	}
	request.Columns, request.Limit = []int{c.RA, c.Dec}, 0
	err = s.fetchAll(ctx, request, append(cuts, cone.Haversine+" > "+cone.Inner)...)
	return rows, err
}
