package delimited

import (
	"io"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/skyquery-go/skyquery/internal/tabletest"
	"github.com/skyquery-go/skyquery/table"
)

// read returns a line of names and types, and then the rows.
func read(t *testing.T, text string) ([]string, error) {
	opened, err := Open(t.Context(), func() io.Reader { return strings.NewReader(text) })
	if err != nil {
		return nil, err
	}
	var (
		columns []int
		names   []string
	)
	for i, f := range opened.Header().Fields {
		columns, names = append(columns, i), append(names, f.Name+":"+f.TypeName())
	}
	rows := []string{strings.Join(names, " ")}
	_, err = opened.Scan(t.Context(), columns, func(batch *table.Batch) error {
		rows = append(rows, tabletest.Rows(batch)...)
		return nil
	})
	if err != nil {
		t.Errorf("the rows of an opened table cannot be read: %v", err)
	}
	return rows, nil
}

const clean = "name,ra,dec\nVéga,279.25,38.75\nSirius,101.5,-16.5\n"

func utf16(order unicode.Endianness, mark unicode.BOMPolicy) string {
	text, _ := unicode.UTF16(order, mark).NewEncoder().String(clean)
	return text
}

var savedForms = map[string]string{
	"clean":               clean,
	"no last line end":    strings.TrimSpace(clean),
	"Windows":             "\ufeff" + strings.ReplaceAll(clean, "\n", "\r\n") + "\x1a",
	"old Mac":             strings.ReplaceAll(clean, "\n", "\r"),
	"UTF-16":              utf16(unicode.LittleEndian, unicode.UseBOM),
	"UTF-16 without mark": utf16(unicode.BigEndian, unicode.IgnoreBOM),
	"Windows-1252":        strings.ReplaceAll(clean, "é", "\xe9"),
	"tabs":                strings.ReplaceAll(clean, ",", "\t"),
	"spaces after commas": strings.ReplaceAll(clean, ",", ", "),
	"decimal commas":      "sep=;\n" + strings.NewReplacer(",", ";", ".", ",", "-", "−").Replace(clean),
	"trailing delimiters": strings.ReplaceAll(clean, "\n", ",\n"),
	"title and blanks":    "My targets,,\n\n# a comment\n" + strings.Replace(clean, "\nS", "\n,,\n\n# later\nS", 1) + "\n\n",
	"commented header":    "# made by numpy\n# " + clean,
	"all quoted":          `"name","ra","dec"` + "\n" + `"Véga","279.25","38.75"` + "\n" + `"Sirius","101.5","-16.5"`,
}

func TestAFileAsPeopleSaveItReadsLikeACleanOne(t *testing.T) {
	want := []string{"name:text ra:float64 dec:float64", `"Véga"|279.25|38.75`, `"Sirius"|101.5|-16.5`}
	for form, text := range savedForms {
		if got, err := read(t, text); err != nil || !slices.Equal(got, want) {
			t.Errorf("%s: got %q, %v", form, got, err)
		}
	}
}

func TestAColumnsTypeLosesNothingOfAnyRow(t *testing.T) {
	got, err := read(t, "id,zeros,huge,late,gaps,mixed,quoted\n"+
		"9007199254740993,007,1,1,NaN,9007199254740993,\"a, \"\"b\"\"\nc\"\n"+
		strings.Repeat("1,1,1,1,,1,#1\n", 5000)+
		"-2,1,123456789012345678901,2.5,3,0.5,\"1,5\"\n")
	if err != nil {
		t.Fatal(err)
	}
	want := []string{
		"id:int64 zeros:text huge:text late:float64 gaps:int64 mixed:text quoted:text",
		`9007199254740993|"007"|"1"|1|null|"9007199254740993"|"a, \"b\"\nc"`,
		`-2|"1"|"123456789012345678901"|2.5|3|"0.5"|"1,5"`,
	}
	if len(got) != 5003 || !slices.Equal([]string{got[0], got[1], got[5002]}, want) {
		t.Errorf("%d lines, of which %q", len(got), []string{got[0], got[1], got[len(got)-1]})
	}
	if got, err := read(t, "name,size\n#1,12'34\"\n"); err != nil || !slices.Equal(got[1:], []string{`"#1"|"12'34\""`}) {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestGroupHeadingsAndAStrayByteDisturbNothingElse(t *testing.T) {
	got, err := read(t, "Object,,Position,\nname,note,ra,dec\nVéga,\xe9,1,2\n")
	if want := []string{"name:text note:text ra:int64 dec:int64", `"Véga"|"é"|1|2`}; err != nil || !slices.Equal(got, want) {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestWhatCannotBeReadRightlyIsAnErrorWithItsLine(t *testing.T) {
	for text, want := range map[string]string{
		clean + "Rigel,78.6":                  "line 4 has 2 fields, and the header on line 1 has 3",
		clean + "Rigel,78,6,-8,2\n":           "line 4 has 5 fields",
		clean + "\"Rigel,78.6,-8.2\nx,1,2\n":  "line 4",
		clean + "a\"b,1,2\n\"c,1,2\nd,1,2\n":  "line 5: a quote is not closed",
		"1,279.25,38.75\n2,101.5,-16.5\n":     "no line above it names the columns",
		"# %ECSV 1.0\nra,dec\n1,2\n":          "ECSV",
		"Dear colleague,\nsee you\nsoon\nX\n": "no header line",
		"\x89PNG\r\n\x1a\n\x00\x00,,\n":       "no header line",
	} {
		if got, err := read(t, text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %q, %v; want %q", text, got, err, want)
		}
	}
}

func FuzzRead(f *testing.F) {
	for _, text := range savedForms {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if rows, err := read(t, text); err == nil && len(rows) > strings.Count(text, "\n")+strings.Count(text, "\r")+1 {
			t.Errorf("%d rows come of %q", len(rows), text)
		}
	})
}
