package sqldb

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/skyquery-go/skyquery/table"
)

// tapSchemaTable returns the name of r within TAP_SCHEMA, in lower case. SQLite has no schemas, so there the
// schema is part of the table's name.
func (r relation) tapSchemaTable() (name string, ok bool) {
	name = strings.ToLower(r.name)
	if strings.EqualFold(r.schema, "tap_schema") {
		return name, true
	}
	if rest, found := strings.CutPrefix(name, "tap_schema."); found {
		return rest, true
	}
	return strings.CutPrefix(name, "tap_schema_")
}

func (r relation) inTAPSchema() bool {
	_, ok := r.tapSchemaTable()
	return ok
}

// applyTAPSchema fills in what TAP_SCHEMA.columns says about the fields of r, if the database has that table.
func applyTAPSchema(ctx context.Context, db database, relations []relation, r relation, fields []table.Field) error {
	at := slices.IndexFunc(relations, func(candidate relation) bool {
		name, ok := candidate.tapSchemaTable()
		return ok && name == "columns"
	})
	if at < 0 {
		return nil
	}
	statement, err := tapColumnsStatement(ctx, db, relations[at])
	if err != nil {
		return err
	}
	rows, err := db.texts(ctx, statement, strings.ReplaceAll(r.name, `"`, ""), strings.ReplaceAll(r.schema+"."+r.name, `"`, ""))
	if err != nil {
		return err
	}
	// The statement ignores quotes and case, so it may also give the columns of a namesake.
	meansR := map[string]bool{}
	for _, row := range rows {
		tableName, columnName, unit, ucd, utype, description := row[0], row[1], row[2], row[3], row[4], row[5]
		if _, known := meansR[tableName]; !known {
			meansR[tableName] = slices.Equal(findRelations(relations, tableName), []relation{r})
		}
		if f := findField(fields, columnName); f != nil && meansR[tableName] {
			f.Unit, f.UCD, f.UType, f.Description = unit, ucd, utype, cmp.Or(f.Description, description)
		}
	}
	return nil
}

// tapColumnsStatement selects the rows about the table named by either argument. It makes do with a TAP_SCHEMA that was
// written by hand and lacks some columns.
func tapColumnsStatement(ctx context.Context, db database, tapColumns relation) (string, error) {
	found, err := db.inspect(ctx, tapColumns)
	if err != nil {
		return "", err
	}
	selected := []string{"table_name", "column_name", "unit", "ucd", "utype", "description"}
	const required = 2
	for i, name := range selected {
		at := slices.IndexFunc(found.columns, func(c column) bool { return strings.EqualFold(c.Name, name) })
		if at >= 0 {
			selected[i] = db.quote(found.columns[at].Name)
		} else if i >= required {
			selected[i] = "NULL"
		}
	}
	return "SELECT " + strings.Join(selected, ", ") + " FROM " + from(db, tapColumns) +
		` WHERE lower(replace(` + selected[0] + `, '"', '')) IN (lower(` + db.placeholder(1) + `), lower(` + db.placeholder(2) + `))`, nil
}

// isDenied reports whether err is a database's refusal for want of a privilege.
func isDenied(err error) bool {
	const insufficientPrivilege = "42501"
	var refusal interface{ SQLState() string }
	return errors.As(err, &refusal) && refusal.SQLState() == insufficientPrivilege
}

// findField returns the field that an ADQL identifier names, or nil.
func findField(fields []table.Field, identifier string) *table.Field {
	name := strings.Join(splitName(identifier), ".")
	at := slices.IndexFunc(fields, func(f table.Field) bool { return f.Name == name })
	if at < 0 {
		at = slices.IndexFunc(fields, func(f table.Field) bool { return strings.EqualFold(f.Name, name) })
	}
	if at < 0 {
		return nil
	}
	return &fields[at]
}
