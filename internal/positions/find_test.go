package positions_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/skyquery-go/skyquery/internal/positions"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

// header reads columns written as name[/ucd[/unit]]. A name that ends in $ holds text, and in # integers.
func header(columns string) (h table.Header) {
	for column := range strings.FieldsSeq(columns) {
		parts := strings.Split(column+"//", "/")
		f := table.Field{Name: parts[0], UCD: parts[1], Unit: parts[2], Type: table.Float64}
		if name, isText := strings.CutSuffix(f.Name, "$"); isText {
			f.Name, f.Type = name, table.Text
		}
		if name, isInteger := strings.CutSuffix(f.Name, "#"); isInteger {
			f.Name, f.Type = name, table.Int64
		}
		h.Fields = append(h.Fields, f)
	}
	return h
}

func TestFind(t *testing.T) {
	tests := []struct {
		columns        string
		declared       table.Frame
		ra, dec, frame string
		want           string
	}{
		{columns: "id RA Dec", want: "RA Dec 1deg"},
		{columns: "ra dec x/pos.eq.ra;meta.main y/POS_EQ_DEC_MAIN", want: "x y 1deg"},
		{columns: "_RAJ2000/pos.eq.ra _DEJ2000/pos.eq.dec RA_ICRS/pos.eq.ra DE_ICRS/pos.eq.dec", want: "RA_ICRS DE_ICRS 1deg"},
		{columns: "e/stat.error;pos.eq.ra x/pos.eq.ra y/pos.eq.dec", want: "x y 1deg"},
		{columns: "RAJ2000$/pos.eq.ra;meta.main DEJ2000$/pos.eq.dec;meta.main _RAJ2000 _DEJ2000", want: "_RAJ2000 _DEJ2000 1deg"},
		{columns: "RA1900/pos.eq.ra;meta.main DE1900/pos.eq.dec;meta.main _RA.icrs _DE.icrs _RAJ2000 _DEJ2000", want: "_RAJ2000 _DEJ2000 1deg"},
		{columns: "x$/pos.eq.ra;meta.main y$/pos.eq.dec;meta.main hostx/pos.eq.ra hosty/pos.eq.dec", want: "x (text) y (text) 1deg"},
		{columns: "RAhms$ DEdms$ RAdeg DEdeg", want: "RAdeg DEdeg 1deg"},
		{columns: "RA$ Dec$ ra_d dec_d", want: "ra_d dec_d 1deg"},
		{columns: "R.A.(J2000)$ Dec.(J2000)$", want: "R.A.(J2000) (text) Dec.(J2000) (text) 1deg"},
		{columns: "RA__J2000.0_ Dec.__J2000.0_", want: "RA__J2000.0_ Dec.__J2000.0_ 1deg"},
		{columns: "ALPHAWIN_J2000 DELTAWIN_J2000", want: "ALPHAWIN_J2000 DELTAWIN_J2000 1deg"},
		{columns: "right_ascension declination rad deg", want: "right_ascension declination 1deg"},
		{columns: "TARGET_RA TARGET_DEC pm_ra pm_dec", want: "TARGET_RA TARGET_DEC 1deg"},
		{columns: "ra//h dec", want: "ra dec 15deg"},
		{columns: "ra_hours dec_degrees", want: "ra_hours dec_degrees 15deg"},
		{columns: "RA_J2000_(decimal_hours) Dec_J2000_(decimal_degrees)", want: "RA_J2000_(decimal_hours) Dec_J2000_(decimal_degrees) 15deg"},
		{columns: "ra_hours_j2000 dec_j2000", want: "ra_hours_j2000 dec_j2000 15deg"},
		{columns: "target_ra_hours target_dec", want: "target_ra_hours target_dec 15deg"},
		{columns: "RA_in_hours Dec_in_degrees rain", want: "RA_in_hours Dec_in_degrees 15deg"},
		{columns: "alpha_rad delta_rad", want: "alpha_rad delta_rad 57.29"},
		{columns: "elon_rad elat_rad", want: "elon_rad (ecliptic J2000) elat_rad (ecliptic J2000) 57.29"},
		{columns: "α(J2000) δ(J2000) α", want: "α(J2000) δ(J2000) 1deg"},
		{columns: "RAJ$ DECJ$", want: "RAJ (text) DECJ (text)"},
		{columns: "RAJ$ DECJ$ RAJD DECJD", want: "RAJD DECJD 1deg"},
		{columns: "Coordinates(B1950)$", want: "Coordinates(B1950) (first half, FK4 B1950)"},
		{columns: "RA(hhmmss) Dec(ddmmss)", want: "not a unit of angle"},
		{columns: "ra_rad dec_rad", want: "ra_rad dec_rad 57.29"},
		{columns: "ra dec a b", ra: "A", dec: "b", frame: "icrs", want: "a b 1deg"},
		{columns: "ra dec", declared: table.Frame{System: "eq_FK5", Equinox: "J2000.0"}, want: "ra dec 1deg"},
		{columns: "ra dec", declared: table.Frame{System: "FK4"}, frame: "icrs", want: "ra dec 1deg"},
		{columns: "RAJ2000 DEJ2000", declared: table.Frame{System: "FK4"}, want: "RAJ2000 DEJ2000 1deg"},
		{columns: "RA_ICRS/pos.eq.ra;meta.main DE_ICRS/pos.eq.dec;meta.main RAJ2000 DEJ2000", ra: "RAJ2000", want: "RAJ2000 DEJ2000 1deg"},
		{columns: "ra dec ra_host dec_host", dec: "dec_host", want: "ra_host dec_host 1deg"},

		{columns: "RAh RAm RAs DE-$ DEd DEm DEs", want: "RAh,RAm,RAs DE-,DEd,DEm,DEs 15deg"},
		{columns: "RAh RAm DE-$ DEd DEm", want: "RAh,RAm DE-,DEd,DEm 15deg"},
		{columns: "RAdeg DEdeg RAh RAm RAs DE-$ DEd DEm DEs", want: "RAdeg DEdeg 1deg"},
		{columns: "RA1950h RA1950m DE1950-$ DE1950d DE1950m", want: "RA1950h,RA1950m (FK4 B1950) DE1950-,DE1950d,DE1950m (FK4 B1950)"},
		{columns: "RA(h) RA(m) RA(s) Dec[deg] Dec[arcmin] Dec[arcsec]", want: "RA(h),RA(m),RA(s) Dec[deg],Dec[arcmin],Dec[arcsec] 15deg"},
		{columns: "ra_hours ra_minutes dec_degrees dec_minutes", want: "ra_hours,ra_minutes dec_degrees,dec_minutes 15deg"},
		{columns: "RA RAm RAs Dec Decm Decs", want: "RA,RAm,RAs Dec,Decm,Decs"},
		{columns: "RAh RAm RAs sign$ DEd DEm DEs", want: "RAh,RAm,RAs sign,DEd,DEm,DEs"},
		{columns: "RAh RAm RAs DE_ DEd DEm DEs", want: "RAh,RAm,RAs DE_,DEd,DEm,DEs"},
		{columns: "RA# col2# col3 Dec#//d col5# col6", want: "RA,col2,col3 Dec,col5,col6"},
		{columns: "RA$ m$ s sign$ Dec$ m_1$ s_1", want: "RA,m,s sign,Dec,m_1,s_1"},
		{columns: "RA$ col2# col3# Dec$ col5# col6#", want: "RA (text) Dec (text)"},
		{columns: "ra# dec# col3# col4", want: "ra dec 1deg"},
		{columns: "ra_deg ra_min ra_max dec_deg dec_min dec_max", want: "ra_deg dec_deg 1deg"},
		{columns: "ra//J2000 dec//J2000", want: "ra dec 1deg"},
		{columns: "ra$//B1950 dec$//B1950", want: "ra (text, FK4 B1950) dec (text, FK4 B1950)"},
		{columns: "h m s d am as", ra: "h,m,s", dec: "d, am, as", want: "h,m,s d,am,as"},
		{columns: "name$ coordinates$", want: "coordinates (first half) coordinates (second half)"},
		{columns: "GLON GLAT", declared: table.Frame{System: "FK5"}, want: "GLON (Galactic) GLAT (Galactic)"},
		{columns: "l b ecl_lon ecl_lat", want: "l (Galactic) b (Galactic)"},
		{columns: "x/pos.ecliptic.lon y/pos.ecliptic.lat", want: "x (ecliptic J2000) y (ecliptic J2000)"},
		{columns: "ra dec l b", frame: "galactic", want: "l (Galactic) b (Galactic)"},
		{columns: "ra dec l b", ra: "l", dec: "b", want: "l (Galactic) b (Galactic)"},
		{columns: "ra dec", frame: "fk5", want: "ra (FK5 J2000) dec (FK5 J2000)"},
		{columns: "ra dec", declared: table.Frame{System: "eq_FK4"}, want: "ra (FK4 B1950) dec (FK4 B1950)"},
		{columns: "ra dec", declared: table.Frame{System: "FK5", Equinox: "J1975"}, want: "ra (FK5 J1975) dec (FK5 J1975)"},
		{columns: "RA1900/pos.eq.ra DE1900/pos.eq.dec", want: "RA1900 (FK4 B1900) DE1900 (FK4 B1900)"},
		{columns: "RA1950 DE1950 RA2000 DE2000", want: "RA2000 DE2000 1deg"},
		{columns: "RA1950 DE1950 RA2000 DE2000", frame: "fk4", want: "RA1950 (FK4 B1950) DE1950 (FK4 B1950)"},

		{columns: "RA DEC RA_HOST/pos.eq.ra;meta.main DEC_HOST", want: "RA_HOST and DEC seem to be of different positions"},
		{columns: "ra dec x", ra: "x", want: "set both ra and dec"},
		{columns: "x/pos.eq.ra y/pos.eq.dec", ra: "y", dec: "x", want: "the wrong way round"},
		{columns: "ra//h:m:s dec", want: "not a unit of angle"},
		{columns: "ra dec RAJ2000 DEJ2000", want: "several columns could hold it: set ra to one of ra, RAJ2000"},
		{columns: "obj_ra obj_dec fiber_ra fiber_dec", want: "several columns could hold it"},
		{columns: "x y", want: "set ra to one of x, y"},
		{columns: "L B pm_ra pm_dec ra_err dec_err alpha delta", want: "no column has its UCD or a usual name"},
		{columns: "ra dce l b", want: "dec: no column has its UCD"},
		{columns: "ra//pixel dec", want: "not a unit of angle"},
		{columns: "ra dec", declared: table.Frame{System: "supergalactic"}, want: "not a frame that can be converted"},
		{columns: "ra dec", frame: "fk6", want: "frame: \"FK6\" is not a frame"},
		{columns: "ra glat", ra: "ra", dec: "glat", want: "ra is in the frame ICRS and glat in Galactic"},
		{columns: "RAh RAm dec", ra: "RAh", want: "list all the parts, as in RAh,RAm"},
		{columns: "ra dec", ra: "dec", want: "the same column"},
		{columns: "Ra rA dec", ra: "ra", want: "could be any of Ra, rA"},
	}
	for _, test := range tests {
		h := header(test.columns)
		h.Frame = test.declared
		layout, err := positions.Find(h, test.ra, test.dec, test.frame)
		if err != nil {
			if !strings.Contains(err.Error(), test.want) {
				t.Errorf("%s: got %v; want %s", test.columns, err, test.want)
			}
			continue
		}
		lon, lat := layout.Names()
		if got := fmt.Sprint(lon, " ", lat, " ", layout.Lon.Unit); !strings.HasPrefix(got, test.want) {
			t.Errorf("%s: got %s; want %s", test.columns, got, test.want)
		}
	}
}

