package cache

import (
	"context"
	"sync"
)

// claims records which keys are being fetched in this process, so that concurrent misses fetch once.
//
// A call takes all of its keys at once, holds one claim at a time and never hands rows over while it does.
// Claims therefore cannot deadlock, and a slow consumer holds up nobody else.
type claims struct {
	mutex sync.Mutex
	held  map[string]chan struct{} // closed on release
}

// acquire waits until none of the keys is claimed and claims them all. Calling release again does nothing.
func (c *claims) acquire(ctx context.Context, keys ...string) (release func(), err error) {
	released := make(chan struct{})
	for other := c.try(keys, released); other != nil; other = c.try(keys, released) {
		select {
		case <-other:
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
	return sync.OnceFunc(func() {
		c.mutex.Lock()
		defer c.mutex.Unlock()
		for _, key := range keys {
			delete(c.held, key)
		}
		close(released)
	}), nil
}

// try claims the keys, or returns a claim that is in the way.
func (c *claims) try(keys []string, released chan struct{}) (other chan struct{}) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	for _, key := range keys {
		if other, taken := c.held[key]; taken {
			return other
		}
	}
	if c.held == nil {
		c.held = map[string]chan struct{}{}
	}
	for _, key := range keys {
		c.held[key] = released
	}
	return nil
}
