// Package deepfield simulates a field so crowded that the nearest neighbour is often the wrong counterpart, and
// scores matches of it against the truth. It serves tests and the benchmark.
package deepfield

import (
	"math"
	"math/rand/v2"

	"github.com/skyquery-go/skyquery/table"
)

// Fields returns the columns of every survey. Rows with equal obj are the same object.
func Fields() []table.Field {
	return []table.Field{
		{Name: "obj", Type: table.Int64},
		{Name: "ra", Type: table.Float64, Unit: "deg"},
		{Name: "dec", Type: table.Float64, Unit: "deg"},
		{Name: "err", Type: table.Float64, Unit: "arcsec"},
		{Name: "mag", Type: table.Float64},
	}
}

// Sky is three surveys of one square, by their names xray, opt and ir.
type Sky map[string]*table.Batch

// Simulate returns a square of so many objects, 160,000 to the square degree. One in 20 is an X-ray source, with an
// error of 0.5 to 3 arcseconds, and tends to be bright. opt sees 80% of all to 0.1 arcseconds, and ir 60% to 0.4.
func Simulate(seed uint64, objects int) Sky {
	random, side := rand.New(rand.NewPCG(seed, 0)), math.Sqrt(float64(objects)/160_000)
	sky := Sky{"xray": table.NewBatch(Fields()), "opt": table.NewBatch(Fields()), "ir": table.NewBatch(Fields())}
	for object := range objects {
		ra, dec, mag := 150+side*(random.Float64()-0.5), side*(random.Float64()-0.5), 26-1.2*random.ExpFloat64()
		observe := func(name string, errorArcsec float64) {
			columns := sky[name].Columns
			table.Append(&columns[0], int64(object))
			table.Append(&columns[1], ra+random.NormFloat64()*errorArcsec/3600)
			table.Append(&columns[2], dec+random.NormFloat64()*errorArcsec/3600)
			table.Append(&columns[3], errorArcsec)
			table.Append(&columns[4], mag+0.1*random.NormFloat64())
		}
		if object%20 == 0 {
			mag = 21.5 + 1.5*random.NormFloat64()
			observe("xray", 0.5+2.5*random.Float64())
		}
		if random.Float64() < 0.8 {
			observe("opt", 0.1)
		}
		if random.Float64() < 0.6 {
			observe("ir", 0.4)
		}
	}
	return sky
}

// Sees returns the objects that a survey holds.
func (s Sky) Sees(name string) map[int64]bool {
	seen := map[int64]bool{}
	for _, object := range table.Values[int64](&s[name].Columns[0]) {
		seen[object] = true
	}
	return seen
}

// Counterparts returns how many X-ray sources have one in opt.
func (s Sky) Counterparts() (count int) {
	inOpt := s.Sees("opt")
	for object := range s.Sees("xray") {
		if inOpt[object] {
			count++
		}
	}
	return count
}

// Score tallies the best matches of one field or of several.
type Score struct {
	// Counterparts counts the true ones, Kept the matches with a p_any above a half, and Right those that are both.
	Counterparts, Kept, Right int
	bins                      [5]struct{ rows, right, probability float64 }
}

// Add counts a match. isCounterpart tells whether its row of opt is right, and isRight whether all its rows are.
func (s *Score) Add(pAny, pMatch float64, isCounterpart, isRight bool) {
	if pAny > 0.5 {
		if s.Kept++; isCounterpart {
			s.Right++
		}
	}
	bin := &s.bins[min(int(pMatch*float64(len(s.bins))), len(s.bins)-1)]
	if bin.rows, bin.probability = bin.rows+1, bin.probability+pMatch; isRight {
		bin.right++
	}
}

// F1 returns the harmonic mean of the purity and the completeness of the kept matches.
func (s *Score) F1() float64 { return 2 * float64(s.Right) / float64(s.Kept+s.Counterparts) }

// Miscalibration returns the greatest gap between the share that is right and the mean p_match, in bins 0.2 wide.
func (s *Score) Miscalibration() (gap float64) {
	for _, bin := range s.bins {
		gap = max(gap, math.Abs(bin.right-bin.probability)/max(bin.rows, 1))
	}
	return gap
}
