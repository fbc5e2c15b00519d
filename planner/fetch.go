package planner

import (
	"context"
	"math"
	"slices"
	"strings"

	"github.com/skyquery-go/skyquery/internal/zones"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

const (
	// mostRowsSifted is the largest catalog that an archive is asked to search whole for its far-reaching rows.
	mostRowsSifted = 50_000_000
	// In a larger one, rows are looked for whose motion and whose error or radius reach no farther than these.
	// Barnard's star, the fastest, moves 10.4 arcseconds a year.
	fastestInAYear = 12 * sky.Arcsecond
	widestSought   = sky.Arcminute
)

// fetch reads the rows of one side of a pairing that may be linked to some rows of the other, the probes.
//
// How far a row reaches is not known before it is read. So the ordinary rows are read near the probes, and those
// that reach farther are picked out by a condition: from wider circles while they are many, and then from the whole
// sky. Each row belongs to one of these reads, by its reach.
type fetch struct {
	*pass
	in   *input
	rule *pairing
	// probes is nil if every row in a region is wanted. Their epochs are those for which rows of in reach.
	probes *tiers
	epochs span
	// wanted, if not nil, leaves out other rows.
	wanted func(sky.Position) bool

	reader pointReader
	rows   *table.Batch
	kept   []int
}

func (p *pass) newFetch(in *input) *fetch {
	return &fetch{pass: p, in: in, reader: pointReader{in: in}, rows: table.NewBatch(in.readFields())}
}

// inRegion reads the rows in a region.
func (f *fetch) inRegion(ctx context.Context, region sky.Region) (set *pointSet, err error) {
	in := f.in
	whole := sky.IsAllSky(region) && f.wanted == nil
	if store := in.store(); store != nil && whole && in.where == "" {
		var rows *rowSet
		if rows, err = f.loadInPlace(ctx, in, store); err == nil {
			set, err = f.pointSetOf(ctx, in, rows, nil)
		}
	} else if err = f.read(ctx, region, "", nil); err == nil {
		set, err = f.finish(ctx)
	}
	if err == nil {
		set.isWhole = whole
	}
	return set, err
}

// near reads the rows that may be linked to those of the probes that are alive.
func (f *fetch) near(ctx context.Context, rule *pairing, probes []point, alive func(row int) bool) (_ *pointSet, err error) {
	f.rule, f.epochs = rule, epochsOf(probes)
	f.probes, err = f.newTiers(ctx, probes, func(row int) sky.Angle {
		if !alive(row) {
			return sky.Angle(math.NaN())
		}
		return rule.reach(rule.other(f.in), &probes[row], f.in.epochs())
	}, 0)
	if err == nil && len(f.probes.list) > 0 {
		err = f.readByReach(ctx)
	}
	if err != nil {
		return nil, err
	}
	return f.finish(ctx)
}

func (f *fetch) finish(ctx context.Context) (*pointSet, error) {
	rows, err := f.rowSetOf(ctx, f.in, f.rows)
	if err != nil {
		return nil, err
	}
	return f.pointSetOf(ctx, f.in, rows, f.in.read.Columns)
}

// sizes returns the quantities in arcseconds that a row's reach grows with, apart from its motion. That part is at
// most factor times the largest of them, or times the floor.
func (f *fetch) sizes() (sizes []quantity, factor, floorArcsec float64) {
	switch m := &f.in.measures; {
	case f.rule.radiusOf == f.in:
		return m.radius, 1, 0
	case f.rule.radiusOf != nil || f.rule.radius > 0:
		return nil, 0, 0
	case len(m.errors) == 3 && !m.isEllipse: // a correlation lengthens the ellipse beyond either error
		return m.axes(), f.rule.sigmas * math.Sqrt2, f.in.Errors.Floor.Arcseconds()
	default:
		return m.axes(), f.rule.sigmas, f.in.Errors.Floor.Arcseconds()
	}
}

// speeds returns the quantities in mas/yr that a row's reach grows with, and the most years that they act for.
func (f *fetch) speeds() (speeds []quantity, years float64) {
	if !f.rule.moves || f.in.measures.motion == nil {
		return nil, 0
	}
	return f.in.measures.motion, f.epochs.yearsTo(f.in.epochs())
}

// fixedReach bounds the reach of a row from the quantities that are constant.
func (f *fetch) fixedReach() sky.Angle {
	largest := func(quantities []quantity) (most float64) {
		for _, q := range quantities {
			if q.number == nil {
				most = max(most, math.Abs(q.scale))
			}
		}
		return most
	}
	sizes, factor, floor := f.sizes()
	speeds, years := f.speeds()
	reach := sky.Angle(factor*max(largest(sizes), floor))*sky.Arcsecond + sky.Angle(math.Sqrt2*largest(speeds)*years)*sky.Milliarcsecond
	if f.in == f.rule.primary {
		reach += f.rule.radius
	}
	return reach * (1 + roundingOfChi2)
}

// beyond returns a condition that holds for every row that reaches farther than a limit above the fixed reach.
func (f *fetch) beyond(limit sky.Angle) string {
	sizes, factor, _ := f.sizes()
	speeds, years := f.speeds()
	room := (limit - f.fixedReach()).Arcseconds()
	if varies(sizes) && varies(speeds) {
		room /= 2
	}
	var conditions []string
	for _, q := range sizes {
		conditions = append(conditions, q.beyond(room/factor, false)...)
	}
	for i := 0; i < len(speeds) && years > 0; i++ {
		conditions = append(conditions, speeds[i].beyond(1000*room/(math.Sqrt2*years), true)...)
	}
	return strings.Join(conditions, " OR ")
}

func (f *fetch) readByReach(ctx context.Context) error {
	const growth = 8
	fixed := f.fixedReach()
	limit := fixed + max(2*sky.Arcsecond, fixed, f.probes.typical)
	if f.beyond(limit) == "" {
		return f.readNear(ctx, -1, fixed)
	}
	ceiling, err := f.ceiling(ctx)
	if err != nil {
		return err
	}
	if ceiling = max(ceiling, limit); f.in.WhereIsLocal {
		limit = ceiling
	}
	for done := sky.Angle(-1); ; done, limit = limit, min(growth*limit, ceiling) {
		if err := f.readNear(ctx, done, limit); err != nil || limit >= ceiling {
			return err
		}
		if ceiling < 180 {
			continue
		}
		if few, err := f.areFew(ctx, f.beyond(limit)); err != nil {
			return err
		} else if few {
			return f.readFarReaching(ctx, limit)
		}
	}
}

// ceiling returns the greatest reach that rows can be looked for with.
func (f *fetch) ceiling(ctx context.Context) (sky.Angle, error) {
	if f.in.Local {
		return 180, nil
	}
	if !f.in.WhereIsLocal {
		if rows, err := f.estimateAllSky(ctx, ""); err != nil || rows <= mostRowsSifted {
			return 180, err
		}
	}
	ceiling := f.fixedReach()
	if speeds, years := f.speeds(); varies(speeds) {
		ceiling += fastestInAYear * sky.Angle(years)
	}
	if sizes, _, _ := f.sizes(); varies(sizes) {
		ceiling += widestSought
		f.in.note("it cannot be searched whole for rows whose own error or radius reaches beyond %v, so a match that needs "+
			"more of such a row may be missing: give a constant radius to be sure of all within it", widestSought)
	}
	return min(ceiling, 179), nil
}

func (f *fetch) estimateAllSky(ctx context.Context, where string) (int64, error) {
	request := f.in.request(sky.AllSky{})
	request.Where = where
	estimate, err := f.in.table.Estimate(ctx, request)
	f.in.step.Requests += estimate.Requests
	return estimate.Rows, f.in.failed(ctx, err)
}

// areFew reports whether the rows that meet a condition are better read from the whole sky than near the probes.
func (f *fetch) areFew(ctx context.Context, condition string) (bool, error) {
	const fewRows = 100
	if f.in.Local {
		return true, nil
	}
	rows, err := f.estimateAllSky(ctx, bothOf(f.in.where, condition))
	return rows <= int64(max(fewRows, len(f.probes.list[0].rows))), err
}

func bothOf(a, b string) string {
	if a == "" || b == "" {
		return a + b
	}
	return "(" + a + ") AND (" + b + ")"
}

// readNear reads the rows whose reach is above one limit and up to another.
func (f *fetch) readNear(ctx context.Context, above, upTo sky.Angle) error {
	var condition string
	if above >= 0 {
		condition = f.beyond(above)
	}
	// Tiers of probes that reach less far than these rows do would only repeat each other's circles.
	var circles anyOf
	for i := 0; i < len(f.probes.list); {
		last := i
		for last+1 < len(f.probes.list) && f.probes.list[last+1].reach <= upTo {
			last++
		}
		index, err := f.indexOf(ctx, f.probes.list[i:last+1])
		if err != nil {
			return err
		}
		circles, i = append(circles, index.Neighborhood(f.probes.list[last].apart(upTo))), last+1
	}
	if f.in.Local && len(circles) > 1 {
		circles = anyOf{circles} // one scan serves all
	}
	for i, region := range circles {
		err := f.read(ctx, region, condition, func(p *point) bool {
			reach := f.rule.reach(f.in, p, f.epochs)
			return !(reach <= above || reach > upTo || circles[:i].Contains(p.Position))
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func (f *fetch) indexOf(ctx context.Context, some []tier) (*zones.Index, error) {
	if len(some) == 1 {
		return some[0].index, nil
	}
	var positions []sky.Position
	for _, t := range some {
		for _, row := range t.rows {
			positions = append(positions, f.probes.points[row].Position)
		}
	}
	return f.newIndex(ctx, positions)
}

// readFarReaching reads, from the whole sky, the rows whose reach is above a limit and extends to a probe.
func (f *fetch) readFarReaching(ctx context.Context, above sky.Angle) error {
	probes := f.probes.finder()
	return f.read(ctx, sky.AllSky{}, f.beyond(above), func(p *point) bool {
		reach := f.rule.reach(f.in, p, f.epochs)
		return reach > above && probes.reaches(p.Position, reach)
	})
}

// read keeps the rows in a region that meet a condition and that keep, if not nil, accepts.
func (f *fetch) read(ctx context.Context, region sky.Region, condition string, keep func(*point) bool) error {
	in := f.in
	defer func(where string) { in.where = where }(in.where)
	in.where = bothOf(in.where, condition)
	f.Progress("reading "+in.Name(), int64(f.rows.Len()), in.expectedRows()) // an archive may take long over its first row
	return in.scan(ctx, region, func(batch *table.Batch, rows []int) error {
		if keep != nil || f.wanted != nil {
			points, err := f.reader.ofBatch(batch)
			if err != nil {
				return err
			}
			f.kept = appendRowsWhere(f.kept[:0], batch, rows, func(row int) bool {
				return (f.wanted == nil || f.wanted(points[row].Position)) && (keep == nil || keep(&points[row]))
			})
			if rows = f.kept; len(rows) == 0 {
				return nil
			}
		}
		count, size := f.rows.Len(), f.rows.Bytes()
		appendRows(f.rows, batch, rows)
		f.Progress("reading "+in.Name(), int64(f.rows.Len()), in.expectedRows())
		if f.rows.Len() > zones.MaxRows {
			return errOverBudget
		}
		return f.hold(in, f.rows.Len()-count, 2*(f.rows.Bytes()-size))
	})
}

// appendRowsWhere appends the numbers of those rows that scan handed over for which a test holds.
func appendRowsWhere(dst []int, batch *table.Batch, rows []int, holds func(row int) bool) []int {
	count := len(rows)
	if rows == nil {
		count = batch.Len()
	}
	for row := range count {
		if rows != nil {
			row = rows[row]
		}
		if holds(row) {
			dst = append(dst, row)
		}
	}
	return dst
}

// anyOf is the union of regions.
type anyOf []sky.Region

func (u anyOf) Contains(p sky.Position) bool {
	return slices.ContainsFunc(u, func(r sky.Region) bool { return r.Contains(p) })
}

func (u anyOf) Cover() (cover []sky.Range) {
	for _, r := range u {
		cover = append(cover, r.Cover()...)
	}
	return cover
}

func (u anyOf) String() string {
	parts := make([]string, len(u))
	for i, r := range u {
		parts[i] = r.String()
	}
	return "UNION(" + strings.Join(parts, ", ") + ")"
}
