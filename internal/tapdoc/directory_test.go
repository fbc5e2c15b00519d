package tapdoc

import (
	"context"
	"errors"
	"log/slog"
	"testing"
	"testing/synctest"
	"time"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/conf"
	"github.com/skyquery-go/skyquery/internal/catalogs"
	ct "github.com/skyquery-go/skyquery/internal/catalogtest"
	"github.com/skyquery-go/skyquery/internal/interim"
	"github.com/skyquery-go/skyquery/table"
)

// archive opens with the next outcome that it is sent, and is silent until then.
type archive chan error

func stars() adapters.Source { return interim.Of(table.Header{Fields: ct.Fields}, ct.Batch(nil)) }

func (a archive) Open(ctx context.Context) (adapters.Table, error) {
	select {
	case err := <-a:
		if err != nil {
			return nil, err
		}
		return stars().Open(ctx)
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

func (archive) Close() error { return nil }

// The clock of this test is simulated.
func TestSilentArchiveHoldsUpAListingOnlyBriefly(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		far := make(archive, 1)
		d := NewDirectory([]catalogs.Catalog{
			{Name: "far", Source: far, Catalog: conf.Catalog{Kind: conf.TAP, URL: "http://archive.example/tap"}}, {Name: "near", Source: stars()},
		}, slog.New(slog.DiscardHandler))
		defer d.Close()
		check := func(what string, describe func(context.Context) ([]Schema, error), farColumns int, wait time.Duration) {
			t.Helper()
			synctest.Wait()
			start := time.Now()
			schemas, err := describe(t.Context())
			ct.Must(t, err)
			served := schemas[0].Tables
			ct.Equal(t, what, []any{len(served[0].Columns), len(served[1].Columns), time.Since(start)}, []any{farColumns, 3, wait})
		}
		check("outline", d.Outline, 0, 0)
		check("silent", d.Schemas, 0, patience)
		check("still silent", d.Schemas, 0, 0)
		far <- errors.New("down")
		check("after a failure", d.Schemas, 0, patienceAfterFailure)
		far <- nil
		check("silent again after an answer", d.Schemas, 3, patience)
	})
}

func TestNamesAreSpelledAsAQueryNeedsThem(t *testing.T) {
	ct.Equal(t, "spellings", spellings([]string{"dec", "size", "2MASS", "b", "B", `a"b`}), []string{"dec", `"size"`, `"2MASS"`, `"b"`, `"B"`, `"a""b"`})
}
