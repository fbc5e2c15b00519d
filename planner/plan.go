package planner

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"sync/atomic"
	"time"

	"github.com/skyquery-go/skyquery/internal/locate"
	"github.com/skyquery-go/skyquery/internal/memory"
	"github.com/skyquery-go/skyquery/internal/parallel"
	"github.com/skyquery-go/skyquery/internal/split"
	"github.com/skyquery-go/skyquery/internal/zones"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

// Explain returns the plan of a query without running it. To estimate, it reads files and asks archives for counts.
func Explain(ctx context.Context, query Query, options Options) (*Report, error) {
	split.Take(ctx) // a match that follows this is not split
	if options.explains = true; query.Search != nil {
		return query.Search.explain(ctx, query, options)
	}
	p, err := newPlan(ctx, query, options, true)
	if err != nil {
		return nil, err
	}
	defer p.close()
	if err := p.checkVolumes(); err != nil {
		p.warnings = append(p.warnings, "it will be refused: "+err.Error())
	}
	return p.report(nil), nil
}

// Run runs a query and streams its result to w. If it fails before the first row can be known, w is not touched.
// Otherwise w is told of the failure through its End method.
func Run(ctx context.Context, query Query, options Options, w table.Writer) (*Report, error) {
	phase := split.Take(ctx)
	if query.Search != nil {
		return query.Search.run(ctx, query, options, w)
	}
	columnsOnly := query.MaxRows != nil && *query.MaxRows == 0 // DALI's way to ask for the metadata
	if columnsOnly || len(query.Catalogs) < 2 {
		phase = nil
	}
	switch phase := phase.(type) {
	case *split.Stripe:
		return nil, cmp.Or(runStripe(ctx, query, options, phase), split.ErrDiverted)
	case *split.Assembly:
		return assemble(ctx, query, options, phase, w)
	}
	p, err := newPlan(ctx, query, options, !columnsOnly && (len(query.Catalogs) != 1 || query.mayPullTooMuch()))
	if err != nil {
		return nil, err
	}
	defer p.close()
	for _, in := range p.inputs {
		in.step.Outcome = &Outcome{Requests: in.estimate.Requests, Seconds: in.step.estimating.Seconds()}
	}
	if planning, ok := phase.(*split.Planning); ok {
		if err := p.split(ctx, planning); err != nil {
			return nil, err
		}
	}
	if err := p.checkVolumes(); err != nil {
		return nil, err
	}
	out := newResult(p, w)
	switch {
	case columnsOnly:
		err = errRowLimit
	case len(p.inputs) == 1:
		err = p.selectRows(ctx, out)
	default:
		err = p.match(ctx, out)
		p.warnOfOutweighed()
		if p.FalseMatches && (err == nil || errors.Is(err, errRowLimit)) {
			err = cmp.Or(p.estimateFalseMatches(ctx), err)
		}
	}
	return out.finish(err)
}

func (p *plan) warnOfOutweighed() {
	if rows := p.outweighed.Load(); rows > 0 {
		p.warn("for %d of the rows of %s, the tuple of the lowest chi-square is over %d times less likely than another: a row with a large error "+
			"fits everything near it. Rank by probabilities, or leave such rows out with a where condition", rows, p.primary().Name(), decisiveBayes)
	}
}

// plan is a query whose catalogs are open and in order.
type plan struct {
	Query
	Options
	started time.Time
	inputs  []*input // as listed
	order   []*input // as read
	// pairings holds the rule for each input after the primary.
	pairings []*pairing
	// area is the part of the region in which tuples can form.
	area sky.Region
	// budget is the memory left beside the files that are already in it.
	budget   int64
	stripes  int // 0 for one pass
	bands    int // the same for a row-wise match
	warnings []string

	sample       *sample
	fitted       *fitted
	falseMatches *FalseMatches
	// outweighed counts the primary rows whose tuple of the lowest chi-square is far less likely than another.
	outweighed *atomic.Int64
	// part is set in a stripe of a split match, and is the writer of its result.
	part *split.PartWriter
}

