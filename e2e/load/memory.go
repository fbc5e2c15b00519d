package main

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/skyquery-go/skyquery/e2e/figures"
)

const (
	sampleInterval = time.Second
	// Memory is flat if its median over the last third of the run exceeds that over the middle third by no more than
	// a share and some bytes. The first third is left for caches to fill, and the rest is the collector's wandering.
	growthShare, growthBytes = 0.1, 8 << 20
)

// memorySeries is the resident bytes of one process through a run.
type memorySeries struct {
	process string
	samples []float64
}

// third returns the median of the first, second or third part.
func (m memorySeries) third(number int) float64 {
	n := len(m.samples)
	return figures.Percentile(slices.Clone(m.samples[(number-1)*n/3:number*n/3]), 50)
}

func (m memorySeries) checkFlat() error {
	if middle, last := m.third(2), m.third(3); last > middle*(1+growthShare)+growthBytes {
		return fmt.Errorf("the memory of %s grew from %s to %s", m.process, figures.Mebibytes(middle), figures.Mebibytes(last))
	}
	return nil
}

// sampleMemory asks the system, since a busy process may be slow to give its metrics.
func (s *site) sampleMemory(ctx context.Context, duration time.Duration) ([]memorySeries, error) {
	series, ticks := make([]memorySeries, len(s.cluster.Processes)), time.Tick(sampleInterval)
	for range duration / sampleInterval {
		select {
		case <-ticks:
		case <-ctx.Done():
			return nil, ctx.Err()
		}
		for i, p := range s.cluster.Processes {
			resident, err := p.Memory("VmRSS")
			if err != nil {
				return nil, err
			}
			series[i] = memorySeries{p.Name, append(series[i].samples, resident)}
		}
	}
	return series, nil
}
