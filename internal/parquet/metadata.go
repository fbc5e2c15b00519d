package parquet

import (
	"bytes"
	"context"
	"encoding/json"
	"slices"
	"strings"

	"github.com/parquet-go/parquet-go/format"

	"github.com/skyquery-go/skyquery/internal/astropymeta"
	"github.com/skyquery-go/skyquery/internal/metadata"
	"github.com/skyquery-go/skyquery/table"
	"github.com/skyquery-go/skyquery/votable"
)

// Keys in the footer.
const (
	voVersionKey = "IVOA.VOTable-Parquet.version"
	voContentKey = "IVOA.VOTable-Parquet.content"
	astropyKey   = "table_meta_yaml"
	// arraysKey is ours. It ends in the version of its layout, which is a JSON list of arrayNote.
	arraysKey = "skyquery.arrays.1"
)

// arrayNote says what a flat list stands for, which Parquet cannot.
type arrayNote struct {
	Name  string `json:"name"`
	Type  string `json:"type"`
	Shape []int  `json:"shape"`
	Null  *int64 `json:"null,omitempty"`
}

func encodeMetadata(header table.Header, trailer table.Trailer) ([]format.KeyValue, error) {
	var notes []arrayNote
	header.Fields = slices.Clone(header.Fields)
	for i, f := range header.Fields {
		if !f.IsScalar() || f.Type.Part() != f.Type {
			notes = append(notes, arrayNote{f.Name, f.Type.String(), f.Shape, f.NullMarker})
		}
		// The VOTable describes each column as Parquet holds it.
		switch described := &header.Fields[i]; {
		case f.Type == table.Uint64:
			described.Type = table.Int64
		case f.Type == table.Text:
			described.Shape = nil
		case f.Type.Part() != f.Type:
			described.Type, described.Shape = f.Type.Part(), append([]int{2}, f.Shape...)
		}
	}
	var document bytes.Buffer
	w := votable.NewWriter(&document, votable.TableData)
	if err := w.Begin(header); err != nil {
		return nil, err
	}
	if err := w.End(trailer); err != nil {
		return nil, err
	}
	before, rest, _ := strings.Cut(document.String(), "<DATA>")
	_, after, _ := strings.Cut(rest, "</DATA>\n")
	pairs := []format.KeyValue{{Key: voVersionKey, Value: "1.0"}, {Key: voContentKey, Value: before + after}}
	if len(notes) == 0 {
		return pairs, nil
	}
	encoded, err := json.Marshal(notes)
	return append(pairs, format.KeyValue{Key: arraysKey, Value: string(encoded)}), err
}

func (f *File) lookUp(key string) string {
	for _, pair := range f.footer.KeyValueMetadata {
		if pair.Key == key {
			return pair.Value
		}
	}
	return ""
}

// applyMetadata completes the header. Metadata go by name, since programs copy them to files of other columns.
func (f *File) applyMetadata() {
	byName := make(map[string]*column, len(f.columns))
	for i := range f.columns {
		byName[f.columns[i].Name] = &f.columns[i]
	}
	var notes []arrayNote
	_ = json.Unmarshal([]byte(f.lookUp(arraysKey)), &notes) // without them, lists are read as they are stored
	for _, note := range notes {
		if c := byName[note.Name]; c != nil {
			c.restoreArray(note)
		}
	}
	astropy, err := astropymeta.Parse([]byte(f.lookUp(astropyKey)))
	if err != nil {
		astropy, f.warnings = new(astropymeta.Document), append(f.warnings, "astropy's metadata were passed over: "+err.Error())
	}
	masks := map[int]bool{}
	for _, described := range astropy.Columns {
		if c, mask := byName[described.Name], byName[described.Mask]; c != nil && mask != nil && c.canBeMaskedBy(mask) && !masks[c.leaf] {
			c.mask, c.NotNull, masks[mask.leaf] = new(*mask), false, true
		}
	}
	f.columns = slices.DeleteFunc(f.columns, func(c column) bool { return masks[c.leaf] })
	for i := range f.columns {
		f.columns[i].markNullElements()
		f.header.Fields = append(f.header.Fields, f.columns[i].Field)
	}
	f.applyVOTable()
	metadata.AdoptAstropy(&f.header, astropy)
}

func (c *column) canBeMaskedBy(mask *column) bool {
	return mask != c && mask.Type == table.Bool && len(mask.lists) == len(c.lists) && !c.asJSON &&
		(c.IsScalar() || c.Type != table.Text && c.defined > c.lists[0])
}

// restoreArray follows a note only if it suits the stored values.
func (c *column) restoreArray(note arrayNote) {
	restored := c.Field
	restored.Type, restored.Shape = 0, note.Shape
	for typ := table.Bool; typ <= table.Text; typ++ {
		if typ.String() == note.Type && (typ.Part() == c.element || typ == table.Bit && c.element == table.Bool) {
			restored.Type = typ
		}
	}
	size := 16
	for i, axis := range note.Shape {
		if axis == table.Variable && i == len(note.Shape)-1 {
			break
		} else if axis < 0 || axis == 0 && len(note.Shape) > 1 || axis > 16*maxCellBytes/size {
			return
		}
		size *= max(axis, 1)
	}
	if restored.Type == 0 || len(c.lists) != 1 || restored.Type == table.Text && len(note.Shape) < 2 ||
		restored.IsScalar() && restored.Type.Part() == restored.Type {
		return
	}
	if restored.Type.IsInteger() {
		restored.NullMarker = note.Null
	}
	c.Field, c.asJSON = restored, false
}

func (f *File) applyVOTable() {
	document := f.lookUp(voContentKey)
	if document == "" {
		return
	}
	reader, err := votable.NewReader(strings.NewReader(document), "1")
	if err == nil {
		err = reader.Scan(context.Background(), nil, func(*table.Batch) error { return nil })
	}
	if err != nil {
		f.warnings = append(f.warnings, "the VOParquet metadata were passed over: "+err.Error())
		return
	}
	if metadata.Adopt(&f.header, reader.Header()); reader.Overflowed() {
		f.warnings = append(f.warnings, "the file is flagged OVERFLOW: the service that made it left rows out")
	}
}
