// Package demo simulates three surveys of one patch of sky, each kept in a different kind of archive, and shows a
// match of them through a gateway.
package demo

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"io"
	"io/fs"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"

	_ "modernc.org/sqlite" // the radio survey is a SQLite database

	"github.com/skyquery-go/skyquery/conf"
	"github.com/skyquery-go/skyquery/internal/atomicfile"
	"github.com/skyquery-go/skyquery/internal/formats"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

// The simulated sky is a square of two degrees that straddles RA 0.
const (
	objects   = 100_000
	centerDec = 20.0
)

type survey struct {
	name, file, description string
	// share of the objects is detected, each with a position error of errorArcsec along each axis.
	share, errorArcsec float64
	brightness         table.Field
}

var surveys = []survey{
	{"optical", "optical.fits", "Simulated optical survey, in a FITS file", 0.9, 0.05,
		table.Field{Name: "gmag", Unit: "mag", UCD: "phot.mag;em.opt"}},
	{"infrared", "infrared.vot", "Simulated infrared survey, in a VOTable", 0.4, 0.15,
		table.Field{Name: "kmag", Unit: "mag", UCD: "phot.mag;em.IR.K"}},
	{"radio", "radio.sqlite", "Simulated radio survey, in a SQLite database", 0.03, 0.3,
		table.Field{Name: "flux"}},
}

// WriteSurveys writes the surveys into a folder and returns their settings. The same id is the same object in all.
func WriteSurveys(ctx context.Context, folder string) (map[string]conf.Catalog, error) {
	if err := os.MkdirAll(folder, 0o755); err != nil {
		return nil, err
	}
	random := rand.New(rand.NewPCG(2006, 1))
	truth := make([]sky.Position, objects)
	for i := range truth {
		truth[i] = sky.Position{RA: sky.Angle(2*random.Float64() - 1), Dec: sky.Angle(centerDec + 2*random.Float64() - 1)}
	}
	settings := map[string]conf.Catalog{}
	for _, s := range surveys {
		path := filepath.Join(folder, s.file)
		header, rows := s.observe(random, truth)
		format, err := formats.ByExtension(path)
		if isDatabase := err != nil; isDatabase {
			settings[s.name] = conf.Catalog{Kind: conf.SQL, URL: "sqlite:" + path, Description: s.description}
			err = writeDatabase(ctx, path, rows)
		} else {
			settings[s.name] = conf.Catalog{Kind: conf.File, Path: path, Description: s.description}
			err = atomicfile.Write(path, func(w io.Writer) error { return table.Write(format.NewWriter(w), header, rows) })
		}
		if err != nil {
			return nil, err
		}
	}
	return settings, nil
}

func (s survey) observe(random *rand.Rand, truth []sky.Position) (table.Header, *table.Batch) {
	s.brightness.Type = table.Float64
	fields := []table.Field{
		{Name: "id", Type: table.Int64, UCD: "meta.id;meta.main", NotNull: true, Description: "Number of the simulated object"},
		{Name: "ra", Type: table.Float64, Unit: "deg", UCD: "pos.eq.ra;meta.main"},
		{Name: "dec", Type: table.Float64, Unit: "deg", UCD: "pos.eq.dec;meta.main"},
		s.brightness,
	}
	rows := table.NewBatch(fields)
	rounded := func(value, steps float64) float64 { return math.Round(value*steps) / steps }
	for id, p := range truth {
		if random.Float64() >= s.share {
			continue
		}
		scatter := func() float64 { return random.NormFloat64() * s.errorArcsec / 3600 }
		table.Append(&rows.Columns[0], int64(id))
		table.Append(&rows.Columns[1], rounded(math.Mod(p.RA.Degrees()+360+scatter()/math.Cos(p.Dec.Radians()), 360), 1e7))
		table.Append(&rows.Columns[2], rounded(p.Dec.Degrees()+scatter(), 1e7))
		table.Append(&rows.Columns[3], rounded(21-1.5*random.ExpFloat64(), 100))
	}
	return table.Header{Name: s.name, Description: s.description, Fields: fields}, rows
}

func writeDatabase(ctx context.Context, path string, rows *table.Batch) (err error) {
	if err := os.Remove(path); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	db, err := sql.Open("sqlite", path)
	if err != nil {
		return err
	}
	defer func() { err = cmp.Or(err, db.Close()) }()
	db.SetMaxOpenConns(1) // so that every statement is in the one transaction
	_, err = db.ExecContext(ctx, `BEGIN;
		CREATE TABLE sources (id INTEGER PRIMARY KEY, ra REAL, dec REAL, flux REAL);
		CREATE INDEX sources_position ON sources (dec, ra)`)
	number := func(column, row int) float64 { return table.Values[float64](&rows.Columns[column])[row] }
	for row := 0; row < rows.Len() && err == nil; row++ {
		_, err = db.ExecContext(ctx, "INSERT INTO sources VALUES (?, ?, ?, ?)",
			table.Values[int64](&rows.Columns[0])[row], number(1, row), number(2, row), number(3, row))
	}
	if err == nil {
		_, err = db.ExecContext(ctx, "COMMIT")
	}
	return err
}
