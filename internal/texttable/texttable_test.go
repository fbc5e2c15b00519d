package texttable

import (
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/skyquery-go/skyquery/internal/tabletest"
	"github.com/skyquery-go/skyquery/table"
)

// result is all that comes of a text.
type result struct {
	header   table.Header
	batch    *table.Batch
	warnings []string
}

func readWith(t testing.TB, text string, options Options) (result, error) {
	opened, err := Open(t.Context(), strings.NewReader(text), int64(len(text)), options)
	if err != nil {
		return result{}, err
	}
	r := result{header: opened.Header(), batch: table.NewBatch(opened.Header().Fields)}
	columns := make([]int, len(r.header.Fields))
	for i := range columns {
		columns[i] = i
	}
	r.warnings, err = opened.Scan(t.Context(), columns, func(batch *table.Batch) error {
		r.batch.AppendRange(batch, 0, batch.Len())
		return nil
	})
	return r, err
}

func read(t testing.TB, text string) (result, error) { return readWith(t, text, Options{}) }

// lines returns a line of names, types and units, and then the rows.
func (r result) lines() []string {
	if r.batch == nil {
		return nil
	}
	var names []string
	for _, f := range r.header.Fields {
		names = append(names, strings.TrimSuffix(f.Name+":"+f.TypeName()+":"+f.Unit, ":"))
	}
	return append([]string{strings.Join(names, " ")}, tabletest.Rows(r.batch)...)
}

func expect(t *testing.T, text string, want ...string) result {
	t.Helper()
	r, err := read(t, text)
	if got := r.lines(); err != nil || !slices.Equal(got, want) {
		t.Errorf("%.300q:\n got %q, %v\nwant %q", text, got, err, want)
	}
	return r
}

func (r result) expectWarning(t *testing.T, want string) {
	t.Helper()
	if !strings.Contains(strings.Join(r.warnings, "\n"), want) {
		t.Errorf("the warnings are %q, want %q", r.warnings, want)
	}
}

const clean = "name,ra,dec\nVéga,279.25,38.75\nSirius,101.5,-16.5\n"

func utf16(order unicode.Endianness, mark unicode.BOMPolicy) string {
	text, _ := unicode.UTF16(order, mark).NewEncoder().String(clean)
	return text
}

func changed(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(clean) }

var savedForms = map[string]string{
	"clean":                  clean,
	"no last line end":       strings.TrimSpace(clean),
	"Windows":                "\ufeff" + changed("\n", "\r\n") + "\x1a",
	"converted twice":        changed("\n", "\r\r\n"),
	"old Mac":                changed("\n", "\r"),
	"UTF-16":                 utf16(unicode.LittleEndian, unicode.UseBOM),
	"UTF-16 without mark":    utf16(unicode.BigEndian, unicode.IgnoreBOM),
	"Windows-1252":           changed("é", "\xe9"),
	"tabs":                   changed(",", "\t"),
	"tabs to align":          changed("ra,", "ra\t\t", "Véga,", "Véga\t\t", ",", "\t"),
	"spaces":                 "My target list\n" + changed(",", "   "),
	"spaces, decimal commas": changed(",", " ", ".", ","),
	"spaces after commas":    changed(",", ", ", "Sirius", "Sirius\u00a0"),
	"decimal commas":         "sep=;\n" + changed(",", ";", ".", ",", "-", "−"),
	"quoted decimal commas":  "name,ra,dec\nVéga,\"279,25\",\"38,75\"\nSirius,\"101,5\",\"-16,5\"\n",
	"trailing delimiters":    changed("\n", ",\n"),
	"title and blanks":       "My targets,,\n\n# a comment\n" + changed("\nS", "\n,,\n\n# later\nS") + "\n\n",
	"titles with values":     "Observer,Bo,\nNight,3,\n" + clean,
	"group headings":         "Object,Position,\n" + clean,
	"commented header":       "# made by numpy\n# " + clean,
	"commented, with spaces": "# name ra dec\n# three more words\n" + changed("name,ra,dec\n", "", ",", " "),
	"all quoted":             `"name","ra","dec"` + "\n" + `"Véga","279.25","38.75"` + "\n" + `"Sirius","101.5","-16.5"`,
	"totals":                 clean + "Total,380.75,\n,,\n",
	"joined files":           changed("\nS", "\nname,ra,dec\nS"),
	"Markdown":               "| name | ra | dec |\n|---|--:|--:|\n| Véga | 279.25 | 38.75 |\n| Sirius | 101.5 | -16.5 |\n",
	"psql":                   " name | ra | dec\n------+----+----\n Véga | 279.25 | 38.75\n Sirius | 101.5 | -16.5\n(2 rows)\n",
	"ruled":                  "name       ra   dec\n------ ------ -----\nVéga   279.25 38.75\nSirius  101.5 -16.5\n",
	"RDB":                    changed("dec\n", "dec\n8S\tN\tN\n", ",", "\t"),
	"title like a header":    "RA and Dec\n" + changed(",", " "),
	"fenced":                 "```csv\n" + clean + "```\n",
	"no units":               changed("dec\n", "dec\n,-,-\n"),
	"remarks":                changed(",", " ", "38.75", "38.75 # in Lyra"),
	"Fortran":                changed("279.25", "2.7925D+02"),
}

