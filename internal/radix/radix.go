// Package radix sorts row numbers by 32-bit keys in linear time.
package radix

import "slices"

// Item is a key in its upper half and a row number in its lower half.
type Item uint64

// NewItem pairs a key with a row number.
func NewItem(key uint32, row int) Item { return Item(key)<<32 | Item(uint32(row)) }

// Key returns the key.
func (i Item) Key() uint32 { return uint32(i >> 32) }

// Row returns the row number.
func (i Item) Row() int { return int(uint32(i)) }

// Sorter keeps its buffers from one sort to the next. The zero value is ready for use.
type Sorter struct {
	items, spare []Item
}

// Items returns a buffer of the given length for the caller to fill, in ascending order of row.
func (s *Sorter) Items(length int) []Item {
	s.items = slices.Grow(s.items[:0], length)[:length]
	return s.items
}

// Sort returns the items in order of key, then row. The result is valid until the next call of Items.
func (s *Sorter) Sort() []Item {
	const (
		bits = 11
		mask = 1<<bits - 1
		// few items are sorted faster than the counters are cleared and summed.
		few = 128
	)
	if len(s.items) <= few {
		slices.Sort(s.items)
		return s.items
	}
	var next [3][1 << bits]uint32
	for _, item := range s.items {
		next[0][item>>32&mask]++
		next[1][item>>(32+bits)&mask]++
		next[2][item>>(32+2*bits)]++
	}
	var total0, total1, total2 uint32
	for digit := range 1 << bits {
		next[0][digit], total0 = total0, total0+next[0][digit]
		next[1][digit], total1 = total1, total1+next[1][digit]
		next[2][digit], total2 = total2, total2+next[2][digit]
	}
	s.spare = slices.Grow(s.spare[:0], len(s.items))[:len(s.items)]
	for pass := range next {
		places, shift, sorted := &next[pass], (32+bits*pass)&63, s.spare
		for _, item := range s.items {
			digit := item >> shift & mask
			sorted[places[digit]] = item
			places[digit]++
		}
		s.items, s.spare = s.spare, s.items
	}
	return s.items
}
