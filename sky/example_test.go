package sky_test

import (
	"fmt"
	"log"

	"github.com/skyquery-go/skyquery/sky"
)

func ExampleSeparation() {
	across := sky.Separation(sky.NewPosition(359.9999, 0), sky.NewPosition(0.0001, 0))
	fmt.Printf("%.2f arcsec\n", across.Arcseconds())
	// Output: 0.72 arcsec
}

func ExampleCircle() {
	radius, err := sky.ParseAngle("12arcmin", sky.Arcsecond)
	if err != nil {
		log.Fatal(err)
	}
	cluster := sky.Circle{Center: sky.NewPosition(12.1, 85.25), Radius: radius}
	fmt.Printf("%.4f square degrees\n", cluster.SquareDegrees())
	// So near the pole, two degrees of RA are only ten arcminutes.
	fmt.Println(cluster.Contains(sky.NewPosition(14.1, 85.25)))
	// Output:
	// 0.1257 square degrees
	// true
}