func TestAFileAsPeopleSaveItReadsLikeACleanOne(t *testing.T) {
	for form, text := range savedForms {
		t.Run(form, func(t *testing.T) {
			expect(t, text, "name:text ra:float64 dec:float64", `"Véga"|279.25|38.75`, `"Sirius"|101.5|-16.5`)
		})
	}
}

func TestWhatIsGuessedOrPassedOverIsSaid(t *testing.T) {
	for text, want := range map[string]string{
		savedForms["Windows-1252"]:                                 "Windows-1252",
		savedForms["totals"]:                                       "line 4 is passed over as a row of totals",
		savedForms["joined files"]:                                 "line 3 is passed over as a repeat of the header",
		"ra,v\n1,2.5\n2,>9.5\n3,1.5":                               `column v is read as text, since line 3 has ">9.5"`,
		"ra,dec\n1,2\n#3,4\n#5,6\n":                                "line 3 is passed over as a comment, and so are 1 more",
		"ra\tn\n1.5\t1,500\n2\t2,100":                              "column n is read as text",
		"Positions are B1950\n" + clean:                            `line 1 speaks of "B1950"`,
		"# RA in decimal hours\n" + clean:                          `line 1 speaks of "RA in decimal hours"`,
		clean + strings.Repeat("x,1.5,2.25\n", 1000) + "x,1.5,2.2": "may have been cut short",
		mrt[:strings.LastIndex(mrt, "---\n")]:                      "may have been cut short",
		"# l b in degrees\n10.5 2.5":                               "none is taken for an ICRS position",
	} {
		r, err := read(t, text)
		if r.expectWarning(t, want); err != nil {
			t.Errorf("%q: %v", text, err)
		}
	}
}

func TestAShortRowIsPaddedUnlessTheFileEndsInIt(t *testing.T) {
	const names = "name:text ra:float64 dec:float64 note:text"
	expect(t, "name,ra,dec,note\na,1.5,2.5\nb,3.5,4.5,x\nc,5.5,6.5\nd,7.5,8.5\n",
		names, `"a"|1.5|2.5|null`, `"b"|3.5|4.5|"x"`, `"c"|5.5|6.5|null`, `"d"|7.5|8.5|null`).
		expectWarning(t, "line 2 is short of fields and is read as if the last ones were blank, and so are 2 more")
	expect(t, "a,b,c\n1\n4,5,6\n", "a:int64 b:int64 c:int64", "1|null|null", "4|5|6").expectWarning(t, "line 2 is short")
	expectError(t, "name,ra,dec,note\na,1.5,2.5,x\nb,3.5,4.", "seems truncated: line 3 has 3 fields")
	expectError(t, strings.Repeat("a,", 500)+"a\n"+strings.Repeat(strings.Repeat("1,", 500)+"1\n", 3)+"1\n", "line 5 has 1 field")
}

const simbad = `C.D.S.  -  SIMBAD4 rel 1.8

coord 10.5 +41.25 (ICRS, J2000, 2000.0), radius: 2 arcmin
---------------------------------------------------------

Number of objects : 2

#| identifier |coord1 (ICRS,J2000/2000)|Mag V |#bib
-|------------|------------------------|------|----
1|M  31       |00 42 44.3 +41 16 07    | 3.5  |  12
2|[AB] 4      |00 42 44 +41 16         |     ~|   3
================================================================================
`

