package textout

import (
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/skyquery-go/skyquery/table"
)

// JSON writes the object that the TAP services of CDS and ESA do: "metadata" lists the columns in VOTable's terms,
// and "data" holds a list for each row. After those come "info" and "overflow".
type JSON struct {
	stream
	cells   []jsonCells
	infos   []table.Info
	hasRows bool
}

var _ table.Writer = (*JSON)(nil)

// NewJSON returns a writer to out.
func NewJSON(out io.Writer) *JSON { return &JSON{stream: stream{out: out}} }

// jsonColumn has null for what is not known, since clients look every key up.
type jsonColumn struct {
	Name        string  `json:"name"`
	Datatype    string  `json:"datatype"`
	Arraysize   *string `json:"arraysize"`
	XType       *string `json:"xtype"`
	Unit        *string `json:"unit"`
	UCD         *string `json:"ucd"`
	UType       *string `json:"utype"`
	Description *string `json:"description"`
}

var voDatatypes = [...]string{
	table.Bool: "boolean", table.Bit: "bit", table.Uint8: "unsignedByte", table.Int16: "short", table.Int32: "int",
	table.Int64: "long", table.Uint64: "unsignedLong", table.Float32: "float", table.Float64: "double",
	table.Complex64: "floatComplex", table.Complex128: "doubleComplex", table.Text: "char",
}

func orNull(text string) *string {
	if text == "" {
		return nil
	}
	return &text
}

func arraysize(f table.Field) string {
	if f.Type == table.Text && f.IsScalar() {
		return "*"
	}
	return joinAxes(f.Shape, "x", "*")
}

func joinAxes(axes []int, separator, variable string) string {
	words := make([]string, len(axes))
	for i, axis := range axes {
		if words[i] = strconv.Itoa(axis); axis == table.Variable {
			words[i] = variable
		}
	}
	return strings.Join(words, separator)
}

// Begin implements table.Writer.
func (w *JSON) Begin(header table.Header) error {
	w.cells, w.infos = newJSONCells(header.Fields, `"`), header.Infos
	columns := make([]jsonColumn, len(header.Fields))
	for i, f := range header.Fields {
		columns[i] = jsonColumn{
			f.Name, voDatatypes[f.Type], orNull(arraysize(f)), orNull(f.XType), orNull(f.Unit), orNull(f.UCD), orNull(f.UType), orNull(f.Description),
		}
	}
	metadata, err := json.Marshal(columns)
	if err != nil {
		return err
	}
	return w.write(fmt.Appendf(nil, "{\"metadata\":%s,\n\"data\":[", metadata))
}

// Encode implements table.Writer.
func (w *JSON) Encode(dst []byte, batch *table.Batch) ([]byte, error) {
	for row := range batch.Len() {
		dst = append(dst, ",\n["...)
		for i := range w.cells {
			if c := &batch.Columns[i]; c.IsNull(row) {
				dst = append(dst, "null,"...)
			} else {
				dst = append(w.cells[i].append(dst, c, row), ',')
			}
		}
		dst[len(dst)-1] = ']'
	}
	return dst, nil
}

// Commit implements table.Writer.
func (w *JSON) Commit(encoded []byte, rows int) error {
	if rows > 0 && !w.hasRows {
		encoded, w.hasRows = encoded[len(","):], true
	}
	return w.write(encoded)
}

// End implements table.Writer. After a failure it leaves the object open, so that no client takes it for whole.
func (w *JSON) End(trailer table.Trailer) error {
	if trailer.Err != nil {
		return nil //nolint:nilerr // the failure is the caller's own
	}
	end := []byte("\n],\n\"info\":[")
	for i, info := range slices.Concat(w.infos, trailer.Infos) {
		if i > 0 {
			end = append(end, ',')
		}
		end = fmt.Appendf(end, `{"name":%s,"value":%s}`, appendJSONString(nil, []byte(info.Name)), appendJSONString(nil, []byte(info.Value)))
	}
	return w.write(fmt.Appendf(end, "],\n\"overflow\":%t}\n", trailer.Overflow))
}
