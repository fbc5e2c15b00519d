package zones

import (
	"context"
	"math"
	"slices"

	"github.com/skyquery-go/skyquery/internal/memory"
	"github.com/skyquery-go/skyquery/internal/parallel"
	"github.com/skyquery-go/skyquery/sky"
)

// Match is the row nearest to a position. The zero value says that there is none.
type Match struct {
	// Separation never exceeds the radius asked for: one that does by less than sky.Tolerance is the radius.
	Separation sky.Angle
	Row        uint32
	Found      bool
	// Sole is set only if no other row lies within the radius. It may be unset even then.
	Sole bool
}

// MatchBytes is the memory that a Match takes.
const MatchBytes = 16

// Join returns the nearest row of targets within radius for each position that probes was made from. Both sides
// are walked in order of zone and RA, so memory is read in sequence.
func Join(ctx context.Context, probes, targets *Index, radius sky.Angle, workers int) ([]Match, error) {
	const probesPerTask, rowsPerClear = 1024, 1 << 17
	matches := memory.Unfilled[Match](probes.rows)
	err := parallel.Ranges(ctx, workers, len(matches), rowsPerClear, func(_, from, to int) error {
		clear(matches[from:to])
		return nil
	})
	if err != nil {
		return nil, err
	}
	return matches, parallel.Ranges(ctx, workers, probes.Len(), probesPerTask, func(_, from, to int) error {
		searcher, some := targets.Searcher(), probes.entries[from:to]
		var found [probesPerTask]Match
		for i := range some {
			found[i] = searcher.Nearest(some[i].Position, radius)
		}
		// Each of these stores misses the cache. In a loop of their own, they wait together.
		for i := range some {
			matches[some[i].row] = found[i]
		}
		return nil
	})
}

// Searcher searches an Index from one goroutine. It remembers where it was in each zone, so a run of searches in
// order of RA is a sweep.
type Searcher struct {
	index   *Index
	cursors [8]int
	found   candidates
}

// Searcher returns a new searcher.
func (x *Index) Searcher() Searcher { return Searcher{index: x} }

func (s *Searcher) seek(z int, w window) int {
	cursor := &s.cursors[z&(len(s.cursors)-1)]
	*cursor = seek(s.index.zones[z].entries, w.low, *cursor)
	return *cursor
}

// nearestSearch is the state of one search for the nearest entry.
type nearestSearch struct {
	center sky.Position
	best   candidate // without an entry, its separation is the limit
	seen   int
	// reach and window bound what is still of interest. They shrink only once a second candidate is seen, so
	// that a search which sees just one has looked at the whole circle.
	reach  sky.Angle
	window window
}

func (n *nearestSearch) consider(e *entry) {
	c := candidate{sky.Separation(n.center, e.Position), e}
	if c.separation < n.best.separation ||
		c.separation == n.best.separation && (n.best.entry == nil || compareEntries(e, n.best.entry) < 0) {
		n.best = c
	}
	n.seen++
}

func (n *nearestSearch) shrink() {
	if reach := n.best.separation + slack; n.seen > 1 && reach < n.reach {
		n.reach, n.window = reach, windowAround(n.center, reach)
	}
}

// Beyond these sizes a k-d tree is faster than the sweep. They keep a clump, or a radius far larger than the
// spacing of the rows, from making a join quadratic.
const (
	crowdedWindow  = 16
	hopelessWindow = 128
	hopelessZones  = 64
)

