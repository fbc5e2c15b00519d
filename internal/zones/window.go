package zones

import (
	"math"

	"github.com/skyquery-go/skyquery/sky"
)

// slack widens every test that only offers candidates, by far more than the rounding of sky.Separation.
const slack sky.Angle = 1e-11

// window is the keys from low to low+width. It wraps through RA 0 as unsigned integers do.
type window struct {
	low, width uint32
}

// windowAround returns a window that holds every position within reach of p.
func windowAround(p sky.Position, reach sky.Angle) window {
	alpha := sky.Alpha(reach, p.Dec)
	if alpha >= 180 {
		return window{0, math.MaxUint32}
	}
	half := uint32(alpha*keysPerDegree) + 2 // both keys and alpha itself are rounded down
	return window{raKey(p.RA) - half, 2 * half}
}

func (w window) holds(key uint32) bool { return key-w.low <= w.width }

// seek returns where the entries from key upward begin, or 0 if there are none: a window is read from there,
// around the end of the zone. In a sweep the answer lies at or just after hint, the previous one.
func seek(entries []entry, key uint32, hint int) int {
	const nearby = 8
	low, high := 0, len(entries)
	if hint > 0 && hint < high && entries[hint-1].key < key {
		low = hint
		for end := min(hint+nearby, high); low < end; low++ {
			if entries[low].key >= key {
				return low
			}
		}
	}
	for low < high {
		if middle := int(uint(low+high) >> 1); entries[middle].key < key {
			low = middle + 1
		} else {
			high = middle
		}
	}
	return wrap(low, len(entries))
}

// wrap brings an index below twice the length into range.
func wrap(i, length int) int {
	if i >= length {
		return i - length
	}
	return i
}

// spans returns the entries in a window, in two parts if it wraps. start is where seek found it to begin.
func (w window) spans(entries []entry, start int) [2][]entry {
	end := start
	for end < len(entries) && w.holds(entries[end].key) {
		end++
	}
	wrapped := 0
	for end == len(entries) && wrapped < start && w.holds(entries[wrapped].key) {
		wrapped++
	}
	return [2][]entry{entries[start:end], entries[:wrapped]}
}

// holdsMoreThan reports whether the window that begins at start holds more than count entries.
func (w window) holdsMoreThan(count int, entries []entry, start int) bool {
	return count < len(entries) && w.holds(entries[wrap(start+count, len(entries))].key)
}
