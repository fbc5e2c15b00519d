package planner

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/skyquery-go/skyquery/internal/locate"
	"github.com/skyquery-go/skyquery/internal/region"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

// Near finds the rows around a position, the nearest first: all within the query's Radius, the Count nearest at any
// distance, or with both the Count nearest within it. Only rows in the query's Region are candidates. Ties break as
// in a match.
type Near struct {
	Center sky.Position
	Count  int64
}

func (n Near) run(ctx context.Context, query Query, options Options, w table.Writer) (*Report, error) {
	return runSearch(ctx, n, query, options, w)
}

func (n Near) explain(ctx context.Context, query Query, options Options) (*Report, error) {
	return explainSearch(ctx, n, query, options)
}

func (n Near) open(ctx context.Context, query Query, options Options) (*plan, error) {
	switch {
	case !n.Center.IsValid() || n.Center != sky.NewPosition(n.Center.RA, n.Center.Dec):
		return nil, invalid("near needs a position on the sky")
	case n.Count < 0:
		return nil, invalid("the count %d is negative", n.Count)
	case n.Count == 0 && query.Radius == 0:
		return nil, invalid("near needs a radius, a count or both")
	}
	query.Radius = cmp.Or(query.Radius, 180)
	query.Catalogs = slices.Clone(query.Catalogs)
	for i := range query.Catalogs {
		query.Catalogs[i].Radius = 0 // it says how far off a counterpart may be, not how far to look
	}
	p, err := openSearch(ctx, query, options)
	if err != nil {
		return nil, err
	}
	in, radius := p.primary(), n.firstRadius(p)
	in.region, in.step.RadiusArcsec = n.circle(p, radius), radius.Arcseconds()
	return p, nil
}

func (n Near) describe(p *plan, header *table.Header) {
	p.addColumns(header, separationField("Separation from the position searched around"))
	header.Infos = append(header.Infos,
		table.Info{Name: "near", Value: fmt.Sprintf("%v %v", n.Center.RA.Degrees(), n.Center.Dec.Degrees())},
		table.Info{Name: "radius", Value: p.Radius.String()})
	if n.Count > 0 {
		header.Infos = append(header.Infos, table.Info{Name: "count", Value: fmt.Sprint(n.Count)})
	}
}

// everyRow stands for no limit, and leaves room to be multiplied.
const everyRow = math.MaxInt64 >> 8

// wanted returns how many rows the result can use: one more than its limit tells whether that left any out.
func (n Near) wanted(p *plan) int64 {
	wanted := min(cmp.Or(n.Count, everyRow), everyRow)
	if p.MaxRows != nil && *p.MaxRows < wanted {
		return *p.MaxRows + 1
	}
	return wanted
}

// firstRadius would hold a few times the wanted rows of a survey such as Gaia, away from the Galactic plane.
func (n Near) firstRadius(p *plan) sky.Angle {
	const smallCone = 5 * sky.Arcminute // is worth one request, however few of its rows are wanted
	if p.Radius <= smallCone {
		return p.Radius
	}
	return min(sky.Arcminute*sky.Angle(math.Sqrt(float64(n.wanted(p)))), p.Radius)
}

func (n Near) circle(p *plan, radius sky.Angle) sky.Region {
	circle := sky.Circle{Center: n.Center, Radius: radius}
	if sky.IsAllSky(p.Region) {
		return circle
	}
	return region.Intersection(circle, p.Region)
}

func (n Near) find(ctx context.Context, p *plan, out *result) error {
	in := p.primary()
	found := newNearest(in, n.Center, n.wanted(p))
	if in.MaxRowsRead > 0 && found.wanted > in.MaxRowsRead {
		if err := p.checkSearchVolume(ctx); err != nil {
			return err
		}
	}
	if err := n.grow(ctx, p, found); err != nil {
		return err
	}
	rows, first := found.rows, 0
	cells := rows.Project(append(found.outputColumns(), found.separationColumn()))
	return streamBlocks(ctx, out, rows.Bytes()/int64(rows.Len()+1),
		func(span *[2]int, limit int) bool {
			*span = [2]int{first, min(first+limit, rows.Len())}
			first = span[1]
			return span[0] < span[1]
		},
		func(span *[2]int, dst *table.Batch) error {
			dst.AppendRange(cells, span[0], span[1])
			arcseconds := table.Values[float64](&dst.Columns[len(dst.Columns)-1])
			for i, degrees := range arcseconds {
				arcseconds[i] = min(sky.Angle(degrees), p.Radius).Arcseconds()
			}
			return nil
		})
}

