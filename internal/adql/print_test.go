package adql

import (
	"fmt"
	"strings"
	"testing"
)

func TestEverydayConditionsArePrintedPlainly(t *testing.T) {
	for text, want := range map[string]spelling{
		"size = 1":                   {`"size" = 1`, `"size" = 1`, "`size` = 1", "`size` = 1"},
		"15 > gmag":                  {"Gmag < 15", `"Gmag" < 15`, "`Gmag` < 15", "`Gmag` < 15e0"},
		"NOT dec <= -30.5":           {"dec > -30.5", `"dec" > -30.5 AND "dec" <> 'NaN'`, "`dec` > -30.5 AND typeof(`dec`) <> 'text'", "`dec` > -30.5e0"},
		"gmag <= 12.3":               {ADQL: "Gmag <= 12.300000190734863"},
		"gmag < 12.3":                {ADQL: "Gmag < 12.3"},
		"source_id IN (2.0, 1e18)":   {ADQL: "source_id IN (2, 1000000000000000000)"},
		"primary AND (ra<1 OR ra>2)": {ADQL: `"primary" = 'true' AND (ra < 1 OR ra > 2)`},
		"source_id / 8 - -1 = 3":     {ADQL: "(((source_id - MOD(source_id, 8)) / 8) - -1) = 3"},
		"size / 2.0 < LOG(ra)":       {ADQL: `("size" / 2.0) < LOG(ra)`},
		"ra = NULL":                  {"1 = 0", "1 = 0", "1 = 0", "1 = 0"},
		"seen < '2016-01-31'":        {ADQL: "seen < '2016-01-31T00:00:00'"},
		`name < 'a\''$1'`: {
			`name < 'a\''$1'`, `(CAST("name" AS TEXT) COLLATE "C") COLLATE "C" < E'a\\''$1' COLLATE "C"`,
			"CAST(`name` AS TEXT) COLLATE BINARY < 'a\\''$1' COLLATE BINARY",
		},
	} {
		for language, want := range want {
			got, err := mustParse(t, text, catalogFields).Print(Dialect{Language: Language(language)})
			if want != "" && (err != nil || got != "("+want+")") {
				t.Errorf("%s in language %d\n got %s, %v\nwant (%s)", text, language, got, err, want)
			}
		}
	}
}

func TestTheCallerNamesTheColumns(t *testing.T) {
	got, err := mustParse(t, "dec < ra", catalogFields).Print(Dialect{Column: func(position int) string { return fmt.Sprint("t.$", position) }})
	if err != nil || got != "(t.$1 < t.$0)" {
		t.Errorf("got %s, %v", got, err)
	}
}

func TestWhatCannotBePrintedIsRefused(t *testing.T) {
	nested := strings.Repeat("ROUND(", 40) + "ra" + strings.Repeat(")", 40) + " > 1"
	for _, c := range []struct {
		text     string
		language Language
		want     string
	}{
		{`name LIKE 'a\_'`, ADQL, "column 11: archives differ on what a backslash means"},
		{nested, PostgreSQL, "too complex"},
		{nested, SQLite, "too complex"},
		{nested, MySQL, "too complex"},
		{"primary", MySQL + 1, "no language"},
	} {
		if _, err := mustParse(t, c.text, catalogFields).Print(Dialect{Language: c.language}); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s in language %d: got %v, want %s", excerpt(c.text), c.language, err, c.want)
		}
	}
}

func TestIdentifiersAreDelimitedUnlessRegularAndFree(t *testing.T) {
	for name, want := range map[string]string{
		"dec": "dec", "RA_ICRS": "RA_ICRS", "mode": "mode", "Size": `"Size"`, "time": `"time"`, "2MASS": `"2MASS"`, "_r": `"_r"`,
		"BP-RP": `"BP-RP"`, `a"b`: `"a""b"`, "ra\n": "\"ra\n\"", "α": `"α"`,
	} {
		if got := QuoteIdentifier(name); got != want {
			t.Errorf("%q is spelled %s, want %s", name, got, want)
		}
	}
}
