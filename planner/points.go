package planner

import (
	"context"
	"fmt"
	"math"
	"slices"
	"unsafe"

	"github.com/skyquery-go/skyquery/internal/astrometry"
	"github.com/skyquery-go/skyquery/internal/parallel"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

// point is what matching knows of a row. What the query does not need is 0.
type point struct {
	sky.Position
	// covariance is 0 for a row that has no usable error.
	covariance  astrometry.Covariance
	majorArcsec float64
	// radius and epoch are NaN for a row that has none. The epoch is a Julian year.
	radius sky.Angle
	epoch  float64
	// pmRA and pmDec are in mas/yr.
	pmRA, pmDec float64
}

// pointBytes is the memory that a point takes, with its place in a tier.
const pointBytes = int(unsafe.Sizeof(point{})) + 4

func (p *point) moves() bool { return p.pmRA != 0 || p.pmDec != 0 }

// at returns where the row is at an epoch. It stays put if that or its own is unknown.
func (p *point) at(epoch float64) sky.Position {
	years := epoch - p.epoch
	if math.IsNaN(years) {
		return p.Position
	}
	return astrometry.Propagate(astrometry.Star{Position: p.Position, PMRAMasPerYear: p.pmRA, PMDecMasPerYear: p.pmDec}, years)
}

// span is the first and last of some epochs.
type span struct{ first, last float64 }

// rowEpochs holds every epoch that a row can have. It bounds the path of a star before the rows are read.
func rowEpochs() span { return span{1850, 2100} }

// epochs returns a span that holds those of all the catalog's rows.
func (in *input) epochs() span {
	if epoch := in.measures.epoch; len(epoch) > 0 && !varies(epoch) {
		return span{epoch[0].scale, epoch[0].scale}
	}
	return rowEpochs()
}

// epochsOf returns the span of those epochs that are known. If none is, any span will do.
func epochsOf(points []point) span {
	s := span{math.Inf(1), math.Inf(-1)}
	for i := range points {
		if epoch := points[i].epoch; !math.IsNaN(epoch) {
			s = span{min(s.first, epoch), max(s.last, epoch)}
		}
	}
	if s.first > s.last {
		return span{2000, 2000}
	}
	return s
}

// yearsTo returns the longest time between an epoch of each span.
func (s span) yearsTo(other span) float64 { return max(s.last-other.first, other.last-s.first) }

// pointReader turns the cells of rows into points, for one goroutine.
type pointReader struct {
	in     *input
	values [3][]float64
	// positions and points hold those of the last batch of a scan.
	positions []sky.Position
	points    []point
}

// ofBatch returns the points of a batch that holds the columns of in.read. They are valid until the next call.
func (r *pointReader) ofBatch(batch *table.Batch) ([]point, error) {
	c := r.in.read.Coordinates
	r.positions = c.AppendPositions(r.positions[:0], &batch.Columns[c.RA], &batch.Columns[c.Dec])
	r.points = slices.Grow(r.points[:0], batch.Len())[:batch.Len()]
	return r.points, r.fill(r.points, r.positions, batch, r.in.read.Columns)
}

// fill sets the points of a batch that holds the listed fields.
func (r *pointReader) fill(points []point, positions []sky.Position, batch *table.Batch, held []int) error {
	for i := range points {
		points[i] = point{Position: positions[i]}
	}
	m := &r.in.measures
	for _, part := range []struct {
		quantities []quantity
		set        func(p *point, row int)
	}{{m.radius, r.setRadius}, {m.errors, r.setErrors}, {m.epoch, r.setEpoch}, {m.motion, r.setMotion}} {
		for i, q := range part.quantities {
			var err error
			if r.values[i], err = q.values(r.values[i], batch, held); err != nil {
				return &CatalogError{Catalog: r.in.Name(), Err: err, InSettings: true}
			}
		}
		for row := 0; row < len(points) && len(part.quantities) > 0; row++ {
			part.set(&points[row], row)
		}
	}
	return nil
}

func (r *pointReader) setRadius(p *point, row int) {
	if p.radius = min(sky.Angle(r.values[0][row]/3600), 180); p.radius < 0 {
		p.radius = sky.Angle(math.NaN())
	}
}

func (r *pointReader) setErrors(p *point, row int) {
	m := &r.in.measures
	first, second, third := r.values[0][row], r.values[len(m.axes())-1][row], math.NaN()
	if len(m.errors) == 3 {
		third = r.values[2][row]
	}
	// Each axis takes the floor by itself, so that a missing one does not cost the row the other.
	first, second = lengthOrZero(first), lengthOrZero(second)
	var c astrometry.Covariance
	switch {
	case m.isEllipse && second == 0 && r.values[1][row] != 0:
		c = astrometry.Axes(first, first, 0)
	case m.isEllipse && math.IsNaN(third):
		c = astrometry.Axes(max(first, second), max(first, second), 0)
	case m.isEllipse:
		c = astrometry.Ellipse(first, second, sky.Angle(third/3600))
	case math.IsNaN(third) || first == 0 || second == 0:
		c = astrometry.Axes(first, second, 0)
	case math.Abs(third) > 1:
		return // it is no correlation, and the floor must not stand in for errors that the row has
	default:
		c = astrometry.Axes(first, second, third)
	}
	if c = c.WithFloor(r.in.Errors.Floor.Arcseconds()); c.IsUsable() {
		p.covariance, p.majorArcsec = c, c.MajorArcsec()
	}
}

// lengthOrZero returns 0 for null, infinity and markers such as -999.
func lengthOrZero(length float64) float64 {
	if length > 0 && length <= math.MaxFloat64 {
		return length
	}
	return 0
}

func (r *pointReader) setEpoch(p *point, row int) {
	p.epoch = astrometry.JulianYear(r.values[0][row])
	if valid := r.in.epochs(); p.epoch < valid.first || p.epoch > valid.last {
		p.epoch = math.NaN()
	}
}

func (r *pointReader) setMotion(p *point, row int) {
	if ra, dec := r.values[0][row], r.values[1][row]; math.Abs(ra)+math.Abs(dec) <= math.MaxFloat32 {
		p.pmRA, p.pmDec = ra, dec
	}
}

// fillPriors sets the prior values of each row of a batch, row after row.
func (r *pointReader) fillPriors(priors []float32, batch *table.Batch, held []int) (err error) {
	quantities := r.in.measures.priors
	for i, q := range quantities {
		if r.values[0], err = q.values(r.values[0], batch, held); err != nil {
			return &CatalogError{Catalog: r.in.Name(), Err: err, InSettings: true}
		}
		for row, value := range r.values[0] {
			priors[row*len(quantities)+i] = float32(value)
		}
	}
	return nil
}

// pointSet is the rows of one catalog that a row-wise pass works on.
type pointSet struct {
	*rowSet
	points []point
	// priors holds the values of the prior columns, row after row.
	priors []float32
	// isWhole is set if it holds every row of the catalog.
	isWhole bool
}

func (s *pointSet) priorsOf(row int) []float32 {
	count := len(s.priors) / len(s.points)
	return s.priors[row*count:][:count]
}

// pointSetOf takes over a set whose store holds the listed fields, or all if that is nil.
func (p *plan) pointSetOf(ctx context.Context, in *input, rows *rowSet, held []int) (*pointSet, error) {
	const rowsPerTask = 4096
	m := &in.measures
	set := &pointSet{rowSet: rows, points: make([]point, len(rows.positions)), priors: make([]float32, len(rows.positions)*len(m.priors))}
	places := slices.Clone(m.columns)
	for i := 0; i < len(places) && held != nil; i++ {
		places[i] = slices.Index(held, places[i])
	}
	readers, batches := make([]pointReader, p.Workers), make([]*table.Batch, p.Workers)
	err := parallel.Ranges(ctx, p.Workers, len(set.points), rowsPerTask, func(worker, from, to int) error {
		if batches[worker] == nil {
			readers[worker].in, batches[worker] = in, table.NewBatch(table.Select(in.Fields, m.columns))
		}
		reader, batch := &readers[worker], batches[worker]
		batch.Reset()
		if err := rows.store.Range(batch, places, from, to); err != nil {
			return in.failed(ctx, err)
		}
		if err := reader.fill(set.points[from:to], rows.positions[from:to], batch, m.columns); err != nil {
			return err
		}
		return reader.fillPriors(set.priors[from*len(m.priors):], batch, m.columns)
	})
	in.gaps.count(in, set.points)
	return set, err
}

// gaps counts the rows of a catalog that were found to lack what its settings promise.
type gaps struct{ radii, errors, epochs int64 }

// count keeps the most that one read has found, since reads may overlap.
func (g *gaps) count(in *input, points []point) {
	var found gaps
	for i := range points {
		p := &points[i]
		if !p.IsValid() {
			continue
		}
		if math.IsNaN(float64(p.radius)) {
			found.radii++
		}
		if len(in.measures.errors) > 0 && p.majorArcsec == 0 {
			found.errors++
		}
		if math.IsNaN(p.epoch) {
			found.epochs++
		}
	}
	*g = gaps{max(g.radii, found.radii), max(g.errors, found.errors), max(g.epochs, found.epochs)}
}

func (g gaps) warnings() (warnings []string) {
	for _, gap := range []struct {
		rows       int64
		what, then string
	}{
		{g.radii, "radius", "they match nothing"},
		{g.errors, "position error", "they were weighed only as if it were 0, and error_floor gives them one"},
		{g.epochs, "epoch from 1850 to 2100", "no proper motion is applied to their pairs"},
	} {
		if gap.rows > 0 {
			warnings = append(warnings, fmt.Sprintf("%d of the rows read have no usable %s: %s", gap.rows, gap.what, gap.then))
		}
	}
	return warnings
}