func (p *plan) primary() *input { return p.inputs[0] }

func newPlan(ctx context.Context, query Query, options Options, estimate bool) (*plan, error) {
	if err := query.check(options); err != nil {
		return nil, err
	}
	p := &plan{Query: query, Options: options, started: time.Now(), outweighed: new(atomic.Int64)}
	p.applyDefaults()
	err := p.forEachInput(ctx, func(ctx context.Context, in *input) error {
		err := in.open(ctx, len(p.inputs) > 1 || !sky.IsAllSky(p.Region) || in.Mask != nil)
		if err == nil {
			in.mask, err = p.applyMask(ctx, in)
		}
		return err
	})
	if err == nil {
		err = p.resolvePairings(query.Radius)
	}
	if err == nil {
		p.applyFootprints()
	}
	if err == nil && estimate {
		err = p.forEachInput(ctx, p.estimate)
	}
	if err != nil {
		p.close()
		return nil, err
	}
	if p.chooseOrder(); p.isRowwise() {
		p.orderRowwise()
	}
	p.chooseScopes()
	return p, nil
}

func (p *plan) applyDefaults() {
	p.Find, p.warnings = cmp.Or(p.Find, Best), slices.Clone(p.Warnings)
	if own := p.Catalogs[0].Radius; own != 0 && p.Radius != 0 && own != p.Radius {
		p.warnings = append(p.warnings, fmt.Sprintf("the radius of %v is not used: the primary, %s, is set to have its own of %v", p.Radius, p.Catalogs[0].Name, own))
	}
	p.Radius = cmp.Or(p.Catalogs[0].Radius, p.Radius, sky.Arcsecond)
	if p.Region == nil {
		p.Region = sky.AllSky{}
	}
	if p.Workers <= 0 {
		p.Workers = runtime.GOMAXPROCS(0)
	}
	if p.Memory <= 0 {
		p.Memory = memory.DefaultBudget()
	}
	if p.Progress == nil {
		p.Progress = func(string, int64, int64) {}
	}
	for _, c := range p.Catalogs {
		c.Role, c.Radius = cmp.Or(c.Role, Required), cmp.Or(c.Radius, p.Radius)
		p.inputs = append(p.inputs, &input{Catalog: c, step: &Step{Catalog: c.Name, Role: c.Role}})
	}
	p.setArea(p.Region)
}

func (p *plan) setArea(area sky.Region) {
	p.area = area
	for _, in := range p.inputs {
		in.region = sky.Widen(area, p.margin(in))
	}
}

// margin returns how far from the primary rows of interest a catalog must be read. The primary itself needs one
// only for a mutual match, in which a row outside may be the nearer to a counterpart.
func (p *plan) margin(in *input) sky.Angle {
	if in != p.primary() {
		return in.Radius
	}
	var margin sky.Angle
	for _, other := range p.inputs[1:] {
		if p.Find == Mutual && other.Role != Without {
			margin = max(margin, 2*other.Radius)
		}
	}
	return margin
}

// forEachInput works on all catalogs at once, since most of that is waiting. The first failure stops the others.
func (p *plan) forEachInput(ctx context.Context, do func(context.Context, *input) error) error {
	shared, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	err := parallel.For(ctx, len(p.inputs), len(p.inputs), func(_, i int) error {
		if err := do(shared, p.inputs[i]); err != nil {
			stop(err)
		}
		return nil
	})
	return cmp.Or(err, ctx.Err(), context.Cause(shared))
}

func (p *plan) estimate(ctx context.Context, in *input) (err error) {
	started := time.Now()
	p.Progress("sizing catalogs", 0, 0)
	request := in.request(in.region)
	request.WantsCachedShare = p.explains
	in.estimate, err = in.table.Estimate(ctx, request)
	in.step.CachedShare = in.estimate.CachedShare
	in.step.EstimatedRows, in.step.estimating = &in.estimate.Rows, time.Since(started)
	in.unplaced, in.warnings = in.estimate.Unplaced, slices.Clone(in.estimate.Warnings)
	return in.failed(ctx, err)
}

