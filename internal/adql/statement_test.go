package adql

import (
	"encoding/xml"
	"errors"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/skyquery-go/skyquery/internal/testenv"
	"github.com/skyquery-go/skyquery/table"
)

// lenientlyAccepted holds the queries of the IVOA's suite that are invalid there and accepted here, with the reason.
var lenientlyAccepted = map[string]string{
	"SELECT _weird_name FROM stars": "VizieR has columns such as _r and _RAJ2000, and nothing else can be meant",
	"SELECT distance FROM stars":    "catalogs have columns called distance, size or time, and nothing else can be meant",
}

func TestTheParserAgreesWithTheIVOASuite(t *testing.T) {
	files, _ := filepath.Glob(filepath.Join(testenv.Data(t, "adql/ivoa"), "*.xml"))
	queries, lenient := 0, 0
	for _, file := range files {
		var suite struct {
			Forms   []string `xml:"functions>function>form"`
			Queries []struct {
				Forms []string `xml:"functions>function>form"`
				ADQL  struct {
					Valid bool   `xml:"valid,attr"`
					Text  string `xml:",chardata"`
				} `xml:"adql"`
			} `xml:"query"`
		}
		content, err := os.ReadFile(file)
		if err := errors.Join(err, xml.Unmarshal(content, &suite)); err != nil {
			t.Fatal(err)
		}
		for _, q := range suite.Queries {
			var declared []string
			for _, form := range slices.Concat(suite.Forms, q.Forms) {
				name, _, _ := strings.Cut(form, "(")
				declared = append(declared, name)
			}
			_, excepted := lenientlyAccepted[strings.Join(strings.Fields(q.ADQL.Text), " ")]
			statement, err := Parse(q.ADQL.Text, declared...)
			if (err == nil) != (q.ADQL.Valid || excepted) {
				t.Errorf("%s: valid is %v, and the error is %v:\n%s", filepath.Base(file), q.ADQL.Valid, err, q.ADQL.Text)
			} else if err == nil {
				checkParsesBack(t, statement, declared...)
			}
			queries, lenient = queries+1, lenient+int(bit(excepted))
		}
	}
	if queries < 190 || lenient != len(lenientlyAccepted) {
		t.Errorf("%d queries were read, with %d exceptions among them", queries, lenient)
	}
}

func checkParsesBack(t *testing.T, s *Statement, declared ...string) {
	t.Helper()
	if again, err := Parse(s.String(), declared...); err != nil || again.String() != s.String() {
		t.Fatalf("%s\nis printed as %v\nwhich parses back to %v, error %v", s.source, s, again, err)
	}
}

var canonicalStatements = map[string]string{
	"select all a.*,ra x from s.t a order by 1 asc,2 desc offset 3;":     "SELECT a.*, ra AS x FROM s.t AS a ORDER BY 1, 2 DESC OFFSET 3",
	"select * from t a join t b left outer join t c using(ra) on a.ra=1": "SELECT * FROM t AS a JOIN (t AS b LEFT JOIN t AS c USING (ra)) ON a.ra = 1",
	"select * from ((select ra from t) a natural join t), ((select ra from t) union all (select ra from t)) b": "SELECT * FROM (SELECT ra FROM t) AS a " +
		"NATURAL JOIN t, ((SELECT ra FROM t) UNION ALL (SELECT ra FROM t)) AS b",
	"with w(x) as (select ra from t) select count(distinct x) from w where x not in (select ra from t) or not exists(select * from t)": "WITH w (x) AS " +
		"(SELECT ra FROM t) SELECT COUNT(DISTINCT x) FROM w WHERE x NOT IN (SELECT ra FROM t) OR NOT EXISTS (SELECT * FROM t)",
	"select ((select max(ra) from t)+1)*2 from t group by name having count(*)>1": "SELECT ((SELECT MAX(ra) FROM t) + 1) * 2 FROM t GROUP BY name HAVING COUNT(*) > 1",
	"select a.ra from t a,t b,t c where xmatch(a,b,!c)<3.5 and region('CIRCLE J2000 1 2 3')": "SELECT a.ra FROM t AS a, t AS b, t AS c " +
		"WHERE XMATCH(a, b, !c) < 3.5 AND REGION('CIRCLE J2000 1 2 3')",
	"select area(box(ra,dec,1,1)), in_unit(distance(point('',ra,dec),point(1,2)),'mas') from t where 1=contains(point(ra,dec),polygon(1,1,2,1,2,2))": "SELECT " +
		"AREA(BOX(ra, dec, 1, 1)), IN_UNIT(DISTANCE(POINT('', ra, dec), POINT(1, 2)), 'mas') FROM t WHERE 1 = CONTAINS(POINT(ra, dec), POLYGON(1, 1, 2, 1, 2, 2))",
}

