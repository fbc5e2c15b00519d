package sqldb

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/skyquery-go/skyquery/sky"
)

// maxZoneSlices keeps a statement below the 16 MB that MariaDB accepts by default.
const maxZoneSlices = 200000

// zoneSlice is a stretch of one zone, which one look into the zone index reads. Its RA is as the table stores it,
// from -360 to 360.
type zoneSlice struct {
	zone int
	sky.Range
}

func zoneOf(dec sky.Angle) int { return int((dec + decOrigin).Degrees() * zonesPerDegree) }

// findZoneSlices returns the table's zone index and what to look up in it, if it can serve the search.
func findZoneSlices(db database, q indexSearch) (x index, parts []zoneSlice, ok bool) {
	if x, ok = findZoneIndex(db, q.indexes, q.axes); ok {
		parts, ok = sliceZones(q.cover, q.axes)
	}
	return x, parts, ok
}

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
	return mergeSlices(parts, 2*a.ra.overshoot()), true
}

// mergeSlices makes one slice of those in a zone that are at most gap apart.
func mergeSlices(parts []zoneSlice, gap sky.Angle) []zoneSlice {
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

// sliceRows prints the values of each slice, with commas between them.
func sliceRows(parts []zoneSlice, a axes) []string {
	rows := make([]string, len(parts))
	for i, p := range parts {
		values := p.values(a)
		rows[i] = strings.Join(values[:], ",")
	}
	return rows
}

// inSlice is the condition that joins a table to sliceColumns.
func (a axes) inSlice() string { return a.zone() + " = skyquery_zone AND " + a.withinSliceBounds() }

func (a axes) withinSliceBounds() string {
	return a.ra.name + " BETWEEN skyquery_west AND skyquery_east AND " + a.dec.name + " BETWEEN skyquery_south AND skyquery_north"
}
