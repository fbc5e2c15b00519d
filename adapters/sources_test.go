package adapters_test

import (
	"bytes"
	"compress/gzip"
	"database/sql"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	_ "github.com/go-sql-driver/mysql"
	_ "github.com/jackc/pgx/v5/stdlib"
	_ "modernc.org/sqlite"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/adapters/download"
	"github.com/skyquery-go/skyquery/adapters/files"
	"github.com/skyquery-go/skyquery/adapters/scs"
	"github.com/skyquery-go/skyquery/adapters/sqldb"
	"github.com/skyquery-go/skyquery/adapters/tap"
	"github.com/skyquery-go/skyquery/cache"
	"github.com/skyquery-go/skyquery/internal/formats"
	"github.com/skyquery-go/skyquery/internal/interim"
	"github.com/skyquery-go/skyquery/internal/locate"
	"github.com/skyquery-go/skyquery/internal/region"
	"github.com/skyquery-go/skyquery/internal/tabletest"
	"github.com/skyquery-go/skyquery/internal/taptest"
	"github.com/skyquery-go/skyquery/internal/testenv"
	"github.com/skyquery-go/skyquery/table"
	"github.com/skyquery-go/skyquery/votable"
)

type sourceMaker func(*testing.T, sample) adapters.Source

// A new adapter joins the contract test with an entry here.
var sourcesUnderTest = map[string]sourceMaker{
	"FITS":                       fileSource("fits", false, files.Options{}),
	"FITS gzipped":               fileSource("fits", true, files.Options{}),
	"FITS served":                fileSource("fits", false, files.Options{Resident: true, Budget: files.NewBudget(1 << 30)}),
	"FITS served by index alone": fileSource("fits", false, files.Options{Resident: true, Budget: files.NewBudget(600_000)}),
	"TABLEDATA streamed":         fileSource("votable/td", false, files.Options{}),
	"BINARY2 in memory":          fileSource("votable/b2", true, files.Options{Budget: files.NewBudget(1 << 30)}),
	"VOTable served":             fileSource("votable", false, files.Options{Resident: true, Budget: files.NewBudget(1 << 30)}),
	"SQLite":                     sqliteSource,
	"interim": func(_ *testing.T, s sample) adapters.Source {
		return interim.Of(table.Header{Fields: s.fields}, s.rows)
	},
	"interim on disk": func(t *testing.T, s sample) adapters.Source {
		made := interim.New(1000)
		tabletest.Write(t, made, table.Header{Fields: s.fields}, s.rows)
		return made
	},
	"PostgreSQL": func(t *testing.T, s sample) adapters.Source {
		address := testenv.Postgres(t)
		return databaseSource(t, s, "pgx", address, address)
	},
	"MariaDB": func(t *testing.T, s sample) adapters.Source {
		address := must(url.Parse(testenv.MariaDB(t)))(t)
		return databaseSource(t, s, "mysql", "root@tcp("+address.Host+")/sky?sql_mode=ANSI_QUOTES", address.String())
	},
	"FITS by URL": func(t *testing.T, s sample) adapters.Source {
		address := serve(t, func(w http.ResponseWriter, _ *http.Request) {
			tabletest.Write(t, must(formats.ByName("fits"))(t).NewWriter(w), table.Header{Fields: s.fields}, s.rows)
		})
		return must(download.New(address, t.TempDir(), adapters.Access{}, files.Options{}))(t)
	},
	coneSearch: coneSearchSource,
	"TAP":      tapSource,
	"TAP in the embedded cache": func(t *testing.T, s sample) adapters.Source {
		return cached(t, cache.Options{Dir: t.TempDir()}, tapSource(t, s))
	},
	"SQLite in the embedded cache": func(t *testing.T, s sample) adapters.Source {
		return cached(t, cache.Options{Dir: t.TempDir()}, sqliteSource(t, s))
	},
	"SQLite in Redis": func(t *testing.T, s sample) adapters.Source {
		return cached(t, cache.Options{Redis: testenv.Redis(t)}, sqliteSource(t, s))
	},
}

