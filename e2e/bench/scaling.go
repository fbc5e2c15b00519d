package main

import (
	"context"
	"fmt"
	"log"
	"os/exec"
)

// raceItself runs a variant of a match and checks that it gives the rows of the plain command.
func (b *bench) raceItself(ctx context.Context, m match, change string, v variant) (r *result, plain outcome, err error) {
	if plain, err = b.matchBySkyquery(ctx, m, variant{}); err != nil {
		return nil, plain, err
	}
	changed, err := b.matchBySkyquery(ctx, m, v)
	if err != nil {
		return nil, plain, err
	}
	r = b.report.add(m.title()+", "+change, changed)
	// One program breaks ties in one way, so nothing is excused.
	agreed, err := m.referee().compare(changed.answer, plain.answer)
	if err == nil && agreed != (agreement{}) {
		err = fmt.Errorf("the answers must be identical, and have the %s", agreed)
	}
	b.noteVerdict(r, "the plain run", agreed, err)
	return r, plain, nil
}

func compareCores(rows int) func(*bench, context.Context) error {
	return func(b *bench, ctx context.Context) error {
		cores := allowedCores()
		if _, err := exec.LookPath("taskset"); err != nil || len(cores) < 2 {
			log.Print("skipped: comparing cores needs taskset and two cores")
			return nil //nolint:nilerr // like a missing peer, it is no failure
		}
		m := b.twoWay(galaxy, rows)
		one, plain, err := b.raceItself(ctx, m, "one core", variant{prefix: []string{"taskset", "-c", fmt.Sprint(cores[0])}})
		if err != nil {
			return err
		}
		two := plain.measurement
		if len(cores) > 2 {
			pinned := variant{prefix: []string{"taskset", "-c", fmt.Sprintf("%d,%d", cores[0], cores[1])}}
			r, _, err := b.raceItself(ctx, m, "two cores", pinned)
			if err != nil {
				return err
			}
			two = r.measurement
		}
		b.report.wantAtLeast(m.title()+": speed on two cores over one", one.over(two), 1.6)
		return nil
	}
}

// wantGrowth limits what the larger of two matches may cost, relative to the smaller.
func (b *bench) wantGrowth(ctx context.Context, name string, small, large match, limit float64) error {
	before, err := b.matchBySkyquery(ctx, small, variant{})
	if err != nil {
		return err
	}
	after, err := b.matchBySkyquery(ctx, large, variant{})
	if err != nil {
		return err
	}
	claim := fmt.Sprintf("%s: time for %s rows over %s", name, count(large.surveys[0].rows), count(small.surveys[0].rows))
	b.report.wantAtMost(claim, after.over(before.measurement), limit, "x")
	return nil
}

func (b *bench) growth(ctx context.Context) error {
	return b.wantGrowth(ctx, galaxy.name, b.twoWay(galaxy, 1e6), b.twoWay(galaxy, 1e7), 12)
}

func (b *bench) boundedMemory(ctx context.Context) error {
	const fullBudgetMiB, leastBudgetMiB = 512, 32
	budgetMiB := max(leastBudgetMiB, int(fullBudgetMiB*b.scale))
	budget := fmt.Sprint(budgetMiB, "MiB")
	r, plain, err := b.raceItself(ctx, b.twoWay(galaxy, 1e7), "--memory "+budget, variant{flags: []string{"--memory", budget}})
	if err != nil {
		return err
	}
	if r.peakBytes > 0 {
		b.report.wantAtMost(r.title+": peak memory", float64(r.peakBytes)/(1<<20), 1.5*float64(budgetMiB), " MiB")
	}
	b.report.wantAtMost(r.title+": time over the plain run's", r.over(plain.measurement), 3, "x")
	return nil
}
