package votable

import (
	"errors"
	"fmt"
	"io"
	"strings"
	"sync/atomic"

	"github.com/skyquery-go/skyquery/table"
)

// Serialization is a way to store rows in a document.
type Serialization int

const (
	// TableData stores rows as XML elements. It cannot tell empty text or an empty array from null.
	TableData Serialization = iota
	// Binary2 stores rows as base64, with null flags.
	Binary2
)

const (
	prologue = `<?xml version="1.0" encoding="UTF-8"?>
<VOTABLE version="1.4" xmlns="http://www.ivoa.net/xml/VOTable/v1.3">
<RESOURCE type="results">
`
	epilogue = "</RESOURCE>\n</VOTABLE>\n"
)

// Writer writes a table as a VOTable 1.4 document. It is a [table.Writer].
//
// Some types are written as others, so that STILTS and astropy both read them right: Uint64 as decimal text, Bit
// as boolean, and a text array as one string of space-padded parts. In Binary2, text is unicodeChar and a variable
// array has one axis, of floats if it is complex.
type Writer struct {
	out           io.Writer
	serialization Serialization
	columns       []outputColumn // nil until the table is begun
	base64        base64Lines
	replacedCells atomic.Int64
	err           error // from out, after which nothing more is written
}

var _ table.Writer = (*Writer)(nil)

// NewWriter returns a writer to w. It writes in large pieces and does not close w.
func NewWriter(w io.Writer, s Serialization) *Writer { return &Writer{out: w, serialization: s} }

// WriteError writes the document by which a DALI service reports a failure.
func WriteError(w io.Writer, message string, infos ...table.Info) error {
	m := markup(prologue)
	m.info(queryStatus, "ERROR", message)
	m.infos(infos)
	m.raw(epilogue)
	_, err := w.Write(m)
	return err
}

// infos leaves out any that would contradict the status of the query.
func (m *markup) infos(infos []table.Info) {
	for _, info := range infos {
		if !strings.EqualFold(info.Name, queryStatus) {
			m.info(info.Name, info.Value, "")
		}
	}
}

func (w *Writer) write(data []byte) error {
	if w.err == nil && len(data) > 0 {
		_, w.err = w.out.Write(data)
	}
	return w.err
}

// Begin implements [table.Writer].
func (w *Writer) Begin(header table.Header) error {
	if w.serialization != TableData && w.serialization != Binary2 {
		return fmt.Errorf("votable: unknown serialization %d", w.serialization)
	}
	if len(header.Fields) == 0 {
		return errors.New("a VOTable needs at least one column")
	}
	m := markup(prologue)
	m.info(queryStatus, "OK", "")
	m.infos(header.Infos)
	systems := m.coordinateSystems(header)
	m.tag("TABLE", "name", header.Name)
	m.raw(">\n")
	m.description(header.Description)
	for i, field := range header.Fields {
		w.columns = append(w.columns, newOutputColumn(field, w.serialization))
		m.field(i, &w.columns[i], systems[field.Frame])
	}
	if w.serialization == TableData {
		m.raw("<DATA>\n<TABLEDATA>\n")
	} else {
		m.raw("<DATA>\n<BINARY2>\n<STREAM encoding=\"base64\">\n")
	}
	return w.write(m)
}

// Encode implements [table.Writer].
func (w *Writer) Encode(dst []byte, batch *table.Batch) ([]byte, error) {
	if len(batch.Columns) != len(w.columns) {
		return dst, fmt.Errorf("votable: a batch of %d columns for a table of %d", len(batch.Columns), len(w.columns))
	}
	e := encoder{columns: w.columns, batch: batch}
	if w.serialization == TableData {
		dst = e.appendTableData(dst)
	} else {
		dst = e.appendBinary2(dst)
	}
	w.replacedCells.Add(e.replacedCells)
	return dst, nil
}

// encoder encodes one batch.
type encoder struct {
	columns       []outputColumn
	batch         *table.Batch
	text          []byte // of the current cell, where the batch does not hold it as such
	replacedCells int64
}

// Commit implements [table.Writer].
func (w *Writer) Commit(encoded []byte, _ int) error {
	if w.serialization == Binary2 {
		encoded = w.base64.encode(encoded)
	}
	return w.write(encoded)
}

// End implements [table.Writer]. After a failure the document is still well-formed, and says that it failed.
func (w *Writer) End(trailer table.Trailer) error {
	if w.columns == nil {
		if trailer.Err == nil {
			return errors.New("votable: the table was never begun")
		}
		return WriteError(w.out, trailer.Err.Error(), trailer.Infos...)
	}
	var m markup
	if w.serialization == TableData {
		m.raw("</TABLEDATA>\n")
	} else {
		m = w.base64.finish()
		m.raw("</STREAM>\n</BINARY2>\n")
	}
	m.raw("</DATA>\n</TABLE>\n")
	if trailer.Err != nil {
		m.info(queryStatus, "ERROR", trailer.Err.Error())
	} else if trailer.Overflow {
		m.info(queryStatus, "OVERFLOW", "")
	}
	m.infos(trailer.Infos)
	if cells := w.replacedCells.Load(); cells > 0 {
		m.info("warning", fmt.Sprintf("characters that VOTable cannot hold were replaced by U+FFFD in %d cells", cells), "")
	}
	m.raw(epilogue)
	return w.write(m)
}
