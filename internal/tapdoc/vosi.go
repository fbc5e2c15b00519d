package tapdoc

import (
	"io"
	"time"

	"github.com/beevik/etree"

	"github.com/skyquery-go/skyquery/internal/xmldoc"
)

const (
	namespaces    = "http://www.ivoa.net/xml/"
	voDataService = namespaces + "VODataService/v1.1"
)

func tablesRoot(tag string) *etree.Element {
	return xmldoc.Root(tag, "xmlns:vosi", namespaces+"VOSITables/v1.0", "xmlns:vs", voDataService, "xmlns:xsi", xmldoc.SchemaInstance)
}

// Detail says how much a list of tables tells of each.
type Detail int

// The details.
const (
	NamesOnly Detail = iota
	Standard
	// ForTapPlus gives each column an attribute of the Gaia archive's. The schema does not know it, but astroquery
	// 0.4.6 reads no column without it.
	ForTapPlus
)

// WriteTableset writes the VOSI document of all tables.
func WriteTableset(w io.Writer, schemas []Schema, detail Detail) error {
	root := tablesRoot("vosi:tableset")
	for _, s := range schemas {
		if len(s.Tables) == 0 {
			continue
		}
		schema := xmldoc.Add(root, "schema")
		xmldoc.Text(schema, "name", s.Name)
		xmldoc.Text(schema, "description", s.Description)
		for _, t := range s.Tables {
			if detail == NamesOnly {
				t.Columns, t.Keys = nil, nil
			}
			t.fill(xmldoc.Add(schema, "table"))
		}
	}
	if detail == ForTapPlus {
		root.CreateAttr("xmlns:esatapplus", "http://esa.int/xml/EsaTapPlus")
		for _, column := range root.FindElements("schema/table/column") {
			column.CreateAttr("esatapplus:flags", "0")
		}
	}
	return xmldoc.Write(w, root)
}

// WriteTable writes the VOSI document of one table.
func WriteTable(w io.Writer, t Table) error {
	root := tablesRoot("vosi:table")
	t.fill(root)
	return xmldoc.Write(w, root)
}

func (t Table) fill(e *etree.Element) {
	e.CreateAttr("type", "table")
	xmldoc.Text(e, "name", t.Name)
	xmldoc.Text(e, "description", t.Description)
	for _, c := range t.Columns {
		c.fill(xmldoc.Add(e, "column"))
	}
	for _, k := range t.Keys {
		key := xmldoc.Add(e, "foreignKey")
		xmldoc.Text(key, "targetTable", k.TargetTable)
		pair := xmldoc.Add(key, "fkColumn")
		xmldoc.Text(pair, "fromColumn", k.Column)
		xmldoc.Text(pair, "targetColumn", k.TargetColumn)
	}
}

func (c Column) fill(e *etree.Element) {
	if c.Std {
		e.CreateAttr("std", "true")
	}
	xmldoc.Text(e, "name", c.Name)
	xmldoc.Text(e, "description", c.Description)
	xmldoc.Text(e, "unit", c.Unit)
	xmldoc.Text(e, "ucd", c.UCD)
	xmldoc.Text(e, "utype", c.UType)
	xmldoc.Text(e, "dataType", c.Datatype, "xsi:type", "vs:VOTableType", "arraysize", c.Arraysize, "extendedType", c.XType)
	if c.Indexed {
		xmldoc.Text(e, "flag", "indexed")
	}
	if c.Principal {
		xmldoc.Text(e, "flag", "principal")
	}
}

// WriteAvailability writes the VOSI document of a service that is up.
func WriteAvailability(w io.Writer, since time.Time) error {
	root := xmldoc.Root("vosi:availability", "xmlns:vosi", namespaces+"VOSIAvailability/v1.0")
	xmldoc.Text(root, "vosi:available", "true")
	xmldoc.Text(root, "vosi:upSince", since.UTC().Format(time.RFC3339))
	return xmldoc.Write(w, root)
}
