package locate

import "github.com/skyquery-go/skyquery/sky"

// SquareDegrees returns an upper bound on the area of a region, which is exact for a circle. Nil is the whole sky.
func SquareDegrees(region sky.Region) float64 {
	if circle, ok := region.(sky.Circle); ok {
		return circle.SquareDegrees()
	}
	whole := sky.Ranges(sky.AllSky{}.Cover()).SquareDegrees()
	if region == nil {
		return whole
	}
	return min(sky.Ranges(region.Cover()).SquareDegrees(), whole)
}
