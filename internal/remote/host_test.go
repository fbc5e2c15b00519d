package remote

import (
	"context"
	"errors"
	"io"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/skyquery-go/skyquery/adapters"
)

// The clock in these tests is synctest's, so they take no time and are exact.

func TestStrictestStatedLimitHoldsForAllClients(t *testing.T) {
	url := serve(t, status(200))
	silent := newClient(t, url+"/a", adapters.Access{})
	for _, c := range []struct{ stated, want int }{{0, defaultConcurrency}, {9, 9}, {2, 2}, {5, 2}, {0, 2}} {
		if newClient(t, url+"/b", adapters.Access{Concurrency: c.stated}); silent.Concurrency() != c.want {
			t.Errorf("after stating %d: got %d, want %d", c.stated, silent.Concurrency(), c.want)
		}
	}
}

func TestHostMetersRequests(t *testing.T) {
	for _, c := range []struct {
		name        string
		loopback    bool
		concurrency int
		rate        float64
		work, pause time.Duration
		want        time.Duration
	}{
		{name: "polite by default", want: 2 * time.Second},
		{name: "loopback", loopback: true},
		{name: "stated rate", loopback: true, rate: 2, want: 5 * time.Second},
		{name: "concurrency", loopback: true, concurrency: 2, work: time.Second, want: 6 * time.Second},
		{name: "pause", loopback: true, pause: time.Minute, want: time.Minute},
	} {
		synctest.Test(t, func(t *testing.T) {
			h, start := newHost("archive", c.loopback), time.Now()
			h.restrict(c.concurrency, c.rate)
			h.pause(c.pause)
			var requests sync.WaitGroup
			for range 11 {
				requests.Go(func() {
					if err := h.enter(t.Context()); err != nil {
						t.Error(err)
					}
					time.Sleep(c.work)
					h.leave()
				})
			}
			if requests.Wait(); time.Since(start).Round(time.Millisecond) != c.want {
				t.Errorf("%s: 11 requests took %v, want %v", c.name, time.Since(start), c.want)
			}
		})
	}
}

func TestGivingUpFreesThePlace(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		h := newHost("archive", true)
		h.pause(time.Minute)
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		if err := h.enter(ctx); !errors.Is(err, context.DeadlineExceeded) || h.running != 0 {
			t.Errorf("got %v with %d running", err, h.running)
		}
	})
}

func TestBreakerClosesAfterItsRest(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		h := newHost("archive", true)
		for range breakerFailures {
			h.recordFailure("HTTP 503")
		}
		if h.refusal() == nil {
			t.Fatal("the breaker is not open")
		}
		time.Sleep(breakerRest + time.Second)
		for range 3 { // trials that are cancelled record nothing
			if err := h.refusal(); err != nil {
				t.Fatal(err)
			}
		}
		if h.breaker.RecordSuccess(); !h.breaker.IsClosed() {
			t.Error("a success did not close the breaker")
		}
	})
}

func TestWatchdogCountsOnlySilence(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		reader, writer := io.Pipe()
		dog := newWatchdog(time.Minute, func() { writer.CloseWithError(ErrTimeout) })
		body := &watchedBody{ReadCloser: reader, dog: dog}
		go func() {
			for range 10 {
				time.Sleep(59 * time.Second)
				_, _ = writer.Write([]byte{0})
			}
		}()
		for i := range 10 {
			if _, err := body.Read(make([]byte, 1)); err != nil {
				t.Fatalf("byte %d: %v", i, err)
			}
			time.Sleep(time.Duration(i/5) * time.Hour) // the reader turns slow
		}
		if _, err := body.Read(make([]byte, 1)); !errors.Is(err, ErrTimeout) {
			t.Errorf("got %v", err)
		}
	})
}
