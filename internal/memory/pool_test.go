package memory

import (
	"context"
	"errors"
	"math/rand/v2"
	"slices"
	"testing"
	"testing/synctest"
	"time"
)

func TestSharesStayWithinTheBudgetAndNoQueryGoesWithout(t *testing.T) {
	const budget, queries = 1 << 30, 16
	p, random := NewPool(budget, queries, 2), rand.New(rand.NewPCG(1, 0))
	lone := p.Most()
	if lone.Bytes < budget/2 || lone.Reduced {
		t.Errorf("a lone query gets %+v of %d", lone, budget)
	}
	out := []Share{lone}
	for range 2000 {
		if i := random.IntN(2 * queries); i < len(out) {
			out[i].Release()
			out = slices.Delete(out, i, i+1)
		} else if len(out) < queries {
			out = append(out, []func() Share{p.Least, p.Most}[i%2]())
		}
		var sum int64
		for _, share := range out {
			if sum += share.Bytes; share.Bytes < budget/4/queries {
				t.Fatalf("a share of %d", share.Bytes)
			}
		}
		if sum > budget || sum != p.Held() {
			t.Fatalf("%d bytes are out of %d, and the pool says %d", sum, budget, p.Held())
		}
	}
}

func TestJobWaitsForItsShareAndLaterQueriesLeaveIt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := NewPool(1600, 4, 1)
		large := p.Most()
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		if _, err := p.ForJob(ctx); !errors.Is(err, context.DeadlineExceeded) {
			t.Fatalf("a job beside a large query got %v", err)
		}
		granted := make(chan Share, 1)
		go func() {
			share, _ := p.ForJob(t.Context())
			granted <- share
		}()
		synctest.Wait()
		later := p.Most()
		large.Release()
		if job := <-granted; job.Bytes != 900 || later.Bytes != 100 || !later.Reduced {
			t.Errorf("the job got %+v and the later query %+v", job, later)
		}
	})
}

func TestJobsOfAWorkerShareAllOfTheBudget(t *testing.T) {
	if share, err := NewPool(1000, 0, 2).ForJob(t.Context()); share.Bytes != 500 || err != nil {
		t.Errorf("got %+v, %v", share, err)
	}
}
