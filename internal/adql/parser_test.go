package adql

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/skyquery-go/skyquery/table"
)

var catalogFields = []table.Field{
	{Name: "ra", Type: table.Float64}, {Name: "dec", Type: table.Float64}, {Name: "Gmag", Type: table.Float32},
	{Name: "source_id", Type: table.Int64}, {Name: "size", Type: table.Int16}, {Name: "distance", Type: table.Float64},
	{Name: "_2MASS", Type: table.Text}, {Name: "BP-RP", Type: table.Float32}, {Name: "eb", Type: table.Float64},
	{Name: "EB", Type: table.Float64}, {Name: "name", Type: table.Text}, {Name: "primary", Type: table.Bool},
	{Name: "flux", Type: table.Float32, Shape: []int{3}}, {Name: "null", Type: table.Int32}, {Name: "größe", Type: table.Int32},
	{Name: "seen", Type: table.Text, XType: "timestamp"},
}

var canonicalForms = map[string]string{
	"GMAG<15":              "Gmag < 15",
	`(("ra"))!=1E3 -- why`: "ra <> 1e3",
	"dec>0 and size=1 and(distance<2 and true)":  `dec > 0 AND "size" = 1 AND "distance" < 2 AND TRUE`,
	`_2mass not like 'J''%' or "BP-RP">.5`:       `"_2MASS" NOT LIKE 'J''%' OR "BP-RP" > .5`,
	"eb < EB":                                    "eb < EB",
	`not(primary or "null" is not null)`:         `NOT ("primary" OR "null" IS NOT NULL)`,
	"(ra>1 or ra<2)and not not größe in(1,2)":    `(ra > 1 OR ra < 2) AND NOT NOT "größe" IN (1, 2)`,
	"(ra*2)+(dec-(1-ra))/(2*ra)>-(-1)":           "ra * 2 + (dec - (1 - ra)) / (2 * ra) > - -1",
	"ra--1\n- -(dec+1) not between 1 and pi( )":  "ra - -(dec + 1) NOT BETWEEN 1 AND PI()",
	"cast(ra as double)>cast(name as bigint)":    "CAST(ra AS DOUBLE PRECISION) > CAST(name AS BIGINT)",
	"cast(size as char(2))||'a'\n'--b' ilike ''": `CAST("size" AS CHAR(2)) || 'a--b' ILIKE ''`,
}

func TestSpellingsOfAConditionShareOneCanonicalForm(t *testing.T) {
	for text, want := range canonicalForms {
		if got := mustParse(t, text, catalogFields).String(); got != want {
			t.Errorf("%s\n got %s\nwant %s", text, got, want)
		}
	}
}

var faultyConditions = map[string]string{
	"":                                     "line 1, column 1: expected a column or a value, found the end",
	"ra > 1 AND\n  größe < gmga":           `line 2, column 11: no column "gmga": did you mean "Gmag"? The columns are ra, dec`,
	"sourceid = 1":                         `did you mean "source_id"?`,
	`"gmag" < 1`:                           `did you mean "Gmag"?`,
	`name = "M31"`:                         "single quotes hold text",
	"Eb > 1":                               `column "Eb" could be any of eb, EB`,
	"g.ra > 1":                             "g.ra names a table",
	"g.1 > 1":                              `column 2: expected an operator`,
	"g.* > 1":                              `column 3: expected a name`,
	"2MASS = 'a'":                          "2MASS is not a number",
	"ra > 1e999":                           "column 6: the number 1e999 is beyond",
	"ra > 1e-999":                          "is beyond",
	"name = 'it''s":                        "column 8: this string has no closing '",
	`"" = 1`:                               "cannot be empty",
	"name = 'a\x00'":                       "column 10: the text holds a NUL",
	"name = '\xbf'":                        "not valid UTF-8",
	"name IN ('a' 'b')":                    "column 14: expected a comma or ), found 'b'",
	"ra == 1":                              "ADQL has no ==: write =",
	"size % 2 = 0":                         "write MOD(x, y)",
	"ra > 1; DROP TABLE t":                 "column 7: expected an operator",
	"ra > 1) OR (1 = 1":                    `column 7: expected an operator, AND, OR or the end, found ")"`,
	"(ra > 1":                              "expected ), found the end",
	"1 < ra < 2":                           "column 8: comparisons cannot be chained",
	"ra NOT NULL":                          "expected BETWEEN, IN, LIKE or ILIKE",
	"ra IN ()":                             "expected a column or a value",
	"ra IN (SELECT ra FROM t)":             "column 8: a condition cannot hold a subquery",
	"EXISTS (SELECT 1)":                    "subquery",
	"CASE WHEN ra > 1 THEN 1 END = 1":      "ADQL has no CASE",
	"COUNT(*) > 1":                         "COUNT sums up many rows",
	"DISTANCE(ra, dec, 1, 2) < 1":          "geometry such as DISTANCE",
	"RAND() < 0.1":                         "cannot use RAND",
	"IN_UNIT(ra, 'rad') < 1":               "cannot use IN_UNIT",
	"squrt(ra) > 1":                        `no function SQURT: did you mean "SQRT"?`,
	"LOG(ra, 2) > 1":                       "LOG takes 1 argument, not 2",
	"POWER(ra) > 1":                        "POWER takes 2 arguments, not 1",
	"ROUND() > 1":                          "ROUND takes 1 to 2 arguments, not 0",
	"ROUND(ra, size) > 1":                  "column 11: ROUND needs its decimal places written as an integer from -18 to 18",
	"CAST(ra AS INTEGR) > 1":               `did you mean "INTEGER"?`,
	"CAST(name AS CHAR(0)) = ''":           "expected a length",
	"CAST(ra AS VARCHAR) = '1'":            "cannot cast column ra (a number) to VARCHAR",
	"CAST(name AS TIMESTAMP) = seen":       "cannot cast column name (text) to TIMESTAMP",
	"size":                                 "expected a condition, found column size (a number)",
	"(ra > 1) + 1 = 2":                     "expected a value, found a condition",
	"source_id = '1'":                      "column 11: cannot compare column source_id (a number) with text",
	"flux = flux":                          "cannot compare column flux (an array",
	"primary = 2":                          "cannot compare column primary (a boolean) with a number",
	"primary > FALSE":                      "booleans have no order",
	"1 + name > 1":                         "column 5: + needs a number, not column name (text)",
	"size LIKE '1%'":                       "LIKE needs text",
	"COALESCE(ra, 'a') > 1":                "column 14: COALESCE cannot mix a number with text",
	"seen > '2016-02-30'":                  "column 8: '2016-02-30' is not a timestamp",
	"seen > '2016-01-31T1'":                "is not a timestamp",
	"seen > '2016-01-31T00:00:00+01'":      "is not a timestamp",
	"seen > '2016-01-31T00:00:00.0000001'": "is not a timestamp",
}

