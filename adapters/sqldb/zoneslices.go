package sqldb

import (
	"cmp"
	"slices"
	"strconv"

	"github.com/skyquery-go/skyquery/sky"
)

// maxZoneSlices bounds the length of a statement, to some 30 MB.
const maxZoneSlices = 1 << 19

// zoneSlice is a stretch of one zone, which one look into the zone index reads. Its RA is as the table stores it,
// from -360 to 360.
type zoneSlice struct {
	zone int
	sky.Range
}

func zoneOf(dec sky.Angle) int { return int((dec + decOrigin).Degrees() * zonesPerDegree) }

// sliceZones returns slices, in the order of the index, that hold every row in cover. No row is in two of them,
// even as they are printed, so a join against them gives it once. It fails if they would be too many.
func sliceZones(cover []sky.Range, a axes) (parts []zoneSlice, ok bool) {
	for _, r := range cover {
		for _, stored := range spellings(r) {
			for zone := zoneOf(r.DecMin - padding); zone <= zoneOf(r.DecMax+padding); zone++ {
				parts = append(parts, zoneSlice{zone, stored})
			}
		}
		if len(parts) > maxZoneSlices {
			return nil, false
		}
	}
	slices.SortFunc(parts, func(p, q zoneSlice) int { return cmp.Or(cmp.Compare(p.zone, q.zone), cmp.Compare(p.RAMin, q.RAMin)) })
	return joinSlices(parts, 2*a.ra.overshoot()), true
}

// joinSlices makes one slice of those in a zone that are at most gap apart.
func joinSlices(parts []zoneSlice, gap sky.Angle) []zoneSlice {
	joined := parts[:0]
	for _, p := range parts {
		if len(joined) > 0 {
			if last := &joined[len(joined)-1]; last.zone == p.zone && p.RAMin <= last.RAMax+gap {
				last.RAMax, last.DecMin, last.DecMax = max(last.RAMax, p.RAMax), min(last.DecMin, p.DecMin), max(last.DecMax, p.DecMax)
				continue
			}
		}
		joined = append(joined, p)
	}
	return joined
}

// sliceColumns names the values of a slice within a statement, unlike any column of a catalog.
var sliceColumns = [...]string{"skyquery_zone", "skyquery_west", "skyquery_east", "skyquery_south", "skyquery_north"}

// values prints a slice in the order of sliceColumns.
func (p zoneSlice) values(a axes) [len(sliceColumns)]string {
	west, east := a.ra.bounds(p.RAMin, p.RAMax)
	south, north := a.dec.bounds(p.DecMin, p.DecMax)
	return [...]string{strconv.Itoa(p.zone), west, east, south, north}
}

// inSlice is the condition that joins a table to sliceColumns.
func (a axes) inSlice() string {
	return a.zone() + " = skyquery_zone AND " + a.ra.name + " BETWEEN skyquery_west AND skyquery_east AND " +
		a.dec.name + " BETWEEN skyquery_south AND skyquery_north"
}
