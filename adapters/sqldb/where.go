package sqldb

import (
	"errors"
	"fmt"
	"strings"

	"github.com/jackc/pgx/v5/pgtype"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/internal/adql"
	"github.com/skyquery-go/skyquery/internal/lazy"
	"github.com/skyquery-go/skyquery/internal/sqlite"
	"github.com/skyquery-go/skyquery/table"
)

// filter returns the request's Where in the database's SQL, or "" if it has none.
func (t *openTable) filter(request adapters.Request) (string, error) {
	if request.Where == "" {
		return "", nil
	}
	condition, err := adql.ParseCondition(request.Where, t.description.Fields)
	if err != nil {
		return "", fmt.Errorf("where: %w", err)
	}
	language := t.db.language()
	text, err := condition.Print(adql.Dialect{Language: language, Column: func(i int) string { return t.columns[i].operand(t.db) }})
	if err != nil {
		return "", fmt.Errorf("where: %w", err)
	}
	var guards strings.Builder
	for _, i := range condition.Columns() {
		if c := t.columns[i]; language == adql.SQLite && c.IsNumber() && !c.NotNull && !isPosition(request, i) {
			guards.WriteString(strayGuard(c, t.db) + " AND ")
		}
	}
	return guards.String() + text, nil
}

// operand returns SQL that compares as the column's value does once it is read.
func (c column) operand(d dialect) string {
	name := c.value(d)
	switch {
	case c.typeCode == pgtype.NumericOID && c.Type != table.Float64:
		return "NULLIF(" + name + ", 'NaN')"
	case c.declared == "year" || c.declared == "bit":
		return "CAST(" + name + " AS UNSIGNED)" // or the year 16 would be 2016
	case c.declared != "" && c.XType == timestampField.XType:
		return "(CASE WHEN " + name + " <> 0 THEN " + name + " END)" // the zero date
	}
	return name
}

// strayGuard returns a SQLite condition that is true, or fails the statement where a column of numbers holds text
// such as "12.5 mag". A filter would pass over that row as if it held null. Outside a trigger, SQLite's one error
// that repeats a given text is that of a bad JSON path.
func strayGuard(c column, d dialect) string {
	name := c.value(d)
	message := adql.Enclose(fmt.Sprintf("column %q holds the text ", c.Name), "'")
	return fmt.Sprintf("CASE WHEN typeof(%s) = 'text' AND trim(%[1]s, char(9, 10, 11, 12, 13, 32)) <> '' "+
		"THEN json_extract('0', %s || json_quote(substr(%[1]s, 1, %[3]d))) ELSE 1 END", name, message, shownBytes)
}

var strayGuardError = lazy.Pattern(`(?s)^bad JSON path: '(column .*)'$`)

// explainStrayGuard rewords the error of a strayGuard, and leaves any other as it is.
func explainStrayGuard(err error) error {
	failure, ok := err.(*sqlite.Error) //nolint:errorlint // one that is wrapped is not of this statement
	if !ok {
		return err
	}
	found := strayGuardError().FindStringSubmatch(failure.Message)
	if found == nil {
		return err
	}
	return errors.New(strings.ReplaceAll(found[1], "''", "'") + ", which where cannot compare as a number: correct the value, or make it null")
}
