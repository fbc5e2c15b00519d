package planner

import (
	"context"
	"errors"

	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

// grouping is the friends-of-friends groups of the rows that were read. A group is known by its first row.
type grouping struct {
	*rowSet
	firstRow []uint32
}

// findGroups follows the groups of the region's rows beyond its edge, reading an ever wider margin until they all end.
func (p *plan) findGroups(ctx context.Context, out *result, unique bool) error {
	const growth = 8
	in := p.primary()
	for margin := growth * p.Radius; ; margin *= growth {
		inner := sky.Widen(p.Region, min(margin, 180))
		in.region = sky.Widen(inner, p.Radius) // holds every friend of a row in inner
		groups, err := p.group(ctx)
		if err != nil {
			return err
		}
		if sky.IsAllSky(inner) || margin >= 180 || groups.stayWithin(p.Region, inner) {
			return groups.write(ctx, p, out, unique)
		}
	}
}

func (p *plan) group(ctx context.Context) (*grouping, error) {
	if err := p.checkSearchVolume(ctx); err != nil {
		return nil, err
	}
	pass := newPass(p, nil)
	set, err := pass.load(ctx, p.primary())
	if err == nil {
		const bytesPerRow = 3 * 4 // its group's first row, size and number
		err = pass.hold(p.primary(), 0, int64(len(set.positions))*bytesPerRow)
	}
	if errors.Is(err, errOverBudget) {
		return nil, p.beyondMemory("groups are found in one pass, and the rows", "a smaller region")
	}
	if err != nil {
		return nil, err
	}
	p.Progress("linking "+p.primary().Name(), 0, 0)
	index, err := pass.newIndex(ctx, set.positions)
	if err != nil {
		return nil, err
	}
	firstRow, err := index.Groups(ctx, p.Radius, p.Workers)
	return &grouping{set, firstRow}, err
}

// stayWithin reports whether every group that has a row in the region has all its rows in bounds.
func (g *grouping) stayWithin(region, bounds sky.Region) bool {
	wanted := make([]bool, len(g.firstRow))
	for row, first := range g.firstRow {
		wanted[first] = wanted[first] || region.Contains(g.positions[row])
	}
	for row, first := range g.firstRow {
		if wanted[first] && !bounds.Contains(g.positions[row]) {
			return false
		}
	}
	return true
}

// write numbers the groups from 1 as they appear in the result. A row without a position is in none: it stays in a
// result of the whole sky, with nulls, since nothing shows it to be a duplicate.
func (g *grouping) write(ctx context.Context, p *plan, out *result, unique bool) error {
	sizes, numbers := make([]uint32, len(g.firstRow)), make([]uint32, len(g.firstRow))
	for _, first := range g.firstRow {
		sizes[first]++
	}
	wholeSky, row, count := sky.IsAllSky(p.Region), 0, uint32(0)
	next := func(rows *[]int, limit int) bool {
		for *rows = (*rows)[:0]; row < len(g.firstRow) && len(*rows) < limit; row++ {
			first := g.firstRow[row]
			if unique && int(first) != row || !wholeSky && !p.Region.Contains(g.positions[row]) {
				continue
			}
			if *rows = append(*rows, row); numbers[first] == 0 && g.positions[row].IsValid() {
				count++
				numbers[first] = count
			}
		}
		p.Progress("writing groups", int64(row), int64(len(g.firstRow)))
		return len(*rows) > 0
	}
	return streamBlocks(ctx, out, g.outputBytes(p.primary()), next, func(rows *[]int, dst *table.Batch) error {
		width := len(g.output)
		for i, values := range [][]uint32{numbers, sizes} {
			column := &dst.Columns[width+i]
			cells := table.Extend[int64](column, len(*rows))
			for j, row := range *rows {
				if cells[j] = int64(values[g.firstRow[row]]); !g.positions[row].IsValid() {
					column.SetNull(j)
				}
			}
		}
		return g.store.Take(&table.Batch{Columns: dst.Columns[:width]}, g.output, *rows)
	})
}
