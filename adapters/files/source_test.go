package files

import (
	"bytes"
	"compress/gzip"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/internal/fits"
	"github.com/skyquery-go/skyquery/internal/tabletest"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

var nearOrigin = adapters.Request{
	Columns: []int{0}, Region: sky.Circle{Radius: 1}, Coordinates: &adapters.Coordinates{Dec: 1, RAUnit: 1, DecUnit: 1},
}

// rowsAtOrigin returns a FITS file. Counts that differ by 200 give files of different sizes.
func rowsAtOrigin(t *testing.T, count int) []byte {
	fields := []table.Field{{Name: "ra", Type: table.Float64}, {Name: "dec", Type: table.Float64}}
	batch := table.NewBatch(fields)
	for i := range fields {
		clear(table.Extend[float64](&batch.Columns[i], count))
	}
	var file bytes.Buffer
	tabletest.Write(t, fits.NewWriter(&file), table.Header{Fields: fields}, batch)
	return file.Bytes()
}

func save(t *testing.T, path string, content []byte) string {
	t.Helper()
	if err := os.WriteFile(path, content, 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func mustOpen(t *testing.T, source adapters.Source) openTable {
	t.Helper()
	opened, err := source.Open(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	return opened.(openTable)
}

func wantCount(t *testing.T, opened adapters.Table, want int64) {
	t.Helper()
	if got, err := opened.Estimate(t.Context(), nearOrigin); err != nil || got.Rows != want {
		t.Errorf("%d rows, %v; want %d", got.Rows, err, want)
	}
}

func TestAServedFileIsIndexedOnceAndAgainWhenItChanges(t *testing.T) {
	const memory = 1 << 20
	path, budget := save(t, filepath.Join(t.TempDir(), "a.fits"), rowsAtOrigin(t, 200)), NewBudget(memory)
	source := New(path, Options{Resident: true, Budget: budget})
	first := mustOpen(t, source)
	wantCount(t, first, 200)
	second := mustOpen(t, source)
	if second.index.Load() == nil || second.index.Load() != first.index.Load() {
		t.Error("the second query does not have the first one's index")
	}
	save(t, path, rowsAtOrigin(t, 400))
	third := mustOpen(t, source)
	wantCount(t, third, 400)
	wantCount(t, second, 200)
	if err := errors.Join(first.Close(), first.Close(), second.Close(), third.Close(), source.Close()); err != nil || budget.free.Load() != memory {
		t.Errorf("after closing: %v, and %d of %d bytes are free", err, budget.free.Load(), memory)
	}
}

func TestAFileRewrittenDuringAQueryIsAnError(t *testing.T) {
	path := save(t, filepath.Join(t.TempDir(), "a.fits"), rowsAtOrigin(t, 200))
	opened := mustOpen(t, New(path, Options{}))
	defer opened.Close()
	save(t, path, rowsAtOrigin(t, 400))
	if _, err := opened.Estimate(t.Context(), nearOrigin); !errors.Is(err, errChanged) {
		t.Errorf("error %v", err)
	}
}

func TestAFileThatCannotBeReadIsNamedWithTheCause(t *testing.T) {
	var packed bytes.Buffer
	packer := gzip.NewWriter(&packed)
	if _, err := packer.Write(rowsAtOrigin(t, 200)); err != nil || packer.Close() != nil {
		t.Fatal(err)
	}
	folder := t.TempDir()
	for path, want := range map[string]string{
		folder: "is a folder",
		save(t, filepath.Join(folder, "empty"), nil):                              "is empty",
		save(t, filepath.Join(folder, "picture"), []byte("\x89PNG\r\n\x1a\n")):    "is a picture",
		save(t, filepath.Join(folder, "cut.gz"), packed.Bytes()[:packed.Len()-3]): "damaged or truncated",
	} {
		if _, err := New(path, Options{}).Open(t.Context()); err == nil || !strings.HasPrefix(err.Error(), path) || !strings.Contains(err.Error(), want) {
			t.Errorf("error %v, want %q", err, want)
		}
	}
	if _, err := New(filepath.Join(folder, "absent"), Options{}).Open(t.Context()); !errors.Is(err, os.ErrNotExist) {
		t.Errorf("error %v", err)
	}
}
