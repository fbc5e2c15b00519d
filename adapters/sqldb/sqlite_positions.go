package sqldb

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/internal/locate"
	"github.com/skyquery-go/skyquery/table"
)

// readTextPositions reads as numbers the position columns of a table that holds them as text, as one does that the
// SQLite shell's .import has made. They then behave as if they were declared REAL. Other text stays text.
func (db *sqliteFile) readTextPositions(ctx context.Context, r relation, columns []column) error {
	fields := fieldsOf(columns)
	settings := adapters.CoordinateSettings{Frame: "icrs"}
	if _, err := locate.PlainCoordinates(table.Header{Fields: fields}, settings); err == nil {
		return nil
	}
	for i, f := range fields {
		if f.Type == table.Text && f.XType == "" {
			fields[i].Type = table.Float64
		}
	}
	found, err := locate.PlainCoordinates(table.Header{Fields: fields}, settings)
	if err != nil {
		return nil //nolint:nilerr // a table need not have positions
	}
	for _, i := range []int{found.RA, found.Dec} {
		if columns[i].Type != table.Text {
			continue
		}
		// The comparison converts the text only if all of it is a number. CAST alone would make 12 of "12:30:00".
		name := db.quote(columns[i].Name)
		value := fmt.Sprintf("(CASE WHEN CAST(%s AS NUMERIC) = %[1]s THEN CAST(%[1]s AS REAL) ELSE %[1]s END)", name)
		mostlyNumbers, err := db.texts(ctx, fmt.Sprintf("SELECT avg(typeof(x) = 'real') > 0.5 FROM (SELECT %s AS x FROM %s WHERE trim(%s) <> '' LIMIT %d)",
			value, from(db, r), name, sampledValues))
		if err != nil {
			return err
		}
		if mostlyNumbers[0][0] == "1" {
			columns[i] = column{Field: table.Field{Name: columns[i].Name, Type: table.Float64}, expression: value}
		}
	}
	return nil
}

// unplacedCount is a remembered result of countUnplaced.
type unplacedCount struct {
	version, statement string
	rows               int64
	known              bool
}

// countUnplaced counts the rows without a usable position, which a region leaves out. A zone index tells at once.
// Otherwise it takes a pass over the table, so it is remembered, and given up after the deadline.
func (db *sqliteFile) countUnplaced(ctx context.Context, t *openTable, a axes, searched selection, deadline time.Duration) (rows int64, known bool, err error) {
	count := unplacedCount{version: t.version}
	count.statement = rowSource{from: searched.unplacedIn, conditions: []string{a.zone() + " IS NULL", searched.filter}}.statement("count(*)")
	same := func(c unplacedCount) bool { return c.version == count.version && c.statement == count.statement }
	e := db.engine
	e.mu.Lock()
	counts := e.unplaced
	e.mu.Unlock()
	if at := slices.IndexFunc(counts, same); at >= 0 {
		return counts[at].rows, counts[at].known, nil
	}

	probe, cancel := context.WithTimeout(ctx, deadline)
	defer cancel()
	result, err := db.texts(probe, count.statement)
	if count.known = err == nil; count.known {
		count.rows, err = strconv.ParseInt(result[0][0], 10, 64)
	}
	if err != nil && (probe.Err() == nil || ctx.Err() != nil) {
		return 0, false, err
	}
	const remembered = 16
	e.mu.Lock()
	defer e.mu.Unlock()
	e.unplaced = append([]unplacedCount{count}, e.unplaced[:min(len(e.unplaced), remembered-1)]...)
	return count.rows, count.known, nil
}
