package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"

	"github.com/skyquery-go/skyquery/internal/atomicfile"
	"github.com/skyquery-go/skyquery/internal/fits"
	"github.com/skyquery-go/skyquery/internal/parallel"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

// seed fixes every sky. It is part of each file's name: change it along with the simulation, and old files are not
// reused.
const seed = 1

const batchRows = 1 << 14

// instrument is what tells the surveys of one sky apart.
type instrument struct {
	name         string
	share        float64 // of the objects that it sees
	typicalError sky.Angle
	// firstID lies beyond 2^53, so that an answer that held ids as floats cannot pass.
	firstID int64
}

var instruments = [...]instrument{
	{"a", 0.8, 100 * sky.Milliarcsecond, 4e18 + 1},
	{"b", 0.8, 250 * sky.Milliarcsecond, 5e18 + 1},
	{"c", 0.08, 400 * sky.Milliarcsecond, 6e18 + 1},
}

// The columns of a survey. Rows of two surveys with the same obj show the same object.
const (
	idColumn = iota
	raColumn
	decColumn
	errColumn
	magColumn
	objColumn
)

var surveyFields = []table.Field{
	idColumn:  {Name: "id", Type: table.Int64, NotNull: true},
	raColumn:  {Name: "ra", Type: table.Float64, Unit: "deg"},
	decColumn: {Name: "dec", Type: table.Float64, Unit: "deg"},
	errColumn: {Name: "err", Type: table.Float32, Unit: "arcsec"},
	magColumn: {Name: "mag", Type: table.Float32},
	objColumn: {Name: "obj", Type: table.Int64, NotNull: true},
}

// survey is a simulated catalog. Each row follows from its number alone, so any size is made in little memory, and
// a check can look up a position without the file.
type survey struct {
	instrument
	shape         shape
	objects, rows int
	dir           string
}

// newSurveys returns the first count surveys of one sky. The first two have the given number of rows.
func newSurveys(dir string, shape shape, rows, count int) (surveys []survey) {
	objects := int(math.Round(float64(rows) / instruments[0].share))
	for _, in := range instruments[:count] {
		surveys = append(surveys, survey{in, shape, objects, int(math.Round(float64(objects) * in.share)), dir})
	}
	return surveys
}

func (s survey) path() string {
	return filepath.Join(s.dir, fmt.Sprintf("seed%d-%s%d-%s%d.fits", seed, s.shape.name, s.objects, s.name, s.rows))
}

// detection is one row of a survey, apart from its id.
type detection struct {
	ra, dec              float64
	errArcsec, magnitude float32
	object               int
}

// observer computes the rows of a survey. It is not safe for concurrent use.
type observer struct {
	survey
	state  rand.PCG
	random *rand.Rand
}

func (s survey) observer() *observer {
	o := &observer{survey: s}
	o.random = rand.New(&o.state)
	return o
}

func (o *observer) detect(row int) detection {
	key := scramble(seed + uint64(o.firstID))
	object := shuffled(row, o.objects, key)
	o.state.Seed(scramble(seed), scramble(uint64(object)))
	v := o.shape.draw(o.random, o.objects)

	o.state.Seed(key, scramble(uint64(row)))
	sigma := o.typicalError * sky.Angle(0.5+o.random.Float64())
	if !o.shape.exact {
		v.x += sigma.Radians() * o.random.NormFloat64()
		v.y += sigma.Radians() * o.random.NormFloat64()
		v.z += sigma.Radians() * o.random.NormFloat64()
	}
	ra, dec := v.degrees()
	return detection{ra, dec, float32(sigma.Arcseconds()), float32(22 - 2*o.random.ExpFloat64()), object}
}

func (o *observer) position(row int32) vector {
	d := o.detect(int(row))
	return fromDegrees(d.ra, d.dec)
}

func (o *observer) batch(from, to int) *table.Batch {
	batch := table.NewBatch(surveyFields)
	batch.Reserve(to - from)
	for row := from; row < to; row++ {
		d := o.detect(row)
		table.Append(&batch.Columns[idColumn], o.firstID+int64(row))
		table.Append(&batch.Columns[raColumn], d.ra)
		table.Append(&batch.Columns[decColumn], d.dec)
		table.Append(&batch.Columns[errColumn], d.errArcsec)
		table.Append(&batch.Columns[magColumn], d.magnitude)
		table.Append(&batch.Columns[objColumn], int64(d.object))
	}
	return batch
}

// createFiles writes the files of those surveys that have none yet.
func createFiles(ctx context.Context, surveys ...survey) error {
	for _, s := range surveys {
		if _, err := os.Stat(s.path()); err == nil {
			continue
		}
		if err := atomicfile.Write(s.path(), func(out io.Writer) error { return s.write(ctx, out) }); err != nil {
			return err
		}
	}
	return nil
}

func (s survey) write(ctx context.Context, out io.Writer) error {
	type part struct {
		from, to int
		encoded  []byte
	}
	writer, next := fits.NewWriter(out), 0
	pipeline := parallel.Pipeline[part]{
		Workers: runtime.GOMAXPROCS(0),
		Produce: func(p *part) (bool, error) {
			p.from, p.to = next, min(next+batchRows, s.rows)
			next = p.to
			return p.from < p.to, nil
		},
		Process: func(p *part) (err error) {
			p.encoded, err = writer.Encode(p.encoded[:0], s.observer().batch(p.from, p.to))
			return err
		},
		Consume: func(p *part) error { return writer.Commit(p.encoded, p.to-p.from) },
	}
	err := writer.Begin(table.Header{Fields: surveyFields})
	if err == nil {
		err = pipeline.Run(ctx)
	}
	return cmp.Or(err, writer.End(table.Trailer{Err: err}))
}
