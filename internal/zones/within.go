package zones

import (
	"math"

	"github.com/skyquery-go/skyquery/sky"
)

// EachWithin shows visit the rows within radius of a valid position, in no order, and some that are a little farther.
// It stops and returns false once visit does.
func (x *Index) EachWithin(p sky.Position, radius sky.Angle, visit func(row uint32, separation sky.Angle) bool) bool {
	reach := radius + slack
	w := windowAround(p, reach)
	for z := x.layout.zoneOf(p.Dec - reach); z < len(x.zones) && x.zones[z].south-p.Dec <= reach; z++ {
		entries := x.zones[z].entries
		for i, left := seek(entries, w.low, 0), len(entries); left > 0 && w.holds(entries[i].key); i, left = wrap(i+1, len(entries)), left-1 {
			if e := &entries[i]; math.Abs(float64(e.Dec-p.Dec)) <= float64(reach) && !visit(e.row, sky.Separation(p, e.Position)) {
				return false
			}
		}
	}
	return true
}
