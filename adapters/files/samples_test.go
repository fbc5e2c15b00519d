package files

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/skyquery-go/skyquery/adapters"
	ct "github.com/skyquery-go/skyquery/internal/catalogtest"
	"github.com/skyquery-go/skyquery/internal/formats"
	"github.com/skyquery-go/skyquery/internal/locate"
	"github.com/skyquery-go/skyquery/internal/tabletest"
	"github.com/skyquery-go/skyquery/internal/testenv"
	"github.com/skyquery-go/skyquery/table"
)

// loaded is a whole table.
type loaded struct {
	table.Header
	rows     *table.Batch
	warnings []string
}

func tryLoad(t *testing.T, path string, options Options) (l loaded, err error) {
	source := New(path, options)
	defer source.Close()
	opened, err := source.Open(t.Context())
	if err != nil {
		return l, err
	}
	defer opened.Close()
	l.Header = opened.Describe().Header
	l.rows = table.NewBatch(l.Fields)
	stats, err := opened.Scan(t.Context(), adapters.Request{Columns: locate.AppendRange(nil, 0, len(l.Fields))}, func(batch *table.Batch) error {
		l.rows.AppendRange(batch, 0, batch.Len())
		return nil
	})
	l.warnings = stats.Warnings
	return l, err
}

func load(t *testing.T, path string, options Options) loaded {
	t.Helper()
	l, err := tryLoad(t, path, options)
	ct.Must(t, err)
	return l
}

func (l loaded) first(rows int) loaded {
	batch := table.NewBatch(l.Fields)
	batch.AppendRange(l.rows, 0, min(rows, l.rows.Len()))
	return loaded{Header: l.Header, rows: batch}
}

func (l loaded) save(t *testing.T, path, formatName string) string {
	t.Helper()
	format, err := formats.ByName(formatName)
	ct.Must(t, err)
	var file bytes.Buffer
	tabletest.Write(t, format.NewWriter(&file), l.Header, l.rows)
	return save(t, path, file.Bytes())
}

// words prints each cell of a column without what some format loses: spaces, shape, and empty apart from null.
func (l loaded) words(column int) []string {
	f, c := l.Fields[column], &l.rows.Columns[column]
	cells := make([]string, c.Len())
	for row := range cells {
		switch {
		case c.IsNull(row):
		case f.Type == table.Text:
			cells[row] = strings.Join(strings.Fields(strings.ReplaceAll(string(c.Cell(row)), "\x00", " ")), "")
		default:
			elements := strings.Fields(tabletest.Cell(c, row))
			for i, element := range elements {
				if f.NullMarker != nil && element == fmt.Sprint(*f.NullMarker) || f.Type == table.Bool && element == "2" {
					elements[i] = "NaN"
				}
			}
			if slices.ContainsFunc(elements, func(element string) bool { return element != "NaN" }) {
				cells[row] = strings.Join(elements, " ")
			}
		}
	}
	return cells
}

func wantSameValues(t *testing.T, what string, got, want loaded) {
	t.Helper()
	if len(got.Fields) != len(want.Fields) || got.rows.Len() != want.rows.Len() {
		t.Errorf("%s: %d rows of %d columns, want %d of %d", what, got.rows.Len(), len(got.Fields), want.rows.Len(), len(want.Fields))
		return
	}
	for i, f := range want.Fields {
		if a, b := got.words(i), want.words(i); !slices.Equal(a, b) {
			ct.Equal(t, what+", column "+f.Name, a, b)
		}
	}
}

// refusedSamples gives the cause that must be named, by the start of a file's name.
var refusedSamples = map[string]string{
	"astropy_custom_datatype": `unknown datatype "bar"`, "astropy_no_field": "no columns", "astropy_no_resource": "holds no table",
	"astropy_regression.xml": `row 2, column "unsignedByte"`, "astropy_resource_groups": "holds no table",
	"astropy_too_many_columns": "row 1, line 137: the row has more cells", "cds_xmatch_error": "not in the service",
	"dal_error": "reports an error", "irsa_error": "wrong or missing coordinate", "ned_error": "No note found",
	"scs_error1": "Error in input RA", "scs_error2": "Error in input RA", "scs_error4": "Invalid data type",
	"simbad_not_found": "Identifier not found", "tap_error_adql": "Incorrect ADQL query", "tap_rows_then_error": "Maximum execution time",
	"vizier_error": "not currently reachable", "uws_": "not a VOTable: it begins with <job", "vosi_": "not a VOTable: it begins with <",
}

type sample struct {
	path string
	loaded
}

