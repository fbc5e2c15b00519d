package shapes

import (
	"math"
	"sort"

	"github.com/skyquery-go/skyquery/internal/memory"
	"github.com/skyquery-go/skyquery/internal/radix"
	"github.com/skyquery-go/skyquery/sky"
)

// level is the regions whose bounding circles are of about one size, in order of zone and RA. Each zone is cut into
// columns of a few members, so that most searches go straight to theirs.
type level struct {
	largest sky.Angle
	// turned is set if RA is counted from 180 degrees, which keeps a field across RA 0 in one piece.
	turned         bool
	zones, columns axis
	// The members of a cell, numbered zone by zone, are members[starts[cell]:starts[cell+1]].
	starts  []uint32
	members []member
	// ras holds the members' RAs, for a search within a crowded cell. Rounding keeps their order.
	ras []float32
}

// axis cuts a span of angles into equal parts. The first and last take whatever lies beyond.
type axis struct {
	low, partsPerDegree sky.Angle
	parts               int
}

func newAxis(low, high sky.Angle, parts int) axis {
	return axis{low, sky.Angle(parts) / max(high-low, sky.Milliarcsecond), parts}
}

func (a *axis) partOf(angle sky.Angle) int {
	return int(max(0, min(int64((angle-a.low)*a.partsPerDegree), int64(a.parts-1))))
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
	l := layOut(bounds, rows)
	cellOf := func(p sky.Position) int {
		return l.zones.partOf(p.Dec)*l.columns.parts + l.columns.partOf(sky.Angle(float32(l.raOf(p))))
	}
	var byRA radix.Sorter
	items, places := byRA.Items(len(rows)), make([]uint32, l.zones.parts*l.columns.parts+2)
	for i, row := range rows {
		ra := float32(math.Abs(l.raOf(bounds[row].Center).Degrees())) // the bits of -0 would sort last
		items[i] = radix.NewItem(math.Float32bits(ra), row)
		places[cellOf(bounds[row].Center)+2]++
	}
	for cell := 1; cell < len(places); cell++ {
		places[cell] += places[cell-1]
	}
	l.members, l.ras = memory.Unfilled[member](len(rows)), make([]float32, len(rows))
	for _, item := range byRA.Sort() {
		bound := bounds[item.Row()]
		place := &places[cellOf(bound.Center)+1]
		l.members[*place], l.ras[*place] = newMember(bound, item.Row()), math.Float32frombits(item.Key())
		*place++
	}
	l.starts = places[:len(places)-1]
	return l
}

// layOut spreads the cells over the centres. A zone is as high as the largest circle, so that a point looks in two,
// unless most zones would then be empty.
func layOut(bounds []sky.Circle, rows []int) (l level) {
	const membersPerCell = 2
	low, high := [3]sky.Angle{90, 360, 360}, [3]sky.Angle{-90, 0, 0}
	for _, row := range rows {
		at := bounds[row].Center
		l.largest = max(l.largest, bounds[row].Radius)
		for i, angle := range [3]sky.Angle{at.Dec, at.RA, halfTurn(at.RA)} {
			low[i], high[i] = min(low[i], angle), max(high[i], angle)
		}
	}
	ra := 1
	if l.turned = high[2]-low[2] < high[1]-low[1]; l.turned {
		ra = 2
	}
	zones := int(min(float64((high[0]-low[0])/max(2*l.largest, sky.Milliarcsecond)), 8*math.Sqrt(float64(len(rows))))) + 1
	l.zones, l.columns = newAxis(low[0], high[0], zones), newAxis(low[ra], high[ra], len(rows)/zones/membersPerCell+1)
	return l
}

func halfTurn(ra sky.Angle) sky.Angle {
	if ra < 180 {
		return ra + 180
	}
	return ra - 180
}

func (l *level) raOf(p sky.Position) sky.Angle {
	if l.turned {
		return halfTurn(p.RA)
	}
	return p.RA
}

// appendRuns appends runs of members, none of them empty, that hold every one that meets a circle.
func (l *level) appendRuns(runs [][]member, circle sky.Circle) [][]member {
	const crowded = 32
	var room [2]sky.Range
	ra, dec := l.raOf(circle.Center), circle.Center.Dec
	boxes := sky.Range{RAMin: ra, RAMax: ra, DecMin: dec, DecMax: dec}.AppendWidened(room[:0], circle.Radius+l.largest+sky.Tolerance)
	if len(boxes) == 2 && float32(boxes[0].RAMax) >= float32(boxes[1].RAMin) {
		boxes[0].RAMax, boxes = 360, boxes[:1] // once rounded they would overlap
	}
	for _, box := range boxes {
		west, east := float32(box.RAMin), float32(box.RAMax)
		firstColumn, lastColumn := l.columns.partOf(sky.Angle(west)), l.columns.partOf(sky.Angle(east))
		for zone, last := l.zones.partOf(box.DecMin), l.zones.partOf(box.DecMax); zone <= last; zone++ {
			from, to := l.starts[zone*l.columns.parts+firstColumn], l.starts[zone*l.columns.parts+lastColumn+1]
			members := l.members[from:to]
			if ras := l.ras[from:to]; len(members) > crowded || len(boxes) == 2 { // two boxes may share a column
				members = members[:sort.Search(len(ras), func(i int) bool { return ras[i] > east })]
				members = members[sort.Search(len(members), func(i int) bool { return ras[i] >= west }):]
			}
			if len(members) > 0 {
				runs = append(runs, members)
			}
		}
	}
	return runs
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
