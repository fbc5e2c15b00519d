package scs

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/internal/parallel"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

const (
	// A region that fills a cone up to this radius is asked for outright, without a sample.
	outrightRadius = 2 * sky.Degree
	// A few small pieces are not worth a sample either. They are laid out for a catalog as dense as Gaia.
	fewPieces      = 8
	assumedDensity = 40_000
	// narrowestLimit is the least radius limit that a service is believed to have.
	narrowestLimit = sky.Arcminute
	maxWarnings    = 10
)

// scan asks for patches in rounds. Those whose replies are not complete leave their parts for the next round.
type scan struct {
	*query
	consume func(*table.Batch) error

	// judging is held while a reply is dealt with. It guards all below, and keeps calls of consume apart.
	judging sync.Mutex
	layout  layout
	next    []patch
	planned int
	failed  bool
	proof
	// tooWide holds the patches of this round that are as wide as one which the service rejected.
	tooWide   []patch
	rejected  sky.Circle
	rejection error
	batch     *table.Batch
	stats     adapters.Stats
}

// Scan hands over exactly the rows in the region, in no fixed order.
func (t *service) Scan(ctx context.Context, request adapters.Request, consume func(*table.Batch) error) (adapters.Stats, error) {
	q, err := t.newQuery(request)
	if err != nil {
		return adapters.Stats{}, err
	}
	s := &scan{
		query: q, consume: consume, layout: layout{maxRadius: 180},
		batch: table.NewBatch(table.Select(t.description.Fields, request.Columns)),
	}
	err = s.run(ctx)
	s.stats.Strategy, s.stats.Requests, s.stats.Queries = "cones", q.requests, q.shown
	return s.stats, err
}

func (s *scan) run(ctx context.Context) error {
	if len(s.whole.pieces) == 0 {
		return ctx.Err()
	}
	dealtWith, err := s.tryLimit(ctx)
	if err == nil && !dealtWith {
		err = s.layOut(ctx)
	}
	for err == nil && len(s.next) > 0 {
		if err = s.round(ctx); err == nil {
			err = s.narrow(ctx)
		}
		if err == nil {
			err = s.settleSuspects(ctx)
		}
	}
	return err
}

// layOut plans the first round.
func (s *scan) layOut(ctx context.Context) error {
	switch whole := s.whole; {
	case whole.circle.Radius <= outrightRadius && whole.isWellFilled():
	case len(whole.pieces) <= fewPieces && whole.squareDegrees()*assumedDensity <= plannedReplyRows:
		s.layout.density = assumedDensity
	default:
		sample, err := s.sample(ctx)
		if err != nil {
			return err
		}
		s.layout.density = sample.density
	}
	_, err := s.enqueue(ctx, s.layout, s.whole)
	return err
}

// enqueue lays patches out for the next round, and returns the entries that it made there.
func (s *scan) enqueue(ctx context.Context, l layout, patches ...patch) ([]patch, error) {
	plan, err := l.divideAll(ctx, patches)
	if s.planned += len(plan); errors.Is(err, errTooManyCones) || s.planned > maxCones {
		return nil, s.tooManyCones()
	}
	s.next = append(s.next, plan...)
	return s.next[len(s.next)-len(plan):], err
}

func (s *scan) tooManyCones() error {
	what, advice := "the region", "use a smaller region"
	if sky.IsAllSky(s.request.Region) {
		what, advice = "the whole sky", "give a region"
	} else if targets, ok := s.request.Region.(adapters.Targets); ok {
		centers, _ := targets.Cones()
		what, advice = fmt.Sprintf("the surroundings of %d targets", len(centers)), "use fewer targets at a time"
	}
	if s.limit > 0 {
		what += fmt.Sprintf(", at the service's limit of %d rows a reply,", s.limit)
	} else if s.rejection != nil {
		what += fmt.Sprintf(", in cones of at most %v as the service demands,", s.layout.maxRadius)
	}
	return fmt.Errorf("%s: reading %s would take more than %d cone searches: %s, or the archive's TAP service if it has one",
		s.client.BaseURL(), what, maxCones, advice)
}

