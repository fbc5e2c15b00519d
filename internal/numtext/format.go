// Package numtext converts between floating-point numbers and the decimal text of table formats.
package numtext

import (
	"math"
	"strconv"
)

// Magnitudes from leastPlain up to, but not including, beyondPlain are written without an exponent. Beyond it a
// plain form would end in zeros that look like measured digits.
const (
	leastPlain    = 1e-4
	beyondPlain64 = 1e16
	beyondPlain32 = 1e7
)

// AppendFloat64 appends the shortest decimal that reads back as v: 12.5 and 3 for ordinary magnitudes, else
// 1.25e-07. What is not finite is written NaN, +Inf or -Inf.
func AppendFloat64(dst []byte, v float64) []byte {
	return strconv.AppendFloat(dst, v, notation(v, beyondPlain64), -1, 64)
}

// AppendFloat32 is like AppendFloat64, with the shortest decimal that reads back as the same float32.
func AppendFloat32(dst []byte, v float32) []byte {
	return strconv.AppendFloat(dst, float64(v), notation(float64(v), beyondPlain32), -1, 32)
}

func notation(v, beyondPlain float64) byte {
	if size := math.Abs(v); size == 0 || size >= leastPlain && size < beyondPlain {
		return 'f'
	}
	return 'e'
}
