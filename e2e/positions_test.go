package e2e

import (
	"encoding/csv"
	"strconv"
	"strings"
	"testing"

	ct "github.com/skyquery-go/skyquery/internal/catalogtest"
	"github.com/skyquery-go/skyquery/internal/testenv"
)

// writeInEveryNotation has astropy write the same stars, some of them just south of the equator, in each way.
const writeInEveryNotation = `
import sys, os, warnings, numpy as np
warnings.simplefilter("ignore")
from astropy import units
from astropy.coordinates import *
from astropy.table import Table
from astropy.io.votable import from_table, tree
os.chdir(sys.argv[1])
rng = np.random.default_rng(6)
c = SkyCoord(rng.uniform(0, 360, 200), np.r_[rng.uniform(-1, 0, 20), rng.uniform(-90, 90, 180)], unit="deg")
def table(meta={}, **columns): return Table({"id": np.arange(200), **columns}, meta=meta)
table(ra=c.ra, dec=c.dec).write("icrs.fits")
table(ra=c.ra.to("rad"), dec=c.dec.to("rad")).write("radians.fits")
table(ra=c.ra.hour * units.h, dec=c.dec).write("hours.vot", format="votable")
for name, sep in ("colons", ":"), ("spaces", " "), ("letters", "fromunit"):
    table(RA=c.ra.to_string("hour", sep=sep, precision=5, pad=True), Dec=c.dec.to_string(sep=sep, precision=4, pad=True, alwayssign=True)).write(name + ".csv")
table(coordinates=c.to_string("hmsdms", precision=5)).write("paired.csv")
table(coord=c).write("skycoord.ecsv")
h, d = c.ra.hms, c.dec.signed_dms
table(RAh=h.h.astype(int), RAm=h.m.astype(int), RAs=h.s, **{"DE-": np.where(d.sign < 0, "-", "+")}, DEd=d.d.astype(int), DEm=d.m.astype(int), DEs=d.s).write("split.fits")
table(GLON=c.galactic.l, GLAT=c.galactic.b).write("galactic.fits")
e = c.barycentricmeanecliptic
table(ELON=e.lon, ELAT=e.lat).write("ecliptic.csv")
b = c.transform_to(FK4(equinox="B1950"))
table({"RADESYS": "FK4", "EQUINOX": 1950.0}, RA=b.ra, DEC=b.dec).write("fk4.fits")
table(RA1950=b.ra.to_string("hour", sep=":", precision=5), DE1950=b.dec.to_string(sep=":", precision=4)).write("named_fk4.csv")
for name, coord in ("fk4", b), ("galactic", c.galactic), ("ecliptic", e):
    table(coord=coord).write(f"skycoord_{name}.ecsv")
    table(coord=coord).write(f"skycoord_{name}.fits")
j = c.transform_to(FK5(equinox="J1975"))
v = from_table(table(ra=j.ra, dec=j.dec))
v.resources[0].coordinate_systems.append(tree.CooSys(ID="s", system="eq_FK5", equinox="J1975"))
for f in v.get_first_table().fields[1:]: f.ref = "s"
v.to_xml("fk5.vot")
`

func TestEveryNotationMatchesItsOwnStars(t *testing.T) {
	u := newUser(t)
	testenv.Output(t, testenv.Python(t, "astropy"), "-c", writeInEveryNotation, u.work)
	for _, file := range ct.Files(t, u.work) {
		got := u.try(u.command("match", "a=icrs.fits", "b="+file, "--radius", "1mas", "--set", "a.columns=id", "--set", "b.columns=id"))
		rows, err := csv.NewReader(strings.NewReader(got.stdout)).ReadAll()
		if err != nil || len(rows) != 201 || !strings.Contains(got.stderr, "b: positions from ") {
			t.Errorf("%s: %d lines, %v: %s", file, len(rows), err, got.stderr)
			continue
		}
		for i, row := range rows[1:] {
			ct.Equal(t, file, row[:2], []string{strconv.Itoa(i), strconv.Itoa(i)})
		}
	}
}

func TestDeclinationOutOfRangeIsCountedAndMatchesNothing(t *testing.T) {
	u := newUser(t)
	u.write("a.csv", "id,ra,dec\n1,12:00:00,+89:00:00\n2,00:00:00,+91:00:00\n")
	got := u.try(u.command("match", "a.csv", "b=a.csv", "--find", "all", "--set", "a.columns=id", "--set", "b.columns=id"))
	if got.stdout != "a_id,b_id,sep_b\n1,1,0.0\n" || !strings.Contains(got.stderr, "no usable position") {
		t.Errorf("got %+v", got)
	}
}