func TestSpellingsOfAStatementShareOneCanonicalForm(t *testing.T) {
	for text, want := range canonicalStatements {
		statement, err := Parse(text)
		if err != nil || statement.String() != want {
			t.Fatalf("%s\n got %v, error %v\nwant %s", text, statement, err, want)
		}
		checkParsesBack(t, statement)
	}
}

// anyTable has catalogFields under every name.
type anyTable TableName

func (t anyTable) Names() (schema, name string) { return "s", TableName(t).Last() }
func (anyTable) Fields() []table.Field          { return catalogFields }

func check(text string) error {
	statement, err := Parse(text)
	if err != nil {
		return err
	}
	_, err = statement.Check(func(name TableName) (Table, error) { return anyTable(name), nil })
	return err
}

var faultyStatements = map[string]string{
	"SELECT ra\nFROM t\nWHERE gmga < 1":                                        `line 3, column 7: no column "gmga"`,
	"SELECT t.sourceid FROM t":                                                 `no column "sourceid" in t: did you mean "source_id"?`,
	"SELECT star.ra FROM stars":                                                `no table or alias star in FROM: did you mean "stars"?`,
	"SELECT ra FROM a, b":                                                      "column ra could be any of a.ra, b.ra",
	"SELECT t.ra FROM t, t":                                                    "give each an alias",
	"SELECT t.ra FROM t AS a":                                                  "no table or alias t",
	`SELECT "gmag" FROM t`:                                                     "Letter case counts",
	"SELECT distanse(1, 2, 3, 4) FROM t":                                       `did you mean "DISTANCE"?`,
	"SELECT * FROM t LIMIT 5":                                                  "column 17: ADQL has no LIMIT: write SELECT TOP n",
	"SELECT TOP 5 DISTINCT ra FROM t":                                          "DISTINCT goes before TOP",
	"SELECT * FROM a JOIN b":                                                   "expected ON or USING, found the end",
	"SELECT * FROM (SELECT ra FROM t)":                                         "a name for the subquery",
	"SELECT * FROM t; SELECT * FROM t":                                         "expected the next clause or the end",
	"DROP TABLE t":                                                             "expected SELECT",
	"SELECT ra, COUNT(*) FROM t":                                               "column 8: column ra must be in GROUP BY",
	"SELECT ra + 1 FROM t GROUP BY ra + 2":                                     "must be in GROUP BY",
	"SELECT ra FROM t WHERE MAX(ra) > 1":                                       "see HAVING",
	"SELECT MAX(COUNT(*)) FROM t":                                              "another aggregate",
	"SELECT COUNT(*) AS n FROM t GROUP BY n":                                   "cannot group by an aggregate",
	"SELECT SUM(name) FROM t":                                                  "SUM needs a number",
	"SELECT ra FROM t ORDER BY 2":                                              "they run from 1 to 1",
	"SELECT DISTINCT ra FROM t ORDER BY dec":                                   "with DISTINCT",
	"SELECT ra FROM t ORDER BY flux":                                           "cannot order by column flux",
	"SELECT ra FROM t UNION SELECT ra, dec FROM t":                             "has 1 and 2",
	"SELECT ra FROM t UNION SELECT name FROM t":                                "cannot put ra (float64) and name (text) in one column",
	"SELECT ra FROM t WHERE ra IN (SELECT * FROM t)":                           "must select one column",
	"SELECT (SELECT MAX(b.ra) FROM b WHERE b.dec = a.dec) FROM a":              "cannot use dec",
	"SELECT POINT(ra, 95) FROM t":                                              "95 is off the sky",
	"SELECT CIRCLE(1, 2, -1) FROM t":                                           "cannot be negative",
	"SELECT CIRCLE(ra, dec) FROM t":                                            "CIRCLE takes (ra, dec, radius) or (point, radius)",
	"SELECT POLYGON(0, 0, 1, 1, 1, 0, 0, 1) FROM t":                            "cross",
	"SELECT REGION('CIRCEL 1 2 3') FROM t":                                     "CIRCEL",
	"SELECT AREA(ra) FROM t":                                                   "AREA needs geometry",
	"SELECT * FROM t WHERE POINT(ra, dec) = POINT(1, 2)":                       "shapes cannot be compared",
	"SELECT * FROM t WHERE CONTAINS(POINT(ra, dec), CIRCLE(1,2,3))":            "write 1 = CONTAINS(...)",
	"SELECT DISTANCE(POINT('GALACTIC',1,2), POINT('ICRS',1,2)) FROM t":         "mixes the coordinate systems GALACTIC and ICRS",
	"SELECT ivo_healpix_index(ra, dec, 5) FROM t":                              "which comes first",
	"SELECT ivo_healpix_index(30, ra, dec) FROM t":                             "from 0 to 29",
	"SELECT ivo_epoch_prop_pos(1,2,3,4,5,6,NULL,8) FROM t":                     "both epochs",
	"SELECT IN_UNIT(ra, 'rad') FROM t":                                         "does not know the unit of column ra",
	"SELECT IN_UNIT(DISTANCE(1,2,3,4), 'km') FROM t":                           "cannot convert a number in deg to km",
	"SELECT * FROM a, b WHERE XMATCH(a, b) > 3":                                "a term of WHERE must bound it",
	"SELECT * FROM a, b WHERE XMATCH(!a, b) < 3":                               "cannot be a drop-out",
	"SELECT c.ra FROM a, c WHERE XMATCH(a, !c) < 3":                            "column ra is of a drop-out",
	"SELECT * FROM a, b WHERE REGION('CIRCLE 1 2 3')":                          "on one catalog or beside XMATCH",
	"WITH w AS (SELECT * FROM t), W AS (SELECT * FROM t) SELECT * FROM w":      "defines W twice",
	"SELECT * FROM a WHERE EXISTS (SELECT MAX(ra) FROM b WHERE b.dec = a.dec)": "only in its WHERE",
	"SELECT * FROM a WHERE EXISTS (SELECT * FROM b WHERE EXISTS (SELECT * FROM c WHERE c.ra = a.ra))": "right around it",
}