// chooseOrder puts the required catalogs first, the smallest leading. Drop-outs follow, since they too remove
// tuples, and optional catalogs, which remove none, come last.
func (p *plan) chooseOrder() {
	roles := []Role{Required, Without, Optional}
	p.order = slices.Clone(p.inputs)
	slices.SortStableFunc(p.order, func(a, b *input) int {
		return cmp.Or(
			slices.Index(p.Order, a.Name())-slices.Index(p.Order, b.Name()),
			slices.Index(roles, a.Role)-slices.Index(roles, b.Role),
			cmp.Compare(a.estimate.Rows, b.estimate.Rows))
	})
}

// chooseScopes predicts where each catalog will be read, and whether all that fits in memory.
func (p *plan) chooseScopes() {
	p.budget = p.Memory
	var needed int64
	tuples := int64(-1) // no required catalog is read yet
	for _, in := range p.order {
		in.step.Strategy, in.step.Scope = "query", scopeRegion
		if in.Local {
			in.step.Strategy = "file"
		}
		if store := in.store(); store != nil {
			if size, loaded := store.Size(); loaded {
				p.budget -= size
			}
		}
		rows := in.estimate.Rows
		if tuples >= 0 && in.isWorthNarrowing(tuples) {
			in.step.Scope, rows = scopeSurvivors, in.rowsNear(tuples, max(in.Radius, p.order[0].Radius))
		}
		if in.plannedRows = rows; p.FalseMatches && in == p.primary() {
			in.plannedRows = in.estimate.Rows // it is sampled in the whole region
		}
		if in.Role == Required && (tuples < 0 || rows < tuples) {
			tuples = rows
		}
		needed += rows * (int64(table.RowBytes(in.readFields())) + p.workingBytes(in))
	}
	// Files that a gateway keeps may exceed the budget of one query, and must not starve it.
	if p.budget = max(p.budget, p.Memory/2); needed > p.budget && len(p.inputs) > 1 {
		if p.isRowwise() {
			p.bands = int(2*needed/p.budget) + 1 // half of the budget is left for garbage
			return
		}
		p.stripes = int(needed/p.stripeBytes()) + 1
		p.scopeToStripes()
	}
}

// isWorthNarrowing reports whether to read the catalog only near so many tuples. Sifting a file costs about a
// quarter of what indexing it does, whereas every row that an archive need not send is a gain.
func (in *input) isWorthNarrowing(tuples int64) bool {
	return !in.Local || !in.isNumbered && 4*tuples <= in.estimate.Rows
}

// workingBytes returns the memory that matching takes for each row of a catalog, beside the row itself.
func (p *plan) workingBytes(in *input) int64 {
	size := locate.BytesPerPosition + zones.BytesPerRow
	if p.isRowwise() {
		size += pointBytes
	}
	if p.Find == Mutual {
		size += zones.BytesPerRow // the primary is indexed twice, and the others get a match for each row
	}
	if in == p.primary() {
		size += 1 + zones.MatchBytes*(len(p.inputs)-1)
	}
	return int64(size)
}

func (p *plan) match(ctx context.Context, out *result) error {
	if p.isRowwise() {
		return p.matchRowwise(ctx, out)
	}
	if p.stripes == 0 {
		err := newPass(p, nil).run(ctx, out)
		if !errors.Is(err, errOverBudget) {
			return err
		}
		p.stripes = 1 // how many is not known until the rows are on disk
		if err := p.checkVolumes(); err != nil {
			return err
		}
	}
	return p.matchInStripes(ctx, out)
}

func (p *plan) close() {
	for _, in := range p.inputs {
		if in.table != nil {
			_ = in.table.Close() // it was only read
		}
	}
}
