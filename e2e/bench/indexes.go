package main

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"os"
	"strings"

	_ "modernc.org/sqlite"

	"github.com/skyquery-go/skyquery/internal/healpix"
	"github.com/skyquery-go/skyquery/internal/htm"
	"github.com/skyquery-go/skyquery/sky"
)

// spatialIndex is a way to find the rows of a SQL table by position.
type spatialIndex struct {
	name string
	// column holds cell for each row. There is none for zones, which the database computes.
	column string
	cell   func(sky.Position) int64
}

var spatialIndexes = []spatialIndex{
	{name: "zones"},
	{"HTM", "htmID", func(p sky.Position) int64 { return htm.ID(20, p) }},
	{"HEALPix", "healpix", func(p sky.Position) int64 { return healpix.Index(20, p) }},
}

// compareIndexes looks targets up in one SQLite table through each kind of index, as Gray et al. (2004) compare
// zones with HTM. The answers are checked against the match of the files.
func (b *bench) compareIndexes(ctx context.Context) error {
	m := b.twoWay(galaxy, 1e6)
	m.surveys[0].rows, m.findAll = fewestRows, true
	if err := createFiles(ctx, m.surveys...); err != nil {
		return err
	}
	for _, x := range spatialIndexes {
		defer os.Remove(b.scratch(x.name + ".db"))
		if err := b.createIndexed(ctx, m.surveys[1], x); err != nil {
			return fmt.Errorf("%s: %w", x.name, err)
		}
	}
	for _, m.radius = range []sky.Angle{sky.Arcsecond, sky.Arcminute} {
		files, err := b.matchBySkyquery(ctx, m, variant{})
		if err != nil {
			return err
		}
		var r *result
		for _, x := range spatialIndexes {
			found, err := b.matchIndexed(ctx, m, x)
			if err != nil {
				return fmt.Errorf("%s: %w", x.name, err)
			}
			if r == nil {
				r = b.report.add(fmt.Sprintf("zone index in SQLite, all within %v, %s x %s", m.radius, count(fewestRows), count(m.surveys[1].rows)), found)
			} else {
				r.rivals = append(r.rivals, rival{"skyquery by " + x.name, found.measurement})
			}
			b.check(r, "the files, by "+x.name, m, found.answer, files.answer)
		}
	}
	return nil
}

func (b *bench) indexedCatalog(x spatialIndex) (config string) { return b.scratch(x.name + ".yaml") }

func (b *bench) matchIndexed(ctx context.Context, m match, x spatialIndex) (o outcome, err error) {
	output, reportFile := b.scratch("skyquery.fits"), b.scratch("report.json")
	words := []string{
		b.skyquery, "match", "a=" + m.surveys[0].path(), "b", "--config", b.indexedCatalog(x),
		"--radius", m.arcseconds(), "--find", m.find(), "--no-cache", "-o", output, "--report", reportFile,
	}
	if o.measurement, err = b.measureCommand(ctx, words, []string{b.scratch(x.name + ".db")}, output); err != nil {
		return o, err
	}
	if report, err := os.ReadFile(reportFile); err != nil || !strings.Contains(string(report), strings.TrimSuffix(x.name, "s")+" index */") {
		return o, errors.Join(errors.New("the index was not used"), err)
	}
	o.answer, err = m.readAnswer(ctx, output)
	o.rows = len(o.answer)
	return o, err
}

// createIndexed writes a database of one survey with one index, and a configuration that names it b.
func (b *bench) createIndexed(ctx context.Context, s survey, x spatialIndex) error {
	path := b.scratch(x.name + ".db")
	config := fmt.Sprintf("catalogs:\n  b: {kind: sql, url: %q, table: b}\n", "sqlite:"+path)
	if err := errors.Join(os.WriteFile(b.indexedCatalog(x), []byte(config), 0o600), loadIntoSQLite(ctx, path, s, x)); err != nil || x.cell != nil {
		return err
	}
	_, err := runProcess(ctx, []string{b.skyquery, "index", "b", "--config", b.indexedCatalog(x)})
	return err
}

func loadIntoSQLite(ctx context.Context, path string, s survey, x spatialIndex) error {
	const rowsPerInsert = 500
	db, err := sql.Open("sqlite", path+"?_pragma=synchronous(off)&_pragma=journal_mode(off)&_pragma=cache_size(-200000)")
	if err != nil {
		return err
	}
	defer db.Close()
	column := cmp.Or(x.column, "unused")
	if _, err := db.ExecContext(ctx, "CREATE TABLE b (id INTEGER, ra REAL, dec REAL, mag REAL, "+column+" INTEGER)"); err != nil {
		return err
	}
	observer := s.observer()
	for first := 0; first < s.rows; first += rowsPerInsert {
		var values []string
		for row := first; row < min(first+rowsPerInsert, s.rows); row++ {
			d, cell := observer.detect(row), s.firstID // as wide as a cell
			if x.cell != nil {
				cell = x.cell(sky.NewPosition(sky.Angle(d.ra), sky.Angle(d.dec)))
			}
			values = append(values, fmt.Sprintf("(%d,%v,%v,%v,%d)", s.firstID+int64(row), d.ra, d.dec, d.magnitude, cell))
		}
		if _, err := db.ExecContext(ctx, "INSERT INTO b VALUES "+strings.Join(values, ",")); err != nil {
			return err
		}
	}
	if x.cell != nil {
		_, err = db.ExecContext(ctx, "CREATE INDEX by_cell ON b ("+column+")")
	}
	return err
}
