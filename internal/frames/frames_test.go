package frames_test

import (
	"encoding/json"
	"math"
	"strings"
	"testing"

	"github.com/skyquery-go/skyquery/internal/frames"
	"github.com/skyquery-go/skyquery/internal/testenv"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

const tolerance = 0.01 * sky.Milliarcsecond

func parse(t *testing.T, name string) frames.Frame {
	t.Helper()
	frame, err := frames.Parse(name)
	if err != nil {
		t.Fatal(err)
	}
	return frame
}

func TestConversionsAgreeWithAstropy(t *testing.T) {
	const script = `
import json, warnings, numpy as np
warnings.simplefilter("ignore")
from astropy.coordinates import *
rng = np.random.default_rng(1)
lon = np.r_[rng.uniform(0, 360, 50), 0, 0, 0]
lat = np.r_[np.degrees(np.arcsin(rng.uniform(-1, 1, 50))), 0, 90, -90]
frames = {"icrs": ICRS(), "galactic": Galactic(), "fk5": FK5(), "fk5 J1975": FK5(equinox="J1975"), "fk4": FK4(),
    "B1900": FK4(equinox="B1900"), "fk4 B1855": FK4(equinox="B1855"), "fk4-no-e": FK4NoETerms(),
    "ecliptic": BarycentricMeanEcliptic(), "ecliptic J2050": BarycentricMeanEcliptic(equinox="J2050"),
    "observed": FK4(obstime="J1983.5")}
icrs = {name: SkyCoord(lon, lat, unit="deg", frame=frame).icrs for name, frame in frames.items()}
print(json.dumps({name: np.c_[lon, lat, c.ra.deg, c.dec.deg].tolist() for name, c in icrs.items()}))
`
	var references map[string][][4]sky.Angle
	if err := json.Unmarshal([]byte(testenv.Output(t, testenv.Python(t, "astropy"), "-c", script)), &references); err != nil || len(references) != 11 {
		t.Fatalf("%d frames, %v", len(references), err)
	}
	for name, rows := range references {
		frame, _ := frames.Declared(table.Frame{System: "eq_FK4", Epoch: "J1983.5"})
		if name != "observed" {
			frame = parse(t, name)
		}
		for _, row := range rows {
			want := sky.NewPosition(row[2], row[3])
			if off := sky.Separation(frame.ToICRS(row[0], row[1]), want); !(off < tolerance) {
				t.Errorf("%s %v %v is off by %v", name, row[0], row[1], off)
			}
			if off := sky.Separation(sky.NewPosition(frame.FromICRS(want)), sky.NewPosition(row[0], row[1])); !(off < tolerance) {
				t.Errorf("%s %v %v comes back off by %v", name, row[0], row[1], off)
			}
		}
	}
}

func TestGalacticCentreLiesInSagittarius(t *testing.T) {
	if got := parse(t, "Galactic").ToICRS(0, 0); sky.Separation(got, sky.Position{RA: 266.405, Dec: -28.93617}) > 0.1*sky.Arcsecond {
		t.Errorf("got %v", got)
	}
}

func TestPositionsOutOfRangeStayNowhere(t *testing.T) {
	for _, lat := range []sky.Angle{90.001, -99, sky.Angle(math.NaN())} {
		if got := parse(t, "fk4").ToICRS(10, lat); got.IsValid() {
			t.Errorf("latitude %v gave %v", lat, got)
		}
	}
}

func TestNames(t *testing.T) {
	for name, want := range map[string]string{
		"ICRS": "ICRS", "J2000": "ICRS", "fk5": "FK5 J2000", "J1975": "FK5 J1975", "b1950": "FK4 B1950", "1900": "FK4 B1900",
		"FK4(B1875.0)": "FK4 B1875", "eq_FK4": "FK4 B1950", "ecl_FK5": "ecliptic J2000", "gal": "Galactic",
	} {
		if got := parse(t, name); got.String() != want || parse(t, got.String()) != got {
			t.Errorf("%s is %v, want %s", name, got, want)
		}
	}
	for name, want := range map[string]string{"": "not a frame", "supergalactic": "not a frame", "fk5 soon": "not a year", "fk4 B195": "not a year"} {
		if _, err := frames.Parse(name); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", name, err, want)
		}
	}
}
