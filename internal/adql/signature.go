package adql

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/skyquery-go/skyquery/internal/suggest"
)

// arity is the least and the most arguments that a function takes.
type arity struct{ least, most int }

func (a arity) String() string {
	switch {
	case a.most == 1:
		return onlyIf(a.least == 0, "at most ") + "1 argument"
	case a.least == a.most:
		return fmt.Sprintf("%d arguments", a.least)
	}
	return fmt.Sprintf("%d to %d arguments", a.least, a.most)
}

// functions are those that a condition by itself can use, since every database has them.
var functions = map[string]arity{
	"ABS": {1, 1}, "CEILING": {1, 1}, "FLOOR": {1, 1}, "ROUND": {1, 2}, "TRUNCATE": {1, 2}, "MOD": {2, 2},
	"EXP": {1, 1}, "LOG": {1, 1}, "LOG10": {1, 1}, "POWER": {2, 2}, "SQRT": {1, 1},
	"PI": {0, 0}, "DEGREES": {1, 1}, "RADIANS": {1, 1}, "SIN": {1, 1}, "COS": {1, 1}, "TAN": {1, 1}, "COT": {1, 1},
	"ASIN": {1, 1}, "ACOS": {1, 1}, "ATAN": {1, 1}, "ATAN2": {2, 2},
	"LOWER": {1, 1}, "UPPER": {1, 1}, "COALESCE": {1, 100},
}

const maxVertices = 10_000

// geometry holds the functions of positions and shapes.
var geometry = map[string]arity{
	"AREA": {1, 1}, "BOX": {3, 5}, "CENTROID": {1, 1}, "CIRCLE": {2, 4}, "CONTAINS": {2, 2}, "COORD1": {1, 1}, "COORD2": {1, 1},
	"COORDSYS": {1, 1}, "DISTANCE": {2, 4}, "INTERSECTS": {2, 2}, "POINT": {2, 3}, "POLYGON": {3, 2*maxVertices + 1}, "REGION": {1, 1},
	opHealpixIndex: {2, 3}, opHealpixCenter: {2, 2}, opPropagate: {6, 8},
}

var otherFunctions = map[string]arity{"RAND": {0, 1}, "IN_UNIT": {2, 2}}

// usages words the arguments of the functions that take a point either as one or as two.
var usages = map[string]string{
	"POINT":        "(ra, dec)",
	"CIRCLE":       "(ra, dec, radius) or (point, radius)",
	"BOX":          "(ra, dec, width, height) or (point, width, height)",
	"POLYGON":      "three or more points, or pairs of ra and dec",
	"DISTANCE":     "(point, point) or (ra1, dec1, ra2, dec2)",
	opHealpixIndex: "(order, ra, dec) or (order, point)",
	opPropagate:    "(ra, dec, parallax, pmra, pmdec, radial_velocity, ref_epoch, out_epoch), or those without parallax and radial_velocity",
}

// numbersTaken reports whether a function takes that many numbers, a point counting as two.
func numbersTaken(function string, count int) bool {
	switch function {
	case "POLYGON":
		return count >= 6 && count%2 == 0
	case opPropagate:
		return count == 6 || count == 8
	}
	return count == map[string]int{"POINT": 2, "CIRCLE": 3, "BOX": 4, "DISTANCE": 4, opHealpixIndex: 3}[function]
}

func takesFrame(function string) bool {
	return function == "POINT" || function == "CIRCLE" || function == "BOX" || function == "POLYGON"
}

// checkArity finds a function in the given sets, and counts its arguments.
func (f *faults) checkArity(n *call, sets ...map[string]arity) {
	var names []string
	for _, set := range sets {
		if takes, known := set[n.function]; known {
			switch {
			case len(n.arguments) >= takes.least && len(n.arguments) <= takes.most:
			case usages[n.function] != "":
				f.failUsage(n)
			default:
				f.fail(n.place, "%s takes %v, not %d", n.function, takes, len(n.arguments))
			}
			return
		}
	}
	for _, set := range sets {
		names = slices.AppendSeq(names, maps.Keys(set))
	}
	slices.Sort(names)
	f.fail(n.place, "no function %s: %s", excerpt(n.function), suggest.Among(n.function, "functions", names))
}

func (f *faults) failUsage(n *call) {
	name := n.function
	if strings.HasPrefix(name, "IVO_") {
		name = strings.ToLower(name)
	}
	f.fail(n.place, "%s takes %s%s", name, usages[n.function], onlyIf(takesFrame(n.function), ", after an optional coordinate system"))
}

// checkSignature refuses a call that is wrong whatever the types of its columns.
func (f *faults) checkSignature(n *call) {
	if f.checkArity(n, functions, geometry, otherFunctions); f.err != nil || usages[n.function] == "" {
		return
	}
	fewest, most := 0, 0 // numbers that the arguments can amount to
	for i, argument := range n.arguments {
		switch argument.(type) {
		case *stringLiteral:
		case *numberLiteral, *signed, *binary:
			fewest, most = fewest+1, most+1
		default:
			if most += 2; i > 0 || !takesFrame(n.function) {
				fewest++
			}
		}
	}
	for count := fewest; count <= most; count++ {
		if numbersTaken(n.function, count) {
			return
		}
	}
	f.failUsage(n)
}
