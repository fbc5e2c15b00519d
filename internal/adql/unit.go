package adql

import (
	"math"
	"strconv"
	"strings"
	"sync"

	"github.com/skyquery-go/skyquery/internal/lazy"
)

// unit is a multiple of powers of the base units: m, g, s, deg, K, A, mag and what is counted.
type unit struct {
	scale  float64
	powers [8]float64
}

func (u unit) times(other unit, power float64) unit {
	u.scale *= math.Pow(other.scale, power)
	for i := range u.powers {
		u.powers[i] += other.powers[i] * power
	}
	return u
}

var (
	dimensionless = unit{scale: 1}
	prefixes      = map[string]float64{
		"": 1, "a": 1e-18, "f": 1e-15, "p": 1e-12, "n": 1e-9, "u": 1e-6, "m": 1e-3, "c": 1e-2, "d": 0.1, "h": 100,
		"k": 1e3, "M": 1e6, "G": 1e9, "T": 1e12, "P": 1e15, "E": 1e18,
	}
)

// knownUnits follows VOUnits 1.1. The year is Julian, the parsec is that of IAU 2015 B2, and the Sun is nominal.
var knownUnits = sync.OnceValue(func() map[string]unit {
	known := map[string]unit{}
	for i, name := range strings.Fields("m g s deg K A mag count") {
		base := dimensionless
		base.powers[i] = 1
		known[name] = base
	}
	for _, u := range []struct {
		names string
		scale float64
		base  string
	}{
		{"rad radian", degreesPerRadian, "deg"}, {"degree degrees", 1, "deg"}, {"arcmin", 1. / 60, "deg"}, {"arcsec", 1. / 3600, "deg"},
		{"mas", 1 / 3600e3, "deg"}, {"uas", 1 / 3600e6, "deg"}, {"sr", 1, "rad2"},
		{"min", 60, "s"}, {"h", 3600, "s"}, {"d day", 86400, "s"}, {"yr a year", 365.25, "d"}, {"Hz", 1, "s-1"},
		{"Angstrom angstrom", 1e-10, "m"}, {"AU au", 149597870700, "m"}, {"pc", 648000 / math.Pi, "AU"}, {"lyr", 9460730472580800, "m"},
		{"N", 1, "kg.m.s-2"}, {"J", 1, "N.m"}, {"W", 1, "J/s"}, {"Pa", 1, "N/m2"}, {"erg", 1e-7, "J"}, {"eV", 1.602176634e-19, "J"},
		{"Jy", 1e-26, "W/m2/Hz"}, {"T", 1, "kg/s2/A"}, {"G", 1e-4, "T"}, {"ct ph photon", 1, "count"}, {"%", 0.01, ""},
		{"solRad", 6.957e8, "m"}, {"solLum", 3.828e26, "W"}, {"solMass", 1.988409870698051e30, "kg"},
	} {
		derived, _ := parseUnitAmong(known, u.base)
		derived.scale *= u.scale
		for name := range strings.FieldsSeq(u.names) {
			known[name] = derived
		}
	}
	return known
})

var (
	unitFactor = lazy.Pattern(`^(?:10(?:\*\*|\^)?\(?([+-][0-9]+)\)?|10(?:\*\*|\^)\(?([0-9]+)\)?|(` + numeral + `))`)
	unitTerm   = lazy.Pattern(`^\s*([./*]?)\s*(?:\(([^()]*)\)|([A-Za-z%]+))(?:(?:\*\*|\^)?(?:\(([+-]?[0-9]+)\)|([+-]?[0-9]+)))?\s*`)
)

// parseUnit reads the products that VOUnits, FITS and CDS write, such as mas.yr**-1, mas yr-1 and 10-3W/m2.
func parseUnit(text string) (unit, bool) { return parseUnitAmong(knownUnits(), text) }

func parseUnitAmong(known map[string]unit, text string) (product unit, ok bool) {
	product, text = dimensionless, strings.TrimSpace(text)
	if m := unitFactor().FindStringSubmatch(text); m != nil {
		product.scale, _ = strconv.ParseFloat(onlyIf(m[3] == "", "1e")+m[1]+m[2]+m[3], 64)
		text = text[len(m[0]):]
	}
	for text != "" {
		m := unitTerm().FindStringSubmatch(text)
		if m == nil {
			return unit{}, false
		}
		term, ok := known[m[3]]
		if m[3] == "" {
			term, ok = parseUnitAmong(known, m[2])
		} else if prefix := prefixes[m[3][:1]]; !ok && prefix != 0 {
			term, ok = known[m[3][1:]]
			term.scale *= prefix
		}
		if !ok {
			return unit{}, false
		}
		power, err := strconv.ParseFloat(m[4]+m[5], 64)
		if err != nil {
			power = 1
		}
		if m[1] == "/" {
			power = -power
		}
		product, text = product.times(term, power), text[len(m[0]):]
	}
	return product, product.scale > 0 && !math.IsInf(product.scale, 0)
}