// samples loads every reference file in a binary or XML format, and checks the errors of those that hold no table.
func samples(t *testing.T, extensions ...string) (all []sample) {
	for _, folder := range []string{"formats", "sky"} {
		ct.Must(t, filepath.WalkDir(testenv.Data(t, folder), func(path string, entry fs.DirEntry, err error) error {
			if err != nil || !slices.Contains(extensions, filepath.Ext(strings.TrimSuffix(path, ".gz"))) {
				return err
			}
			l, err := tryLoad(t, path, Options{})
			for start, cause := range refusedSamples {
				if strings.HasPrefix(entry.Name(), start) {
					ct.Contains(t, fmt.Sprint(err), cause)
					return nil
				}
			}
			all = append(all, sample{path, l})
			return err
		}))
	}
	return all
}

// comparedRows keeps the slower readers and the copies short.
const comparedRows = 40

var binaryFormats = []string{"fits", "votable/td", "votable/b2", "parquet"}

func TestEverySampleIsWrittenBackWithTheSameValues(t *testing.T) {
	path := filepath.Join(t.TempDir(), "copy")
	for _, s := range samples(t, ".fits", ".vot", ".xml", ".parquet") {
		some := s.first(comparedRows)
		for _, format := range binaryFormats {
			wantSameValues(t, s.path+" as "+format, load(t, some.save(t, path, format), Options{}), some)
		}
	}
}

// copies writes the first rows of each sample in the formats that astropy and STILTS read here.
func copies(t *testing.T, all []sample) (written []sample) {
	folder := t.TempDir()
	for i, s := range all {
		if strings.Contains(s.path, "hats") && !strings.Contains(s.path, "thumbnail") {
			continue // partitions are all alike
		}
		some := s.first(comparedRows / 4)
		for _, format := range binaryFormats[:3] {
			name := fmt.Sprint(i, "-", filepath.Base(s.path), ".", strings.ReplaceAll(format, "/", "-"))
			written = append(written, sample{some.save(t, filepath.Join(folder, name), format), some})
		}
	}
	return written
}

const astropyComparison = `
import json, sys, numpy
from astropy.io import fits, votable
def columns(path):
    if not path.endswith((".fits", ".fits.gz")):
        rows = votable.parse(path, invalid="mask").get_first_table().array
        return [(rows[name], None) for name in rows.dtype.names]
    hdu = next(h for h in fits.open(path)[1:] if h.name != "LDAC_IMHEAD")
    for i, c in enumerate(hdu.columns):
        c.name = f"c{i}"
    nulls = [c.null + (c.bzero or 0) if isinstance(c.null, int) else None for c in hdu.columns]
    return [(logical(hdu.data, c) if "L" in c.format else hdu.data[c.name], null) for c, null in zip(hdu.columns, nulls)]
def logical(data, c):  # from their letters, since astropy makes null false
    letters = data[c.name] if c.format.p_format else numpy.asarray(data)[c.name]
    return [numpy.array([{84: 1, 70: 0}.get(x) for x in numpy.ravel(cell)]) for cell in letters]
def elements(cell, null):
    values = numpy.ma.ravel(cell).tolist()
    if values and isinstance(values[0], (str, bytes)):
        values = ["".join("".join(x.decode() if isinstance(x, bytes) else x for x in values).split()) or None]
    for x in values:
        if isinstance(x, complex):
            yield from (None if part != part else part for part in (x.real, x.imag))
        else:
            yield None if x != x or x == null else x
def same(ours, theirs, single):
    if theirs is None or isinstance(theirs, str):
        return ours == (theirs or "NaN")
    return (numpy.float32 if single else float if isinstance(theirs, float) else int)(ours) == (numpy.float32(theirs) if single else theirs)
for sample in json.load(open(sys.argv[1])):
    try:
        for (cells, null), ours in zip(columns(sample["Path"]), sample["Columns"], strict=True):
            assert len(cells) == sample["Rows"], f"{len(cells)} rows"
            for cell, text in zip(cells, ours["Cells"]):
                theirs, words = list(elements(cell, null)), text.split()
                theirs = theirs if any(x is not None for x in theirs) else []
                if len(words) != len(theirs) or not all(same(a, b, ours["Single"]) for a, b in zip(words, theirs)):
                    print(sample["Path"], ours["Name"], words[:9], theirs[:9], sep="\t")
                    break
    except Exception as error:
        print(sample["Path"], "*", repr(error), sep="\t")`

// beyondAstropy are the samples that astropy 5 refuses, or in which it cuts text or reads an empty number as 0.
// STILTS is the judge of these.
var beyondAstropy = []string{
	"astropy_ascii.fits", "astropy_binary2_variable_length_char.xml", "astropy_gemini.xml", "astropy_vizier_b2_votable.xml",
	"cds_gaia_dr3_b2.vot", "cds_stilts_all_but_k_test.vot", "cds_unicode.vot", "cds_vot_with_definitions.vot",
	"cds_vot_with_empty_prec.vot", "cds_xmatch_gaia.vot.gz", "derived_fits_serialisation.vot", "irsa_cone.xml",
}

