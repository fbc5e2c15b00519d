package sqldb

import "sync"

// maxIdle bounds the connections kept for reuse. An admission bounds those in use.
const maxIdle = 4

// idleConnections keeps connections between statements. The zero value is ready, and safe for concurrent use.
type idleConnections[C interface{ Close() }] struct {
	mu    sync.Mutex
	stack []C
}

func (p *idleConnections[C]) take() (c C, ok bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if len(p.stack) == 0 {
		return c, false
	}
	last := len(p.stack) - 1
	c, p.stack = p.stack[last], p.stack[:last]
	return c, true
}

// put keeps c, or closes it if there are enough.
func (p *idleConnections[C]) put(c C) {
	p.mu.Lock()
	keep := len(p.stack) < maxIdle
	if keep {
		p.stack = append(p.stack, c)
	}
	p.mu.Unlock()
	if !keep {
		c.Close()
	}
}

func (p *idleConnections[C]) close() {
	for c, ok := p.take(); ok; c, ok = p.take() {
		c.Close()
	}
}
