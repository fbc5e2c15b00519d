package columns

import (
	"strings"

	"github.com/skyquery-go/skyquery/sky"
)

// AngleUnitName returns the name of a unit of angle, such as "mas".
func AngleUnitName(unit sky.Angle) string {
	for _, name := range []string{"mas", "arcsec", "arcmin", "deg", "rad", "h"} {
		if named, _ := sky.ParseUnit(name); named == unit {
			return name
		}
	}
	return unit.String()
}

// ParseMotionUnit returns the angle in a year that a unit such as "mas/yr", "mas.yr**-1" or "arcsec a-1" stands for.
func ParseMotionUnit(name string) (perYear sky.Angle, ok bool) {
	name = strings.NewReplacer(" ", "", ".", "", "*", "", "^", "", "(", "", ")", "").Replace(strings.ToLower(name))
	for _, suffix := range []string{"/yr", "/year", "/a", "/y", "yr-1", "year-1", "a-1"} {
		if angle, found := strings.CutSuffix(name, suffix); found {
			if angle == "marcsec" {
				angle = "mas"
			}
			return sky.ParseUnit(angle)
		}
	}
	return 0, false
}