func isBeyondAstropy(s sample) bool { return slices.Contains(beyondAstropy, filepath.Base(s.path)) }

func TestAstropyReadsTheSameValuesFromSamplesAndFromOurCopies(t *testing.T) {
	python := testenv.Python(t, "astropy")
	type column struct {
		Name   string
		Single bool
		Cells  []string
	}
	type described struct {
		Path    string
		Rows    int
		Columns []column
	}
	originals := samples(t, ".fits", ".vot", ".xml")
	var all []described
	for _, s := range slices.Concat(slices.DeleteFunc(slices.Clone(originals), isBeyondAstropy), copies(t, slices.Concat(originals, samples(t, ".parquet")))) {
		d, some := described{Path: s.path, Rows: s.rows.Len()}, s.first(comparedRows)
		for i, f := range s.Fields {
			d.Columns = append(d.Columns, column{f.Name, f.Type == table.Float32 || f.Type == table.Complex64, some.words(i)})
		}
		all = append(all, d)
	}
	encoded, err := json.Marshal(all)
	ct.Must(t, err)
	output := testenv.Output(t, python, "-W", "ignore", "-c", astropyComparison, save(t, filepath.Join(t.TempDir(), "ours.json"), encoded))
	ct.Equal(t, "differences", output, "")
}

func TestSTILTSReadsTheSameValuesFromSamplesAndFromOurCopies(t *testing.T) {
	stilts, folder := testenv.Program(t, "stilts"), t.TempDir()
	all := samples(t, ".fits", ".vot", ".xml", ".parquet")
	all = append(copies(t, all), slices.DeleteFunc(all, func(s sample) bool { return !isBeyondAstropy(s) })...)
	for _, format := range []string{"fits", "votable"} {
		some := slices.DeleteFunc(slices.Clone(all), func(s sample) bool { return strings.HasSuffix(s.path, ".fits") != (format == "fits") })
		var list bytes.Buffer
		for _, s := range some {
			fmt.Fprintln(&list, s.path)
		}
		joined := filepath.Join(folder, "joined")
		testenv.Output(t, stilts, "tmulti", "ifmt="+format, "in=@"+save(t, filepath.Join(folder, "list"), list.Bytes()),
			"ofmt=votable(format=TABLEDATA)", "out="+joined)
		document, err := os.ReadFile(joined)
		ct.Must(t, err)
		tables := bytes.Split(document, []byte("<TABLE "))
		ct.Equal(t, "tables", len(tables)-1, len(some))
		for i, s := range some {
			element, _, _ := bytes.Cut(tables[i+1], []byte("</TABLE>"))
			theirs := load(t, save(t, joined, fmt.Appendf(nil, "%s<TABLE %s</TABLE></RESOURCE></VOTABLE>", tables[0], element)), Options{})
			wantSameValues(t, filepath.Base(s.path), theirs.excusing(s, format), s.loaded)
		}
	}
}

// excusing returns what STILTS read of a sample, but for what it cannot hold: nulls in arrays, FITS text beyond ASCII,
// and text that is longer than its FIELD declares.
func (l loaded) excusing(s sample, format string) loaded {
	for i, f := range s.Fields[:min(len(s.Fields), len(l.Fields))] {
		ours := s.words(i)
		if !f.IsScalar() && f.NullMarker != nil {
			l.Fields[i].NullMarker = f.NullMarker
		}
		_, fixed := f.Elements()
		lostNull := !f.IsScalar() && (fixed && slices.Contains(ours, "") || f.Type == table.Bool && strings.Contains(strings.Join(ours, ""), "NaN"))
		garbled := format == "fits" && strings.ContainsFunc(strings.Join(ours, ""), func(r rune) bool { return r > '~' })
		cut := filepath.Base(s.path) == "cds_vot_with_definitions.vot" && (f.Name == "RA" || f.Name == "DEC")
		if lostNull || garbled || cut {
			l.Fields[i], l.rows.Columns[i] = f, s.rows.Columns[i]
		}
	}
	return l
}

func TestFITSPlusAndLDACGiveTheirCatalogs(t *testing.T) {
	plus := load(t, testenv.Data(t, "formats/fits/derived_fitsplus.fits"), Options{})
	ct.Equal(t, "warnings", plus.warnings, nil)
	ct.Contains(t, plus.Fields[4].Description, "\n") // which no FITS card can hold
	ct.Equal(t, "table", load(t, testenv.Data(t, "formats/fits/scamp_gaia_ldac.fits"), Options{}).Name, "LDAC_OBJECTS")
}