// unitName returns the unit of a value where it is that of a column or a function. A bare factor may well convert to
// another unit, so a product has none, but for a DISTANCE that is plainly turned into a smaller angle.
func (c *checker) unitName(v *Value) string {
	switch {
	case v.unit != "":
		return v.unit
	case v.op == opColumn:
		return c.fields[v.column].Unit
	case v.op == "ROUND" || v.op == "TRUNCATE" || v.op == opNarrow:
		return c.unitName(v.operands[0])
	case v.op == "*" && v.slack > 0:
		if distance, factor := v.withoutFactor(); c.unitName(distance) == "deg" {
			return map[float64]string{60: "arcmin", 3600: "arcsec", 3600e3: "mas"}[factor]
		}
	case keepsUnit(v.op):
		operands := where(v.operands, func(operand *Value) bool { return !operand.isFixed() })
		if len(operands) == 0 {
			return ""
		}
		name := c.unitName(operands[0])
		for _, operand := range operands[1:] {
			name = same(name, c.unitName(operand))
		}
		return name
	}
	return map[string]string{
		opDistance: "deg", "COORD1": "deg", "COORD2": "deg", "DEGREES": "deg", "AREA": "deg**2",
		"RADIANS": "rad", "ASIN": "rad", "ACOS": "rad", "ATAN": "rad", "ATAN2": "rad",
	}[v.op]
}

func keepsUnit(op string) bool {
	return keepsMeaning(op) || op == "+" || op == "-" || op == opNegate || op == "ABS" || op == "FLOOR" || op == "CEILING"
}

// unitOf works out the unit of a value for IN_UNIT. A constant factor has none, and a constant term that of the others.
func (c *checker) unitOf(v *Value) (_ unit, known bool) {
	if name := c.unitName(v); name != "" {
		return parseUnit(name)
	}
	switch {
	case v.isFixed() || v.op == "SIN" || v.op == "COS" || v.op == "TAN":
		return dimensionless, true
	case v.op == opColumn && c.definitions[v.column] != nil:
		return c.unitOf(c.definitions[v.column])
	case v.op == "*" || v.op == "/":
		left, leftKnown := c.unitOf(v.operands[0])
		right, rightKnown := c.unitOf(v.operands[1])
		return left.times(right, map[string]float64{"*": 1, "/": -1}[v.op]), leftKnown && rightKnown
	case v.op == "SQRT" || v.op == "POWER":
		base, known := c.unitOf(v.operands[0])
		power, fixed := 0.5, true
		if v.op == "POWER" {
			power, fixed = v.operands[1].Number()
		}
		return dimensionless.times(base, power), known && fixed
	case keepsUnit(v.op):
		operands := where(v.operands, func(operand *Value) bool { return !operand.isFixed() })
		shared, known := c.unitOf(operands[0])
		for _, operand := range operands[1:] {
			other, otherKnown := c.unitOf(operand)
			known = known && otherKnown && other.powers == shared.powers && math.Abs(other.scale/shared.scale-1) < 1e-12
		}
		return shared, known
	}
	return unit{}, false
}

func (c *checker) inUnit(v, name *Value) *Value {
	if v = c.number(v, "IN_UNIT"); !name.isConstant() || name.kind != textKind {
		return c.refuse(name.place, "IN_UNIT needs its unit written as text, such as 'arcsec'")
	}
	to, known := parseUnit(name.text)
	if !known || strings.TrimSpace(name.text) == "" {
		return c.refuse(name.place, "%q is no unit that IN_UNIT knows: write one such as arcsec, mas/yr, km.s**-1 or mJy", excerpt(name.text))
	}
	from, known := c.unitOf(v)
	stated := onlyIf(c.unitName(v) != "", " in "+c.unitName(v))
	if !known {
		return c.refuse(v.place, "IN_UNIT does not know the unit of %s%s: multiply by the factor instead", c.describe(v), stated)
	}
	if from.powers != to.powers {
		return c.refuse(v.place, "IN_UNIT cannot convert %s%s to %s", c.describe(v), stated, excerpt(name.text))
	}
	// A factor such as 3600 comes out of the powers an ulp or two off, and must be exact.
	factor := from.scale / to.scale
	if short, _ := strconv.ParseFloat(strconv.FormatFloat(factor, 'e', 9, 64), 64); math.Abs(short/factor-1) < 1e-15 {
		factor = short
	}
	result := c.arithmetic("*", v, realConstant(factor))
	result.unit = name.text
	return result
}
