package admission

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	ct "github.com/skyquery-go/skyquery/internal/catalogtest"
)

// The clock in these tests is synctest's, so they take no time and are exact.

// work is one call of Enter, which then runs for a time or until it is stopped.
type work struct {
	began time.Duration
	err   error
}

type scene struct {
	*Gate
	sync.WaitGroup
	opened time.Time
}

func play(t *testing.T, options Options, script func(*testing.T, *scene)) {
	synctest.Test(t, func(t *testing.T) {
		s := &scene{Gate: NewGate(options), opened: time.Now()}
		script(t, s)
		s.Wait()
		running, waiting := s.Load()
		ct.Equal(t, "work running, work waiting and clients at the end", []int{running, waiting, len(s.clients)}, []int{0, 0, 0})
	})
}

func (s *scene) start(ctx context.Context, client string, length time.Duration) *work {
	w := new(work)
	s.Go(func() {
		ctx, leave, err := s.Enter(ctx, client)
		if w.began, w.err = time.Since(s.opened), err; err != nil {
			return
		}
		defer leave()
		select {
		case <-time.After(length):
		case <-ctx.Done():
			w.err = context.Cause(ctx)
		}
	})
	synctest.Wait()
	return w
}

func (s *scene) want(t *testing.T, what string, got *work, began time.Duration, err error) {
	t.Helper()
	if s.Wait(); got.began != began || !errors.Is(got.err, err) {
		t.Errorf("%s: answered after %v with %v, want %v and %v", what, got.began, got.err, began, err)
	}
}

func TestRefusalSaysWhoHasTooMuch(t *testing.T) {
	play(t, Options{Places: 2, Waiting: 2, Patience: time.Minute}, func(t *testing.T, s *scene) {
		start := func(client string) *work { return s.start(t.Context(), client, time.Hour) }
		start("a")
		ownTurn, beyondShare, other := start("a"), start("a"), start("b")
		lastInLine, beyondRoom := start("c"), start("d")
		s.want(t, "a client's second in line", beyondShare, 0, ClientBusy)
		s.want(t, "another client", other, 0, nil)
		s.want(t, "work beyond the line", beyondRoom, 0, Full)
		s.want(t, "the first in line", ownTurn, time.Minute, Full)
		s.want(t, "the last in line", lastInLine, time.Minute, Full)
	})
}

func TestClientWithLeastRunningGoesFirst(t *testing.T) {
	play(t, Options{Places: 3, Waiting: 4, Patience: time.Hour}, func(t *testing.T, s *scene) {
		s.start(t.Context(), "a", time.Minute)
		s.start(t.Context(), "b", time.Minute)
		s.start(t.Context(), "c", time.Second)
		earlier, later := s.start(t.Context(), "a", time.Second), s.start(t.Context(), "d", time.Second)
		s.want(t, "the newcomer", later, time.Second, nil)
		s.want(t, "the client that has work running", earlier, 2*time.Second, nil)
	})
}

func TestLongWorkCannotStarveBriefWork(t *testing.T) {
	options := Options{Places: 4, Waiting: 4, Patience: time.Minute, Brief: 5 * time.Second}
	fill := func(t *testing.T, s *scene, first time.Duration) (ordinary, kept *work) {
		s.start(t.Context(), "a", first)
		s.start(t.Context(), "b", time.Hour)
		return s.start(t.Context(), "c", time.Hour), s.start(t.Context(), "d", time.Hour)
	}
	play(t, options, func(t *testing.T, s *scene) {
		ordinary, kept := fill(t, s, time.Hour)
		s.want(t, "brief work", s.start(t.Context(), "e", time.Second), 5*time.Second, nil)
		s.want(t, "long work in the kept place", kept, 0, Displaced)
		s.want(t, "long work in an ordinary place", ordinary, 0, nil)
	})
	play(t, options, func(t *testing.T, s *scene) {
		_, kept := fill(t, s, time.Hour)
		s.want(t, "long work for whose place nobody waits", kept, 0, nil)
	})
	play(t, options, func(t *testing.T, s *scene) {
		_, kept := fill(t, s, time.Second)
		time.Sleep(time.Minute)
		s.start(t.Context(), "e", time.Second)
		s.start(t.Context(), "f", time.Second)
		s.want(t, "long work that has moved to an ordinary place", kept, 0, nil)
	})
}

func TestPlacesAreNeverExceededOrLost(t *testing.T) {
	for seed := range uint64(20) {
		random := rand.New(rand.NewPCG(seed, 0))
		places := 1 + random.IntN(9)
		play(t, Options{Places: places, Waiting: random.IntN(9), Patience: 20 * time.Second, Brief: 3 * time.Second}, func(t *testing.T, s *scene) {
			var running atomic.Int64
			seconds := func(most int) time.Duration { return time.Duration(random.IntN(most)) * time.Second }
			for range 200 {
				client, patience, length := fmt.Sprint(random.IntN(4)), seconds(30), seconds(10)
				s.Go(func() {
					ctx, cancel := context.WithTimeout(t.Context(), patience)
					defer cancel()
					if _, leave, err := s.Enter(ctx, client); err == nil {
						if now := running.Add(1); now > int64(places) {
							t.Errorf("seed %d: %d run in %d places", seed, now, places)
						}
						time.Sleep(length)
						running.Add(-1)
						leave()
					}
				})
				time.Sleep(seconds(2))
			}
		})
	}
}
