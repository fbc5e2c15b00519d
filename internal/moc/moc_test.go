package moc_test

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/skyquery-go/skyquery/internal/fits"
	"github.com/skyquery-go/skyquery/internal/moc"
	"github.com/skyquery-go/skyquery/internal/testenv"
	"github.com/skyquery-go/skyquery/table"
)

var texts = map[string]string{
	"3/5 9 4/100-102 10/":    "3/5 9 4/100-102 10/",
	"s4/103,100-102\r\n3/5":  "3/5 25 4/",
	"2/0-191":                "0/0-11 2/",
	"1/ 1 2 2/4-6":           "1/1-2 2/",
	"5/":                     "5/",
	"29/3458764513820540927": "29/3458764513820540927",
	"":                       "blank",
	"5 6":                    `"5" is not part of a MOC`,
	"30/1":                   "from 0 to 29",
	"1/48":                   "the last is 47",
	"1/5-3":                  "run backward",
	"1/-3":                   "not part of a MOC",
	"t31/1 s3/1":             "a MOC of time",
}

func TestTextIsMadeCanonical(t *testing.T) {
	for text, want := range texts {
		if m, err := moc.Parse(text); err == nil && m.String() != want || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("%q gives %v, %v; want %q", text, m, err, want)
		}
	}
}

func FuzzTextAndFITSReadBack(f *testing.F) {
	for text := range texts {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		m, err := moc.Parse(text)
		if err != nil {
			return
		}
		if again, err := moc.Parse(m.Complement().String()); err != nil || again.Complement().String() != m.String() {
			t.Errorf("the complement of %v reads back as %v, %v", m, again, err)
		}
		if again, err := moc.ReadFITS(fitsOf(t, m)); err != nil || again.String() != m.String() {
			t.Errorf("%v reads back from FITS as %v, %v", m, again, err)
		}
	})
}

func fitsOf(t *testing.T, m moc.Map) []byte {
	t.Helper()
	var file bytes.Buffer
	if err := m.WriteFITS(&file); err != nil {
		t.Fatal(err)
	}
	return file.Bytes()
}

func TestFITSHeadersDecideTheMeaning(t *testing.T) {
	for _, c := range []struct {
		cards  string
		values []int64
		want   string
	}{
		{"ORDERING=RANGE", []int64{0, 1 << 58, 5 << 56, 7 << 56}, "0/0 1/5-6"},
		{"ORDERING=NUNIQ", []int64{4, 21}, "0/0 1/5"},
		{"ORDERING=NUNIQ", []int64{4, 3}, "row 2 holds 3"},
		{"ORDERING=RANGE", []int64{0, 1, 2}, "odd number"},
		{"ORDERING=RANGE", []int64{2, 1}, "row 1 begins"},
		{"ORDERING=RANGE MOCDIM=TIME", []int64{0, 1}, "a MOC of TIME"},
		{"ORDERING=NUNIQ COORDSYS=G", []int64{4}, "must be C"},
		{"ORDERING=NESTED", []int64{4}, "not a MOC"},
	} {
		var file bytes.Buffer
		w := fits.NewWriter(&file)
		for card := range strings.FieldsSeq(c.cards) {
			name, value, _ := strings.Cut(card, "=")
			w.SetKeyword(name, value)
		}
		fields := []table.Field{{Name: "CELLS", Type: table.Int64}}
		batch := table.NewBatch(fields)
		copy(table.Extend[int64](&batch.Columns[0], len(c.values)), c.values)
		if err := table.Write(w, table.Header{Fields: fields}, batch); err != nil {
			t.Fatal(err)
		}
		if m, err := moc.ReadFITS(file.Bytes()); err == nil && m.String() != c.want || err != nil && !strings.Contains(err.Error(), c.want) {
			t.Errorf("%+v gives %v, %v", c, m, err)
		}
	}
}

const extendWithPyMOC = `
import sys, pymoc
m = pymoc.MOC(filename=sys.argv[1])
m.add(6, [40000])
m.write(sys.argv[2])
`

func TestPyMOCReadsAndWritesTheSameFITS(t *testing.T) {
	python := testenv.Python(t, "pymoc")
	m, _ := moc.Parse("3/5 9 4/100-102")
	ours, theirs := filepath.Join(t.TempDir(), "ours.fits"), filepath.Join(t.TempDir(), "theirs.fits")
	if err := os.WriteFile(ours, fitsOf(t, m), 0o600); err != nil {
		t.Fatal(err)
	}
	testenv.Output(t, python, "-c", extendWithPyMOC, ours, theirs)
	file, err := os.ReadFile(theirs)
	if err != nil {
		t.Fatal(err)
	}
	if m, err := moc.ReadFITS(file); err != nil || m.String() != "3/5 9 4/100-102 6/40000" {
		t.Errorf("it comes back as %v, %v", m, err)
	}
}
