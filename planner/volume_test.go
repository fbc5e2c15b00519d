package planner_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/skyquery-go/skyquery/internal/tabletest"
	"github.com/skyquery-go/skyquery/planner"
	"github.com/skyquery-go/skyquery/sky"
)

func TestAnAbsurdPullIsRefusedBeforeAnyRowMoves(t *testing.T) {
	archive := spaced(100)
	archive.remote, archive.estimate = true, new(int64(1_800_000_000))
	run := func(query planner.Query) error {
		query.Catalogs[len(query.Catalogs)-1].MaxRowsRead = 1_000_000
		_, err := planner.Run(t.Context(), query, planner.Options{}, &tabletest.Collector{})
		return err
	}
	for want, query := range map[string]planner.Query{
		"catalog a: the query would pull about 1,800,000,000 rows, and the limit is 1,000,000": {Catalogs: catalogs(archive)},
		"catalog b: the query would pull about 6,853,":                                         {Catalogs: catalogs(spaced(50), archive), Radius: sky.Degree},
	} {
		if err := run(query); err == nil || !strings.Contains(err.Error(), want) || archive.scans.Load() != 0 {
			t.Errorf("error %v after %d scans, want %q", err, archive.scans.Load(), want)
		}
	}
	if err := run(planner.Query{Catalogs: catalogs(spaced(50), archive)}); err != nil {
		t.Errorf("a modest query is refused: %v", err)
	}
}

func TestRunningOutOfMemoryDoesNotTurnIntoPullingAWholeArchive(t *testing.T) {
	archive := along(make([]float64, 5000)...)
	archive.remote, archive.estimate = true, new(int64(1_800_000_000))
	query := planner.Query{Catalogs: catalogs(along(0), archive)}
	query.Catalogs[1].MaxRowsRead = 1_000_000
	_, err := planner.Run(t.Context(), query, planner.Options{Memory: 50_000}, &tabletest.Collector{})
	if !errors.Is(err, planner.ErrMemory) || !strings.Contains(err.Error(), "memory budget") || archive.scans.Load() != 1 {
		t.Errorf("error %v after %d scans", err, archive.scans.Load())
	}
}

func TestTheLimitOnRowsHoldsWhenTheEstimateIsWrong(t *testing.T) {
	archive := spaced(100)
	archive.remote, archive.estimate = true, new(int64(1))
	query := planner.Query{Catalogs: catalogs(archive, spaced(100))}
	query.Catalogs[0].MaxRowsRead = 50
	if _, err := planner.Run(t.Context(), query, planner.Options{}, &tabletest.Collector{}); err == nil || !strings.Contains(err.Error(), "raise limits.rows") {
		t.Errorf("error %v", err)
	}
}
