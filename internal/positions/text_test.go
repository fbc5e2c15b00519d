package positions_test

import (
	"fmt"
	"strconv"
	"strings"
	"testing"

	"github.com/skyquery-go/skyquery/internal/positions"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

func isNear(got, want sky.Position) bool {
	return got.IsValid() == want.IsValid() && !(sky.Separation(got, want) > 1e-3*sky.Milliarcsecond)
}

func TestEverySpellingGivesTheSamePosition(t *testing.T) {
	want := sky.Position{RA: 187.50625, Dec: -0.50125}
	for _, pair := range [][2]string{
		{"187.50625", "-0.50125"}, {"1.8750625e2", "-5.0125E-1"}, {"187,50625", "−0,50125"}, {"187.50625d", "-.50125°"},
		{"12:30:01.5", "-00:30:04.5"}, {" 12 30  01.5 ", "- 0 30 4.5"}, {"12h30m01.5s", "-00d30m04.5s"}, {"12H 30M 01.5S", `-00° 30' 04.5"`},
		{"12ʰ30ᵐ01ˢ.5", "–00°30′04″.5"}, {"12h30m01.s5", "-00°30'04.5''"}, {"123001.5", "-003004.5"}, {"12 30.025", "-00 30.075"},
		{"187d30m22.5s", "-00:30:04,5"}, {"12.500416666666667h", "-0d30.075m"}, {"-172.49375", "-00:30:04.50"},
	} {
		if got, err := positions.Parse(pair[0], pair[1]); err != nil || !isNear(got, want) {
			t.Errorf("%q: got %v, %v", pair, got, err)
		}
	}
}

func TestWhatIsNoCoordinateIsRefused(t *testing.T) {
	for _, ra := range []string{"", "-", "NaN", "inf", "M31", "25:00:00", "12:61:00", "12:30:61", "12:30:00:00", "12.5:30", "12 -30", "12m30s", "361", "1.2.3", "--5", "12h30s"} {
		if got, err := positions.Parse(ra, "0"); err == nil || !strings.Contains(err.Error(), "not a right ascension") {
			t.Errorf("%q: got %v, %v", ra, got, err)
		}
	}
	if got, err := positions.Parse("0", "+90:00:01"); err == nil || !strings.Contains(err.Error(), "not a declination") {
		t.Errorf("beyond the pole: got %v, %v", got, err)
	}
}

// read returns the position of one row, whose cells have | between them.
func read(t testing.TB, columns, row string) sky.Position {
	t.Helper()
	h := header(columns)
	layout, err := positions.Find(h, "", "", "")
	if err != nil {
		t.Fatal(err)
	}
	batch, held := table.NewBatch(h.Fields), []int{}
	for i, cell := range strings.SplitN(row, "|", len(h.Fields)) {
		held = append(held, i)
		if number, err := strconv.ParseFloat(cell, 64); h.Fields[i].Type == table.Text {
			batch.Columns[i].AppendCell([]byte(cell))
		} else if err == nil {
			table.Append(&batch.Columns[i], number)
		} else {
			batch.Columns[i].AppendNull()
		}
	}
	return layout.Append(nil, batch, held)[0]
}

func TestRowsAreReadByTheirLayout(t *testing.T) {
	const split = "RAh RAm RAs DE-$ DEd DEm DEs"
	south, north := sky.Position{RA: 187.5, Dec: -0.5}, sky.Position{RA: 187.5, Dec: 0.5}
	for _, test := range []struct {
		columns, row string
		want         sky.Position
	}{
		{split, "12|30|0|-|0|30|0", south},
		{split, "12|30|||0|30|", north},
		{split, "12|30|0|?|0|30|0", sky.Nowhere()},
		{split, "12||0|+|0|30|0", sky.Nowhere()},
		{split, "12|30|0|+|91|0|0", sky.Nowhere()},
		{"ra_h$ ra_m$ ra_s$ dec_d$ dec_m$ dec_s$", "12|30|00|-00|30|00", south},
		{"ra_h$ ra_m$ ra_s$ dec_d$ dec_m$ dec_s$", "12|30|x|-00|30|00", sky.Nowhere()},
		{"RAh RAm DEd DEm", "12|30|0|-30", south},
		{"RAh RAdm//0.1min DEd DEm", "12|300|-0|30", south},
		{"ra$ dec", "12:29:60.0|-0.5", south},
		{"ra$//h:m:s dec$//d:m:s", "12.5|-00 30", south},
		{"ra$//deg dec$", "187:30:00|+00:30:00", north},
		{"ra$ dec$", "|", sky.Nowhere()},
		{"coordinates$", "12 30 00 -00 30 00", south},
		{"coordinates$", "12 30 00 00 30 00", north},
		{"coordinates$", "J123000.0-003000", south},
		{"coordinates$", "(187.5, 0.5)", north},
		{"coordinates$", "12 30 00 00 30", sky.Nowhere()},
	} {
		if got := read(t, test.columns, test.row); !isNear(got, test.want) {
			t.Errorf("%s: %s gave %v, want %v", test.columns, test.row, got, test.want)
		}
	}
}

func FuzzText(f *testing.F) {
	for _, seed := range []string{"12:30:01.5", "-00°30′04″.5", "123001.5", "1e2", "12 30 00 -00 30 00"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		p := read(t, "coordinates$", text)
		if alone, err := positions.Parse(text, text); err == nil {
			p = alone
		}
		if !p.IsValid() {
			return
		}
		if again, err := positions.Parse(fmt.Sprint(p.RA.Degrees()), fmt.Sprint(p.Dec.Degrees())); err != nil || again != p {
			t.Errorf("%q gave %v, which reads back as %v, %v", text, p, again, err)
		}
	})
}
