package adql

import (
	"cmp"
	"math"
)

var null = math.NaN()

// unaryReal and binaryReal give NaN, which is null, outside their domains and if an operand is NaN.
var unaryReal = map[string]func(x float64) float64{
	opNegate: func(x float64) float64 { return -x },
	"ABS":    math.Abs, "CEILING": math.Ceil, "FLOOR": math.Floor, "EXP": math.Exp, "SQRT": math.Sqrt,
	"SIN": math.Sin, "COS": math.Cos, "TAN": math.Tan, "ASIN": math.Asin, "ACOS": math.Acos, "ATAN": math.Atan,
	"COT":     func(x float64) float64 { return divide(1, math.Tan(x)) },
	"DEGREES": func(x float64) float64 { return x * degreesPerRadian },
	"RADIANS": func(x float64) float64 { return x * radiansPerDegree },
	"LOG":     naturalLog,
	"LOG10":   commonLog,
	opWrap:    wrapLongitude,
}

var binaryReal = map[string]func(x, y float64) float64{
	"+": func(x, y float64) float64 { return x + y },
	"-": func(x, y float64) float64 { return x - y },
	"*": func(x, y float64) float64 { return x * y },
	"/": divide,
	// PostgreSQL has no fmod. The conversion keeps the compiler from fusing the product with the subtraction.
	"MOD": func(x, y float64) float64 { return x - float64(math.Trunc(divide(x, y))*y) },
	// Adding zero drops the sign of a zero, which not every database keeps.
	"ATAN2": func(y, x float64) float64 { return math.Atan2(y+0, x+0) },
	"POWER": power,
	opReach: reachOfRatio,
}

const (
	degreesPerRadian = 180 / math.Pi
	radiansPerDegree = math.Pi / 180
)

func divide(x, y float64) float64 {
	if y == 0 {
		return null
	}
	return x / y
}

// wrapLongitude leaves what is two turns or more off the sky, since that is a marker such as -999 or a mistake.
func wrapLongitude(x float64) float64 {
	if size := math.Abs(x); size > 360 && size < 720 {
		return x - math.Copysign(360, x)
	}
	return x
}

func reachOfRatio(ratio, divisor float64) float64 {
	const rounding = 1 + 1e-12
	if divisor < 0 {
		return 180 // the ratio of every distance is then 0 or less
	}
	return ratio * divisor * rounding
}

func naturalLog(x float64) float64 {
	if x == 0 {
		return null
	}
	return math.Log(x)
}

// commonLog is exact at the powers of ten, as C's is. Go's gives 2.9999999999999996 for 1000.
func commonLog(x float64) float64 {
	y := naturalLog(x) / math.Ln10
	if whole := math.Round(y); math.Abs(y-whole) < 1e-12 && math.Pow10(int(whole)) == x {
		return whole
	}
	return y
}

func power(x, y float64) float64 {
	if math.IsNaN(x) || math.IsNaN(y) || x == 0 && y < 0 || x < 0 && y != math.Floor(y) {
		return null
	}
	return math.Pow(x, y)
}

// rounding is ROUND or TRUNCATE of a real, in steps that every database takes alike:
//
//	sign(x) * floor(|x| * scale + offset) / divisor * multiplier
//
// From limit on, x has no digit to lose.
type rounding struct{ scale, offset, divisor, multiplier, limit float64 }

func newRounding(op string, places int64) rounding {
	// The double for 0.29 is a little less, and truncating it to two places must not give 0.28. The nudge outweighs
	// the rounding of the number and of the product, and below the limit it moves nothing else by a tenth of a place.
	const nudge, nudgedLimit = 1 + 0x1p-51, 1e14
	r := rounding{scale: 1, divisor: math.Pow10(int(max(places, 0))), multiplier: math.Pow10(int(max(-places, 0))), limit: 0x1p52}
	if places != 0 {
		r.scale, r.limit = math.Pow10(int(places))*nudge, nudgedLimit*math.Pow10(int(-places))
	}
	if op == "ROUND" {
		r.offset = math.Nextafter(0.5, 0) // a half would carry the double just below a half up to 1
	}
	return r
}

func (r rounding) apply(x float64) float64 {
	if math.Abs(x) >= r.limit {
		return x
	}
	return math.Copysign(math.Floor(float64(math.Abs(x)*r.scale)+r.offset), x) / r.divisor * r.multiplier
}

type verdict uint8

const (
	valid verdict = iota
	undefined
	overflow
)

func overflowIf(overflowed bool) verdict {
	if overflowed {
		return overflow
	}
	return valid
}

// integerOperations take 0 for a second operand that they do not have.
var integerOperations = map[string]func(a, b int64) (int64, verdict){
	opNegate: func(a, _ int64) (int64, verdict) { return -a, overflowIf(a == math.MinInt64) },
	opSigned: func(a, _ int64) (int64, verdict) { return a, overflowIf(a < 0) },
	"ABS":    func(a, _ int64) (int64, verdict) { return max(a, -a), overflowIf(a == math.MinInt64) },
	"+":      addIntegers,
	"-":      func(a, b int64) (int64, verdict) { return a - b, overflowIf((a-b < a) != (b > 0)) },
	"*": func(a, b int64) (int64, verdict) {
		return a * b, overflowIf(a != 0 && (a*b/a != b || a == -1 && b == math.MinInt64))
	},
	"/": func(a, b int64) (int64, verdict) {
		if b == 0 {
			return 0, undefined
		}
		return a / b, overflowIf(a == math.MinInt64 && b == -1)
	},
	"MOD": func(a, b int64) (int64, verdict) {
		if b == 0 {
			return 0, undefined
		}
		return a % b, valid
	},
	"TRUNCATE": func(a, places int64) (int64, verdict) { return a - a%roundingUnit(places), valid },
	"ROUND": func(a, places int64) (int64, verdict) {
		unit := roundingUnit(places)
		return addIntegers(a-a%unit, a%unit*2/unit*unit)
	},
}

func addIntegers(a, b int64) (int64, verdict) { return a + b, overflowIf((a+b > a) != (b > 0)) }

// roundingUnit takes a negative number of decimal places.
func roundingUnit(places int64) int64 { return int64(math.Pow10(int(-places))) }

// compareWithReal is exact. beyond is the least real above every T, and x is not NaN.
func compareWithReal[T int64 | uint64](n T, x, beyond float64) int {
	switch {
	case float64(n) != x:
		return cmp.Compare(float64(n), x)
	case x >= beyond:
		return -1
	}
	return cmp.Compare(n, T(x))
}
