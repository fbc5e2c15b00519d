package sqldb

import (
	"context"
	"errors"
	"testing"

	"github.com/skyquery-go/skyquery/table"
)

func TestASourceRunsNoMoreStatementsThanItsLimit(t *testing.T) {
	f := newSQLiteFixture(t)
	f.exec(t, "CREATE TABLE s (x INT); INSERT INTO s VALUES (1)")
	s := f.source(t, "s")
	opened := open(t, s)
	var nest func(depth int) error
	nest = func(depth int) error {
		if depth == maxConnections {
			wantError(t, s.(*source).admission.enter(t.Context(), 0), "all 16 connections stayed busy")
			ctx, cancel := context.WithCancel(t.Context())
			cancel()
			_, err := opened.Scan(ctx, everything(opened), discard)
			return err
		}
		_, err := opened.Scan(t.Context(), everything(opened), func(*table.Batch) error { return nest(depth + 1) })
		return err
	}
	if err := nest(0); !errors.Is(err, context.Canceled) {
		t.Errorf("the scan that had to wait gave error %v", err)
	}
	if held := len(s.(*source).admission); held != 0 {
		t.Errorf("%d connections are still held", held)
	}
}
