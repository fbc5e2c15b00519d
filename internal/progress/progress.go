// Package progress shows on a terminal how far a query has come.
package progress

import (
	"fmt"
	"io"
	"sync"
	"time"

	"github.com/dustin/go-humanize"
	"github.com/vbauerster/mpb/v8"
	"github.com/vbauerster/mpb/v8/decor"
)

// quietFor spares a quick query a bar that would only flicker.
const quietFor = 300 * time.Millisecond

// Bar is one line with the stage, its rows, their rate and the time left. It is safe for concurrent use.
type Bar struct {
	out     io.Writer
	showing *time.Timer

	mutex       sync.Mutex
	stage       string
	done, total int64
	stageBegan  time.Time

	displaying sync.Mutex
	stopped    bool
	display    *mpb.Progress
	bar        *mpb.Bar
}

// Start returns a bar that appears on out unless it is stopped very soon.
func Start(out io.Writer) *Bar {
	b := &Bar{out: out}
	b.showing = time.AfterFunc(quietFor, b.show)
	return b
}

// Update records how many rows of a stage are done. total is 0 if it is unknown.
func (b *Bar) Update(stage string, done, total int64) {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	if stage != b.stage {
		b.stage, b.stageBegan, b.done = stage, time.Now(), 0
	}
	b.done, b.total = max(b.done, done), total
}

// Stop removes the bar. It may be called more than once.
func (b *Bar) Stop() {
	b.showing.Stop()
	b.displaying.Lock()
	defer b.displaying.Unlock()
	if b.display != nil && !b.stopped {
		b.bar.Abort(true)
		b.display.Wait()
	}
	b.stopped = true
}

func (b *Bar) show() {
	b.displaying.Lock()
	defer b.displaying.Unlock()
	if b.stopped {
		return
	}
	// The stages differ in length, so the filler is handed each one's own counts.
	style := mpb.BarStyle().Build()
	filler := mpb.BarFillerFunc(func(w io.Writer, statistics decor.Statistics) error {
		b.mutex.Lock()
		statistics.Current, statistics.Total = min(b.done, b.total), max(b.total, 1)
		b.mutex.Unlock()
		return style.Fill(w, statistics)
	})
	b.display = mpb.New(mpb.WithOutput(b.out), mpb.WithWidth(24))
	// Adding fails only once the display is shut down.
	b.bar, _ = b.display.Add(0, filler, mpb.AppendDecorators(decor.Any(func(decor.Statistics) string {
		b.mutex.Lock()
		defer b.mutex.Unlock()
		return " " + status(b.stage, b.done, b.total, time.Since(b.stageBegan))
	})))
}

func status(stage string, done, total int64, elapsed time.Duration) string {
	if done == 0 || elapsed <= 0 {
		return stage
	}
	rate := float64(done) / elapsed.Seconds()
	text := fmt.Sprintf("%s: %s rows, %s/s", stage, humanize.Comma(done), humanize.SIWithDigits(rate, 1, "rows"))
	if total >= done {
		text += fmt.Sprintf(", %v left", time.Duration(float64(total-done)/rate*float64(time.Second)).Round(time.Second))
	}
	return text
}

// Until returns a writer to w that first removes the bar, for output that may reach the same terminal.
func (b *Bar) Until(w io.Writer) io.Writer { return stoppingWriter{w, b} }

type stoppingWriter struct {
	io.Writer
	bar *Bar
}

func (w stoppingWriter) Write(data []byte) (int, error) {
	w.bar.Stop()
	return w.Writer.Write(data)
}
