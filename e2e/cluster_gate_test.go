//go:build unix

package e2e

import (
	"bytes"
	"net/http"
	"sync"
	"time"
)

// gate serves a catalog's file, and holds the requests for it. Whatever the cache has, a file at a URL is revalidated
// once by every piece of a job, so the gate can stop a job at a certain point and count the pieces that ran.
type gate struct {
	content []byte
	opened  chan struct{}
	open    func()

	mutex sync.Mutex
	// admit is asked about each request while the gate is shut.
	admit          func() bool
	held, answered int
}

func newGate(content []byte) *gate {
	g := &gate{content: content, opened: make(chan struct{}), admit: func() bool { return true }}
	g.open = sync.OnceFunc(func() { close(g.opened) })
	return g
}

// shut holds, until the gate is opened, the requests that admit refuses.
func (g *gate) shut(admit func() bool) {
	g.mutex.Lock()
	defer g.mutex.Unlock()
	g.admit = admit
}

// counts returns how many requests wait, and how many have been answered.
func (g *gate) counts() (held, answered int) {
	g.mutex.Lock()
	defer g.mutex.Unlock()
	return g.held, g.answered
}

func (g *gate) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	g.mutex.Lock()
	if !g.admit() {
		g.held++
		g.mutex.Unlock()
		select {
		case <-g.opened:
		case <-r.Context().Done():
		}
		g.mutex.Lock()
		g.held--
	}
	if r.Context().Err() == nil {
		g.answered++
	}
	g.mutex.Unlock()
	w.Header().Set("ETag", `"unchanging"`)
	http.ServeContent(w, r, "", time.Time{}, bytes.NewReader(g.content))
}
