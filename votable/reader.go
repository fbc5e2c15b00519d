package votable

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/beevik/etree"

	"github.com/skyquery-go/skyquery/internal/fits"
	"github.com/skyquery-go/skyquery/table"
)

// Reader reads one table of a document. It is not safe for concurrent use.
type Reader struct {
	doc        *document
	table      *etree.Element
	definition *etree.Element // the TABLE that holds the FIELDs
	chosen     bool           // the caller named the table
	header     table.Header
	columns    []column
	chunkBytes int
	embedded   *fits.Table

	scanned    bool
	rows       int64 // parsed so far
	overflowed bool
	warnings   []string
}

// NewReader reads a document up to the rows of one table: the first if name is empty, else the first that has
// that name or ID, in any case, or that number, counted from 1.
//
// A document that reports an error, as a TAP or cone search service does, gives an error with its message.
func NewReader(r io.Reader, name string) (*Reader, error) {
	return newReader(r, name, defaultChunkBytes)
}

func newReader(source io.Reader, name string, chunkBytes int) (*Reader, error) {
	source, err := decodeCharset(source)
	if err != nil {
		return nil, err
	}
	// Most documents are small, so a whole chunk is not taken until there are rows.
	in := &input{source: source, step: min(chunkBytes, 4*sniffBytes), line: 1}
	r := &Reader{doc: &document{in: in, ids: map[string]*etree.Element{}}, chosen: name != "", chunkBytes: chunkBytes}
	err = r.seekTable(name)
	if err == nil {
		err = r.seekRows()
	}
	if err = cmp.Or(r.doc.reportedError(), err); err != nil {
		return nil, err
	}
	if err := r.describe(); err != nil {
		return nil, err
	}
	if r.serialization() == "FITS" {
		if err := r.openFITS(); err != nil {
			return nil, fmt.Errorf("the embedded FITS: %w", err)
		}
	}
	return r, nil
}

func (r *Reader) seekTable(name string) error {
	d := r.doc
	if err := d.openRoot(); err != nil {
		return err
	}
	for seen := 0; len(d.open) > 0; seen = len(d.tables) {
		if err := d.step(); err != nil {
			return err
		}
		if len(d.tables) > seen && (name == "" || name == strconv.Itoa(seen+1) || isNamed(d.tables[seen], name)) {
			r.table = d.tables[seen]
			return nil
		}
	}
	if len(d.tables) == 0 {
		return errors.New("the document holds no table")
	}
	return fmt.Errorf("the document has no table %q; it has %s", name, listTables(d.tables))
}

func listTables(tables []*etree.Element) string {
	const most = 50
	var labels []string
	for i, t := range tables[:min(len(tables), most)] {
		label := strconv.Itoa(i + 1)
		if name := tableName(t); name != "" {
			label += " (" + name + ")"
		}
		labels = append(labels, label)
	}
	if len(tables) > most {
		labels = append(labels, fmt.Sprintf("and %d more", len(tables)-most))
	}
	return strings.Join(labels, ", ")
}

func tableName(t *etree.Element) string { return cmp.Or(attribute(t, "name"), attribute(t, "ID")) }

// seekRows stops at the rows of the table, or after its end if it has none.
func (r *Reader) seekRows() error {
	d := r.doc
	for slices.Contains(d.open, r.table) && !d.atRows() {
		if err := d.step(); err != nil {
			return err
		}
	}
	data := r.table.SelectElement("DATA")
	if data == nil {
		return nil
	}
	for _, e := range data.ChildElements() {
		stream := e.SelectElement("STREAM")
		switch {
		case stream != nil && attribute(stream, "href") != "":
			return fmt.Errorf("the rows are in an external stream, %q, which is never fetched", attribute(stream, "href"))
		case e.Tag != "TABLEDATA" && !isStreamed(e.Tag) && e.Tag != "INFO":
			return fmt.Errorf("the rows are serialised as %s; only TABLEDATA, BINARY, BINARY2 and FITS are read",
				printable([]byte(e.Tag)))
		case stream != nil && d.atRows() && !strings.EqualFold(attribute(stream, "encoding"), "base64"):
			return fmt.Errorf("the STREAM has the encoding %q; only base64 is read", attribute(stream, "encoding"))
		}
	}
	return nil
}

func (r *Reader) describe() (err error) {
	d := r.doc
	if r.definition, err = d.definition(r.table); err != nil {
		return err
	}
	if r.columns, err = d.columns(r.definition.SelectElements("FIELD")); err != nil {
		return err
	}
	r.header = table.Header{
		Name:        tableName(r.table),
		Description: prose(r.table.SelectElement("DESCRIPTION")),
		Frame:       d.defaultFrame(r.table),
		Infos:       d.infos(r.table),
	}
	for i, frame := range d.fieldFrames(r.definition) {
		c := &r.columns[i]
		c.Frame = frame
		if c.Type == table.Text && !c.IsScalar() && !c.Unicode && d.producer == stil && r.serialization() == "TABLEDATA" {
			c.Shape[0] *= utf8BytesPerUnit // STIL declares char whatever its strings hold
		}
		c.NotNull = r.serialization() == "BINARY" && c.Type.IsInteger() && c.NullMarker == nil
		r.header.Fields = append(r.header.Fields, c.Field)
	}
	return nil
}

// serialization returns the tag of the rows that the input is at, or "" if the table has none.
func (r *Reader) serialization() string {
	switch d := r.doc; {
	case !d.atRows():
		return ""
	case d.innermost().Tag == "STREAM":
		return d.innermost().Parent().Tag
	}
	return "TABLEDATA"
}

// Header describes the table. The caller must not change what it refers to.
func (r *Reader) Header() table.Header { return r.header }

// Warnings returns, after Scan, what a user should know about rows that were read without an error.
func (r *Reader) Warnings() []string { return r.warnings }

// Overflowed reports, after Scan, whether the document says that rows were left out. That is not among the
// Warnings, since the caller may have set the limit, or may fetch the rest.
func (r *Reader) Overflowed() bool { return r.overflowed }

func (r *Reader) warn(format string, args ...any) {
	r.warnings = append(r.warnings, fmt.Sprintf(format, args...))
}

// conclude reads what follows the rows, where a service reports what went wrong on the way.
func (r *Reader) conclude(binary bool) error {
	d := r.doc
	err := d.finish()
	if reported := d.reportedError(); reported != nil {
		return reported
	} else if err != nil {
		return fmt.Errorf("after row %d, %w", r.rows, err)
	}
	r.overflowed = d.reportsOverflow(r.table)
	if declared, err := strconv.ParseInt(attribute(r.table, "nrows"), 10, 64); err == nil && declared != r.rows {
		// People delete rows of TABLEDATA in an editor, but a binary stream is short only by damage.
		if binary && r.rows < declared && !r.overflowed {
			return fmt.Errorf("the table declares %d rows but its stream ends after row %d", declared, r.rows)
		}
		r.warn("the table declares %d rows but holds %d", declared, r.rows)
	}
	if !r.chosen && len(d.tables) > 1 {
		r.warn("only the first of %d tables was read; they are %s", len(d.tables), listTables(d.tables))
	}
	for i, frame := range d.fieldFrames(r.definition)[:len(r.columns)] {
		if frame != r.columns[i].Frame {
			r.warn("the coordinate system of column %q is declared after the rows and was not applied", r.columns[i].Name)
		}
	}
	if d.guessedCharset {
		r.warn("the metadata hold text that is not UTF-8; it was read as Windows-1252")
	}
	return nil
}
