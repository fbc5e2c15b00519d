package texttable

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/skyquery-go/skyquery/internal/tabletest"
	"github.com/skyquery-go/skyquery/internal/testenv"
	"github.com/skyquery-go/skyquery/internal/textout"
	"github.com/skyquery-go/skyquery/table"
)

type keywords = map[string]any

// comparison is a file, how astropy is to read it, and the table that it must find.
type comparison struct {
	Path    string   `json:"path"`
	Options keywords `json:"options"`
	Ours    string   `json:"ours"`
	table   result
}

func save(t *testing.T, name string, content []byte) (path string) {
	t.Helper()
	path = filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, content, 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func written[W table.Writer](t *testing.T, newWriter func(io.Writer) W, r result) []byte {
	var out bytes.Buffer
	tabletest.Write(t, newWriter(&out), r.header, r.batch)
	return out.Bytes()
}

func load(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func readFile(t *testing.T, path string) result {
	t.Helper()
	r, err := readWith(t, load(t, path), Options{Path: path})
	if err != nil {
		t.Fatalf("%s: %v", path, err)
	}
	return r
}

func compareWithAstropy(t *testing.T, comparisons []comparison) {
	t.Helper()
	for i, c := range comparisons {
		comparisons[i].Ours = save(t, fmt.Sprint(i, ".json"), written(t, textout.NewJSON, c.table))
	}
	manifest, err := json.Marshal(comparisons)
	if err != nil {
		t.Fatal(err)
	}
	if differences := testenv.Output(t, testenv.Python(t, "astropy"), "testdata/text_peer.py", "compare", save(t, "manifest", manifest)); differences != "" {
		t.Error(differences)
	}
}

func TestRealFilesGiveTheValuesOfAstropy(t *testing.T) {
	var comparisons []comparison
	add := func(options keywords, names ...string) {
		for _, name := range names {
			path := testenv.Data(t, name)
			comparisons = append(comparisons, comparison{Path: path, Options: options, table: readFile(t, path)})
		}
	}
	const text, replies = "formats/text/", "formats/replies/"
	add(keywords{"format": "ipac"}, text+"HCG7_2MASS.tbl", text+"fp_2mass.fp_psc29179.tbl", text+"astropy_ipac.dat", text+"astropy_no_data_ipac.dat")
	add(keywords{"format": "cds"}, text+"astropy_cds.dat", text+"astropy_cdsFunctional.dat", text+"astropy_no_data_cds.dat")
	add(keywords{"format": "sextractor"}, text+"astropy_sextractor2.dat")
	add(keywords{"format": "rdb"}, text+"astropy_short.rdb")
	add(keywords{"format": "tab"}, text+"astropy_short.tab")
	add(keywords{"format": "commented_header"}, text+"ogle_extinction.txt")
	add(keywords{"format": "ecsv"}, text+"astropy_subtypes.ecsv", replies+"gaia_result.ecsv", "sky/ngc188/2mass_psc.ecsv")
	add(keywords{"format": "csv", "header_start": 1, "data_start": 2}, text+"Young-Objects-Compilation.csv")
	add(keywords{"format": "csv", "delimiter": ";"}, "sky/allsky/openngc.csv")
	add(keywords{"format": "csv", "comment": "#"}, text+"gaia_minimum.csv", replies+"cds_xmatch.csv", replies+"gaia_result.csv", replies+"sdss_xid.csv",
		"sky/allsky/hipparcos_bright.csv", "sky/allsky/ten_parsec_sample.csv", "sky/m67_hats/xmatch_mags_rband.csv")
	// astropy wants the data file under the name that the ReadMe gives it.
	described := testenv.Data(t, text+"astropy_vizier_table1.dat")
	comparisons = append(comparisons, comparison{
		Path: save(t, "table1.dat", []byte(load(t, described))), table: readFile(t, described),
		Options: keywords{"format": "cds", "readme": testenv.Data(t, text+"astropy_vizier_ReadMe")},
	})
	// It takes any quoted boolean of Gaia's for true, so it is given them as JSON has them.
	bulk := testenv.Data(t, text+"gaia_epoch.ecsv")
	asJSON := strings.NewReplacer(`""False""`, "false", `""True""`, "true").Replace(load(t, bulk))
	comparisons = append(comparisons, comparison{Path: save(t, "bulk", []byte(asJSON)), Options: keywords{"format": "ecsv"}, table: readFile(t, bulk)})
	compareWithAstropy(t, comparisons)
}

// Older versions of astropy take these rows for rules.
func TestRowsOfARealMRTMayBeginWithDashes(t *testing.T) {
	got := readFile(t, testenv.Data(t, "formats/text/astropy_cds_mrt_dashes.txt")).lines()
	if len(got) != 9 || got[1] != `"Sun"|1` || got[4] != `"------LP 704-15 Aa1"|1` {
		t.Errorf("got %q", got)
	}
}

func TestRealFilesThatAreNoWholeTablesSayWhy(t *testing.T) {
	for name, want := range map[string]string{
		"formats/replies/heasarc_error.txt":  "Table xxx does not seem to exist",
		"formats/text/astropy_vizier_ReadMe": "the ReadMe of a CDS catalog",
	} {
		expectError(t, load(t, testenv.Data(t, name)), want)
	}
}

func TestWhatAstropyAndSTILTSWriteReadsAsTheTableThatTheyWrote(t *testing.T) {
	stilts, folder := testenv.Program(t, "stilts"), t.TempDir()
	testenv.Output(t, testenv.Python(t, "astropy"), "testdata/text_peer.py", "write", folder)
	source := filepath.Join(folder, "source.fits")
	for _, format := range []string{"ascii", "csv", "ecsv", "ipac", "text", "tst"} {
		testenv.Output(t, stilts, "tcopy", "in="+source, "out="+filepath.Join(folder, "stilts."+format), "ofmt="+format)
	}
	paths, err := filepath.Glob(filepath.Join(folder, "[as][st][ti]*"))
	if err != nil || len(paths) != 17 {
		t.Fatalf("the peers wrote %q, %v", paths, err)
	}
	var comparisons []comparison
	for _, path := range paths {
		comparisons = append(comparisons, comparison{Path: source, table: readFile(t, path)})
	}
	compareWithAstropy(t, comparisons)
}

// awkward is a table of scalars that text formats tend to lose.
func awkward() result {
	fields := []table.Field{
		{Name: "name", Type: table.Text}, {Name: "id", Type: table.Int64},
		{Name: "ra", Type: table.Float64, Unit: "deg", UCD: "pos.eq.ra", Description: "It's \"é\": # so\non", Frame: table.Frame{System: "FK4", Equinox: "B1950"}},
		{Name: "dec, 2000", Type: table.Text},
	}
	header := table.Header{Name: "yes", Fields: fields, Infos: []table.Info{{Name: "query", Value: "a"}, {Name: "query", Value: "{b"}}}
	return result{header: header, batch: tabletest.Batch(fields,
		[]any{`a, "b"`, int64(1<<53 + 1), 359.99999999999994, "-00 30 00"},
		[]any{nil, nil, nil, nil},
		[]any{"#1; x", int64(-1), 2.0, "+85:15:18.2"},
		[]any{`"Vega"`, nil, 1e-300, nil},
	)}
}

func TestWhatWeWriteReadsBack(t *testing.T) {
	source := awkward()
	source.batch.AppendRange(tabletest.Batch(source.header.Fields, []any{"=1+1", int64(0), 0.0, "'@a"}), 0, 1)
	for _, text := range [][]byte{written(t, textout.NewCSV, source), written(t, textout.NewTSV, source), written(t, textout.NewECSV, source)} {
		if r, err := read(t, string(text)); err != nil || !slices.Equal(r.lines()[1:], source.lines()[1:]) {
			t.Errorf("%s\nreads as %q, %v", text, r.lines(), err)
		}
	}
	r, err := read(t, string(written(t, textout.NewECSV, source)))
	if want := source.header.Fields[2]; err != nil || fmt.Sprint(r.header.Fields[2]) != fmt.Sprint(want) || r.header.Name != "yes" {
		t.Errorf("the header of ECSV reads as %+v, %v", r.header, err)
	}
}

func TestAstropyAndSTILTSReadWhatWeWrite(t *testing.T) {
	stilts, scalars := testenv.Program(t, "stilts"), awkward()
	var everyKind result
	everyKind.header.Fields, everyKind.batch = tabletest.EveryKind()
	csv, ecsv := save(t, "a.csv", written(t, textout.NewCSV, scalars)), save(t, "a.ecsv", written(t, textout.NewECSV, scalars))
	kinds := save(t, "kinds.ecsv", written(t, textout.NewECSV, everyKind))
	compareWithAstropy(t, []comparison{
		{Path: csv, Options: keywords{"format": "csv"}, table: scalars},
		{Path: save(t, "a.tsv", written(t, textout.NewTSV, scalars)), Options: keywords{"format": "tab"}, table: scalars},
		{Path: ecsv, Options: keywords{"format": "ecsv"}, table: scalars},
		{Path: kinds, Options: keywords{"format": "ecsv"}, table: everyKind},
		{Path: kinds, Options: keywords{"format": "ecsv"}, table: readFile(t, kinds)},
	})
	for path, source := range map[string]result{csv: scalars, ecsv: scalars, kinds: readFile(t, kinds)} {
		copied := filepath.Join(t.TempDir(), "copy.ecsv")
		testenv.Output(t, stilts, "tcopy", "in="+path, "out="+copied)
		// It has no unsigned 64-bit type, and keeps the digits as text.
		values := func(r result) string { return strings.ReplaceAll(strings.Join(r.lines()[1:], "\n"), `"`, "") }
		if got, want := values(readFile(t, copied)), values(source); got != want {
			t.Errorf("STILTS reads %s as\n%q, want\n%q", path, got, want)
		}
	}
}
