package query_test

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/txtar"

	"github.com/skyquery-go/skyquery/adapters/files"
	ct "github.com/skyquery-go/skyquery/internal/catalogtest"
	"github.com/skyquery-go/skyquery/internal/query"
	"github.com/skyquery-go/skyquery/internal/tabletest"
	"github.com/skyquery-go/skyquery/planner"
)

// TestScripts runs testdata. The files of a script are its tables, and its text is queries between blank lines. Each is
// followed by its rows, in lines that begin with "=", or by "error:", and perhaps by "names:" and "warning:".
// No query may try every pair of rows unless it is followed by "cross-product". Each runs in memory and on disk.
func TestScripts(t *testing.T) {
	paths, _ := filepath.Glob(filepath.Join("testdata", "*.txtar"))
	for _, path := range paths {
		t.Run(filepath.Base(path), func(t *testing.T) {
			script, err := txtar.ParseFile(path)
			ct.Must(t, err)
			var tables []query.Table
			for _, file := range script.Files {
				saved := filepath.Join(t.TempDir(), file.Name)
				ct.Must(t, os.WriteFile(saved, file.Data, 0o600))
				source := files.New(saved, files.Options{})
				defer source.Close()
				tables = append(tables, query.Table{Catalog: planner.Catalog{Name: strings.Split(file.Name, ".")[0], Source: source}})
			}
			for block := range strings.SplitSeq(strings.TrimSpace(string(script.Comment)), "\n\n") {
				for _, memory := range []int64{0, 1} {
					parseCase(block).check(t, query.Request{Tables: tables, Options: planner.Options{Memory: memory}})
				}
			}
		})
	}
}

type scriptCase struct {
	text, err, names, warning string
	rows                      []string
	crossProduct              bool
}

func parseCase(block string) (c scriptCase) {
	for line := range strings.SplitSeq(block, "\n") {
		switch word, rest, _ := strings.Cut(line, " "); word {
		case "#":
		case "=":
			c.rows = append(c.rows, strings.Split(rest, " ; ")...)
		case "error:":
			c.err = rest
		case "names:":
			c.names = rest
		case "warning:":
			c.warning = rest
		case "cross-product":
			c.crossProduct = true
		default:
			c.text += line + "\n"
		}
	}
	if !isOrdered(c.text) {
		slices.Sort(c.rows)
	}
	return c
}

func (c scriptCase) check(t *testing.T, request query.Request) {
	request.Text = c.text
	a, err := try(t, request)
	if err != nil || c.err != "" {
		if err == nil || c.err == "" || !strings.Contains(err.Error(), c.err) {
			t.Errorf("%sgot the error %v, want %q", c.text, err, c.err)
		}
		return
	}
	ct.Equal(t, c.text, a.rows(c.text), c.rows)
	ct.Equal(t, c.text+"is a cross product", a.used("cross-product"), c.crossProduct)
	ct.Contains(t, strings.Join(a.Warnings, "\n"), c.warning)
	if c.names != "" {
		ct.Equal(t, c.text+"names", strings.Join(a.names(), " "), c.names)
	}
	if _, err := query.Explain(t.Context(), request); err != nil {
		t.Errorf("%scannot be explained: %v", c.text, err)
	}
}

// FuzzRun looks for panics, and for rows that depend on whether they pass through memory or files.
func FuzzRun(f *testing.F) {
	for _, text := range []string{
		"SELECT * FROM t WHERE flag OR long / byte > unsigned ORDER BY text DESC, float",
		"SELECT COORD1(p), AREA(p) FROM (SELECT NULL AS p FROM t UNION ALL SELECT POINT(byte, 1) FROM t) AS q WHERE COORD2(p) > 0",
		"SELECT MAX(unsigned), COUNT(series), CAST(flag AS VARCHAR), POLYGON(byte, 1, 2, 3, 4, 1) FROM t GROUP BY flag, 4",
		"SELECT t.text || u.text FROM t FULL JOIN t AS u ON DISTANCE(t.byte, 0, u.float, u.byte) < t.int + u.short",
		"SELECT COUNT(*) FROM t WHERE text NOT IN (SELECT COALESCE(text, NULL) FROM t AS u WHERE u.double = t.long)",
		"SELECT matrix, bits FROM t EXCEPT ALL SELECT NULL, bits FROM t NATURAL JOIN (SELECT TOP 1 byte FROM t) AS u",
	} {
		f.Add(text)
	}
	fields, rows := tabletest.EveryKind()
	f.Fuzz(func(t *testing.T, text string) {
		request := query.Request{Text: text, Tables: []query.Table{inMemory("t", fields, rows)}}
		inMemory, err := try(t, request)
		if err != nil || strings.Contains(strings.ToUpper(text), "RAND") {
			return
		}
		request.Options.Memory = 1
		if onDisk, err := try(t, request); err == nil && onDisk.Batch.Len() != inMemory.Batch.Len() {
			t.Errorf("%d rows in memory, and %d on disk", inMemory.Batch.Len(), onDisk.Batch.Len())
		}
	})
}