func TestSIMBADsNamesGiveTheFrame(t *testing.T) {
	for name, want := range map[string]string{
		"coord1 (ICRS,J2000/2000)": "ICRS", "coord1 (FK4,B1950/1950)": "FK4 B1950", "coord1 (FK5,J2000/1975)": "FK5 J1975",
		"coord1 (Gal,J2000/2000)": "Galactic", "coord1 (Ecl,J2000/2000)": "ecliptic J2000",
	} {
		h := table.Header{Fields: []table.Field{{Name: name, Type: table.Text}, {Name: "coord2 (FK5,J2000/2000)", Type: table.Text}}}
		if layout, err := positions.Find(h, "", "", ""); err != nil || layout.Frame.String() != want {
			t.Errorf("%s: got %+v, %v; want %s", name, layout, err, want)
		}
	}
}

func TestOnlyTheNamesOfCDSMeanTenths(t *testing.T) {
	for names, want := range map[string]sky.Angle{
		"ra_hours ra_minutes ra_seconds dec": 15 * 36.0 / 3600,
		"RAh RAm RAds dec":                   15 * 3.6 / 3600,
	} {
		h := header(names)
		layout, err := positions.Find(h, "", "dec", "")
		if err != nil {
			t.Fatal(err)
		}
		batch := table.NewBatch(h.Fields)
		for i, value := range []float64{0, 0, 36, 0} {
			table.Append(&batch.Columns[i], value)
		}
		if got := layout.Append(nil, batch, []int{0, 1, 2, 3})[0].RA; math.Abs(float64(got-want)) > 1e-12 {
			t.Errorf("%s: got %v, want %v", names, got, want)
		}
	}
}

func TestASpreadsheetsApostropheIsPassedOver(t *testing.T) {
	if p, err := positions.Parse("'01:00:00", "'-00:30:00"); err != nil || p.RA != 15 || p.Dec != -0.5 {
		t.Errorf("got %v, %v", p, err)
	}
}

func TestDoubtfulReadingsAreWarnedOf(t *testing.T) {
	epochAsEquinox, integerDegrees := header("ra dec"), header("RAh RAm DEd DEm")
	epochAsEquinox.Frame = table.Frame{System: "FK5", Equinox: "J2015.5"}
	integerDegrees.Fields[2].Type = table.Int32
	for want, h := range map[string]table.Header{
		"precessed from the declared equinox 2015.5": epochAsEquinox,
		"-00 cannot be told from +00":                integerDegrees,
		"and not as hours":                           header("ra$//deg dec$"),
		"":                                           header("RA1950$ DE1950$"),
	} {
		layout, err := positions.Find(h, "", "", "")
		if err != nil {
			t.Fatal(err)
		}
		if got := strings.Join(layout.Warnings, "; "); !strings.Contains(got, want) || want == "" && got != "" {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
