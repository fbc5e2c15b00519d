package main

import (
	"context"
	"errors"
	"io"
	"os"
	"runtime/debug"
	"slices"
	"time"

	"github.com/skyquery-go/skyquery/e2e/figures"
)

const (
	// The first run of anything quicker than slowRun is a warm-up. It is followed by up to mostRuns, and by at least
	// fewestRuns even if they overrun repeatTime.
	slowRun              = 5 * time.Second
	repeatTime           = 8 * time.Second
	fewestRuns, mostRuns = 3, 9
	// Anything slower is run twice, or once from verySlowRun on.
	verySlowRun = 15 * time.Second
)

// measurement is the median time and the highest peak of some runs. Of an even number, the quicker middle one counts.
type measurement struct {
	usage
	runs int
}

func (m measurement) over(other measurement) float64 {
	return m.elapsed.Seconds() / other.elapsed.Seconds()
}

// repeat measures something as often as its length allows.
func (b *bench) repeat(run func() (usage, error)) (m measurement, err error) {
	debug.FreeOSMemory() // or the collector would compete for a core
	first, err := run()
	if err != nil || b.once || first.elapsed >= verySlowRun {
		return measurement{first, 1}, err
	}
	var times []time.Duration
	wanted := mostRuns
	if first.elapsed >= slowRun {
		times, wanted, m.peakBytes = append(times, first.elapsed), 2, first.peakBytes
	}
	for start := time.Now(); len(times) < wanted && (len(times) < fewestRuns || time.Since(start) < repeatTime); {
		u, err := run()
		if err != nil {
			return m, err
		}
		times, m.peakBytes = append(times, u.elapsed), max(m.peakBytes, u.peakBytes)
	}
	m.elapsed, m.runs = figures.Percentile(times, 50), len(times)
	return m, nil
}

// measureCommand times a command that reads the inputs and writes output, which it leaves in place.
func (b *bench) measureCommand(ctx context.Context, words, inputs []string, output string) (measurement, error) {
	if err := readThrough(inputs); err != nil { // into the page cache
		return measurement{}, err
	}
	return b.repeat(func() (usage, error) {
		if err := os.RemoveAll(output); err != nil {
			return usage{}, err
		}
		return runProcess(ctx, words)
	})
}

// measureInTurn times quick commands that write the same output, which the last leaves in place. The speed of a
// virtual machine drifts by more than their times differ, and taking turns shares that drift among them.
func (b *bench) measureInTurn(ctx context.Context, output string, commands ...[]string) ([]measurement, error) {
	debug.FreeOSMemory()
	turns := 2*mostRuns + 1
	if b.once {
		turns = 1
	}
	measured, times := make([]measurement, len(commands)), make([][]time.Duration, len(commands))
	for range turns {
		for i, words := range commands {
			if err := os.RemoveAll(output); err != nil {
				return nil, err
			}
			u, err := runProcess(ctx, words)
			if err != nil {
				return nil, err
			}
			times[i] = append(times[i], u.elapsed)
			measured[i] = measurement{usage{elapsed: figures.Percentile(times[i], 50), peakBytes: max(measured[i].peakBytes, u.peakBytes)}, turns}
		}
	}
	return measured, nil
}

// copyBufferSize is large enough to make system calls rare, and small enough for the processor's cache.
const copyBufferSize = 256 << 10

// measureFloor times what any program has to do: read the inputs, and write as many bytes as output holds. It does so
// on one thread, and removes output.
func (b *bench) measureFloor(inputs []string, output string) (measurement, error) {
	info, err := os.Stat(output)
	if err != nil {
		return measurement{}, err
	}
	defer os.Remove(output)
	return b.repeat(func() (usage, error) {
		if err := os.Remove(output); err != nil {
			return usage{}, err
		}
		start := time.Now()
		err := errors.Join(readThrough(inputs), writeFiller(output, info.Size()))
		return usage{elapsed: time.Since(start)}, err
	})
}

func readThrough(paths []string) error {
	buffer := make([]byte, copyBufferSize)
	for _, path := range paths {
		file, err := os.Open(path)
		if err != nil {
			return err
		}
		for err == nil {
			_, err = file.Read(buffer)
		}
		file.Close()
		if !errors.Is(err, io.EOF) {
			return err
		}
	}
	return nil
}

func writeFiller(path string, size int64) error {
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	filler := slices.Repeat([]byte{1}, copyBufferSize) // some file systems do not store zeros
	for ; size > 0 && err == nil; size -= copyBufferSize {
		_, err = file.Write(filler[:min(size, copyBufferSize)])
	}
	return errors.Join(err, file.Close())
}