func (s *scan) round(ctx context.Context) error {
	patches := s.next
	s.next = nil
	group, groupCtx := errgroup.WithContext(ctx)
	group.SetLimit(s.client.Concurrency())
	for _, p := range patches {
		if groupCtx.Err() != nil {
			break
		}
		group.Go(func() (err error) {
			defer parallel.Recover(&err)
			return s.visit(groupCtx, p)
		})
	}
	if err := group.Wait(); err != nil {
		return err
	}
	return ctx.Err()
}

func (s *scan) visit(ctx context.Context, p patch) error {
	cone := p.cone()
	s.judging.Lock()
	hopeless := s.rejection != nil && cone.Radius >= s.rejected.Radius
	if hopeless {
		s.tooWide = append(s.tooWide, p)
	}
	s.judging.Unlock()
	if hopeless {
		return nil
	}
	r, err := s.fetch(ctx, cone, maxReplyRows)
	s.judging.Lock()
	defer s.judging.Unlock()
	switch {
	case s.failed:
		return nil // the first error is on its way
	case isRadiusRejection(err) && cone.Radius > narrowestLimit:
		if s.rejection == nil || cone.Radius < s.rejected.Radius {
			s.rejected, s.rejection = cone, err
		}
		s.tooWide = append(s.tooWide, p)
		return nil
	case err == nil:
		err = s.judge(ctx, answer{patch: p, reply: r})
	}
	s.failed = err != nil
	return err
}

// narrow finds a radius that the service takes, and cuts up the patches that were too wide.
func (s *scan) narrow(ctx context.Context) error {
	if len(s.tooWide) == 0 {
		return nil
	}
	for cone := s.rejected; s.layout.maxRadius >= s.rejected.Radius; {
		if cone.Radius /= 2; cone.Radius < narrowestLimit/2 {
			return s.rejection
		}
		if _, err := s.fetch(ctx, cone, 1); err == nil {
			s.layout.maxRadius = cone.Radius
		} else if !isRadiusRejection(err) {
			return err
		}
	}
	_, err := s.enqueue(ctx, s.layout, s.tooWide...)
	s.tooWide = nil
	return err
}

// answer is a patch with the reply to its cone.
type answer struct {
	patch patch
	*reply
	// gained is how many more of the patch's rows it holds than the reply to a larger patch did.
	gained int
}

// countIn returns how many rows of a reply a patch owns.
func (s *scan) countIn(p *patch, r *reply) (count int) {
	for _, at := range r.positions {
		if p.owns(s.request.Region, at) {
			count++
		}
	}
	return count
}

// deliver hands over the rows that the patch of a complete reply owns.
func (s *scan) deliver(a answer) error {
	if a.gained < 0 {
		return s.incomplete(a, fmt.Sprintf("it lacks %d rows that a wider cone held", -a.gained))
	}
	rows, err := s.passing(a.reply)
	if err != nil {
		return err
	}
	// A row without a position has no owner, unless one cone held the whole sky.
	ownsAll := sky.IsAllSky(s.request.Region) && a.patch.bounds == s.whole.bounds
	var unplaced int64
	rows = slices.DeleteFunc(rows, func(row int) bool {
		if !ownsAll && !a.positions[row].IsValid() {
			unplaced++
		}
		return !ownsAll && !a.patch.owns(s.request.Region, a.positions[row])
	})
	s.stats.Unplaced = max(s.stats.Unplaced, unplaced) // a sum could count one row many times
	return s.handOver(a.reply, rows)
}

func (s *scan) handOver(r *reply, rows []int) error {
	for _, warning := range r.warnings {
		if len(s.stats.Warnings) < maxWarnings && !slices.Contains(s.stats.Warnings, warning) {
			s.stats.Warnings = append(s.stats.Warnings, warning)
		}
	}
	const rowsPerBatch = 8192
	for some := range slices.Chunk(rows, rowsPerBatch) {
		s.batch.Reset()
		s.batch.Take(r.rows, some) // the wanted columns come first
		if err := s.consume(s.batch); err != nil {
			return err
		}
	}
	return nil
}
