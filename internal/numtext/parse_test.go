package numtext

import (
	"math"
	"math/rand/v2"
	"strconv"
	"testing"
)

func checkAgainstStrconv(t *testing.T, text string) {
	t.Helper()
	for _, bitSize := range []int{32, 64} {
		want, wantErr := strconv.ParseFloat(text, bitSize)
		got, err := ParseFloat([]byte(text), bitSize)
		if math.Float64bits(got) != math.Float64bits(want) || (err == nil) != (wantErr == nil) {
			t.Fatalf("%q in %d bits: got %v, %v; want %v, %v", text, bitSize, got, err, want, wantErr)
		}
	}
}

func TestParseFloatAgreesWithStrconvOnOddSpellings(t *testing.T) {
	for _, text := range []string{
		"", "-", "+", ".", "-.", "1.", ".5", "-0", "-0.0", "+1.5", "1.2.3", "--1", " 1", "1e5", "1e999", "NaN", "-Inf",
		"9999999999999999999", "99999999999999999999", ".0000000000000000001", "9007199254740993",
		"9007199254740993.001", "16777217", "16777217.00000000001", "16777218.99999999999", "4503599627370496.5",
	} {
		checkAgainstStrconv(t, text)
	}
}

func TestParseFloatRoundsAsStrconvDoes(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 200_000 {
		digits := strconv.FormatUint(random.Uint64()>>random.IntN(64), 10)
		point := random.IntN(len(digits) + 1)
		checkAgainstStrconv(t, digits[:point]+"."+digits[point:])

		// Just beside the midpoint of two float32, where rounding twice would go wrong.
		low := random.Float32() * 1000
		midpoint := (float64(low) + float64(math.Nextafter32(low, 2000))) / 2
		checkAgainstStrconv(t, strconv.FormatFloat(midpoint, 'f', 16, 64))
	}
}

func TestDigitSeparatorsAreNotNumbers(t *testing.T) {
	if v, err := ParseFloat([]byte("1_000"), 64); err == nil {
		t.Errorf("got %v, want an error", v)
	}
}