func TestSIMBADsListsAreReadWithAnyDelimiter(t *testing.T) {
	for _, text := range []string{simbad, strings.ReplaceAll(simbad, "|", "\t"), strings.ReplaceAll(simbad, "|", ";"), "#" + strings.SplitN(simbad, "#", 2)[1]} {
		expect(t, text, "#:int64 identifier:text coord1 (ICRS,J2000/2000):text Mag V:float64 #bib:int64",
			`1|"M  31"|"00 42 44.3 +41 16 07"|3.5|12`, `2|"[AB] 4"|"00 42 44 +41 16"|null|3`)
	}
}

func TestRowNumbersWithoutANameGetAColumn(t *testing.T) {
	const names = "col1:int64 ra:float64 dec:float64"
	expect(t, "\"ra\" \"dec\"\n\"1\" 1.5 2.5\n\"2\" 3.5 4.5\n", names, "1|1.5|2.5", "2|3.5|4.5")
	expect(t, "    ra  dec\n0  1.5  2.5\n1  3.5  4.5\n", names, "0|1.5|2.5", "1|3.5|4.5")
	expect(t, "#;RAJ;DECJ\n;(deg);(deg)\n1;1.5;2.5\n", "col1:int64 RAJ:float64:deg DECJ:float64:deg", "1|1.5|2.5")
}

func TestAnOldEquinoxInARowIsWarnedOf(t *testing.T) {
	for text, want := range map[string]string{
		"ra,dec,Equinox\n1.5,2.5,J2000\n3.5,4.5,B1950\n":                            "1 of 2 rows, the first on line 3",
		"M31 00 40 00.3 +40 59 43 1950.0 vmag=3.4\nM77 02 40 07.0 -00 13 31 1950\n": "2 of 2 rows, the first on line 1",
	} {
		r, err := read(t, text)
		if r.expectWarning(t, want); err != nil {
			t.Error(err)
		}
	}
	if r, err := read(t, "ra,dec,epoch\n1.5,2.5,1950.3\n3.5,4.5,2000\n"); err != nil || len(r.warnings) > 0 {
		t.Errorf("dates of observation give %q, %v", r.warnings, err)
	}
}

func TestUnitsBelowTheNamesCarryOver(t *testing.T) {
	for _, text := range []string{
		"name,ra,dec\n,h,deg\nM,1.5,2.5\n", "name ra dec\n- [h] [deg]\nM 1.5 2.5\n", "# name ra dec\n# -- h deg\nM 1.5 2.5\n",
		"name\tra\tdec\n\t(h)\t(deg)\n---\t--\t--\nM\t1.5\t2.5\n",
	} {
		expect(t, text, "name:text ra:float64:h dec:float64:deg", `"M"|1.5|2.5`)
	}
}

func TestRowsThatLookLikeSomethingElseAreKept(t *testing.T) {
	expect(t, "name,size\n#1,12'34\"\n", "name:text size:text", `"#1"|"12'34\""`)
	expect(t, "name,ra\nTotal,1\nx,2\n", "name:text ra:int64", `"Total"|1`, `"x"|2`)
	expect(t, "name,ra,dec\nx,unknown,unknown\ny,1,2\nz,3,4\n", "name:text ra:text dec:text", `"x"|"unknown"|"unknown"`, `"y"|"1"|"2"`, `"z"|"3"|"4"`)
	expect(t, "ra,dec,3.6,4.5,5.8\n1,2,3,4,5\n", "ra:int64 dec:int64 3.6:int64 4.5:int64 5.8:int64", "1|2|3|4|5")
	expect(t, "a,a,\nx,y,z\n", "a:text a_1:text col3:text", `"x"|"y"|"z"`)
	expect(t, "name\nM 31\nNGC 224\n", "name:text", `"M 31"`, `"NGC 224"`)
	expect(t, "ra,v\n1,#DIV/0!\n2,3\n"+strings.Repeat(",\n", 1<<20), "ra:int64 v:int64", "1|null", "2|3")
	expect(t, "ra,dec\n", "ra:int64 dec:int64")
}