func TestFaultsAreNamedWithTheirPlace(t *testing.T) {
	for text, want := range faultyConditions {
		_, err := ParseCondition(text, catalogFields)
		if _, typed := errors.AsType[*Error](err); !typed || !strings.Contains(err.Error(), want) {
			t.Errorf("%q\n got %v\nwant %s", text, err, want)
		}
	}
}

func TestLengthAndNestingAreBounded(t *testing.T) {
	for _, c := range []struct{ text, want string }{
		{strings.Repeat("(", 100000), "nested more than 100 deep"},
		{strings.Repeat("NOT ", 50000) + "primary", "nested more than 100 deep"},
		{strings.Repeat("- ", 50000) + "1 > 0", "nested more than 100 deep"},
		{strings.Repeat("ABS(", 50000), "nested more than 100 deep"},
		{strings.Repeat("1+", 100000) + "1 > 0", "nested more than 100 deep"},
		{"ra > 1" + strings.Repeat(" ", maxLength), "longer than"},
		{"ra IN (" + strings.Repeat("1,", 100000) + "1)", "longer than"},
		{strings.Repeat("ABS(ra+", 10) + "1" + strings.Repeat(")", 10) + " IN (" + strings.Repeat("dec,", 20000) + "1)", "too complex"},
		{"name" + strings.Repeat(" || name", 90) + " LIKE name OR '" + strings.Repeat("a", 100000) + "' IN (" + strings.Repeat("name,", 20000) + "'')", "too complex"},
	} {
		if _, err := ParseCondition(c.text, catalogFields); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %v, want %s", excerpt(c.text), err, c.want)
		}
	}
}

// checkRoundTrip holds both the canonical text and the ADQL for an archive to selecting the rows that c does.
func checkRoundTrip(t *testing.T, c *Condition, s sample) {
	t.Helper()
	if again := mustParse(t, c.String(), s.fields); again.String() != c.String() || !slices.Equal(again.Columns(), c.Columns()) {
		t.Fatalf("%v parses back to %v", c, again)
	}
	texts := []string{c.String()}
	if printed, err := c.Print(Dialect{}); err == nil {
		texts = append(texts, printed)
	}
	want, wantErr := selected(c, s.batch)
	for _, text := range texts {
		if got, err := selected(mustParse(t, text, s.fields), s.batch); err == nil && wantErr == nil && !slices.Equal(got, want) {
			t.Fatalf("%s\nselects other rows than\n%s", text, c.source)
		}
	}
}

func TestPrintedConditionsParseBack(t *testing.T) {
	s := newSample(true, true)
	for seed := range *randomConditions {
		checkRoundTrip(t, mustParse(t, newGenerator(seed, s).condition(), s.fields), s)
	}
}

func FuzzParseCondition(f *testing.F) {
	s := newSample(true, true)
	for seed := range uint64(30) {
		f.Add(newGenerator(seed, s).condition())
	}
	for _, text := range slices.Concat(truths, unknowns) {
		f.Add(text)
	}
	for text := range faultyConditions {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		c, err := ParseCondition(text, s.fields)
		if err != nil {
			if fault, typed := errors.AsType[*Error](err); !typed || fault.Line < 1 || fault.Column < 1 || fault.Column > len(text)+1 {
				t.Fatalf("the error %v has no place in the text", err)
			}
			return
		}
		again := mustParse(t, c.String(), s.fields)
		want, _ := selected(c, s.batch)
		if got, _ := selected(again, s.batch); again.String() != c.String() || !slices.Equal(got, want) {
			t.Fatalf("%v parses back to %v", c, again)
		}
		for language := range MySQL + 1 {
			if printed, err := c.Print(Dialect{Language: language}); err == nil && (printed == "()" || strings.Contains(printed, "\x00")) {
				t.Fatalf("%v is printed as %q", c, printed)
			}
		}
	})
}
