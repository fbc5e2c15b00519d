package zones

import (
	"context"
	"errors"
	"math"
	"slices"
	"sync/atomic"

	"github.com/skyquery-go/skyquery/internal/parallel"
	"github.com/skyquery-go/skyquery/sky"
)

// PairBytes is the most memory that SelfJoin takes for each pair, and PairRowBytes for each row.
const (
	PairBytes    = 64
	PairRowBytes = 4
)

// pair is two places in Index.entries.
type pair struct {
	a, b       uint32
	separation sky.Angle
}

// errCrowded ends a sweep that has met more rows than it was meant for.
var errCrowded = errors.New("too many pairs")

// sweep shows every pair within radius to visit, once, from any goroutine: each entry is tested against those after
// it in its own zone and those in the zones to the north. It gives up once it has looked at more than mostLooks
// entries or found more than mostPairs.
func (x *Index) sweep(ctx context.Context, radius sky.Angle, workers int, mostLooks, mostPairs int64, visit func(zone int, found []pair)) error {
	const pairsPerVisit, looksPerVisit = 1 << 12, 1 << 20
	starts := make([]int, len(x.zones)+1)
	for z := range x.zones {
		starts[z+1] = starts[z] + len(x.zones[z].entries)
	}
	var allLooks, allPairs atomic.Int64
	return parallel.For(ctx, workers, len(x.zones), func(_, home int) error {
		s := sweeper{Searcher: x.Searcher(), starts: starts, radius: radius}
		for i := starts[home]; i < starts[home+1]; i++ {
			if s.pairsOf(home, i); len(s.pairs) < pairsPerVisit && s.looks < looksPerVisit && i+1 < starts[home+1] {
				continue
			}
			if allLooks.Add(s.looks) > mostLooks || allPairs.Add(int64(len(s.pairs))) > mostPairs {
				return errCrowded
			}
			if err := ctx.Err(); err != nil {
				return err
			}
			visit(home, s.pairs)
			s.pairs, s.looks = s.pairs[:0], 0
		}
		return nil
	})
}

type sweeper struct {
	Searcher
	starts []int // of each zone in the index's entries
	radius sky.Angle
	pairs  []pair
	looks  int64
}

// pairsOf appends the pairs of entry a with the entries that follow it in the index.
func (s *sweeper) pairsOf(home, a int) {
	zones, entries := s.index.zones, s.index.entries
	p, reach := entries[a].Position, s.radius+slack
	w := windowAround(p, reach)
	test := func(b int) {
		if s.looks++; math.Abs(float64(entries[b].Dec-p.Dec)) <= float64(reach) {
			if separation := sky.Separation(p, entries[b].Position); separation <= s.radius+sky.Tolerance {
				s.pairs = append(s.pairs, pair{uint32(a), uint32(b), separation})
			}
		}
	}
	east, end := a+1, s.starts[home+1]
	for ; east < end && w.holds(entries[east].key); east++ {
		test(east)
	}
	for west := end - 1; west >= east && w.holds(entries[west].key); west-- { // across RA 0
		test(west)
	}
	for z := home + 1; z < len(zones) && zones[z].south-p.Dec <= reach; z++ {
		inZone := zones[z].entries
		for i, left := s.seek(z, w), len(inZone); left > 0 && w.holds(inZone[i].key); i, left = wrap(i+1, len(inZone)), left-1 {
			test(s.starts[z] + i)
		}
	}
}

// Neighbors is the papers' Neighbors table: for each row of an index, the other rows within a radius. It is for one
// goroutine.
type Neighbors struct {
	index  *Index
	radius sky.Angle
	// The neighbours of a row are mirrored[ends[row]:ends[row+1]]. Without ends, they are searched for on demand.
	ends     []uint32
	mirrored []candidate
	searcher Searcher
}

// SelfJoin tests each pair of rows once, and mirrors those within radius. If there are more than mostPairs it keeps
// none, and the table gives the same answers by a search for each row.
func (x *Index) SelfJoin(ctx context.Context, radius sky.Angle, workers int, mostPairs int64) (*Neighbors, error) {
	n := &Neighbors{index: x, radius: radius, searcher: x.Searcher()}
	byZone := make([][]pair, len(x.zones))
	err := x.sweep(ctx, radius, workers, math.MaxInt64, min(mostPairs, math.MaxInt32), func(zone int, found []pair) {
		byZone[zone] = append(byZone[zone], found...)
	})
	if errors.Is(err, errCrowded) {
		return n, nil
	}
	if err != nil {
		return nil, err
	}
	n.mirror(byZone)
	return n, nil
}

// mirror files each pair under both of its rows, by a counting sort.
func (n *Neighbors) mirror(byZone [][]pair) {
	entries := n.index.entries
	places := make([]uint32, n.index.rows+2)
	for _, pairs := range byZone {
		for _, p := range pairs {
			places[entries[p.a].row+2]++
			places[entries[p.b].row+2]++
		}
	}
	for i := 1; i < len(places); i++ {
		places[i] += places[i-1]
	}
	n.mirrored = make([]candidate, places[len(places)-1])
	for _, pairs := range byZone {
		for _, p := range pairs {
			a, b := &entries[p.a], &entries[p.b]
			n.mirrored[places[a.row+1]] = candidate{p.separation, b}
			places[a.row+1]++
			n.mirrored[places[b.row+1]] = candidate{p.separation, a}
			places[b.row+1]++
		}
	}
	n.ends = places[:len(places)-1]
}

// Append appends the neighbours of a row to dst, the nearest first. p is the row's position, which must be valid. A
// row is not its own neighbour, but another at the very same position is.
func (n *Neighbors) Append(dst []Match, row int, p sky.Position) []Match {
	if n.ends == nil {
		first := len(dst)
		dst = n.searcher.AppendWithin(dst, p, n.radius)
		self := first + slices.IndexFunc(dst[first:], func(m Match) bool { return int(m.Row) == row })
		return slices.Delete(dst, self, self+1)
	}
	list := n.mirrored[n.ends[row]:n.ends[row+1]]
	if len(list) > 1 {
		n.searcher.found.list = append(n.searcher.found.list[:0], list...)
		list = n.searcher.found.sorted(n.radius + slack)
	}
	for _, c := range list {
		dst = append(dst, Match{Separation: min(c.separation, n.radius), Row: c.row, Found: true})
	}
	return dst
}
