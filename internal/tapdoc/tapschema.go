package tapdoc

import (
	"context"
	"strconv"
	"strings"
	"sync"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/internal/interim"
	"github.com/skyquery-go/skyquery/internal/query"
	"github.com/skyquery-go/skyquery/planner"
	"github.com/skyquery-go/skyquery/table"
)

const tapSchema = "TAP_SCHEMA"

// standardTable is one of the five tables of TAP_SCHEMA.
type standardTable struct {
	name, description string
	fields            []table.Field
	keys              []Key
	// needsColumns is set if the catalogs have to be opened to fill it.
	needsColumns bool
	// fill adds the rows for one table that is described, which is the index-th of all.
	fill func(add func(cells ...any), schema Schema, t Table, index int)
}

func text(name, description string) table.Field {
	return table.Field{Name: name, Type: table.Text, Description: description}
}

func integer(name, description string) table.Field {
	return table.Field{Name: name, Type: table.Int32, Description: description}
}

func standardTables() []standardTable {
	utype, description := text("utype", "Role in a data model"), text("description", "What it holds")
	keyID := text("key_id", "Name of the foreign key")
	return []standardTable{{
		name: "schemas", description: "The schemas of this service",
		fields: []table.Field{text("schema_name", "Name of the schema"), utype, description, integer("schema_index", "Place in a list of schemas")},
		fill: func(add func(...any), schema Schema, t Table, index int) {
			if t.Name == schema.Tables[0].Name {
				add(schema.Name, nil, schema.Description, index)
			}
		},
	}, {
		name: "tables", description: "The tables of this service",
		fields: []table.Field{
			text("schema_name", "Schema of the table"), text("table_name", "Name of the table, as a query spells it"),
			text("table_type", "table or view"), utype, description, integer("table_index", "Place in a list of tables"),
		},
		keys: []Key{{"schema_name", tapSchema + ".schemas", "schema_name"}},
		fill: func(add func(...any), schema Schema, t Table, index int) {
			add(schema.Name, t.Name, "table", nil, t.Description, index)
		},
	}, {
		name: "columns", description: "The columns of every table", needsColumns: true,
		fields: []table.Field{
			text("table_name", "Table of the column"), text("column_name", "Name of the column, as a query spells it"),
			text("datatype", "Type, as in VOTable"), text("arraysize", "Shape, as in VOTable"), text("xtype", "Extended type, as in VOTable"),
			integer("size", "Length of an array with one axis; arraysize supersedes it"), description, utype,
			text("unit", "Unit of the values"), text("ucd", "Unified Content Descriptor"),
			integer("indexed", "1 if the column is known to be indexed"), integer("principal", "1 if most users want the column"),
			integer("std", "1 if a standard defines the column"), integer("column_index", "Place in the table"),
		},
		keys: []Key{{"table_name", tapSchema + ".tables", "table_name"}},
		fill: func(add func(...any), _ Schema, t Table, _ int) {
			for i, c := range t.Columns {
				add(t.Name, c.Name, c.Datatype, c.Arraysize, c.XType, c.size(), c.Description, c.UType, c.Unit, c.UCD, c.Indexed, c.Principal, c.Std, i+1)
			}
		},
	}, {
		name: "keys", description: "The foreign keys between tables",
		fields: []table.Field{keyID, text("from_table", "Table that refers"), text("target_table", "Table referred to"), description, utype},
		keys:   []Key{{"from_table", tapSchema + ".tables", "table_name"}, {"target_table", tapSchema + ".tables", "table_name"}},
		fill: func(add func(...any), _ Schema, t Table, _ int) {
			for _, key := range t.Keys {
				add(t.Name+"."+key.Column, t.Name, key.TargetTable, nil, nil)
			}
		},
	}, {
		name: "key_columns", description: "The columns of each foreign key",
		fields: []table.Field{keyID, text("from_column", "Column that refers"), text("target_column", "Column referred to")},
		keys:   []Key{{"key_id", tapSchema + ".keys", "key_id"}},
		fill: func(add func(...any), _ Schema, t Table, _ int) {
			for _, key := range t.Keys {
				add(t.Name+"."+key.Column, key.Column, key.TargetColumn)
			}
		},
	}}
}

// size returns the number in an arraysize of one axis, or nil.
func (c Column) size() any {
	if size, err := strconv.Atoi(strings.TrimSuffix(c.Arraysize, "*")); err == nil {
		return size
	}
	return nil
}

var describeTAPSchema = sync.OnceValues(func() (Schema, error) {
	schema := Schema{Name: tapSchema, Description: "The tables that describe this service"}
	for _, t := range standardTables() {
		columns, err := describeColumns(t.fields)
		if err != nil {
			return Schema{}, err
		}
		for i := range columns {
			columns[i].Std = true
		}
		schema.Tables = append(schema.Tables, Table{Name: tapSchema + "." + t.name, Description: t.description, Columns: columns, Keys: t.keys})
	}
	return schema, nil
})

// TAPSchema returns the tables of TAP_SCHEMA. Each is filled when it is opened.
func (d *Directory) TAPSchema() (tables []query.Table) {
	for _, t := range standardTables() {
		tables = append(tables, query.Table{Schema: tapSchema, Catalog: planner.Catalog{Name: t.name, Source: standardSource{t, d}}})
	}
	return tables
}

type standardSource struct {
	standardTable
	directory *Directory
}

func (s standardSource) Open(ctx context.Context) (adapters.Table, error) {
	describe := s.directory.Outline
	if s.needsColumns {
		describe = s.directory.Schemas
	}
	schemas, err := describe(ctx)
	if err != nil {
		return nil, err
	}
	rows, index := table.NewBatch(s.fields), 0
	for _, schema := range schemas {
		for _, t := range schema.Tables {
			index++
			s.fill(func(cells ...any) { appendRow(rows, cells) }, schema, t, index)
		}
	}
	return interim.Of(table.Header{Name: s.name, Description: s.description, Fields: s.fields}, rows).Open(ctx)
}

func (standardSource) Close() error { return nil }

func appendRow(rows *table.Batch, cells []any) {
	for i, cell := range cells {
		switch column := &rows.Columns[i]; cell {
		case nil, "":
			column.AppendNull()
		case true:
			table.Append[int32](column, 1)
		case false:
			table.Append[int32](column, 0)
		default:
			if number, isNumber := cell.(int); isNumber {
				table.Append(column, int32(number))
			} else {
				column.AppendCell([]byte(cell.(string)))
			}
		}
	}
}
