package numtext

import (
	"bytes"
	"math"
	"math/bits"
	"strconv"
)

// maxDigits is the most decimal digits that always fit a uint64.
const maxDigits = 19

var powersOfTen = func() (powers [maxDigits + 1]uint64) {
	powers[0] = 1
	for i := range maxDigits {
		powers[i+1] = powers[i] * 10
	}
	return powers
}()

// ParseFloat is strconv.ParseFloat without Go's digit separators, and faster on plain decimals.
func ParseFloat(text []byte, bitSize int) (float64, error) {
	digits, decimals, ok := plainDecimal(text)
	if !ok {
		if bytes.IndexByte(text, '_') >= 0 {
			return 0, strconv.ErrSyntax
		}
		return strconv.ParseFloat(string(text), bitSize)
	}
	v := quotient(digits, powersOfTen[decimals], bitSize)
	if text[0] == '-' {
		v = -v
	}
	return v, nil
}

// plainDecimal reads the magnitude of a number such as -12.50 as digits / 10^decimals.
func plainDecimal(text []byte) (digits uint64, decimals int, ok bool) {
	if len(text) > 0 && (text[0] == '-' || text[0] == '+') {
		text = text[1:]
	}
	digits, count := accumulate(0, text)
	if text = text[count:]; len(text) > 0 && text[0] == '.' {
		digits, decimals = accumulate(digits, text[1:])
		count, text = count+decimals, text[1+decimals:]
	}
	return digits, decimals, len(text) == 0 && count > 0 && count <= maxDigits
}

// quotient returns a / b, correctly rounded to a float of bitSize bits.
func quotient(a, b uint64, bitSize int) float64 {
	if a == 0 {
		return 0
	}
	// With both top bits set, a * 2^62 / b has 62 or 63 bits. Folding the remainder into the lowest of them
	// breaks false ties, so the conversion to float is the only rounding.
	shiftA, shiftB := bits.LeadingZeros64(a), bits.LeadingZeros64(b)
	a, b = a<<shiftA, b<<shiftB
	q, remainder := bits.Div64(a>>2, a<<62, b)
	if remainder != 0 {
		q |= 1
	}
	const exponentBias, mantissaBits = 1023, 52
	scale := math.Float64frombits(uint64(exponentBias+shiftB-shiftA-62) << mantissaBits)
	if bitSize == 32 {
		return float64(float32(int64(q))) * scale
	}
	return float64(int64(q)) * scale
}
