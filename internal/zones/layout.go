package zones

import (
	"math"

	"github.com/skyquery-go/skyquery/sky"
)

// layout maps a declination to its zone, through fine bins of equal height. Grouping bins by their counts gives
// zones of about equal rows, however unevenly a catalog covers the sky.
type layout struct {
	south         sky.Angle
	binsPerDegree sky.Angle
	zoneOfBin     []uint16
}

// maxBins keeps the bin table within a core's cache, and a zone number within 16 bits.
const maxBins = 1 << 16

// newLayout spreads bins over the declinations of a sample. The first and last bin take whatever lies beyond.
func newLayout(positions []sky.Position, height sky.Angle) layout {
	const sampleSize, rowsPerBin = 1 << 12, 16
	south, north := sky.Angle(90), sky.Angle(-90)
	stride := len(positions)/sampleSize + 1
	for i := 0; i < len(positions); {
		if p := positions[i]; p.IsValid() {
			south, north = min(south, p.Dec), max(north, p.Dec)
			i += stride
		} else {
			i++
		}
	}
	span := max(north-south, sky.Milliarcsecond)
	bins := min(len(positions)/rowsPerBin+1, maxBins)
	if height > 0 {
		bins = int(min(span/height+1, maxBins))
		span = max(span, sky.Angle(bins)*height)
	}
	return layout{south: south, binsPerDegree: sky.Angle(bins) / span, zoneOfBin: make([]uint16, bins)}
}

func (l *layout) binOf(dec sky.Angle) int {
	return max(0, min(int(int64((dec-l.south)*l.binsPerDegree)), len(l.zoneOfBin)-1))
}

// zoneOf never decreases as dec grows.
func (l *layout) zoneOf(dec sky.Angle) int { return int(l.zoneOfBin[l.binOf(dec)]) }

func (l *layout) countBins(positions []sky.Position) []uint32 {
	counts := make([]uint32, len(l.zoneOfBin))
	for _, p := range positions {
		if p.IsValid() {
			counts[l.binOf(p.Dec)]++
		}
	}
	return counts
}

// groupBins assigns the bins to zones. It takes the rows that each part of the input has in each bin, and
// returns the rows that it has in each zone. With keepApart, every bin that has rows is a zone.
func (l *layout) groupBins(binCounts [][]uint32, keepApart bool) (zoneCounts [][]int) {
	totals, rows := make([]int, len(l.zoneOfBin)), 0
	for _, counts := range binCounts {
		for bin, count := range counts {
			totals[bin] += int(count)
			rows += int(count)
		}
	}
	// A few times the square root makes a zone some ten mean spacings high in a round field, so that most
	// searches stay in one zone and see few rows. The limit keeps a zone and its sort within a core's cache.
	wanted := min(3*int(math.Sqrt(float64(rows)))+1, 8192)
	if keepApart {
		wanted = 1
	}
	zoneCounts = make([][]int, len(binCounts))
	zones, inZone := 0, wanted
	for bin, total := range totals {
		if total > 0 && inZone >= wanted {
			zones, inZone = zones+1, 0
			for part := range zoneCounts {
				zoneCounts[part] = append(zoneCounts[part], 0)
			}
		}
		l.zoneOfBin[bin] = uint16(max(zones-1, 0))
		if total > 0 {
			inZone += total
			for part, counts := range binCounts {
				zoneCounts[part][zones-1] += int(counts[bin])
			}
		}
	}
	return zoneCounts
}
