// Package catalogtest makes small catalogs and reads results, for tests of the command line and the gateway.
package catalogtest

import (
	"database/sql"
	"encoding/csv"
	"io"
	"os"
	"slices"
	"strings"
	"testing"

	_ "modernc.org/sqlite" // the driver behind Write

	"github.com/skyquery-go/skyquery/internal/atomicfile"
	"github.com/skyquery-go/skyquery/internal/formats"
	"github.com/skyquery-go/skyquery/table"
)

// Star is one row of a catalog. Its position is in degrees.
type Star struct {
	ID      int64
	RA, Dec float64
}

// Fields are the columns of a catalog of stars.
var Fields = []table.Field{
	{Name: "id", Type: table.Int64, UCD: "meta.id;meta.main", NotNull: true},
	{Name: "ra", Type: table.Float64, Unit: "deg", UCD: "pos.eq.ra;meta.main"},
	{Name: "dec", Type: table.Float64, Unit: "deg", UCD: "pos.eq.dec;meta.main"},
}

// Row returns stars on the equator, 36 arcseconds apart from RA 10, with ids that count up from firstID.
func Row(firstID int64, count int) []Star {
	stars := make([]Star, count)
	for i := range stars {
		stars[i] = Star{ID: firstID + int64(i), RA: 10 + float64(i)/100}
	}
	return stars
}

// Batch returns stars as a batch of Fields.
func Batch(stars []Star) *table.Batch {
	batch := table.NewBatch(Fields)
	for _, s := range stars {
		table.Append(&batch.Columns[0], s.ID)
		table.Append(&batch.Columns[1], s.RA)
		table.Append(&batch.Columns[2], s.Dec)
	}
	return batch
}

// Write saves stars in the format of the path's extension, or as a SQLite database if that is .sqlite. It replaces
// the file if there is one, and returns the path.
func Write(t testing.TB, path string, stars []Star) string {
	t.Helper()
	if strings.HasSuffix(path, ".sqlite") {
		writeSQLite(t, path, stars)
		return path
	}
	format, err := formats.ByExtension(path)
	Must(t, err)
	Must(t, atomicfile.Write(path, func(w io.Writer) error {
		return table.Write(format.NewWriter(w), table.Header{Fields: Fields}, Batch(stars))
	}))
	return path
}

func writeSQLite(t testing.TB, path string, stars []Star) {
	t.Helper()
	db, err := sql.Open("sqlite", path+".new")
	Must(t, err)
	db.SetMaxOpenConns(1) // so that every statement is in the one transaction
	run := func(statement string, args ...any) {
		_, err := db.ExecContext(t.Context(), statement, args...)
		Must(t, err)
	}
	run("BEGIN; CREATE TABLE stars (id INTEGER PRIMARY KEY, ra REAL, dec REAL)")
	for _, s := range stars {
		run("INSERT INTO stars VALUES (?, ?, ?)", s.ID, s.RA, s.Dec)
	}
	run("COMMIT")
	Must(t, db.Close())
	Must(t, os.Rename(path+".new", path))
}

// Columns returns the named columns of each row of a CSV result, with commas between them.
func Columns(t testing.TB, result string, names ...string) []string {
	t.Helper()
	records, err := csv.NewReader(strings.NewReader(result)).ReadAll()
	if err != nil || len(records) == 0 {
		t.Fatalf("not a CSV table (%v): %.500s", err, result)
	}
	rows := make([]string, len(records)-1)
	for i, name := range names {
		column := slices.Index(records[0], name)
		if column < 0 {
			t.Fatalf("no column %s among %q", name, records[0])
		}
		for row, record := range records[1:] {
			if i > 0 {
				rows[row] += ","
			}
			rows[row] += record[column]
		}
	}
	return rows
}
