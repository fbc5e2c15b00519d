package memory

import (
	"context"
	"sync"
)

// Pool divides a budget among the queries and jobs of a process. A share is fixed when it is taken, since a plan is
// made for it, and the shares never add up to more than the budget. It is safe for concurrent use.
//
// A quarter of the budget is set aside in equal parts for as many queries as may run, so that a query never waits for
// memory, however large the others are. The rest is common.
type Pool struct {
	least, common, perJob int64

	mu sync.Mutex
	// free is the common bytes that nobody holds, of which promised are kept for the jobs that wait.
	free, promised int64
	held           int64
	returned       chan struct{} // closed and replaced when a job that waits may find room
}

// NewPool returns the pool of a process that runs at most so many queries and so many jobs at once.
func NewPool(budget int64, queries, jobs int) *Pool {
	p := &Pool{common: budget, returned: make(chan struct{})}
	forJobs := budget
	if queries > 0 {
		p.least = max(budget/4/int64(queries), 1)
		p.common = max(budget-p.least*int64(queries), 1)
		forJobs = largestPart(p.common)
	}
	p.free, p.perJob = p.common, max(forJobs/int64(max(jobs, 1)), 1)
	return p
}

// largestPart leaves something for whoever comes next.
func largestPart(free int64) int64 { return free - free/4 }

// Share is memory that was taken from a pool. It must be released, once.
type Share struct {
	Bytes int64
	// Reduced is set if the share would have been larger in an idle process.
	Reduced bool
	pool    *Pool
	common  int64
}

// Least returns the share of a query that holds no rows.
func (p *Pool) Least() Share {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.take(p.least, 0)
}

// Most returns the share of a query that may be large: its own part, and most of what is free.
func (p *Pool) Most() Share {
	p.mu.Lock()
	defer p.mu.Unlock()
	available := max(p.free-p.promised, 0)
	share := p.take(p.least, largestPart(available))
	share.Reduced = available < p.common
	return share
}

// ForJob waits for the share of a job. That is always the same, since a job can better afford to wait than to fail.
func (p *Pool) ForJob(ctx context.Context) (Share, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.promised += p.perJob
	defer func() { p.promised -= p.perJob }()
	for p.free < p.perJob {
		returned := p.returned
		p.mu.Unlock()
		select {
		case <-returned:
		case <-ctx.Done():
		}
		p.mu.Lock()
		if ctx.Err() != nil {
			return Share{}, ctx.Err()
		}
	}
	return p.take(0, p.perJob), nil
}

func (p *Pool) take(own, common int64) Share {
	p.free -= common
	p.held += own + common
	return Share{Bytes: own + common, pool: p, common: common}
}

// Release gives the share back.
func (s Share) Release() {
	p := s.pool
	p.mu.Lock()
	defer p.mu.Unlock()
	p.free += s.common
	p.held -= s.Bytes
	if p.promised > 0 && s.common > 0 {
		close(p.returned)
		p.returned = make(chan struct{})
	}
}

// Held returns the sum of the shares that are out.
func (p *Pool) Held() int64 {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.held
}