func TestFaultsOfAStatementAreNamedWithTheirPlace(t *testing.T) {
	for text, want := range faultyStatements {
		err := check(text)
		if _, typed := errors.AsType[*Error](err); !typed || !strings.Contains(err.Error(), want) {
			t.Errorf("%q\n got %v\nwant %s", text, err, want)
		}
	}
}

func TestEachLimitOnAStatementIsNamed(t *testing.T) {
	doubling := "WITH w AS (SELECT ra FROM t)"
	for name := "w"; len(name) < 40; name += "w" {
		doubling += ", " + name + "w AS (SELECT * FROM " + name + " UNION SELECT * FROM " + name + ")"
	}
	for _, c := range []struct{ text, want string }{
		{"SELECT * FROM t" + strings.Repeat(" ", maxLength), "the query is longer than 262144 bytes"},
		{strings.Repeat("(", 100000) + "SELECT", "nested more than 100 deep"},
		{"SELECT * FROM " + strings.Repeat("(SELECT * FROM ", 10000), "nested more than 100 deep"},
		{"SELECT * FROM " + strings.Repeat("(", 100000), "nested more than 100 deep"},
		{"SELECT 1 FROM t" + strings.Repeat(", t", 10000), "more than 100 tables"},
		{"SELECT 1 FROM t" + strings.Repeat(" UNION SELECT 1 FROM t", 1000), "more than 100 tables"},
		{doubling + " SELECT * FROM " + strings.Repeat("w", 40), "more than 100 tables"},
		{"SELECT *" + strings.Repeat(", *", 10000) + " FROM t", "more than 1900 columns"},
		{"SELECT " + strings.Repeat("CENTROID(CIRCLE(CENTROID(CIRCLE(", 20) + "POINT(ra, dec)" + strings.Repeat(", 1)), 1))", 20) + " FROM t", "too complex"},
	} {
		if err := check(c.text); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %v, want %s", excerpt(c.text), err, c.want)
		}
	}
}

// The factors are those of astropy.units.
func TestUnitsConvertAsInAstropy(t *testing.T) {
	for _, c := range []struct {
		from, to string
		factor   float64
	}{
		{"deg", "arcsec", 3600}, {"mas.yr**-1", "rad/yr", 4.84813681109536e-09}, {"mas yr-1", "arcsec / a", 1e-3},
		{"km/s", "pc/Myr", 1.022712165045695}, {"10-3W/m2", "erg/(cm2 s)", 1}, {"mJy", "erg.s^-1.cm^-2.Hz^-1", 1e-26},
		{"1e-10m", "Angstrom", 1}, {"sr", "deg**2", 3282.806350011744}, {"keV", "erg", 1.602176634e-09}, {"mmag", "mag", 1e-3},
	} {
		from, fromKnown := parseUnit(c.from)
		to, toKnown := parseUnit(c.to)
		if !fromKnown || !toKnown || from.powers != to.powers || math.Abs(from.scale/to.scale/c.factor-1) > 1e-12 {
			t.Errorf("%s is %v and %s is %v: want the factor %v", c.from, from, c.to, to, c.factor)
		}
	}
	for _, text := range []string{"log(cm.s**-2)", "[Sun]", "furlong", "m**0.5", "0m"} {
		if u, known := parseUnit(text); known {
			t.Errorf("%s is read as %v", text, u)
		}
	}
}

func FuzzStatement(f *testing.F) {
	for text := range canonicalStatements {
		f.Add(text)
	}
	for text := range faultyStatements {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if statement, err := Parse(text); err == nil {
			checkParsesBack(t, statement)
		}
		if err := check(text); err != nil {
			if fault, typed := errors.AsType[*Error](err); !typed || fault.Line < 1 || fault.Column < 1 || fault.Column > len(text)+1 {
				t.Fatalf("the error %v has no place in the text", err)
			}
		}
	})
}