// grow reads circles until one that was read whole holds the wanted rows, or is the largest allowed.
//
// A growing circle can leap from empty sky into a whole survey, so an archive is asked for only a few times the wanted
// rows. Those of a circle that has more still tell how far the search need go, and it closes in from there: by turns
// to that bound and, in case the archive gives its farthest rows first, to half way from the last circle that fell short.
func (n Near) grow(ctx context.Context, p *plan, found *nearest) error {
	const spareRows, fastestGrowth = 500, 8
	in, radius := p.primary(), n.firstRadius(p)
	if !in.Local && found.wanted < everyRow {
		in.limit = 4*found.wanted + spareRows
	}
	short, enough, bounded := sky.Angle(0), p.Radius, false
	for {
		in.step.RadiusArcsec = radius.Arcseconds()
		whole, err := found.collect(ctx, p, n.circle(p, radius))
		count := int64(found.rows.Len())
		switch {
		case err != nil:
			return err
		case whole && (count == found.wanted || radius == p.Radius):
			return nil
		case whole && bounded && radius < enough:
			short, radius = radius, enough
		case whole:
			growth := 1.5 * math.Sqrt(float64(found.wanted)/float64(count))
			short, radius, bounded = radius, min(radius*sky.Angle(max(2, min(growth, fastestGrowth)))+sky.Milliarcsecond, p.Radius), false
		default:
			bound := min(found.farthest(), radius)
			if bound >= radius-sky.Tolerance {
				in.limit = min(4*in.limit, everyRow) // a crowd at one distance, which only more rows can get past
			}
			halve := bounded && radius == enough && bound < radius-sky.Tolerance
			if radius, enough, bounded = bound, bound, true; halve {
				radius = (short + enough) / 2
			}
		}
	}
}

// nearest keeps the rows nearest to a position.
type nearest struct {
	*input
	center sky.Position
	wanted int64
	// rows holds the columns that are read, then the separation in degrees and the row's place in the scan.
	rows    *table.Batch
	fields  []table.Field
	orderBy []int
}

func newNearest(in *input, center sky.Position, wanted int64) *nearest {
	n := &nearest{input: in, center: center, wanted: wanted}
	n.fields = append(in.readFields(), table.Field{Type: table.Float64}, table.Field{Type: table.Int64})
	n.rows = table.NewBatch(n.fields)
	separation := n.separationColumn()
	n.orderBy = slices.Concat([]int{separation, in.read.Coordinates.Dec, in.read.Coordinates.RA}, in.orderBy, []int{separation + 1})
	return n
}

func (n *nearest) separationColumn() int { return len(n.fields) - 2 }

func (n *nearest) outputColumns() []int { return locate.AppendRange(nil, 0, len(n.output)) }

func (n *nearest) farthest() sky.Angle {
	return sky.Angle(table.Values[float64](&n.rows.Columns[n.separationColumn()])[n.rows.Len()-1])
}

var errEnoughRows = errors.New("the circle holds more rows than were asked for")

// collect replaces the rows by the nearest in a region, in order. whole is false if it stopped at the input's limit.
func (n *nearest) collect(ctx context.Context, p *plan, within sky.Region) (whole bool, err error) {
	const worthSorting = 4096
	var (
		seen      int64
		positions []sky.Position
		column    = n.separationColumn()
		at        = n.read.Coordinates
	)
	n.rows.Reset()
	err = n.scan(ctx, within, func(batch *table.Batch, rows []int) error {
		positions = at.AppendPositions(positions[:0], &batch.Columns[at.RA], &batch.Columns[at.Dec])
		if rows == nil {
			rows = locate.AppendRange(nil, 0, batch.Len())
		}
		(&table.Batch{Columns: n.rows.Columns[:column]}).Take(batch, rows)
		for _, row := range rows {
			table.Append(&n.rows.Columns[column], sky.Separation(n.center, positions[row]).Degrees())
			table.Append(&n.rows.Columns[column+1], seen)
			seen++
		}
		p.Progress("reading "+n.Name(), seen, 0)
		if int64(n.rows.Len()) > 2*n.wanted+worthSorting {
			n.keepWanted()
		}
		switch {
		case 3*n.rows.Bytes() > p.budget: // growing and ordering them take copies
			return p.beyondMemory("the rows to put in order of distance", "a smaller radius or count")
		case n.limit > 0 && seen >= n.limit:
			return errEnoughRows
		}
		return nil
	})
	if err != nil && !errors.Is(err, errEnoughRows) {
		return false, err
	}
	n.keepWanted()
	return err == nil, nil
}

func (n *nearest) keepWanted() {
	sorted := sortedRows(n.rows, n.fields, n.orderBy)
	n.rows.Reset()
	n.rows.AppendRange(sorted, 0, int(min(int64(sorted.Len()), n.wanted)))
}