func TestAColumnsTypeLosesNothingOfAnyRow(t *testing.T) {
	const middle = 60_000 // several blocks
	r, err := read(t, "id,zeros,huge,late,gaps,mixed,quoted,de_d,sign,ok\n"+
		"9007199254740993,007,1,1,NaN,9007199254740993,\"a, \"\"b\"\"\nc\",-0,-,True\n"+
		strings.Repeat("1,1,1,1,,1,\"#\n1\",1,-,\n", middle)+
		"-9223372036854775808,1,123456789012345678901,2.5,3,0.5,\"1,5\",12,-,false\n")
	got := r.lines()
	if err != nil || len(got) != middle+3 {
		t.Fatalf("%d lines, %v", len(got), err)
	}
	want := []string{
		"id:int64 zeros:text huge:text late:float64 gaps:int64 mixed:text quoted:text de_d:text sign:text ok:bool",
		`9007199254740993|"007"|"1"|1|null|"9007199254740993"|"a, \"b\"\nc"|"-0"|"-"|1`,
		`-9223372036854775808|"1"|"123456789012345678901"|2.5|3|"0.5"|"1,5"|"12"|"-"|0`,
	}
	if got = []string{got[0], got[1], got[middle+2]}; !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}

func TestLineEndsAcrossBlocksKeepTheLineCount(t *testing.T) {
	for padding := range 6 {
		text := "a,b" + strings.Repeat(" ", padding) + strings.Repeat("\r\r\n1,2", 60_000) + "\r\r\n3"
		if _, err := read(t, text); err == nil || !strings.Contains(err.Error(), "line 60002 has 1 field") {
			t.Errorf("padding %d: %v", padding, err)
		}
	}
}

func TestABareListGetsItsPositionNamed(t *testing.T) {
	const decimal, named = "ra:float64 dec:float64", "name:text ra:text dec:text"
	for text, want := range map[string][]string{
		"10.5 41.25\n11 -0.5\n":                      {decimal, "10.5|41.25", "11|-0.5"},
		"# my targets\n10.5 41.25":                   {decimal, "10.5|41.25"},
		"10.5,41.25":                                 {decimal, "10.5|41.25"},
		"10,5;41,25\n":                               {decimal, "10.5|41.25"},
		"7 10.5 41.25 9.5\n":                         {"name:int64 " + decimal + " col4:float64", "7|10.5|41.25|9.5"},
		"M 31 10.5 41.25\nVega 279.5 38.5\n":         {"name:text " + decimal, `"M 31"|10.5|41.25`, `"Vega"|279.5|38.5`},
		"00:42:44.3 -00:16:09\n":                     {"ra:text dec:text", `"00:42:44.3"|"-00:16:09"`},
		"00 42 44.3 -00 16 09\n05 34 31 22 00 52\n":  {"ra:text dec:text", `"00 42 44.3"|"-00 16 09"`, `"05 34 31"|"22 00 52"`},
		"00 42 44.3, -00 16 09\n":                    {"ra:text dec:text", `"00 42 44.3"|"-00 16 09"`},
		"Tonight\nM 1 05 34 31.9 +22 00 52\n":        {named, `"M 1"|"05 34 31.9"|"+22 00 52"`},
		"M 1 05 34 31 22 00 52\n":                    {named, `"M 1"|"05 34 31"|"22 00 52"`},
		"M1 05h34m31.9s +22d00m52s\n":                {named, `"M1"|"05h34m31.9s"|"+22d00m52s"`},
		"M1 05h 34m 31.9s +22° 00′ 52″\n":            {named, `"M1"|"05h 34m 31.9s"|"+22° 00′ 52″"`},
		"05:34:31.9+22:00:52\n05:34:31.9-22:00:52\n": {"ra:text dec:text", `"05:34:31.9"|"+22:00:52"`, `"05:34:31.9"|"-22:00:52"`},
		"05 34 31.9 +22 00 52 8.4 SNR\n":             {"ra:text dec:text col3:float64 col4:text", `"05 34 31.9"|"+22 00 52"|8.4|"SNR"`},
		"05,34,31.9,-00,10,52\n":                     {"RAh:text RAm:int64 RAs:float64 DEd:text DEm:int64 DEs:int64", `"05"|34|31.9|"-00"|10|52`},
	} {
		expect(t, text, want...).expectWarning(t, "taken for right ascension and declination")
	}
	expect(t, "id RA1950 DE1950\nM 1 05 31 31.4 +21 58 54\n", "id:text RA1950:text DE1950:text", `"M 1"|"05 31 31.4"|"+21 58 54"`)
	expect(t, "rah ram ras ded dem des\n5 31 31.4 +21 58 54\n", "rah:int64 ram:int64 ras:float64 ded:int64 dem:int64 des:int64", "5|31|31.4|21|58|54")
	expect(t, "# RA [h] Dec [deg]\n1.5 2.5\n", "RA [h]:float64 Dec [deg]:float64", "1.5|2.5")
	expect(t, "1.5 2.5 M 31\n3.5 4.5\n", "ra:float64 dec:float64 col3:text", `1.5|2.5|"M 31"`, "3.5|4.5|null")
	expect(t, "1367.5 184.5\n", "col1:float64 col2:float64", "1367.5|184.5")
}