func must[T any](value T, err error) func(*testing.T) T {
	return func(t *testing.T) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return value
	}
}

func fileSource(formatName string, gzipped bool, options files.Options) sourceMaker {
	return func(t *testing.T, s sample) adapters.Source {
		var content bytes.Buffer
		var out io.Writer = &content
		if gzipped {
			out = gzip.NewWriter(&content)
		}
		tabletest.Write(t, must(formats.ByName(formatName))(t).NewWriter(out), table.Header{Fields: s.fields}, s.rows)
		if closer, ok := out.(io.Closer); ok {
			must(0, closer.Close())(t)
		}
		path := filepath.Join(t.TempDir(), "no extension")
		must(0, os.WriteFile(path, content.Bytes(), 0o600))(t)
		return files.New(path, options)
	}
}

func sqliteSource(t *testing.T, s sample) adapters.Source {
	path := filepath.Join(t.TempDir(), "sky.db")
	return databaseSource(t, s, "sqlite", path, "sqlite:"+path)
}

func databaseSource(t *testing.T, s sample, driver, name, address string) adapters.Source {
	db := must(sql.Open(driver, name))(t)
	defer db.Close()
	var values []string
	for row := range s.rows.Len() {
		cell := func(column int) string { return tabletest.Cell(&s.rows.Columns[column], row) }
		note := "null"
		if notes := &s.rows.Columns[4]; !notes.IsNull(row) {
			note = "'" + strings.ReplaceAll(string(notes.Cell(row)), "'", "''") + "'"
		}
		values = append(values, fmt.Sprintf("(%s, %s, %s, %s, %s)", cell(0), cell(1), cell(2), cell(3), note))
	}
	must(db.ExecContext(t.Context(), `CREATE TABLE t (id BIGINT, ra DOUBLE PRECISION, "dec" DOUBLE PRECISION, n BIGINT, note TEXT)`))(t)
	must(db.ExecContext(t.Context(), "INSERT INTO t VALUES "+strings.Join(values, ", ")))(t)
	return must(sqldb.New(address, "t"))(t)
}

func tapSource(t *testing.T, s sample) adapters.Source {
	source, _ := countedTAPSource(t, s)
	return source
}

func countedTAPSource(t *testing.T, s sample) (_ adapters.Source, rowsSent func() int64) {
	archive := taptest.Start(t, s.fields, s.rows, taptest.Options{})
	return must(tap.New(archive.URL, "sim.stars", tap.Dialect{}, adapters.Access{}))(t), func() int64 { return int64(archive.Traffic().RowsSent) }
}

const coneSearch = "cone search"

func coneSearchSource(t *testing.T, s sample) adapters.Source {
	source, _ := countedConeSearchSource(t, s)
	return source
}

func countedConeSearchSource(t *testing.T, s sample) (_ adapters.Source, rowsSent func() int64) {
	var sent atomic.Int64
	address := serve(t, func(w http.ResponseWriter, r *http.Request) {
		cone := must(region.Parse(fmt.Sprint("CIRCLE ", r.FormValue("RA"), " ", r.FormValue("DEC"), " ", r.FormValue("SR"))))(t)
		inside, _ := locate.Inside(nil, s.positions, 0, cone)
		sent.Add(int64(len(inside)))
		rows := table.NewBatch(s.fields)
		rows.Take(s.rows, inside)
		_ = table.Write(votable.NewWriter(w, votable.Binary2), table.Header{Fields: s.fields}, rows) // a client may hang up
	})
	return must(scs.New(address+"?", adapters.Access{}))(t), sent.Load
}

func serve(t *testing.T, handle http.HandlerFunc) string {
	server := httptest.NewServer(handle)
	t.Cleanup(server.Close)
	return server.URL + "/catalog"
}

func cached(t *testing.T, options cache.Options, source adapters.Source) adapters.Source {
	c := must(cache.New(options))(t)
	t.Cleanup(func() { _ = c.Close() })
	return c.Wrap(source)
}
