package numtext

import (
	"math"
	"strconv"
	"testing"

	"pgregory.net/rapid"
)

func TestOrdinaryMagnitudesHaveNoExponent(t *testing.T) {
	for want, v := range map[string]float64{
		"0": 0, "-0": math.Copysign(0, -1), "3": 3, "-12.5": -12.5, "0.0001": 1e-4, "9.9e-05": 9.9e-5,
		"9007199254740992": 1 << 53, "1e+16": 1e16, "5e-324": 5e-324, "1200": 1200,
		"NaN": math.NaN(), "+Inf": math.Inf(1), "-Inf": math.Inf(-1),
	} {
		if got := string(AppendFloat64([]byte("x"), v)); got != "x"+want {
			t.Errorf("got %s, want x%s", got, want)
		}
	}
	for want, v := range map[string]float32{"0.1": 0.1, "9999999": 9999999, "1e+07": 1e7, "-17.25": -17.25} {
		if got := string(AppendFloat32(nil, v)); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestFormattedFloatsReadBack(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		wide, narrow := rapid.Float64().Draw(t, "wide"), rapid.Float32().Draw(t, "narrow")
		if got, err := strconv.ParseFloat(string(AppendFloat64(nil, wide)), 64); err != nil || got != wide {
			t.Errorf("%v came back as %v, %v", wide, got, err)
		}
		if got, err := strconv.ParseFloat(string(AppendFloat32(nil, narrow)), 32); err != nil || float32(got) != narrow {
			t.Errorf("%v came back as %v, %v", narrow, got, err)
		}
	})
}