var damaged = map[string]string{
	clean + "Rigel,78.6":                        "line 4 has 2 fields, and the header on line 1 has 3",
	clean + "Rigel,78,6,-8,2\n":                 "line 4 has 5 fields",
	"name ra dec\ny 1 2\nx 1\nz 1 2\n":          "line 3",
	"id,name,ra,dec\nx,1,2\ny,1,2\nz,1,2\n":     "line 2 has 3 fields",
	strings.Split(simbad, "2|")[0]:              "it ends after row 1",
	"ra,dec\n1,2,3\n4,5,6\n7,8,9\n":             "line 2 has 3 fields",
	"ra dec\n1 2 3\n4 5 6\n7 8 9\n":             "line 2 has 3 fields",
	clean + "\"Rigel,78.6,-8.2\nx,1,2\n":        "line 4: a quote is not closed",
	clean + "\"c,1,2\nd,1,2\n\"e\",1,2\n":       "line 4: a quote is not closed",
	"a\tb\tc\nx\t\"\t1\ny\t\"\t2\n":             "line 2: a quote is not closed",
	clean + "Rigel,78.6,\x00\x00\n":             "zero byte",
	"1.5 2.5\n3.5 4.5\n5.5":                     "line 3",
	"1.5 2.5 9.5\n3.5 4.5 9.5\n5.5 6.5":         "line 3 has 2 fields",
	"x y v\n1.5 2.5 a\n3.5 4.5 b\n5.5 6.5":      "line 4 has 2 fields",
	"5.5\n1.5 2.5\n3.5 4.5\n":                   "line 1",
	"00 42 44.3 +41 16 09\n05 34 31.9 +2":       "line 2",
	"00 42 44 +41 16 09\n00 42 44.3 +41.2\n":    "line 2",
	"Dear colleague,\nsee you\nsoon\nX\n":       "no header line",
	"This is not a table at all.\n":             "no header line",
	"\x89PNG\r\n\x1a\n\x00\x00,,\n":             "no header line",
	"\n<!DOCTYPE html>\n<p>1,2</p>":             "HTML page",
	"{\"error\": \"no such table\"}":            "JSON",
	"ERROR: query timed out, try again\n":       "archive's error message, not a table: ERROR: query timed out",
	"503 Service Unavailable":                   "archive's error message",
	"#INFO\tError=Table or Catalog not found\n": "Table or Catalog not found",
	" \n\n": "blank",
}

func TestWhatCannotBeReadRightlyIsAnErrorWithItsLine(t *testing.T) {
	for text, want := range damaged {
		expectError(t, text, want)
	}
	expectError(t, strings.Repeat("a,", 70_000)+"\n", "limit of 65536 columns")
	expectError(t, clean+strings.Repeat("a", 17<<20), "line 4 is longer than the limit of 16 MiB")
}

func expectError(t *testing.T, text, want string) {
	t.Helper()
	if r, err := read(t, text); err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("%.200q: got %.200q, %v; want %q", text, r.lines(), err, want)
	}
}

func FuzzRead(f *testing.F) {
	for _, text := range savedForms {
		f.Add(text)
	}
	for text := range damaged {
		f.Add(text)
	}
	fuzzReading(f)
}

func FuzzReadDeclared(f *testing.F) {
	for _, text := range []string{ecsv, ipac, mrt, sextractor, vizier, simbad} {
		f.Add(text)
	}
	fuzzReading(f)
}

func fuzzReading(f *testing.F) {
	f.Fuzz(func(t *testing.T, text string) {
		if r, err := read(t, text); err == nil && len(r.lines()) > strings.Count(text, "\n")+strings.Count(text, "\r")+2 {
			t.Errorf("%d rows come of %q", r.batch.Len(), text)
		}
	})
}
