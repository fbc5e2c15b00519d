package shapes

import (
	"math"

	"github.com/skyquery-go/skyquery/internal/radix"
	"github.com/skyquery-go/skyquery/sky"
)

// level is the regions whose bounding circles are of about one size, in order of zone and RA.
type level struct {
	largest        sky.Angle
	south          sky.Angle
	zonesPerDegree sky.Angle
	// The members of a zone are members[starts[zone]:starts[zone+1]].
	starts  []uint32
	members []member
	// ras holds the members' RAs apart, so that a binary search touches little memory. Rounding keeps their order.
	ras []float32
}

// member is a bounding circle, in a form that is tested without trigonometry.
type member struct {
	center [3]float64
	// halfChord is the sine of half the radius.
	halfChord float32
	row       uint32
}

func newMember(bound sky.Circle, row int) member {
	return member{bound.Center.UnitVector(), float32(math.Sin(bound.Radius.Radians() / 2)), uint32(row)}
}

// newLevel files the listed rows, of which there is at least one, under their bounding circles.
func newLevel(bounds []sky.Circle, rows []int) level {
	l, north := level{south: 90}, sky.Angle(-90)
	var byRA radix.Sorter
	items := byRA.Items(len(rows))
	for i, row := range rows {
		c := bounds[row]
		l.largest, l.south, north = max(l.largest, c.Radius), min(l.south, c.Center.Dec), max(north, c.Center.Dec)
		items[i] = radix.NewItem(math.Float32bits(float32(math.Abs(c.Center.RA.Degrees()))), row) // -0 would sort last
	}
	// A zone is as high as the largest circle, so that a point looks in two, unless most zones would then be empty.
	mostZones := 8 * sky.Angle(math.Sqrt(float64(len(rows))))
	l.zonesPerDegree = 1 / max(2*l.largest, (north-l.south)/mostZones, sky.Milliarcsecond)
	places := make([]uint32, l.zoneOf(north)+3)
	for _, row := range rows {
		places[l.zoneOf(bounds[row].Center.Dec)+2]++
	}
	for zone := 1; zone < len(places); zone++ {
		places[zone] += places[zone-1]
	}
	l.members, l.ras = make([]member, len(rows)), make([]float32, len(rows))
	for _, item := range byRA.Sort() {
		c := bounds[item.Row()]
		place := &places[l.zoneOf(c.Center.Dec)+1]
		l.members[*place], l.ras[*place] = newMember(c, item.Row()), float32(c.Center.RA)
		*place++
	}
	l.starts = places[:len(places)-1]
	return l
}

func (l *level) zoneOf(dec sky.Angle) int { return int(max(dec-l.south, 0) * l.zonesPerDegree) }

// search shows visit the members that may meet a circle, and whether their circles surely do, until it returns false.
func (l *level) search(circle sky.Circle, probe *member, visit func(row uint32, surely bool) bool) (finished bool) {
	var room [2]sky.Range
	at := circle.Center
	boxes := sky.Range{RAMin: at.RA, RAMax: at.RA, DecMin: at.Dec, DecMax: at.Dec}.AppendWidened(room[:0], circle.Radius+l.largest+sky.Tolerance)
	if len(boxes) == 2 && float32(boxes[0].RAMax) >= float32(boxes[1].RAMin) {
		boxes[0].RAMax, boxes = 360, boxes[:1] // once rounded they would overlap
	}
	for _, box := range boxes {
		west, east := float32(box.RAMin), float32(box.RAMax)
		for zone, last := l.zoneOf(box.DecMin), min(l.zoneOf(box.DecMax), len(l.starts)-2); zone <= last; zone++ {
			ras, members := l.ras[l.starts[zone]:l.starts[zone+1]], l.members[l.starts[zone]:]
			for i := firstFrom(ras, west); i < len(ras) && ras[i] <= east; i++ {
				if maybe, surely := members[i].meets(probe); maybe && !visit(members[i].row, surely) {
					return false
				}
			}
		}
	}
	return true
}

// firstFrom returns the place of the first RA that is at least west.
func firstFrom(ras []float32, west float32) int {
	low, high := 0, len(ras)
	for low < high {
		if middle := int(uint(low+high) >> 1); ras[middle] < west {
			low = middle + 1
		} else {
			high = middle
		}
	}
	return low
}

// meets compares the chord between two centres with that of the sum of their radii, 2 (s1 c2 + s2 c1) in the sines and
// cosines of the half radii. Each cosine lies between 1 - s² and 1, which settles all but a thin ring.
func (m *member) meets(other *member) (maybe, surely bool) {
	// The first is well above the rounding of a float32, the second above that of a unit vector and sky.Tolerance.
	const relative, absolute = 1e-6, 1e-13
	dx, dy, dz := m.center[0]-other.center[0], m.center[1]-other.center[1], m.center[2]-other.center[2]
	squared, sum := dx*dx+dy*dy+dz*dz, float64(m.halfChord+other.halfChord)
	outer, inner := sum*(2+relative)+absolute, sum*(2-relative-2*sum*sum)-absolute
	return squared <= outer*outer, inner > 0 && squared < inner*inner
}
