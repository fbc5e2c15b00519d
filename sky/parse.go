package sky

import (
	"errors"
	"fmt"
	"math"
	"strings"
)

const regionForms = "CIRCLE ra dec radius, RANGE ra1 ra2 dec1 dec2 (all in degrees) or ALLSKY"

// ParseRegion reads a region in one of these forms, in any letter case:
//
//	ALLSKY
//	CIRCLE [ICRS|FK5] ra dec radius      radius in degrees
//	CIRCLE J2000 ra dec radius           radius in arcminutes, as in the zones papers
//	CIRCLE CARTESIAN x y z radius        radius in arcminutes
//	RANGE ra1 ra2 dec1 dec2              eastward from ra1 to ra2; -Inf and +Inf leave a side open
//
// A unit after a number, as in "30arcsec", overrides the default. FK5 and J2000 are taken as ICRS.
func ParseRegion(text string) (Region, error) {
	region, err := parseWords(regionWords(text))
	if err != nil {
		return nil, fmt.Errorf("region %q: %w", text, err)
	}
	return region, nil
}

// regionWords splits a region at spaces and commas, and joins a detached unit to its number.
func regionWords(text string) []string {
	var words []string
	for _, word := range strings.Fields(strings.ReplaceAll(text, ",", " ")) {
		if _, isUnit := ParseUnit(word); isUnit && len(words) > 1 {
			words[len(words)-1] += word
		} else {
			words = append(words, word)
		}
	}
	return words
}

func parseWords(words []string) (Region, error) {
	if len(words) == 0 {
		return nil, errors.New("it is empty: write " + regionForms)
	}
	shape, frame, numbers := strings.ToUpper(words[0]), "", words[1:]
	if len(numbers) > 0 {
		switch word := strings.ToUpper(numbers[0]); word {
		case "ICRS", "FK5", "J2000", "CARTESIAN":
			frame, numbers = word, numbers[1:]
		case "GALACTIC", "ECLIPTIC", "FK4", "B1950":
			return nil, fmt.Errorf("the frame %s is not supported: give the position in ICRS", word)
		}
	}
	switch {
	case shape == "ALLSKY" && len(numbers) == 0:
		return AllSky{}, nil
	case shape == "CIRCLE" && frame == "CARTESIAN":
		return parseCartesianCircle(numbers)
	case shape == "CIRCLE" && frame == "J2000":
		return parseCircle(numbers, Arcminute)
	case shape == "CIRCLE":
		return parseCircle(numbers, Degree)
	case shape == "RANGE" && frame != "CARTESIAN":
		return parseRange(numbers)
	}
	return nil, errors.New("unknown form: write " + regionForms)
}

// parseAngles reads one angle for each name. All but a radius are in degrees by default.
func parseAngles(words []string, radiusUnit Angle, names ...string) ([]Angle, error) {
	if len(words) != len(names) {
		return nil, fmt.Errorf("it takes %d numbers (%s), not %d", len(names), strings.Join(names, " "), len(words))
	}
	angles := make([]Angle, len(words))
	for i, word := range words {
		unit := Degree
		if names[i] == "radius" {
			unit = radiusUnit
		}
		angle, err := ParseAngle(word, unit)
		switch {
		case err != nil:
			return nil, fmt.Errorf("%s: %w", names[i], err)
		case names[i] == "radius" && (angle < 0 || angle > 180):
			return nil, fmt.Errorf("radius %s is not between 0 and 180 degrees", word)
		case strings.HasPrefix(names[i], "dec") && angle.abs() > 90:
			return nil, fmt.Errorf("%s %s is not between -90 and 90 degrees", names[i], word)
		case (names[i] == "ra" || names[i] == "ra1" || names[i] == "ra2") && angle.abs() > 360:
			return nil, fmt.Errorf("%s %s is not between -360 and 360 degrees", names[i], word)
		}
		angles[i] = angle
	}
	return angles, nil
}

func parseCircle(words []string, radiusUnit Angle) (Region, error) {
	a, err := parseAngles(words, radiusUnit, "ra", "dec", "radius")
	if err != nil {
		return nil, err
	}
	return Circle{NewPosition(a[0], a[1]), a[2]}, nil
}

func parseCartesianCircle(words []string) (Region, error) {
	a, err := parseAngles(words, Arcminute, "x", "y", "z", "radius")
	if err != nil {
		return nil, err
	}
	x, y, z := float64(a[0]), float64(a[1]), float64(a[2])
	if x == 0 && y == 0 && z == 0 {
		return nil, errors.New("the vector 0 0 0 has no direction")
	}
	ra, dec := Angle(math.Atan2(y, x))*Radian, Angle(math.Atan2(z, math.Hypot(x, y)))*Radian
	return Circle{NewPosition(ra, max(-90, min(dec, 90))), a[3]}, nil
}

func parseRange(words []string) (Region, error) {
	openSides := [4][2]string{{"-inf", "0"}, {"inf", "360"}, {"-inf", "-90"}, {"inf", "90"}}
	for i := range min(len(words), len(openSides)) {
		if strings.EqualFold(strings.TrimPrefix(words[i], "+"), openSides[i][0]) {
			words[i] = openSides[i][1]
		}
	}
	a, err := parseAngles(words, Degree, "ra1", "ra2", "dec1", "dec2")
	if err != nil {
		return nil, err
	}
	if a[2] > a[3] {
		return nil, fmt.Errorf("dec1 %s is north of dec2 %s: the order is ra1 ra2 dec1 dec2", words[2], words[3])
	}
	if a[1]-a[0] >= 360 {
		return Range{0, 360, a[2], a[3]}, nil
	}
	r := Range{NewPosition(a[0], 0).RA, NewPosition(a[1], 0).RA, a[2], a[3]}
	if a[1] == 360 {
		r.RAMax = 360
	}
	return r, nil
}
