package tap

import (
	"context"
	"errors"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/internal/parallel"
	"github.com/skyquery-go/skyquery/internal/pushdown"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

// heldReplies is how many of the largest replies a limit may amount to and still be met from unfinished ones.
const heldReplies = 8

var errEnough = errors.New("the limit is reached")

// quota is a scan's progress toward its limit. Any rows of the region will do for that, so a reply need not be whole
// if, with those of other pieces, it has enough. The scan's consumeMutex guards it.
type quota struct {
	limit, firstAsk int64
	region          sky.Region
	// found counts the rows in the region that were handed over or are held.
	found int64
	// held lists the replies of this round that are not known to be whole.
	held map[*table.Batch]heldReply
	met  bool
}

type heldReply struct {
	shape shape
	found int64
}

// newQuota returns nil for a request that has no limit, or one too large to help.
func (s *scan) newQuota(request adapters.Request) *quota {
	rowBytes := int64(table.RowBytes(table.Select(s.phrasing.fields, s.fetched)))
	if _, isTargets := request.Region.(adapters.Targets); isTargets || request.Limit <= 0 || request.Limit > heldReplies*s.limits.replyBytes/rowBytes {
		return nil
	}
	return &quota{limit: request.Limit, firstAsk: pushdown.FirstAsk(request), region: request.Region, held: map[*table.Batch]heldReply{}}
}

// fetchInRounds splits no piece again until all of its round have been tried, since each adds rows of its own.
func (s *scan) fetchInRounds(ctx context.Context, pieces []piece) error {
	for len(pieces) > 0 {
		if err := s.admit(pieces); err != nil {
			return err
		}
		group, roundCtx := errgroup.WithContext(ctx)
		group.SetLimit(cap(s.slots))
		var next []piece
		var listing sync.Mutex
		for _, p := range pieces {
			group.Go(func() (err error) {
				defer parallel.Recover(&err)
				if err := roundCtx.Err(); err != nil {
					return err
				}
				instead, err := s.fetch(roundCtx, p)
				listing.Lock()
				defer listing.Unlock()
				next = append(next, instead...)
				return err
			})
		}
		if err := group.Wait(); errors.Is(err, errEnough) {
			return nil
		} else if err != nil {
			return err
		}
		for batch, reply := range s.quota.held {
			s.quota.found -= reply.found // the pieces that replace it bring these rows again
			delete(s.quota.held, batch)
		}
		pieces = next
	}
	return nil
}

// top returns the TOP with which to ask for a piece, or 0 for none.
func (s *scan) top(p piece, maxRows int64) int64 {
	if s.quota == nil || max(p.top, s.quota.firstAsk) >= maxRows {
		return 0
	}
	return max(p.top, s.quota.firstAsk)
}

// wanted returns how many of a piece's rows the scan can use.
func (s *scan) wanted(count int64) int64 {
	if s.quota == nil {
		return count
	}
	return min(count, s.quota.firstAsk)
}

// offer counts a reply toward the limit. Once that is met, it hands over all that are held and returns errEnough.
func (s *scan) offer(ctx context.Context, of shape, batch *table.Batch) error {
	q := s.quota
	if q == nil {
		return nil
	}
	reply := heldReply{shape: of}
	for _, p := range s.positions(batch) {
		if of.owns(p) && (sky.IsAllSky(q.region) || q.region.Contains(p)) {
			reply.found++
		}
	}
	s.consumeMutex.Lock()
	defer s.consumeMutex.Unlock()
	if q.met {
		return errEnough
	}
	q.held[batch], q.found = reply, q.found+reply.found
	if q.met = q.found >= q.limit; !q.met {
		return nil
	}
	for batch, reply := range q.held {
		if err := s.consumeOwned(ctx, reply.shape, batch); err != nil {
			return err
		}
	}
	return errEnough
}

// release takes a whole reply from those that are held, and reports whether it is still to be handed over.
func (q *quota) release(batch *table.Batch) bool {
	if q == nil {
		return true
	}
	if !q.met {
		delete(q.held, batch)
	}
	return !q.met
}
