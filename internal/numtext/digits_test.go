package numtext

import (
	"strconv"
	"strings"
	"testing"
)

func FuzzDigitsAgreeWithStrconv(f *testing.F) {
	for _, text := range []string{"", "7", "12345678", "1234567/9", "123456789:", "1234\xff5678", "18446744073709551615", "18446744073709551616"} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		want, err := strconv.ParseUint(text, 10, 64)
		if got, ok := ParseDigits([]byte(text)); ok != (err == nil) || ok && got != want {
			t.Errorf("%q: got %d, %t", text, got, ok)
		}
		if got := CountDigits([]byte(text)); got != len(text)-len(strings.TrimLeft(text, "0123456789")) {
			t.Errorf("%q: counted %d digits", text, got)
		}
	})
}
