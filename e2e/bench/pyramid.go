package main

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"time"

	"github.com/skyquery-go/skyquery/internal/shapes"
	"github.com/skyquery-go/skyquery/sky"
)

// zonePyramid repeats the trial of Gray et al. (2004), table 5, on one core: which of 1.3 million regions of ten scales
// overlap a circle. As in the paper's image pyramid, each scale has a quarter as many regions of twice the size, and a
// query finds some twenty. Brute force passes over a region by its declination where it can.
func (b *bench) zonePyramid(ctx context.Context) error {
	const (
		scales, queries, checked = 10, 10_000, 100
		smallest, probeRadius    = 30 * sky.Arcsecond, 3 * sky.Arcsecond
	)
	random := rand.New(rand.NewPCG(seed, 0))
	anywhere := func() sky.Position {
		ra, dec := drawFromCone(random, 20, 4*sky.Degree).degrees()
		return sky.NewPosition(sky.Angle(ra), sky.Angle(dec))
	}
	circles, regions := make([]sky.Circle, b.scaled(1.3e6)), make([]sky.Region, b.scaled(1.3e6))
	for i := range circles {
		scale := min(math.Floor(-math.Log2(1-random.Float64())/2), scales-1)
		circles[i] = sky.Circle{Center: anywhere(), Radius: smallest * sky.Angle(math.Exp2(scale-random.Float64()))}
		regions[i] = circles[i]
	}
	probes := make([]sky.Circle, queries)
	for i := range probes {
		probes[i] = sky.Circle{Center: anywhere(), Radius: probeRadius}
	}
	index, err := shapes.New(ctx, regions, runtime.GOMAXPROCS(0))
	if err != nil {
		return err
	}

	// timeQueries returns the time that all the queries would take, from that of the first few.
	timeQueries := func(answers [][]int, search func(dst []int, probe sky.Circle) []int) (measurement, error) {
		return b.repeat(func() (usage, error) {
			start := time.Now()
			for i := range answers {
				answers[i] = search(answers[i][:0], probes[i])
			}
			return usage{elapsed: time.Since(start) * time.Duration(queries/len(answers))}, ctx.Err()
		})
	}
	ours, theirs := make([][]int, queries), make([][]int, checked)
	indexed, err := timeQueries(ours, func(dst []int, probe sky.Circle) []int { return index.AppendOverlapping(dst, probe) })
	if err != nil {
		return err
	}
	direct, err := timeQueries(theirs, func(dst []int, probe sky.Circle) []int {
		for row, c := range circles {
			if c.Radius += probe.Radius; c.Contains(probe.Center) {
				dst = append(dst, row)
			}
		}
		return dst
	})
	if err != nil {
		return err
	}

	bruteForce := peer{name: fmt.Sprintf("brute force, from %d queries", checked)}
	r := b.report.add(fmt.Sprintf("%s overlap queries on %s regions", count(queries), count(len(regions))),
		outcome{measurement: indexed, rows: len(slices.Concat(ours...))})
	r.rivals = append(r.rivals, rival{bruteForce.name, direct})
	var disagreement error
	if !slices.EqualFunc(ours[:checked], theirs, slices.Equal) {
		disagreement = errors.New("the regions found differ")
	}
	b.noteVerdict(r, bruteForce.name, agreement{}, disagreement)
	b.report.wantSpeedup(r, bruteForce, 1000)
	return nil
}
