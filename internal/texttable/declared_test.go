package texttable

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/skyquery-go/skyquery/table"
)

const ecsv = `# %ECSV 1.0
# ---
# datatype:
# - {name: ra, unit: rad, datatype: float32, description: Where, meta: {ucd: pos.eq.ra, CoosysSystem: FK4}}
# - {name: n, datatype: uint16}
# - {name: n.mask, datatype: bool}
# - {name: grid, datatype: string, subtype: 'int16[1,2]'}
# - {name: tags, datatype: string, subtype: 'string[null]'}
# - {name: z, datatype: complex128}
# meta:
#   __serialized_columns__:
#     n: {data: {name: n}, mask: {name: n.mask}}
ra n n.mask grid tags z
1.5 65535 False [[1,2]] "[""a b"",""\u0063""]" (1-2j)
null 7 True "" [] ""
`

const ipac = `\EQUINOX = 'B1950'
\RowsRetrieved = 2
\ ra (deg)
\ ___ Where
|  name|    ra|  n|
|  char|     d|  i|
|      |   deg|   |
|     -|  null| -9|
   é 01   1.50  -9
      -   null 007
`

const (
	byteByByte = `Byte-by-byte Description of file: table1.dat
--------------------------------------------------------------------------------
   Bytes Format Units   Label     Explanations
--------------------------------------------------------------------------------
   1-  2  I2    h       RAh       Right ascension (1950)
   4-  6  I3    deg     DEd       Declination
                                   (B1950)
   8- 12  F5.2  mag     V         [0/9]?=9.9 Brightness
  14- 15  2I1   ---     q         ? Flags
--------------------------------------------------------------------------------
`
	fixedRows = "05 -00  9.90 12\n12 +10  1.25\n"
	mrt       = "Title: Stars\n" + byteByByte + "Note (1): None.\n----------\n" + fixedRows
)

const sextractor = `#   1 ALPHA_J2000  Where  [deg]
#   2 MAG_APER     Vector [mag]
#   4 FLAGS
1.5 20.5 21.5 3
`

const vizier = "#\n#RESOURCE=yCat_1\n#Table\tI_1_a:\n#Name: I/1/a\n" +
	"#Column\tRA1950\t(A8)\tRight ascension (FK4, Equinox=B1950.0) at Epoch=J1991.25\t[ucd=pos.eq.ra;meta.main]\n" +
	"#Column\tn\t(I3)\t? Count\t[ucd=meta.number]\n" +
	"RA1950;n\n\"h:m:s\"; \n--------;---\n00 42 44;007\n00 42 45;   \n\n" +
	"#Table\tI_1_b:\n#Name: I/1/b\n#Column\tV\t(F4.1)\tBrightness\nV\nmag\n----\n 9\n\n" +
	"#INFO\tWarning=truncated result (maxtup=2)\n"

func expectFirstField(t *testing.T, r result, ucd, description string, frame table.Frame) {
	t.Helper()
	if len(r.header.Fields) > 0 {
		if f := r.header.Fields[0]; f.UCD != ucd || !strings.HasPrefix(f.Description, description) || f.Frame != frame {
			t.Errorf("the first field is %+v", f)
		}
	}
}

func TestECSVKeepsItsTypesAndMasks(t *testing.T) {
	r := expect(t, ecsv, "ra:float32:rad n:int32 n.mask:bool grid:int16[2,1] tags:text[3,*] z:complex128",
		`1.5|65535|0|1 2|"a bc\x00\x00"|1 -2`, `null|null|1|null|""|null`)
	expectFirstField(t, r, "pos.eq.ra", "Where", table.Frame{System: "FK4"})
}

func TestIPACKeepsItsNullsAndEquinox(t *testing.T) {
	r := expect(t, ipac, "name:text ra:float64:deg n:int64", `"é 01"|1.5|null`, "null|null|7")
	if r.header.Frame.Equinox != "B1950" || r.header.Fields[1].Description != "Where" {
		t.Errorf("the header is %+v", r.header)
	}
}

var cdsLines = []string{"RAh:int64:h DEd:text:deg V:float64:mag q_1:int64 q_2:int64", `5|"-00"|null|1|2`, `12|"+10"|1.25|null|null`}

func TestCDSKeepsTheSignOfZeroAndTheFrameInItsWords(t *testing.T) {
	expectFirstField(t, expect(t, mrt, cdsLines...), "", "Right ascension", table.Frame{System: "FK4", Equinox: "B1950"})
}

