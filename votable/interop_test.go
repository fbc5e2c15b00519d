package votable

import (
	"errors"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/skyquery-go/skyquery/internal/tabletest"
	"github.com/skyquery-go/skyquery/internal/testenv"
	"github.com/skyquery-go/skyquery/table"
)

// everyKind is a table with each type, awkward metadata and a row of nulls.
func everyKind() (table.Header, *table.Batch) {
	variable := []int{table.Variable}
	header := table.Header{
		Name: "every kind", Description: "<&>", Infos: []table.Info{{Name: "query", Value: "a < \"b\"\n"}},
		Fields: []table.Field{
			{Name: "ra", Type: table.Float64, Unit: "deg", UCD: "POS_EQ_RA_MAIN", Frame: table.Frame{System: "FK5", Equinox: "2000.0"}},
			{Name: "2mass flux", Type: table.Float32, Unit: "photon/cm**2/GeV/s", UCD: "PHOT_B/V", XType: "flux"},
			{Name: "id", Type: table.Int64, Unit: "mas yr-1"}, {Name: "i", Type: table.Int32}, {Name: "s", Type: table.Int16},
			{Name: "byte", Type: table.Uint8}, {Name: "huge", Type: table.Uint64}, {Name: "flag", Type: table.Bool},
			{Name: "text", Type: table.Text}, {Name: "z", Type: table.Complex128},
			{Name: "bits", Type: table.Bit, Shape: []int{3}}, {Name: "matrix", Type: table.Float32, Shape: []int{2, 2}},
			{Name: "pair", Type: table.Int16, Shape: []int{2}, NullMarker: new(int64(-9))},
			{Name: "list", Type: table.Int32, Shape: variable}, {Name: "pairs", Type: table.Int16, Shape: []int{2, table.Variable}},
			{Name: "zs", Type: table.Complex64, Shape: variable}, {Name: "words", Type: table.Text, Shape: []int{2, 2}},
		},
	}
	return header, tabletest.Batch(header.Fields, []any{
		math.Nextafter(360, 0), float32(0x1p-40), int64(math.MaxInt64), int32(-5), int16(7), uint8(255), uint64(math.MaxUint64),
		true, "α <&> €", []float64{1, -2}, []uint8{1, 0, 1}, []float32{1, 2, 3, float32(math.Inf(-1))}, []int16{1, 2},
		[]int32{1, 2, 3}, []int16{1, 2, 3, 4}, []float32{1, 2, 3, 4}, "a\x00bc",
	}, make([]any, len(header.Fields)))
}

func saved(t *testing.T, doc string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "table.vot")
	if err := os.WriteFile(path, []byte(doc), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func documentsToValidate(t *testing.T) []string {
	header, batch := everyKind()
	var failure strings.Builder
	if err := WriteError(&failure, "no <such> catalog\x00", table.Info{Name: "Error", Value: "no"}); err != nil {
		t.Fatal(err)
	}
	return []string{
		saved(t, write(t, TableData, header, table.Trailer{Overflow: true, Infos: header.Infos}, batch)),
		saved(t, write(t, Binary2, header, table.Trailer{Err: errors.New("failed")}, batch)),
		saved(t, failure.String()),
	}
}

func TestVotlintFindsNothingWrong(t *testing.T) {
	stilts := testenv.Program(t, "stilts")
	for _, path := range documentsToValidate(t) {
		same(t, testenv.Output(t, stilts, "votlint", path), "")
	}
}

func TestDocumentsFollowTheSchema(t *testing.T) {
	xmllint, schema := testenv.Program(t, "xmllint"), testenv.Data(t, "xsd/VOTable-v1.4.xsd")
	for _, path := range documentsToValidate(t) {
		mustMention(t, testenv.Output(t, xmllint, "--nonet", "--noout", "--schema", schema, path), "validates")
	}
}

func TestSTILTSReadsTheSameValues(t *testing.T) {
	stilts := testenv.Program(t, "stilts")
	header, batch := everyKind()
	for _, s := range serializations {
		copied := filepath.Join(t.TempDir(), "copy.vot")
		testenv.Output(t, stilts, "tpipe", "in="+saved(t, write(t, s, header, table.Trailer{}, batch)),
			"ofmt=votable(format=TABLEDATA)", "out="+copied)
		got := readFile(t, copied).printed()
		same(t, got[0], `359.99999999999994|9.094947e-13|9223372036854775807|-5|7|255|"18446744073709551615"|1|"α <&> €"|`+
			`1 -2|1 0 1|1 2 3 -Inf|1 2|1 2 3|1 2 3 4|1 2 3 4|"a bc"`)
		mustMention(t, got[1], strings.Repeat("null|", 9))
	}
}

func TestAstropyReadsTheSameValues(t *testing.T) {
	const script = `
import sys, numpy
from astropy.io.votable import parse_single_table
rows = parse_single_table(sys.argv[1]).array
print(ascii([v if isinstance(v, str) else numpy.ma.ravel(v).tolist() for v in (rows[n][0] for n in rows.dtype.names)]))
print([bool(numpy.all(rows.mask[n][1])) or rows[n][1] == "" for n in rows.dtype.names[:13]])`
	python := testenv.Python(t, "astropy")
	header, batch := everyKind()
	for s, complexList := range map[Serialization]string{TableData: "(1+2j), (3+4j)", Binary2: "1.0, 2.0, 3.0, 4.0"} {
		got := testenv.Output(t, python, "-W", "ignore", "-c", script, saved(t, write(t, s, header, table.Trailer{}, batch)))
		mustMention(t, got, `[[359.99999999999994], [9.094947017729282e-13], [9223372036854775807], [-5], [7], [255], `+
			`'18446744073709551615', [True], '\u03b1 <&> \u20ac', [(1-2j)], [True, False, True], [1.0, 2.0, 3.0, -inf], `+
			`[1, 2], [1, 2, 3], [1, 2, 3, 4], [`+complexList+`], 'a bc']`,
			"["+strings.Repeat("True, ", 12)+"True]")
	}
}
