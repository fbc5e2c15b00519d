package votable

import (
	"compress/gzip"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/skyquery-go/skyquery/internal/tabletest"
	"github.com/skyquery-go/skyquery/internal/testenv"
	"github.com/skyquery-go/skyquery/table"
)

func tryFile(t *testing.T, path string) (result, error) {
	t.Helper()
	file, err := os.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	var source io.Reader = file
	if strings.HasSuffix(path, ".gz") {
		if source, err = gzip.NewReader(file); err != nil {
			t.Fatal(err)
		}
	}
	return read(source, "", 10_000)
}

func readFile(t *testing.T, path string) result {
	t.Helper()
	got, err := tryFile(t, path)
	if err != nil {
		t.Fatalf("%s: %v", path, err)
	}
	return got
}

// comparedSamples are real documents that astropy reads too.
var comparedSamples = map[string][]string{
	"formats/votable": {
		"astropy_binary2_masked_strings.xml", "astropy_coosys.xml", "astropy_empty_table.xml",
		"astropy_irsa-nph-m31.xml", "astropy_mivot_annotated_table.xml", "astropy_timesys.xml",
		"cds_binary.vot", "cds_simbad_unicodechar.xml",
		"ivoa_stc_example1.vot", "jl_alltypes.vot",
		"jl_complex-binary2.vot", "jl_complex-tabledata.vot", "jl_test-binary2.vot", "jl_test-tabledata.vot",
	},
	"formats/replies": {
		"cadc_result.xml", "gaia_job1.vot", "gaia_result.vot", "heasarc_a.xml",
		"mast_tap_results.vot", "scs_rosat.xml", "simbad_cone_mivot.xml", "simbad_tap_columns.xml", "tap_2mass.vot.gz",
		"tap_obscore.xml", "vizier_afgl2591.xml", "vizier_overflow.vot.gz",
	},
	"sky": {"ngc188/2mass_psc.vot", "sdss_2mass/2MASS_PSC.vot", "sdss_2mass/SDSS_DR9.vot"},
}

// Astropy reads each sample, and our two rewritings of it. All must hold the same values.
func TestSamplesGiveTheValuesThatAstropyGives(t *testing.T) {
	const script = `
import sys, numpy
from astropy.io.votable import parse
def cell(v):
    if isinstance(v, (str, bytes)):
        return (v.decode() if isinstance(v, bytes) else v).strip() or None
    values = [None if x != x else x for x in numpy.ma.ravel(v).tolist()]
    return values if any(x is not None for x in values) else None
def columns(path):
    rows = parse(path, invalid="mask").get_first_table().array
    return [(n, [cell(v) for v in rows[n][:700]], len(rows)) for n in rows.dtype.names]
for original, *copies in zip(*[iter(sys.argv[1:])] * 3):
    want = columns(original)
    for copy in copies:
        for a, b in zip(want, columns(copy), strict=True):
            if a[1:] != b[1:]:
                print(original, a[0], a[2], b[2], [pair for pair in zip(a[1], b[1]) if pair[0] != pair[1]][:2])`
	args := []string{"-W", "ignore", "-c", script}
	python := testenv.Python(t, "astropy")
	for folder, names := range comparedSamples {
		for _, name := range names {
			path := testenv.Data(t, folder+"/"+name)
			got := readFile(t, path)
			args = append(args, path)
			for _, s := range serializations {
				args = append(args, saved(t, write(t, s, got.Header(), table.Trailer{}, got.batch)))
			}
		}
	}
	same(t, testenv.Output(t, python, args...), "")
}

// Astropy 5 refuses these, cuts their text or reads their empty integers as 0. They are compared with the plain
// TABLEDATA that STILTS makes of them.
func TestSamplesGiveTheValuesThatSTILTSGives(t *testing.T) {
	stilts := testenv.Program(t, "stilts")
	for _, name := range []string{
		"votable/astropy_binary2_variable_length_char.xml", "votable/astropy_gemini.xml",
		"votable/astropy_vizier_b2_votable.xml", "votable/cds_gaia_dr3_b2.vot", "votable/cds_stilts_all_but_k_test.vot",
		"votable/cds_vot_with_definitions.vot", "votable/cds_vot_with_empty_prec.vot", "replies/cds_xmatch_gaia.vot.gz",
		"replies/irsa_cone.xml",
	} {
		path, copied := testenv.Data(t, "formats/"+name), filepath.Join(t.TempDir(), "copy.vot")
		testenv.Output(t, stilts, "tpipe", "in="+path, "ifmt=votable", "ofmt=votable(format=TABLEDATA)", "out="+copied)
		original := readFile(t, path)
		got, want := original.batch, readFile(t, copied).batch
		same(t, got.Len(), want.Len())
		for i := range want.Columns {
			for row := range want.Len() {
				a, b := bareCell(&got.Columns[i], row), bareCell(&want.Columns[i], row)
				// STILTS cuts text that is longer than its FIELD declares.
				declared := original.columns[i].items
				if cut := want.Columns[i].Type() == table.Text && len(b) == declared && strings.HasPrefix(a, b); a != b && !cut {
					t.Fatalf("%s, row %d, column %d: got %s, want %s", name, row+1, i+1, a, b)
				}
			}
		}
	}
}

// bareCell prints a cell without what STILTS drops in TABLEDATA: padding, and the difference of empty from null.
func bareCell(c *table.Column, row int) string {
	if c.Type() == table.Text {
		return strings.TrimSpace(string(c.Cell(row)))
	}
	return tabletest.Cell(c, row)
}

func TestBadSamplesNameTheirCause(t *testing.T) {
	for name, want := range map[string]string{
		"replies/cds_xmatch_error.vot.gz":         "not in the service",
		"replies/dal_error_handmade.xml":          "reports an error",
		"replies/heasarc_error.txt":               "Table xxx does not seem to exist",
		"replies/irsa_error.xml":                  "wrong or missing coordinate",
		"replies/ned_error.xml":                   "No note found",
		"replies/scs_error1.xml":                  "Error in input RA value",
		"replies/scs_error2.xml":                  "Error in input RA value",
		"replies/scs_error4.xml":                  "Invalid data type",
		"replies/simbad_not_found.xml":            "Identifier not found",
		"replies/tap_error_adql.xml":              "Incorrect ADQL query",
		"replies/tap_rows_then_error.xml":         "Maximum execution time",
		"replies/vizier_error.xml":                "not currently reachable",
		"votable/astropy_custom_datatype.xml":     `unknown datatype "bar"`,
		"votable/astropy_no_resource.xml":         "holds no table",
		"votable/astropy_regression.xml":          `row 2, column "unsignedByte", line 148`,
		"votable/astropy_too_many_columns.xml.gz": "more cells",
	} {
		_, err := tryFile(t, testenv.Data(t, "formats/"+name))
		mustMention(t, err, want)
	}
}

func TestSamplesThatOverflowedSaySo(t *testing.T) {
	for name, want := range map[string]bool{
		"dal_overflow_handmade.xml": true, "vizier_overflow.vot.gz": true, "vizier_afgl2591.xml": false,
	} {
		same(t, readFile(t, testenv.Data(t, "formats/replies/"+name)).Overflowed(), want)
	}
}
