package texttable

import (
	"context"
	"errors"
	"io"
	"runtime"

	"github.com/skyquery-go/skyquery/internal/parallel"
	"github.com/skyquery-go/skyquery/internal/texttable/records"
)

// eachBlock runs process on the rows of each block on every core, and then consume in order. Each worker has its own
// state. A block has at most maxRecords, unless that is 0.
func eachBlock[State any](ctx context.Context, t *Table, maxRecords int, process func(*rows, *State) error, consume func(*State) error) (tally, error) {
	reader := records.NewReader(t.open())
	for range t.layout.LinesAbove {
		if _, err := reader.Line(); err != nil && !errors.Is(err, io.EOF) {
			return tally{}, err
		}
	}
	type work struct {
		block records.Block
		rows  rows
		state State
	}
	var total tally
	err := parallel.Pipeline[work]{
		Workers: runtime.GOMAXPROCS(0),
		Produce: func(w *work) (bool, error) {
			more, err := reader.Next(&w.block, t.layout.Splitter, maxRecords)
			return more && !t.layout.EndsAbove(w.block.Line), err
		},
		Process: func(w *work) error {
			w.rows = rows{layout: t.layout, block: w.block, cells: w.rows.cells}
			return process(&w.rows, &w.state)
		},
		Consume: func(w *work) error {
			total.add(w.rows.tally)
			return consume(&w.state)
		},
	}.Run(ctx)
	total.guessedEncoding = reader.Guessed()
	return total, err
}
