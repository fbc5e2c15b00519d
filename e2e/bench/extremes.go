package main

import (
	"context"
	"fmt"
	"slices"
)

// sampleOf chooses about that many evenly spaced primaries. Rows are in random order, so they are a fair sample.
func sampleOf(m match, size int) func(row int32) bool {
	stride := int32(max(1, m.surveys[0].rows/size))
	return func(row int32) bool { return row%stride == 0 }
}

// checkDirectly compares the tuples of the chosen primaries with those that a direct search finds.
func (b *bench) checkDirectly(ctx context.Context, r *result, m match, chosen func(row int32) bool) error {
	var primaries int
	theirs, err := m.searchDirectly(ctx, func(row int32, _, _ float64) bool {
		if chosen(row) {
			primaries++
		}
		return chosen(row)
	})
	if err != nil {
		return err
	}
	ours := slices.DeleteFunc(slices.Clone(r.answer), func(t tuple) bool { return !chosen(t[0]) })
	b.check(r, fmt.Sprintf("a direct search for %s primaries", count(primaries)), m, ours, theirs)
	return nil
}

// checkSample takes few primaries, since in a clump a direct search measures each against every row.
func (b *bench) checkSample(ctx context.Context, r *result, m match) error {
	return b.checkDirectly(ctx, r, m, sampleOf(m, 200))
}

// checkAllTied expects one tuple for every primary. Any counterpart is as near as the first.
func (b *bench) checkAllTied(_ context.Context, r *result, m match) error {
	expected := make([]tuple, m.surveys[0].rows)
	for row := range expected {
		expected[row][0] = int32(row)
	}
	b.check(r, "the known answer", m, r.answer, expected)
	return nil
}

// crowding makes a job in which nearly every row is within the radius of every other.
func crowding(name string, shape shape, check func(*bench, context.Context, *result, match) error) func(*bench, context.Context) error {
	// Measuring every pair would make ten times the rows cost a hundred times as much.
	const growthLimit = 20
	return func(b *bench, ctx context.Context) error {
		m := b.twoWay(shape, 1e5)
		r, err := b.race(ctx, fmt.Sprintf("%s, %[2]s x %[2]s", name, count(m.surveys[0].rows)), m)
		if err != nil {
			return err
		}
		if err := check(b, ctx, r, m); err != nil {
			return err
		}
		return b.wantGrowth(ctx, name, b.twoWay(shape, 1e4), m, growthLimit)
	}
}

func (b *bench) fewTargets(ctx context.Context) error {
	m := b.twoWay(galaxy, 1e7)
	m.surveys[0].rows = 1000
	r, err := b.race(ctx, m.title(), m)
	if err != nil {
		return err
	}
	return b.checkDirectly(ctx, r, m, func(int32) bool { return true })
}

// hugeGalaxy is beyond every peer. It needs about 25 GB of disk.
func (b *bench) hugeGalaxy(ctx context.Context) error {
	defer func(once bool) { b.once = once }(b.once)
	b.once = true
	m := b.twoWay(galaxy, 1e8)
	sample := sampleOf(m, 100_000)
	o, err := b.matchBySkyquery(ctx, m, variant{keep: sample})
	if err != nil {
		return err
	}
	return b.checkDirectly(ctx, b.report.add(m.title(), o), m, sample)
}
