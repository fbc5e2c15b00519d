package fits

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/skyquery-go/skyquery/internal/tabletest"
)

// rawHDU takes cards as KEYWORD=VALUE, between bars.
func rawHDU(list, data string) []byte {
	var c cards
	for card := range strings.SplitSeq(list, "|") {
		keyword, value, _ := strings.Cut(card, "=")
		c.addValue(keyword, value)
	}
	c.end()
	return slices.Concat(c, []byte(data), make([]byte, int(padded(int64(len(data))))-len(data)))
}

func rawTable(kind, columns string, rows ...string) []byte {
	return rawHDU(fmt.Sprintf("XTENSION='%s'|BITPIX=8|NAXIS=2|NAXIS1=%d|NAXIS2=%d|%s", kind, len(rows[0]), len(rows), columns), strings.Join(rows, ""))
}

func rawFile(tables ...[]byte) []byte {
	return slices.Concat(rawHDU("SIMPLE=T|BITPIX=8|NAXIS=0", ""), slices.Concat(tables...))
}

func wantTable(t *testing.T, file []byte, name string, want ...string) {
	t.Helper()
	_, got, err := readAll(file, name)
	if err != nil {
		t.Fatal(err)
	}
	if rows := tabletest.Rows(got); !slices.Equal(rows, want) {
		t.Errorf("got %q, want %q", rows, want)
	}
}

func wantError(t *testing.T, file []byte, parts ...string) {
	t.Helper()
	_, _, err := readAll(file, "")
	for _, part := range parts {
		if err == nil || !strings.Contains(err.Error(), part) {
			t.Errorf("error %v, want %q", err, part)
		}
	}
}

const asciiColumns = "TFIELDS=4|TFORM1='A4'|TBCOL1=1|TNULL1='none'|TFORM2='I19'|TBCOL2=6|TNULL2='-99'|" +
	"TFORM3='E8.2'|TBCOL3=26|TFORM4='I2'|TBCOL4=35|TSCAL4=0.5|TZERO4=10"

var asciiTable = rawFile(rawTable("TABLE", asciiColumns,
	" M1     9007199254740993  1.5D+02  3",
	"none                 -99    -1234   ",
	"                      +7 2.5-101  **",
	"x                             NaN -1"))

func TestASCIITablesFollowFortran(t *testing.T) {
	wantTable(t, asciiTable, "", `" M1"|9007199254740993|150|11.5`, `null|null|-12.34|null`, `""|7|2.5e-101|null`, `"x"|null|null|9.5`)
	wantError(t, bytes.Replace(asciiTable, []byte("-1234"), []byte("12 34"), 1), "row 2, column col3", `"12 34" is not a number`)
	wantError(t, withCard(asciiTable, "TBCOL4", "36"), "does not lie within NAXIS1")
}

func TestRareBinaryColumnsKeepTheirValues(t *testing.T) {
	for _, test := range [][3]string{
		{"TFORM1='6A3'", "ab cde", `"ab\x00cde"`},
		{"TFORM1='C'|TSCAL1=2|TZERO1=1", "\x3f\x80\x00\x00\x40\x00\x00\x00", "3 4"},
		{"TFORM1='I'|TZERO1=32768|TNULL1=65535", "\x7f\xff", "null"},
		{"TFORM1='K'|TZERO1=9223372036854775808|TNULL1=18446744073709551615", "\x7f\xff\xff\xff\xff\xff\xff\xff", "null"},
		{"TFORM1='B'|TZERO1=-128", "\x00", "-128"},
		{"TFORM1='B'|TNULL1=999999", "\x3f", "63"},
	} {
		wantTable(t, rawFile(rawTable("BINTABLE", "TFIELDS=1|"+test[0], test[1])), "", test[2])
	}
}

var wideTable = rawFile(rawTable("BINTABLE",
	"TFIELDS=2|TFORM1='B'|TFORM2='3B'|XT_ICOL=2|XT_NCOL=3|HIERARCH XT TFORM2='B'|HIERARCH XT TFORM3='I'|HIERARCH XT TTYPE3='last'", "\x01\x02\x01\x00"))

func TestColumnsPackedIntoTheLastAreUnpacked(t *testing.T) {
	wantTable(t, wideTable, "", "1|2|256")
	wantError(t, withCard(wideTable, "XT_NCOL", "999999999"), "more than the limit")
}

func TestTheCatalogIsFoundAmongOtherHDUs(t *testing.T) {
	named := func(cards, row string) []byte { return rawTable("BINTABLE", "TFIELDS=1|TFORM1='B'|"+cards, row) }
	head := named("TTYPE1='Field Header Card'|EXTNAME='LDAC_IMHEAD'", "\x09")
	file := rawFile(named("ZIMAGE=T", "\x08"), head, named("TTYPE1='n'|EXTNAME='LDAC_OBJECTS'", "\x01"),
		head, named("TTYPE1='n'|EXTNAME='LDAC_OBJECTS'|EXTVER=2", "\x02"))
	for name, want := range map[string]string{"": "1", "ldac_objects,2": "2", "5": "2", "LDAC_IMHEAD": "9"} {
		wantTable(t, file, name, want)
	}
	opened, err := Open(bytes.NewReader(file), int64(len(file)), "")
	if err != nil || !strings.Contains(fmt.Sprint(opened.Warnings()), "only HDU 3 (LDAC_OBJECTS) was read, and the same columns are in HDU 5") {
		t.Errorf("%v, or no warning of the second catalog", err)
	}
	wantError(t, rawFile(head), "truncated", "LDAC_OBJECTS")
	wantError(t, file[:len(file)-blockSize], "HDU 5", "truncated", "set table to 3")
}

func TestCellsThatShareAnArrayCannotFillMemory(t *testing.T) {
	const rows, size = 300, 1 << 20
	data := strings.Repeat("\x00\x10\x00\x00\x00\x00\x00\x00", rows) + strings.Repeat("\x00", size)
	wantError(t, rawFile(rawHDU(fmt.Sprintf("XTENSION='BINTABLE'|BITPIX=8|NAXIS=2|NAXIS1=8|NAXIS2=%d|PCOUNT=%d|TFIELDS=1|TFORM1='PB'", rows, size), data)),
		"row 265", "share arrays")
}
