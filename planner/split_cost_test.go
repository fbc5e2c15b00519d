//go:build unix

package planner_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"path/filepath"
	"syscall"
	"testing"
	"time"

	"github.com/skyquery-go/skyquery/adapters/files"
	ct "github.com/skyquery-go/skyquery/internal/catalogtest"
	"github.com/skyquery-go/skyquery/internal/skytest"
	"github.com/skyquery-go/skyquery/internal/split"
	"github.com/skyquery-go/skyquery/planner"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/votable"
)

// BenchmarkSplitMatch reports the processor seconds, user and system, that each phase takes for a million rows of the
// primary. Two FITS files cover the sky in no order, and every row has a counterpart.
func BenchmarkSplitMatch(b *testing.B) {
	const rows = 4_000_000
	random, stars := skytest.NewRand(1), make([]ct.Star, rows)
	for i := range stars {
		stars[i] = ct.Star{ID: int64(i), RA: 360 * random.Float64(), Dec: math.Asin(2*random.Float64()-1) * sky.Radian.Degrees()}
	}
	first := ct.Write(b, filepath.Join(b.TempDir(), "a.fits"), stars)
	random.Shuffle(rows, func(i, j int) { stars[i], stars[j] = stars[j], stars[i] })
	second := ct.Write(b, filepath.Join(b.TempDir(), "b.fits"), stars)
	for _, kind := range []string{"indexed", "on-disk", "sigma"} {
		var query planner.Query
		for i, path := range []string{first, second} {
			source := files.New(path, files.Options{Resident: kind != "on-disk", Budget: files.NewBudget(1 << 30)})
			query.Catalogs = append(query.Catalogs, planner.Catalog{Name: fmt.Sprint("c", i), Source: source, Errors: planner.Errors{Size: "0.2"}})
		}
		if kind == "sigma" {
			query.Sigma = 3
		}
		_, err := planner.Explain(b.Context(), query, planner.Options{}) // which loads and indexes them
		ct.Must(b, err)
		for _, stripeRows := range []int64{rows, 2_000_000, 1_000_000, 250_000} {
			b.Run(fmt.Sprint(kind, "/", stripeRows), func(b *testing.B) { measurePhases(b, query, rows, stripeRows) })
		}
		ct.Must(b, errors.Join(query.Catalogs[0].Source.Close(), query.Catalogs[1].Source.Close()))
	}
}

func measurePhases(b *testing.B, query planner.Query, rows, stripeRows int64) {
	spent := map[string]time.Duration{}
	run := func(name string, phase split.Phase) {
		spent[name] -= processorTime(b)
		report, err := planner.Run(split.With(b.Context(), phase), query, planner.Options{Memory: 2 << 30}, votable.NewWriter(io.Discard, votable.Binary2))
		spent[name] += processorTime(b)
		if !errors.Is(err, split.ErrDiverted) && (err != nil || report.Rows != rows) {
			b.Fatal(report, err)
		}
	}
	for b.Loop() {
		planning := &split.Planning{StripeRows: stripeRows}
		if run("first", planning); planning.Stripes == 0 {
			continue
		}
		parts := make([]bytes.Buffer, planning.Stripes)
		for i := range parts {
			parts[i].Grow(int(80 * stripeRows))
			run("stripes", &split.Stripe{Plan: planning.Plan, Number: i, Part: &parts[i]})
		}
		b.ReportMetric(float64(parts[0].Len())/float64(stripeRows), "part-B/row")
		run("assembly", &split.Assembly{Plan: planning.Plan, Open: func(i int) (io.ReadCloser, error) { return io.NopCloser(&parts[i]), nil }})
	}
	for name, total := range spent {
		b.ReportMetric(total.Seconds()/float64(b.N)/(float64(rows)/1e6), name+"-s/Mrow")
	}
}

func processorTime(b *testing.B) time.Duration {
	var usage syscall.Rusage
	ct.Must(b, syscall.Getrusage(syscall.RUSAGE_SELF, &usage))
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}
