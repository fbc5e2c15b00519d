package main

import (
	"bytes"
	"fmt"
	"maps"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"sync"
	"time"
)

// fault spoils a share of an archive's replies. It is given the body that would have been right.
type fault struct {
	name  string
	share float64
	spoil func(w http.ResponseWriter, body []byte)
}

var faultKinds = []fault{
	{"503 with Retry-After", 0.02, refuseWith(http.StatusServiceUnavailable)},
	{"429 with Retry-After", 0.02, refuseWith(http.StatusTooManyRequests)},
	{"connection cut", 0.03, func(w http.ResponseWriter, body []byte) {
		w.Header().Set("Content-Length", fmt.Sprint(len(body)))
		_, _ = w.Write(body[:len(body)/2])
	}},
	{"body that ends after a row", 0.02, func(w http.ResponseWriter, body []byte) { _, _ = w.Write(firstRows(body)) }},
	{"error after some rows, status 200", 0.02, func(w http.ResponseWriter, body []byte) {
		fmt.Fprintf(w, `%s</TABLEDATA></DATA></TABLE><INFO name="QUERY_STATUS" value="ERROR">the disk failed</INFO></RESOURCE></VOTABLE>`, firstRows(body))
	}},
	{"HTML page, status 200", 0.01, func(w http.ResponseWriter, _ []byte) {
		fmt.Fprint(w, "<html><body>Down for maintenance</body></html>")
	}},
	{"delay of 0.5 s", 0.05, func(w http.ResponseWriter, body []byte) {
		time.Sleep(500 * time.Millisecond)
		_, _ = w.Write(body)
	}},
}

func refuseWith(status int) func(http.ResponseWriter, []byte) {
	return func(w http.ResponseWriter, _ []byte) {
		w.Header().Set("Retry-After", "1")
		http.Error(w, "try again later", status)
	}
}

// firstRows returns a TABLEDATA document up to the start of a row near its middle.
func firstRows(body []byte) []byte {
	middle := len(body) / 2
	return body[:middle+max(bytes.Index(body[middle:], []byte("<TR>")), 0)]
}

const noFault = "none"

// faults counts the replies of an archive by their fault.
type faults struct {
	mutex  sync.Mutex
	random *rand.Rand
	counts map[string]int
}

func newFaults() *faults {
	return &faults{random: rand.New(rand.NewPCG(1, 0)), counts: map[string]int{}}
}

// reset returns the counts so far.
func (f *faults) reset() map[string]int {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	defer clear(f.counts)
	return maps.Clone(f.counts)
}

func (f *faults) draw() (drawn fault) {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	defer func() { f.counts[drawn.name]++ }()
	chance := f.random.Float64()
	for _, k := range faultKinds {
		if chance -= k.share; chance < 0 {
			return k
		}
	}
	return fault{name: noFault}
}

func (f *faults) wrap(archive http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		drawn := f.draw()
		if drawn.spoil == nil {
			archive.ServeHTTP(w, r)
			return
		}
		right := httptest.NewRecorder()
		archive.ServeHTTP(right, r)
		drawn.spoil(w, right.Body.Bytes())
	})
}
