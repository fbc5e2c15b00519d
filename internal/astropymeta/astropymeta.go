// Package astropymeta reads the YAML in which astropy describes a table: the header of ECSV, and what it tucks into
// the comments of FITS and the metadata of Parquet.
package astropymeta

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v4"

	"github.com/skyquery-go/skyquery/internal/years"
	"github.com/skyquery-go/skyquery/table"
)

// Document is the description of one table.
type Document struct {
	// Header has no fields: they are in Columns.
	Header    table.Header
	Delimiter string
	Columns   []Column
}

// Column is a field without its type, and that type in astropy's words.
type Column struct {
	table.Field
	Datatype, Subtype string
	// Mask names the column that says which of this one's cells are null, if there is one.
	Mask string
}

// maxBytes bounds the memory for the tree, which takes some 50 times its text.
const maxBytes = 8 << 20

// Parse reads a description.
func Parse(text []byte) (*Document, error) {
	if len(text) > maxBytes {
		return nil, fmt.Errorf("it is longer than the limit of %d MiB", maxBytes>>20)
	}
	var parsed yaml.Node
	if err := yaml.Unmarshal(text, &parsed); err != nil {
		return nil, err
	}
	var root node
	if len(parsed.Content) > 0 {
		root = resolve(parsed.Content[0])
	}
	meta := root.get("meta")
	d := &Document{Delimiter: root.get("delimiter").text(), Header: table.Header{
		Name: cmp.Or(meta.get("name").text(), meta.get("table").text()), Description: meta.get("description").text(), Frame: frameIn(meta),
	}}
	if delimiter := root.get("delimiter").yaml; delimiter != nil && delimiter.Value == "\t" {
		d.Delimiter = "\t"
	}
	for _, c := range root.get("datatype").items() {
		meta := c.get("meta")
		d.Columns = append(d.Columns, Column{Datatype: c.get("datatype").text(), Subtype: c.get("subtype").text(), Field: table.Field{
			Name: c.get("name").text(), Unit: c.get("unit").text(), Description: c.get("description").text(),
			UCD: meta.get("ucd").text(), UType: meta.get("utype").text(), XType: meta.get("xtype").text(), Frame: frameIn(meta),
		}})
	}
	byName := d.byName()
	for _, object := range meta.get("__serialized_columns__").entries() {
		describeParts(object, byName)
	}
	return d, nil
}

func (d *Document) byName() map[string]*Column {
	columns := make(map[string]*Column, len(d.Columns))
	for i := range d.Columns {
		columns[d.Columns[i].Name] = &d.Columns[i]
	}
	return columns
}

// frameIn reads the keys of STILTS, or those of a FITS header that astropy has carried along.
func frameIn(meta node) table.Frame {
	return table.Frame{
		System:  cmp.Or(meta.get("CoosysSystem").text(), meta.get("RADESYS").text(), meta.get("RADECSYS").text()),
		Equinox: cmp.Or(meta.get("CoosysEquinox").text(), meta.get("EQUINOX").text()),
		Epoch:   meta.get("CoosysEpoch").text(),
	}
}

// describeParts tells the columns that astropy made of one object, such as a SkyCoord, what only the object knows.
func describeParts(object node, columns map[string]*Column) {
	if data := columns[object.get("data").get("name").text()]; data != nil {
		data.Mask = object.get("mask").get("name").text()
	}
	system := object.get("frame").text()
	if system == "" {
		return
	}
	frame := table.Frame{System: system, Equinox: year(object.get("equinox")), Epoch: year(object.get("obstime"))}
	ucds := map[string]string{"ra": "pos.eq.ra", "dec": "pos.eq.dec", "l": "pos.galactic.lon", "b": "pos.galactic.lat", "lon": "", "lat": ""}
	if strings.Contains(system, "ecliptic") {
		ucds["lon"], ucds["lat"] = "pos.ecliptic.lon", "pos.ecliptic.lat"
	}
	for axis, ucd := range ucds {
		part := object.get(axis)
		if c := columns[cmp.Or(part.get("value").get("name").text(), part.get("name").text())]; c != nil {
			c.Frame, c.UCD, c.Unit = frame, cmp.Or(c.UCD, ucd), cmp.Or(c.Unit, part.get("unit").get("unit").text())
		}
	}
}

// year returns a Time as a Besselian or Julian year, or nothing if it is not one instant.
func year(time node) string {
	whole, wholeErr := strconv.ParseFloat(time.get("jd1").text(), 64)
	fraction, fractionErr := strconv.ParseFloat(time.get("jd2").text(), 64)
	switch {
	case wholeErr != nil || fractionErr != nil:
		return time.text()
	case strings.HasPrefix(time.get("format").text(), "byear"):
		return fmt.Sprintf("B%.9g", years.FromJD(whole+fraction).Besselian())
	}
	return fmt.Sprintf("J%.9g", years.FromJD(whole+fraction).Julian())
}
