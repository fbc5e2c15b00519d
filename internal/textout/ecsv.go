package textout

import (
	"bytes"
	"cmp"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/skyquery-go/skyquery/table"
)

// ECSV writes astropy's Enhanced CSV, version 1.0, with commas. Arrays and complex numbers are JSON lists.
type ECSV struct {
	stream
	cells []jsonCells
}

var _ table.Writer = (*ECSV)(nil)

// NewECSV returns a writer to out.
func NewECSV(out io.Writer) *ECSV { return &ECSV{stream: stream{out: out}} }

var ecsvDatatypes = [...]string{
	table.Bool: "bool", table.Bit: "uint8", table.Uint8: "uint8", table.Int16: "int16", table.Int32: "int32",
	table.Int64: "int64", table.Uint64: "uint64", table.Float32: "float32", table.Float64: "float64",
	table.Complex64: "float32", table.Complex128: "float64", table.Text: "string",
}

// yamlPairs returns the entries of a YAML flow mapping from keys and values in turn, without those that are empty.
// Go's quoted strings are valid YAML, and in ASCII they survive a reader in any locale.
func yamlPairs(keysAndValues ...string) (pairs []string) {
	for i := 0; i < len(keysAndValues); i += 2 {
		if value := keysAndValues[i+1]; value != "" {
			pairs = append(pairs, keysAndValues[i]+": "+yamlString(value))
		}
	}
	return pairs
}

func yamlString(text string) string { return strconv.QuoteToASCII(strings.ToValidUTF8(text, "\uFFFD")) }

func ecsvColumn(f *table.Field, axes []int, tableFrame table.Frame) string {
	datatype, subtype := ecsvDatatypes[f.Type], ""
	if len(axes) > 0 {
		datatype, subtype = "string", datatype+"["+joinAxes(axes, ",", "null")+"]"
	}
	pairs := append([]string{"name: " + yamlString(f.Name), "datatype: " + datatype},
		yamlPairs("subtype", subtype, "unit", f.Unit, "description", f.Description)...)
	frame := f.Frame
	if strings.HasPrefix(f.UCD, "pos.") {
		frame = cmp.Or(frame, tableFrame)
	}
	meta := yamlPairs("ucd", f.UCD, "utype", f.UType, "xtype", f.XType, // the frame's keys are STILTS's
		"CoosysSystem", frame.System, "CoosysEquinox", frame.Equinox, "CoosysEpoch", frame.Epoch)
	if len(meta) > 0 {
		pairs = append(pairs, "meta: {"+strings.Join(meta, ", ")+"}")
	}
	return "{" + strings.Join(pairs, ", ") + "}"
}

// ecsvMeta returns the entries of the table's meta. Facts that share a name become a list, as keys cannot repeat.
func ecsvMeta(header table.Header) (pairs []string) {
	var names []string
	values := map[string][]string{}
	for _, info := range append([]table.Info{
		{Name: "name", Value: header.Name}, {Name: "description", Value: header.Description}, {Name: "CoosysSystem", Value: header.Frame.System},
		{Name: "CoosysEquinox", Value: header.Frame.Equinox}, {Name: "CoosysEpoch", Value: header.Frame.Epoch},
	}, header.Infos...) {
		if info.Value == "" {
			continue
		}
		if values[info.Name] == nil {
			names = append(names, info.Name)
		}
		values[info.Name] = append(values[info.Name], yamlString(info.Value))
	}
	for _, name := range names {
		value := strings.Join(values[name], ", ")
		if len(values[name]) > 1 {
			value = "[" + value + "]"
		}
		pairs = append(pairs, yamlString(name)+": "+value)
	}
	return pairs
}

// Begin implements table.Writer.
func (w *ECSV) Begin(header table.Header) error {
	w.fields, w.cells = header.Fields, newJSONCells(header.Fields, "")
	text := []byte("# %ECSV 1.0\n# ---\n# delimiter: ','\n# datatype:\n")
	for _, cells := range w.cells {
		text = fmt.Appendf(text, "# - %s\n", ecsvColumn(cells.field, cells.axes, header.Frame))
	}
	if meta := ecsvMeta(header); len(meta) > 0 {
		text = fmt.Appendf(text, "# meta:\n#   %s\n", strings.Join(meta, "\n#   "))
	}
	for _, f := range w.fields {
		text = append(appendField(text, []byte(f.Name)), ',')
	}
	text[len(text)-1] = '\n'
	return w.write(text)
}

// Encode implements table.Writer.
func (w *ECSV) Encode(dst []byte, batch *table.Batch) ([]byte, error) {
	var list []byte
	for row := range batch.Len() {
		start := len(dst)
		for i := range w.fields {
			switch c, f := &batch.Columns[i], &w.fields[i]; {
			case c.IsNull(row):
			case len(w.cells[i].axes) > 0:
				list = w.cells[i].append(list[:0], c, row)
				dst = appendField(dst, list)
			case f.Type == table.Text:
				dst = appendField(dst, c.Cell(row))
			case f.Type == table.Bool:
				dst = append(dst, [...]string{"False", "True", ""}[min(c.Cell(row)[0], table.UnknownBool)]...)
			default:
				dst = respellInfinity(appendCell(dst, c, f, row))
			}
			dst = append(dst, ',')
		}
		dst = endLine(dst, start, len(w.fields))
	}
	return dst, nil
}

// respellInfinity changes a final +Inf or -Inf to the spelling that both Python and Java read.
func respellInfinity(dst []byte) []byte {
	if rest, found := bytes.CutSuffix(dst, []byte("Inf")); found {
		return append(bytes.TrimSuffix(rest, []byte("+")), "Infinity"...)
	}
	return dst
}

// End implements table.Writer.
func (*ECSV) End(table.Trailer) error { return nil }
