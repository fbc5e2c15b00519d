package sqldb

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/skyquery-go/skyquery/internal/lazy"
	"github.com/skyquery-go/skyquery/internal/sqlite"
	"github.com/skyquery-go/skyquery/table"
)

// sampledValues is how many values decide the type of a column whose declaration does not.
const sampledValues = 10000

// The types that a SQLite column can be read as.
var (
	sqliteBool    = table.Field{Type: table.Bool}
	sqliteInteger = table.Field{Type: table.Int64}
	sqliteReal    = table.Field{Type: table.Float64}
	sqliteBlob    = table.Field{Type: table.Uint8, Shape: []int{table.Variable}}
)

// sqliteColumnsStatement gives each column's name and declared type, and whether it is sure to hold an integer if
// it is declared to. NOT NULL alone does not promise that, since it lets blank text in: only a strict table and
// the rowid do.
const sqliteColumnsStatement = `
SELECT c.name, upper(c.type), t.type = 'table' AND
	(t.strict AND c."notnull" AND upper(c.type) <> 'ANY' OR
	c.pk AND NOT EXISTS (SELECT 1 FROM pragma_index_list($1) WHERE origin = 'pk'))
FROM pragma_table_xinfo($1) c, pragma_table_list($1) t
WHERE c.hidden <> 1 ORDER BY c.cid`

func (db *sqliteFile) readColumns(ctx context.Context, r relation) ([]column, error) {
	rows, err := db.texts(ctx, sqliteColumnsStatement, r.name)
	if err != nil {
		return nil, err
	}
	columns := make([]column, len(rows))
	for i, row := range rows {
		name, declared, neverNull := row[0], row[1], row[2] == "1"
		candidates := sqliteCandidates(declared)
		f := candidates[0]
		if len(candidates) > 1 {
			if f, err = db.chooseType(ctx, r, name, candidates); err != nil {
				return nil, err
			}
		}
		f.Name, f.NotNull = name, neverNull && f.Type == table.Int64
		columns[i] = column{Field: f}
	}
	return columns, nil
}

var decimalWithFraction = lazy.Pattern(`^(DECIMAL|NUMERIC)\s*\(\s*\d+\s*,\s*[1-9]`)

// sqliteCandidates returns the types that a column of a declared type may have, the most fitting first. The first
// three cases are SQLite's rules of type affinity.
func sqliteCandidates(declared string) []table.Field {
	has := func(words ...string) bool {
		return slices.ContainsFunc(words, func(word string) bool { return strings.Contains(declared, word) })
	}
	anything := []table.Field{sqliteInteger, sqliteReal, textField, sqliteBlob}
	switch {
	case has("INT"):
		return []table.Field{sqliteInteger}
	case has("CHAR", "CLOB", "TEXT"):
		return []table.Field{textField}
	case has("REAL", "FLOA", "DOUB"), decimalWithFraction().MatchString(declared): //nolint:misspell // SQLite matches these stems
		return []table.Field{sqliteReal}
	case has("BOOL"):
		return []table.Field{sqliteBool}
	case has("DATE", "TIMESTAMP"):
		// SQLite also keeps dates as Julian days and as Unix times.
		return append([]table.Field{timestampField}, anything...)
	case has("BLOB"):
		// A view reports this type for some expressions of any class.
		return append([]table.Field{sqliteBlob}, anything...)
	}
	return anything
}

// chooseType returns the first of the candidates that holds all the first values of a column.
func (db *sqliteFile) chooseType(ctx context.Context, r relation, name string, candidates []table.Field) (table.Field, error) {
	statement := fmt.Sprintf("SELECT %s FROM %s WHERE %[1]s <> '' LIMIT %[3]d", db.quote(name), from(db, r), sampledValues)
	err := db.each(ctx, statement, nil, func(row *sqlite.Statement) error {
		if cell := sqliteCell(row.Column(0)); !cell.isBlank() {
			candidates = slices.DeleteFunc(candidates, func(f table.Field) bool {
				// One real among integers shows that the column measures something, even if it is whole.
				return !cell.fits(&f) || f.Type == table.Int64 && cell.Class == sqlite.Real
			})
		}
		return nil
	})
	if len(candidates) == 0 {
		// Nothing holds both blobs and other values. Only a scan that wants the column needs to fail.
		return textField, err
	}
	return candidates[0], err
}