func TestAYearThatIsNotTheEquinoxSetsNoFrame(t *testing.T) {
	for words, want := range map[string]table.Frame{
		"precessed from B1950 to J2000": {System: "FK5", Equinox: "J2000"},
		"at Ep=1950 (ICRS)":             {System: "ICRS", Epoch: "1950"},
		"at epoch 1975.3":               {Epoch: "1975.3"},
	} {
		expectFirstField(t, expect(t, strings.Replace(mrt, "(1950)", words, 1), cdsLines...), "", "Right ascension", want)
	}
}

func TestAReadMeDescribesTheFileBesideIt(t *testing.T) {
	folder := t.TempDir()
	if err := os.WriteFile(filepath.Join(folder, "ReadMe"), []byte("table1.dat 15 2 Stars\n"+byteByByte), 0o600); err != nil {
		t.Fatal(err)
	}
	beside := Options{Path: filepath.Join(folder, "table1.dat.gz")}
	if r, err := readWith(t, fixedRows, beside); err != nil || !slices.Equal(r.lines(), cdsLines) {
		t.Errorf("got %q, %v", r.lines(), err)
	}
	if _, err := readWith(t, "05 -00  9.90 12\n", beside); err == nil || !strings.Contains(err.Error(), "the ReadMe says that there are 2") {
		t.Errorf("a missing row gives %v", err)
	}
	if r, err := readWith(t, clean, Options{Path: filepath.Join(folder, "other.csv")}); err != nil || r.header.Fields[0].Name != "name" {
		t.Errorf("a file that it does not name gives %q, %v", r.lines(), err)
	}
}

func TestSExtractorNamesTheElementsOfAVector(t *testing.T) {
	expect(t, sextractor, "ALPHA_J2000:float64:deg MAG_APER:float64:mag MAG_APER_1:float64:mag FLAGS:int64", "1.5|20.5|21.5|3")
	expect(t, "# 1 First note\n# 2 Second note\nra dec\n1 2\n", "ra:int64 dec:int64", "1|2")
}

func TestVizieRGivesEachOfItsTables(t *testing.T) {
	r := expect(t, vizier, "RA1950:text:h:m:s n:int64", `"00 42 44"|7`, `"00 42 45"|null`)
	expectFirstField(t, r, "pos.eq.ra;meta.main", "Right ascension", table.Frame{System: "FK4", Equinox: "B1950", Epoch: "J1991.25"})
	r.expectWarning(t, "row limit")
	r.expectWarning(t, "holds 2 tables")
	for _, name := range []string{"2", "i/1/b"} {
		if r, err := readWith(t, vizier, Options{Table: name}); err != nil || !slices.Equal(r.lines(), []string{"V:float64:mag", "9"}) {
			t.Errorf("table %s: got %q, %v", name, r.lines(), err)
		}
	}
}

func TestDamageToADeclaredFormatIsAnErrorWithItsPlace(t *testing.T) {
	upTo := func(text, end string) string { return text[:strings.LastIndex(text, end)] }
	for text, want := range map[string]string{
		upTo(ecsv, "# meta"):                                   "inside its ECSV header",
		upTo(ecsv, " []"):                                      "line 15 has 4 fields",
		strings.Replace(ecsv, "65535", "1e9", 1):               "line 14, column n:",
		strings.Replace(ecsv, "[[1,2]]", "[1]", 1):             "line 14, column grid: a list of 1 values",
		strings.Replace(ecsv, "[1,2]'", "[99999,99999]'", 1):   "limit of 16 MiB",
		strings.Replace(ecsv, "ra n n.mask", "n ra n.mask", 1): "line 13 names a column",
		upTo(ipac, "      -   null"):                           "ends after row 1",
		upTo(ipac, "ull 007"):                                  "line 10 stops",
		strings.Replace(ipac, "01   1.50", "0 -1.5000", 1):     "line 9: the minus sign",
		strings.Replace(ipac, "1.50", "1.5x", 1):               `line 9, column ra: "1.5x" is not a number`,
		strings.Replace(mrt, "  14- 15", strings.Repeat(" 1- 2 I2 h x X\n", 9)+"  14- 15", 1): "limit of 8 columns",
		upTo(mrt, "0  1.25"):  "line 15 stops",
		upTo(mrt, "  14- 15"): "inside its byte-by-byte description",
		upTo(vizier, "#INFO") + "#INFO\tError=database is down ": "database is down",
	} {
		expectError(t, text, want)
	}
}
