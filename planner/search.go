package planner

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/dustin/go-humanize"

	"github.com/skyquery-go/skyquery/internal/parallel"
	"github.com/skyquery-go/skyquery/table"
)

// Search is a query of one catalog by distance: a Near or a Neighbors. It takes positions as they stand, whatever the
// catalog says of their errors and motion.
type Search interface {
	run(context.Context, Query, Options, table.Writer) (*Report, error)
	explain(context.Context, Query, Options) (*Report, error)
}

// searcher is what differs between the searches.
type searcher interface {
	// open returns the plan, with its input's region set to where reading begins.
	open(context.Context, Query, Options) (*plan, error)
	describe(*plan, *table.Header)
	find(context.Context, *plan, *result) error
}

func explainSearch(ctx context.Context, s searcher, query Query, options Options) (*Report, error) {
	p, err := s.open(ctx, query, options)
	if err != nil {
		return nil, err
	}
	defer p.close()
	if err := p.sizeSearch(ctx); err != nil {
		return nil, err
	}
	if err := p.checkVolumes(); err != nil {
		p.warnings = append(p.warnings, "it will be refused: "+err.Error())
	}
	return p.report(nil), nil
}

func runSearch(ctx context.Context, s searcher, query Query, options Options, w table.Writer) (*Report, error) {
	p, err := s.open(ctx, query, options)
	if err != nil {
		return nil, err
	}
	defer p.close()
	in, out := p.primary(), newResult(p, w)
	in.step.Outcome = &Outcome{}
	s.describe(p, &out.header)
	if p.MaxRows != nil && *p.MaxRows == 0 {
		return out.finish(errRowLimit)
	}
	err = s.find(ctx, p, out)
	in.step.ran, in.step.TuplesOut, in.step.Seconds = true, out.rows, time.Since(p.started).Seconds()
	return out.finish(err)
}

// openSearch opens the one catalog of a search, which needs its positions even for the whole sky.
func openSearch(ctx context.Context, query Query, options Options) (*plan, error) {
	if len(query.Catalogs) > 1 {
		return nil, invalid("near and neighbors search one catalog, not %d", len(query.Catalogs))
	}
	if err := query.check(options); err != nil {
		return nil, err
	}
	c := query.Catalogs[0]
	c.RowRadius, c.Errors, c.Motion, c.Prior = "", Errors{}, Motion{}, nil
	query.Catalogs = []Catalog{c}
	p := &plan{Query: query, Options: options, started: time.Now()}
	p.applyDefaults()
	err := p.primary().open(ctx, true)
	if err == nil {
		_, err = p.applyMask(ctx, p.primary())
	}
	if err != nil {
		p.close()
		return nil, err
	}
	p.chooseOrder()
	p.chooseScopes()
	return p, nil
}

func (p *plan) sizeSearch(ctx context.Context) error {
	in := p.primary()
	err := p.estimate(ctx, in)
	if in.plannedRows = in.estimate.Rows; in.step.Outcome != nil {
		in.step.Requests += in.estimate.Requests
	}
	return err
}

// checkSearchVolume refuses to read the input's region if that would pull more rows than its limit allows.
func (p *plan) checkSearchVolume(ctx context.Context) error {
	if p.primary().MaxRowsRead == 0 {
		return nil
	}
	if err := p.sizeSearch(ctx); err != nil {
		return err
	}
	return p.checkVolumes()
}

func (p *plan) beyondMemory(what, remedy string) error {
	return &CatalogError{Catalog: p.primary().Name(), InSettings: true, Err: memoryError{fmt.Errorf(
		"%s do not fit in the memory budget of %s: give %s, fewer columns or more memory", what, humanize.IBytes(uint64(p.Memory)), remedy)}}
}

// addColumns appends columns to the catalog's own. Those keep their names, so a result that is searched again
// gets a sep_2, of which the user is told.
func (p *plan) addColumns(header *table.Header, added ...table.Field) {
	own := len(header.Fields)
	header.Fields = slices.Concat(header.Fields, added)
	numberRepeatedNames(header.Fields)
	for i, f := range header.Fields[own:] {
		if f.Name != added[i].Name {
			p.warnings = append(p.warnings, fmt.Sprintf("%s has a column %s of its own, so the new one is %s", p.primary().Name(), added[i].Name, f.Name))
		}
	}
}

func separationField(description string) table.Field {
	return table.Field{Name: "sep", Type: table.Float64, Unit: "arcsec", UCD: "pos.angDistance", Description: description}
}

// streamBlocks writes blocks in order, and fills and encodes them on every core. next chooses the at most limit rows
// of one block, or returns false at the end; gather appends their cells. A row's own cells are about rowBytes long.
func streamBlocks[T any](ctx context.Context, out *result, rowBytes int64, next func(chosen *T, limit int) bool, gather func(*T, *table.Batch) error) error {
	const blockBytes = 256 << 10
	type item struct {
		block
		chosen T
	}
	if err := out.begin(); err != nil {
		return err
	}
	limit := blockBytes/max(table.RowBytes(out.header.Fields), int(rowBytes)) + 1
	return parallel.Pipeline[item]{
		Workers: out.plan.Workers,
		Produce: func(it *item) (bool, error) { return next(&it.chosen, limit), nil },
		Process: func(it *item) error {
			if it.batch == nil {
				it.block = out.newBlock()
			}
			it.batch.Reset()
			if err := gather(&it.chosen, it.batch); err != nil {
				return out.plan.primary().failed(ctx, err)
			}
			return out.encode(&it.block)
		},
		Consume: func(it *item) error { return out.commit(&it.block) },
	}.Run(ctx)
}

// outputBytes returns about how long the result columns of one row are.
func (s *rowSet) outputBytes(in *input) int64 {
	size, _ := s.store.Size()
	return size / int64(max(s.store.Len(), 1)) * int64(len(in.output)) / int64(len(in.Fields))
}
