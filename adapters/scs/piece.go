package scs

import (
	"math"

	"github.com/skyquery-go/skyquery/sky"
)

// box is the sky between two meridians and two parallels. Its RA never wraps, but may run on past 360.
type box struct {
	west, east, south, north sky.Angle
}

func (b box) center() sky.Position {
	return position((b.west+b.east)/2, (b.south+b.north)/2)
}

func position(ra, dec sky.Angle) sky.Position {
	return sky.Position{RA: sky.Angle(math.Mod(ra.Degrees(), 360)), Dec: dec}
}

func (b box) intersect(other box) (common box, found bool) {
	common = box{max(b.west, other.west), min(b.east, other.east), max(b.south, other.south), min(b.north, other.north)}
	return common, common.west <= common.east && common.south <= common.north
}

func (b box) squareDegrees() float64 {
	return sky.Range{RAMax: b.east - b.west, DecMin: b.south, DecMax: b.north}.SquareDegrees()
}

// reach returns how far from p the farthest point of the box lies.
//
// Along any parallel, distance grows with the difference in RA, so that point is on the meridian which differs
// most. Along a meridian the cosine of the distance is a sinusoid, least at an end or at its one trough.
func (b box) reach(p sky.Position) sky.Angle {
	difference := func(ra sky.Angle) float64 { return math.Abs(math.Remainder((ra - p.RA).Degrees(), 360)) }
	ra := b.west
	if math.Mod((p.RA+180-b.west).Degrees()+720, 360) <= (b.east - b.west).Degrees() {
		ra = p.RA + 180
	} else if difference(b.east) > difference(b.west) {
		ra = b.east
	}
	sin, cos := math.Sincos(p.Dec.Radians())
	trough := sky.Angle(math.Atan2(-sin, -cos*math.Cos((ra-p.RA).Radians()))) * sky.Radian
	reach := max(sky.Separation(p, position(ra, b.south)), sky.Separation(p, position(ra, b.north)))
	if trough > b.south && trough < b.north {
		reach = max(reach, sky.Separation(p, position(ra, trough)))
	}
	return reach
}

// piece is some of the sky that is wanted: what lies both in a box, edges included, and in a circle.
type piece struct {
	box
	circle sky.Circle
}

// everywhere is the circle of a piece that is only a box.
var everywhere = sky.Circle{Radius: 180}

// reach returns a distance from p within which the whole piece lies.
func (c piece) reach(p sky.Position) sky.Angle {
	return min(c.box.reach(p), sky.Separation(p, c.circle.Center)+c.circle.Radius)
}

// clip returns the part of the piece in a box. It may be found although it is empty.
func (c piece) clip(to box) (part piece, found bool) {
	common, found := c.intersect(to)
	if found && common != c.box {
		const slack = sky.Milliarcsecond // far above rounding
		middle := common.center()
		found = sky.Separation(middle, c.circle.Center) <= common.reach(middle)+c.circle.Radius+slack
	}
	return piece{common, c.circle}, found
}