// Nearest returns the nearest row within radius of a valid position.
func (s *Searcher) Nearest(p sky.Position, radius sky.Angle) Match {
	zones := s.index.zones
	if len(zones) == 0 {
		return Match{}
	}
	n := nearestSearch{center: p, best: candidate{separation: radius + sky.Tolerance}, reach: radius + slack}
	n.window = windowAround(p, n.reach)
	home := s.index.layout.zoneOf(p.Dec)
	s.searchZone(&n, home)
	for step, more := 1, true; more; step++ {
		if step > hopelessZones {
			s.index.tree.search(s.index.entries, &n)
			break
		}
		more = false
		if z := home + step; z < len(zones) && zones[z].south-p.Dec <= n.reach {
			s.searchZone(&n, z)
			more = true
		}
		if z := home - step; z >= 0 && p.Dec-zones[z].north <= n.reach {
			s.searchZone(&n, z)
			more = true
		}
	}
	if n.best.entry == nil {
		return Match{}
	}
	return Match{Separation: min(n.best.separation, radius), Row: n.best.row, Found: true, Sole: n.seen == 1}
}

func (s *Searcher) searchZone(n *nearestSearch, z int) {
	entries := s.index.zones[z].entries
	start := s.seek(z, n.window)
	if n.window.holdsMoreThan(crowdedWindow, entries, start) {
		// The two neighbours in RA are usually near enough to narrow the window a great deal.
		east := seek(entries, raKey(n.center.RA), start)
		n.consider(&entries[east])
		n.consider(&entries[wrap(east+len(entries)-1, len(entries))])
		n.shrink()
		start = seek(entries, n.window.low, start)
		if n.window.holdsMoreThan(hopelessWindow, entries, start) {
			s.index.zones[z].tree.search(entries, n)
			return
		}
	}
	for i, left := start, len(entries); left > 0 && n.window.holds(entries[i].key); i, left = wrap(i+1, len(entries)), left-1 {
		if e := &entries[i]; math.Abs(float64(e.Dec-n.center.Dec)) <= float64(n.reach) {
			n.consider(e)
		}
	}
	n.shrink()
}

// AppendWithin appends every row within radius of a valid position to dst, the nearest first.
func (s *Searcher) AppendWithin(dst []Match, p sky.Position, radius sky.Angle) []Match {
	zones := s.index.zones
	reach := radius + slack
	w := windowAround(p, reach)
	s.found.list = s.found.list[:0]
	for z := s.index.layout.zoneOf(p.Dec - reach); z < len(zones) && zones[z].south-p.Dec <= reach; z++ {
		for _, span := range w.spans(zones[z].entries, s.seek(z, w)) {
			for i := range span {
				if e := &span[i]; math.Abs(float64(e.Dec-p.Dec)) <= float64(reach) {
					if separation := sky.Separation(p, e.Position); separation <= radius+sky.Tolerance {
						s.found.list = append(s.found.list, candidate{separation, e})
					}
				}
			}
		}
	}
	for _, c := range s.found.sorted(reach) {
		dst = append(dst, Match{Separation: min(c.separation, radius), Row: c.row, Found: true})
	}
	return dst
}

// RowsIn returns the rows in a region, in ascending order.
func (x *Index) RowsIn(ctx context.Context, region sky.Region) ([]int, error) {
	var rows []int
	// Ranges of a cover may overlap heavily, so repeats are dropped before they can pile up.
	compactAt := len(x.entries) + 1
	for _, r := range region.Cover() {
		w := window{raKey(r.RAMin), raKey(r.RAMax) - raKey(r.RAMin)}
		for z := x.layout.zoneOf(r.DecMin); z < len(x.zones) && x.zones[z].south <= r.DecMax; z++ {
			if err := ctx.Err(); err != nil {
				return nil, err
			}
			entries := x.zones[z].entries
			for _, span := range w.spans(entries, seek(entries, w.low, 0)) {
				for i := range span {
					if e := &span[i]; e.Dec >= r.DecMin && e.Dec <= r.DecMax && region.Contains(e.Position) {
						rows = append(rows, int(e.row))
					}
				}
			}
		}
		if len(rows) >= compactAt {
			slices.Sort(rows)
			rows, compactAt = slices.Compact(rows), 2*len(x.entries)
		}
	}
	slices.Sort(rows)
	return slices.Compact(rows), nil
}
