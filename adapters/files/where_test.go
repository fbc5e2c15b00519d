package files

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/internal/adql"
	"github.com/skyquery-go/skyquery/internal/fits"
	"github.com/skyquery-go/skyquery/internal/tabletest"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
	"github.com/skyquery-go/skyquery/votable"
)

// The catalog for conditions spans several batches. Of every three rows one is near the origin, one is far from
// it and one has no position.
const filteredRows = 18000

var (
	filteredCoordinates = adapters.Coordinates{Dec: 1, RAUnit: sky.Degree, DecUnit: sky.Degree}
	filteredFields      = []table.Field{
		{Name: "ra", Type: table.Float64}, {Name: "dec", Type: table.Float64}, {Name: "id", Type: table.Int64},
		{Name: "mag", Type: table.Float32}, {Name: "name", Type: table.Text},
	}
)

// onEveryPath calls check with the catalog as a store, an index, a stream and a stream held in memory.
func onEveryPath(t *testing.T, check func(t *testing.T, opened adapters.Table, indexed bool)) {
	rows := make([][]any, filteredRows)
	for i := range rows {
		rows[i] = []any{[]float64{0.5, 90, math.NaN()}[i%3], 0.0, int64(i), []any{float32(12.3), float32(15), nil, float32(9)}[i%4], fmt.Sprint("J", i)}
	}
	batch, header := tabletest.Batch(filteredFields, rows...), table.Header{Fields: filteredFields}
	var asFITS, asVOTable bytes.Buffer
	tabletest.Write(t, fits.NewWriter(&asFITS), header, batch)
	tabletest.Write(t, votable.NewWriter(&asVOTable, votable.Binary2), header, batch)
	for name, path := range map[string]struct {
		content []byte
		options Options
	}{
		"store":  {asFITS.Bytes(), Options{}},
		"index":  {asFITS.Bytes(), Options{Resident: true, Budget: NewBudget(1 << 30)}},
		"stream": {asVOTable.Bytes(), Options{}},
		"memory": {asVOTable.Bytes(), Options{Budget: NewBudget(1 << 30)}},
	} {
		t.Run(name, func(t *testing.T) {
			source := New(save(t, filepath.Join(t.TempDir(), "stars"), path.content), path.options)
			defer source.Close()
			opened := mustOpen(t, source)
			defer opened.Close()
			check(t, opened, name == "index")
		})
	}
}

func TestOnlyRowsThatMeetTheConditionAreHandedOverOrCounted(t *testing.T) {
	conditions := map[string]func(i int) bool{
		"mag <= 12.3":                   func(i int) bool { return i%4 == 0 || i%4 == 3 },
		"NOT mag <= 12.3":               func(i int) bool { return i%4 == 1 },
		"name LIKE '%77' AND id > 9000": func(i int) bool { return i%100 == 77 && i > 9000 },
		"ra IS NULL OR id = 3":          func(i int) bool { return i%3 == 2 || i == 3 },
		"1 = 1":                         func(int) bool { return true },
		"id < 0":                        func(int) bool { return false },
	}
	onEveryPath(t, func(t *testing.T, opened adapters.Table, indexed bool) {
		for where, meets := range conditions {
			for _, region := range []sky.Region{nil, sky.Circle{Radius: sky.Degree}} {
				request := adapters.Request{Columns: []int{2}, Where: where}
				var unplaced int64
				if region != nil {
					request.Region, request.Coordinates, unplaced = region, &filteredCoordinates, filteredRows/3
				}
				var want, got []int64
				for i := range filteredRows {
					if meets(i) && (region == nil || i%3 == 0) {
						want = append(want, int64(i))
					}
				}
				estimate, err := opened.Estimate(t.Context(), request)
				if err != nil || estimate.Rows != int64(len(want)) || estimate.Unplaced != unplaced {
					t.Errorf("%s in %v: estimate %+v, %v; want %d rows", where, region, estimate, err, len(want))
				}
				stats, err := opened.Scan(t.Context(), request, func(batch *table.Batch) error {
					if batch.Len() == 0 || len(batch.Columns) != 1 {
						t.Errorf("%s: a batch of %d rows and %d columns", where, batch.Len(), len(batch.Columns))
					}
					got = append(got, table.Values[int64](&batch.Columns[0])...)
					return nil
				})
				if err != nil || !slices.Equal(got, want) || stats.Unplaced != unplaced || (stats.Strategy == "index") != (indexed && region != nil) {
					t.Errorf("%s in %v: %d rows, %+v, %v; want %d", where, region, len(got), stats, err, len(want))
				}
			}
		}
	})
}

func TestAFaultyConditionIsAnErrorWithItsPlace(t *testing.T) {
	onEveryPath(t, func(t *testing.T, opened adapters.Table, _ bool) {
		for where, want := range map[string]string{
			"mgg < 3":                      `stars: where: line 1, column 1: no column "mgg": did you mean "mag"?`,
			"id * 9223372036854775807 > 0": "stars: where: line 1, column 4: the result does not fit",
		} {
			request := adapters.Request{Columns: []int{2}, Region: sky.Circle{Radius: sky.Degree}, Coordinates: &filteredCoordinates, Where: where}
			_, estimateErr := opened.Estimate(t.Context(), request)
			_, scanErr := opened.Scan(t.Context(), request, func(*table.Batch) error { return nil })
			for _, err := range []error{estimateErr, scanErr} {
				if _, typed := errors.AsType[*adql.Error](err); !typed || !strings.Contains(err.Error(), want) {
					t.Errorf("%s: got %v, want %s", where, err, want)
				}
			}
		}
	})
}
