package sqldb

import (
	"context"
	"fmt"
	"time"
)

const (
	// maxConnections bounds the statements that one source runs at once. PostgreSQL admits 100 clients by default.
	maxConnections = 16
	// admissionPatience bounds the wait for one of them to end. A scan's consumer may start another scan, so without
	// it they could wait for each other for ever.
	admissionPatience = 2 * time.Minute
)

// admission holds a token for each connection in use.
type admission chan struct{}

// enter waits until another connection may be used. Unless it fails, leave must follow.
func (a admission) enter(ctx context.Context, patience time.Duration) error {
	select {
	case a <- struct{}{}:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(patience):
		return fmt.Errorf("all %d connections stayed busy for %v: try again when fewer queries are running", cap(a), patience)
	}
}

func (a admission) leave() { <-a }
