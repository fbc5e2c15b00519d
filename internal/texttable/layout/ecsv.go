package layout

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/skyquery-go/skyquery/internal/astropymeta"
	"github.com/skyquery-go/skyquery/internal/texttable/cells"
	"github.com/skyquery-go/skyquery/internal/texttable/records"
	"github.com/skyquery-go/skyquery/table"
)

// findECSV reads astropy's Enhanced CSV, which Gaia's bulk files are too: YAML in comments, then a line of names.
func findECSV(h *head) (*Layout, error) {
	start, first := h.first()
	if !strings.HasPrefix(strings.TrimLeft(first, "# "), "%ECSV") {
		return nil, nil
	}
	yaml := []byte(strings.Repeat("\n", start+1)) // so that its errors give the lines of the file
	for i, line := range h.from(start + 1) {
		switch text, isComment := strings.CutPrefix(strings.TrimLeft(line, " "), "#"); {
		case !isComment && text != "":
			return ecsvLayout(yaml, line, i+1)
		case !strings.HasPrefix(text, "#"):
			yaml = append(yaml, strings.TrimPrefix(text, " ")...)
		}
		yaml = append(yaml, '\n')
	}
	return nil, fmt.Errorf("the file is truncated: it ends on line %d, inside its ECSV header", len(h.lines))
}

func ecsvLayout(yaml []byte, names string, namesLine int) (*Layout, error) {
	document, err := astropymeta.Parse(yaml)
	if err != nil {
		return nil, fmt.Errorf("the ECSV header is damaged: %w", err)
	}
	delimiter := cmp.Or(document.Delimiter, " ")
	if len(delimiter) != 1 || !strings.ContainsAny(delimiter, " ,\t;|") {
		return nil, fmt.Errorf("the ECSV header has the delimiter %.20q, and must have a space or a comma", delimiter)
	}
	l := &Layout{
		Header: document.Header, Splitter: records.Delimited{Delimiter: delimiter[0], Exact: true}, LinesAbove: namesLine, Masks: map[int]int{},
	}
	written := split(l.Splitter, names)
	if len(written) != len(document.Columns) {
		return nil, fmt.Errorf("line %d has %d names, and the ECSV header describes %d columns", namesLine, len(written), len(document.Columns))
	}
	places := map[string]int{}
	for i, described := range document.Columns {
		if strings.TrimSpace(written[i]) != described.Name {
			return nil, fmt.Errorf("line %d names a column %.60q, which the ECSV header calls %.60q", namesLine, written[i], described.Name)
		}
		c, err := ecsvColumn(described)
		if err != nil {
			return nil, fmt.Errorf("the ECSV header, column %s: %w", described.Name, err)
		}
		l.Columns, places[c.Name] = append(l.Columns, c), i
	}
	for i, described := range document.Columns {
		if mask, found := places[described.Mask]; found && described.Mask != "" {
			l.Masks[i] = mask
		}
	}
	return l, nil
}

// ecsvType widens the types that a table does not have.
func ecsvType(name string) (_ table.Type, known bool) {
	t, known := map[string]table.Type{
		"bool": table.Bool, "int8": table.Int16, "int16": table.Int16, "int32": table.Int32, "int64": table.Int64,
		"uint8": table.Uint8, "uint16": table.Int32, "uint32": table.Int64, "uint64": table.Uint64,
		"float16": table.Float32, "float32": table.Float32, "float64": table.Float64, "float128": table.Float64,
		"complex64": table.Complex64, "complex128": table.Complex128, "complex256": table.Complex128, "string": table.Text,
		"int": table.Int64, "float": table.Float64, "str": table.Text, "object": table.Text, // of writers that bend the rules
	}[name]
	return t, known || strings.HasPrefix(name, "datetime")
}

func ecsvColumn(described astropymeta.Column) (cells.Column, error) {
	c := cells.Column{Field: described.Field, Exact: true}
	datatype, known := ecsvType(described.Datatype)
	if !known {
		return c, fmt.Errorf("unknown datatype %.40q", described.Datatype)
	}
	c.Type = cmp.Or(datatype, table.Text)
	name, axes, isList := strings.Cut(strings.TrimSuffix(described.Subtype, "]"), "[")
	element, _ := ecsvType(name)
	if !isList || element == 0 || element == table.Complex64 || element == table.Complex128 {
		return c, nil // any other JSON stays text
	}
	c.Type = element
	if strings.Contains(axes, "null") {
		c.Shape = []int{table.Variable} // the axis that varies is the fastest, which a Shape cannot say
		return c, nil
	}
	size := element.Size()
	for axis := range strings.SplitSeq(axes, ",") {
		length, err := strconv.Atoi(strings.TrimSpace(axis))
		if err != nil || length < 1 {
			return c, errors.New("the subtype " + strconv.Quote(described.Subtype) + " has no valid shape")
		}
		if length > cells.MaxListBytes/size {
			return c, fmt.Errorf("a cell of %s takes more than the limit of %d MiB", described.Subtype, cells.MaxListBytes>>20)
		}
		c.Shape, size = append(c.Shape, length), size*length
	}
	slices.Reverse(c.Shape)
	return c, nil
}
