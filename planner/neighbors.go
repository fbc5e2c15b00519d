package planner

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/skyquery-go/skyquery/internal/spill"
	"github.com/skyquery-go/skyquery/internal/zones"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

// Neighbors matches a catalog with itself. Its result is both orders of each pair of different rows within the
// query's Radius, by the first row and then the nearest first. The Region restricts the first row of a pair.
type Neighbors struct {
	// Groups returns the rows themselves instead, each with the number and size of its friends-of-friends group.
	// The Region restricts the rows returned, and never cuts a group short.
	Groups bool
	// Unique is Groups with only the first row of each group.
	Unique bool
}

func (n Neighbors) run(ctx context.Context, query Query, options Options, w table.Writer) (*Report, error) {
	return runSearch(ctx, n, query, options, w)
}

func (n Neighbors) explain(ctx context.Context, query Query, options Options) (*Report, error) {
	return explainSearch(ctx, n, query, options)
}

func (n Neighbors) isGrouped() bool { return n.Groups || n.Unique }

func (n Neighbors) open(ctx context.Context, query Query, options Options) (*plan, error) {
	p, err := openSearch(ctx, query, options)
	if err != nil {
		return nil, err
	}
	in := p.primary()
	if own := query.Catalogs[0].RowRadius; own != "" {
		p.warnings = append(p.warnings, fmt.Sprintf("the radius %s of each row of %s is not used: neighbors lie within %v", own, in.Name(), p.Radius))
	}
	in.region, in.step.RadiusArcsec = sky.Widen(p.Region, p.Radius), p.Radius.Arcseconds()
	return p, nil
}

func (n Neighbors) describe(p *plan, header *table.Header) {
	header.Infos = append(header.Infos, table.Info{Name: "radius", Value: p.Radius.String()})
	if n.isGrouped() {
		p.addColumns(header,
			table.Field{Name: "group_id", Type: table.Int64, UCD: "meta.id.parent", Description: "Number of the row's friends-of-friends group"},
			table.Field{Name: "group_size", Type: table.Int64, UCD: "meta.number", Description: "Rows in that group"})
		return
	}
	own := header.Fields
	header.Name, header.Description, header.Fields = "neighbors", "", nil
	for _, prefix := range []string{"a_", "b_"} {
		for _, f := range own {
			f.Name = prefix + f.Name
			header.Fields = append(header.Fields, f)
		}
	}
	p.addColumns(header, separationField("Separation of the two rows"))
}

func (n Neighbors) find(ctx context.Context, p *plan, out *result) error {
	if n.isGrouped() {
		return p.findGroups(ctx, out, n.Unique)
	}
	if err := p.checkSearchVolume(ctx); err != nil {
		return err
	}
	err := newPass(p, nil).findPairs(ctx, out)
	if errors.Is(err, errOverBudget) {
		return p.findPairsInStripes(ctx, out)
	}
	return err
}

// findPairsInStripes reads each band of declination with the radius as its margin.
func (p *plan) findPairsInStripes(ctx context.Context, out *result) error {
	in := p.primary()
	in.step.RowsRead = 0 // of the single pass that did not fit
	if in.step.EstimatedRows == nil {
		if err := p.sizeSearch(ctx); err != nil {
			return err
		}
	}
	file, err := spill.New(in.readFields(), in.read.Coordinates, p.runBytes(in))
	if err != nil {
		return err
	}
	defer file.Close()
	spills := map[*input]*spilled{in: {file: file, rows: table.NewBatch(in.readFields())}}
	if err := spills[in].fill(ctx, in, func(int) { p.Progress("sorting into stripes", in.step.RowsRead, in.estimate.Rows) }); err != nil {
		return err
	}
	cuts := p.cutStripes(spills)
	quiet := *p
	quiet.Progress = func(string, int64, int64) {}
	var mostHeld int64
	for from, to := 0, 1; to < len(cuts); to++ {
		if cuts[to]-cuts[from] < spill.Keys(p.Radius) && to+1 < len(cuts) {
			continue // most of what a lower stripe read would be margin
		}
		p.Progress("matching stripes", int64(from), int64(len(cuts)-1))
		p.stripes++
		pass := newPass(&quiet, &stripe{cuts[from], cuts[to] - 1, spills})
		if err := pass.findPairs(ctx, out); err != nil {
			return err
		}
		from, mostHeld = to, max(mostHeld, pass.held)
	}
	if mostHeld > p.Memory {
		p.warnings = append(p.warnings, "the search took more than its memory budget: that much lies within the radius of one declination")
	}
	return nil
}

// loadForPairs returns the rows of the pass, in memory, since the second rows of pairs come in no order.
func (p *pass) loadForPairs(ctx context.Context) (*rowSet, error) {
	in := p.primary()
	if p.stripe != nil {
		rows, err := p.stripe.read(ctx, in, p.Radius)
		if err = cmp.Or(err, p.hold(in, rows.Len(), rows.Bytes())); err != nil {
			return nil, err
		}
		return p.rowSetOf(ctx, in, rows)
	}
	set, err := p.load(ctx, in)
	if err != nil {
		return nil, err
	}
	size, loaded := set.store.Size()
	if loaded {
		size = 0
	}
	if err := p.hold(in, 0, size+int64(set.store.Len())*zones.PairRowBytes); err != nil {
		return nil, err
	}
	return set, in.failed(ctx, set.store.Load(ctx))
}

// pairs is the rows of one block of the result.
type pairs struct {
	first, second []int
	arcseconds    []float64
}

func (p *pass) findPairs(ctx context.Context, out *result) error {
	in := p.primary()
	set, err := p.loadForPairs(ctx)
	if err != nil {
		return err
	}
	p.Progress("matching "+in.Name(), 0, 0)
	index, err := p.newIndex(ctx, set.positions)
	if err != nil {
		return err
	}
	mostPairs := (p.budget - p.held) / zones.PairBytes
	if p.MaxRows != nil {
		mostPairs = min(mostPairs, *p.MaxRows)
	}
	neighbors, err := index.SelfJoin(ctx, p.Radius, p.Workers, mostPairs)
	if err != nil {
		return err
	}
	var (
		row          = -1
		found, ahead []zones.Match
	)
	next := func(block *pairs, limit int) bool {
		*block = pairs{block.first[:0], block.second[:0], block.arcseconds[:0]}
		for len(block.first) < limit && (len(ahead) > 0 || row+1 < len(set.positions)) {
			if len(ahead) > 0 {
				block.first, block.second = append(block.first, row), append(block.second, int(ahead[0].Row))
				block.arcseconds, ahead = append(block.arcseconds, ahead[0].Separation.Arcseconds()), ahead[1:]
				continue
			}
			row++
			if at := set.positions[row]; p.Region.Contains(at) && (p.stripe == nil || p.stripe.owns(at)) {
				found = neighbors.Append(found[:0], row, at)
				ahead = found
			}
		}
		p.Progress("writing pairs", int64(row+1), int64(len(set.positions)))
		return len(block.first) > 0
	}
	return streamBlocks(ctx, out, 2*set.outputBytes(in), next, func(block *pairs, dst *table.Batch) error {
		width := len(set.output)
		copy(table.Extend[float64](&dst.Columns[2*width], len(block.first)), block.arcseconds)
		return cmp.Or(
			set.store.Take(&table.Batch{Columns: dst.Columns[:width]}, set.output, block.first),
			set.store.Take(&table.Batch{Columns: dst.Columns[width : 2*width]}, set.output, block.second))
	})
}
