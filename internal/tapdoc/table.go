// Package tapdoc is what a TAP service says about itself: its tables, in VOSI and in TAP_SCHEMA, its capabilities,
// its availability and its examples.
package tapdoc

import (
	"bytes"
	"strings"

	"github.com/beevik/etree"

	"github.com/skyquery-go/skyquery/internal/adql"
	"github.com/skyquery-go/skyquery/table"
	"github.com/skyquery-go/skyquery/votable"
)

// Schema is a group of tables.
type Schema struct {
	Name, Description string
	Tables            []Table
}

// Table describes a table. Its name, and those of its columns, are as a query must spell them.
type Table struct {
	Name, Description string
	// Columns is empty if the table cannot be reached.
	Columns []Column
	Keys    []Key
}

// Column describes a column in the words of VOTable.
type Column struct {
	Name, Description          string
	Datatype, Arraysize, XType string
	Unit, UCD, UType           string
	// Principal marks a column that most users want, and Std one that a standard defines.
	Indexed, Principal, Std bool
}

// Key says that a column holds the values of a column of another table.
type Key struct {
	Column, TargetTable, TargetColumn string
}

// spellings returns how a query names each of some tables or columns.
func spellings(names []string) []string {
	alike := map[string]int{}
	for _, name := range names {
		alike[strings.ToUpper(name)]++
	}
	spelled := make([]string, len(names))
	for i, name := range names {
		if spelled[i] = adql.QuoteIdentifier(name); spelled[i] == name && alike[strings.ToUpper(name)] > 1 {
			spelled[i] = `"` + name + `"`
		}
	}
	return spelled
}

// describeColumns reads the FIELDs of an empty result, since TAP requires the metadata to agree with them.
func describeColumns(fields []table.Field) ([]Column, error) {
	var empty bytes.Buffer
	if err := table.Write(votable.NewWriter(&empty, votable.TableData), table.Header{Fields: fields}); err != nil {
		return nil, err
	}
	document := etree.NewDocument()
	if _, err := document.ReadFrom(&empty); err != nil {
		return nil, err
	}
	names := make([]string, len(fields))
	for i, f := range fields {
		names[i] = f.Name
	}
	names = spellings(names)
	columns := make([]Column, len(fields))
	for i, field := range document.FindElements("/VOTABLE/RESOURCE/TABLE/FIELD") {
		attribute := func(name string) string { return field.SelectAttrValue(name, "") }
		columns[i] = Column{
			Name: names[i], Datatype: attribute("datatype"), Arraysize: attribute("arraysize"), XType: attribute("xtype"),
			Unit: attribute("unit"), UCD: attribute("ucd"), UType: attribute("utype"), Principal: true,
		}
		if description := field.SelectElement("DESCRIPTION"); description != nil {
			columns[i].Description = description.Text()
		}
	}
	return columns, nil
}
