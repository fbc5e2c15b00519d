package region

import (
	"github.com/skyquery-go/skyquery/internal/frames"
	"github.com/skyquery-go/skyquery/sky"
)

func Box(center sky.Position, width, height sky.Angle) (Region, error) {
	return finish(newBox(frames.Frame{}, center, width, height, 0))
}

// Convexes returns the half-spaces of the normal form.
func Convexes(r Region) ([][]sky.Circle, error) {
	convexes, err := normalForm(nodeOf(r))
	circles := make([][]sky.Circle, len(convexes))
	for i, c := range convexes {
		for _, half := range c {
			circles[i] = append(circles[i], half.Circle)
		}
	}
	return circles, err
}
