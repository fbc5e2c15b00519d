package cluster

import (
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/skyquery-go/skyquery/internal/catalogtest"
)

// The simulated field is a square of coordinates across RA 0, in degrees. It is so crowded that a circle of 20
// arcseconds holds about one unrelated object, and so the nearest row is often not the mutually nearest.
const (
	FieldDec       = 20
	FieldHalfWidth = 1
	fieldObjects   = 40_000
)

// Survey returns a random share of the field's objects, each off by some 0.3 arcseconds along either axis. The seed
// tells surveys and their ids apart. The ids lie beyond 2^53, so that they cannot pass through a float.
func Survey(seed uint8, share float64) (stars []catalogtest.Star) {
	const scatterDegrees = 0.3 / 3600
	objects, observer := rand.New(rand.NewPCG(1, 0)), rand.New(rand.NewPCG(2, uint64(seed)))
	for object := range int64(fieldObjects) {
		ra, dec := FieldHalfWidth*(2*objects.Float64()-1), FieldDec+FieldHalfWidth*(2*objects.Float64()-1)
		if observer.Float64() < share {
			stars = append(stars, catalogtest.Star{
				ID: 4e18 + int64(seed)*1e6 + object,
				RA: math.Mod(360+ra+scatterDegrees*observer.NormFloat64(), 360), Dec: dec + scatterDegrees*observer.NormFloat64(),
			})
		}
	}
	return stars
}

// CSV returns the file of some stars, with every digit.
func CSV(stars []catalogtest.Star) []byte {
	content := []byte("id,ra,dec\n")
	for _, s := range stars {
		content = fmt.Appendf(content, "%d,%v,%v\n", s.ID, s.RA, s.Dec)
	}
	return content
}
