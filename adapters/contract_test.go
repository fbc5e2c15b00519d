package adapters_test

import (
	"context"
	"errors"
	"slices"
	"sync"
	"testing"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/internal/locate"
	"github.com/skyquery-go/skyquery/internal/skytest"
	"github.com/skyquery-go/skyquery/internal/tabletest"
	"github.com/skyquery-go/skyquery/internal/zones"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

// sample is the catalog that every source under test holds.
type sample struct {
	fields    []table.Field
	rows      *table.Batch
	positions []sky.Position
	patches   []skytest.Field
}

const firstID = 1<<53 + 1

// newSample returns the catalog. Unless withUnplaced is set, every row has a position.
func newSample(withUnplaced bool) sample {
	s := sample{
		fields: []table.Field{
			{Name: "id", Type: table.Int64}, {Name: "ra", Type: table.Float64}, {Name: "dec", Type: table.Float64},
			{Name: "n", Type: table.Int64}, {Name: "note", Type: table.Text, Unicode: true},
		},
		patches: []skytest.Field{
			{Center: sky.Position{Dec: 90}, Size: 0.1}, {Center: sky.Position{RA: 77, Dec: -89}, Size: 3},
			{Size: sky.Arcminute}, {Center: sky.Position{RA: 180, Dec: 30}, Size: 2}, {Size: 180},
		},
	}
	random := skytest.NewRand(1)
	var rows [][]any
	for _, patch := range s.patches {
		for _, p := range patch.Positions(random, 4000) {
			if !p.IsValid() && !withUnplaced {
				continue
			}
			row := []any{int64(firstID + len(rows)), p.RA.Degrees(), p.Dec.Degrees(), nil, nil}
			if len(rows)%3 > 0 {
				row[3], row[4] = int64(-len(rows)), []string{`<it's> & "α"`, "; DROP TABLE t --"}[len(rows)%2]
			}
			if !p.IsValid() {
				row[1], row[2] = 12.0, []any{nil, 99.0}[len(rows)%2]
			} else if p.RA > 180 && len(rows)%5 == 0 {
				row[1] = p.RA.Degrees() - 360
			}
			rows = append(rows, row)
		}
	}
	s.rows = tabletest.Batch(s.fields, rows...)
	s.positions = coordinates.AppendPositions(nil, &s.rows.Columns[1], &s.rows.Columns[2])
	return s
}

var coordinates = adapters.Coordinates{RA: 1, Dec: 2, RAUnit: sky.Degree, DecUnit: sky.Degree}

func (s sample) regions(t *testing.T) []sky.Region {
	regions := []sky.Region{nil, sky.AllSky{}, sky.Circle{Radius: 180}, sky.Circle{Center: sky.Position{RA: 5, Dec: 5}}, sky.Ranges{}}
	random := skytest.NewRand(2)
	for _, patch := range s.patches {
		a, b := patch.Position(random), patch.Position(random)
		targets, err := zones.New(t.Context(), patch.Positions(random, 30), zones.Options{})
		if err != nil {
			t.Fatal(err)
		}
		regions = append(regions,
			sky.Circle{Center: patch.Center, Radius: patch.Size / 3},
			sky.Range{RAMin: a.RA, RAMax: b.RA, DecMin: min(a.Dec, b.Dec), DecMax: max(a.Dec, b.Dec)},
			targets.Neighborhood(patch.Size/30))
	}
	return regions
}

// TestContract holds every kind of source to the laws of Source and Table.
func TestContract(t *testing.T) {
	for name, newSource := range sourcesUnderTest {
		t.Run(name, func(t *testing.T) {
			s := newSample(name != coneSearch) // no cone holds a row without a position
			source := newSource(t, s)
			defer source.Close()
			opened, err := source.Open(t.Context())
			if err != nil {
				t.Fatal(err)
			}
			defer opened.Close()
			found, err := locate.PlainCoordinates(opened.Describe().Header, adapters.CoordinateSettings{})
			if err != nil || found != coordinates || opened.Describe().Identity == "" {
				t.Fatalf("coordinates %+v, %v, identity %q", found, err, opened.Describe().Identity)
			}
			var concurrently sync.WaitGroup
			for i, region := range s.regions(t) {
				columns := [][]int{{0, 1, 2, 3, 4}, {0, 4, 3}}[i%2]
				concurrently.Go(func() {
					request := adapters.Request{Columns: columns, Region: region, Coordinates: &found}
					if i < 11 { // first, so that a cache which kept these rows as all would be found out
						s.checkLimit(t, opened, request, []int64{1, 11, 700}[i%3])
					}
					s.checkRegion(t, opened, request)
				})
			}
			concurrently.Wait()
			checkStopping(t, opened)
			s.checkRegion(t, opened, adapters.Request{Columns: []int{0, 3}})
		})
	}
}

func (s sample) checkRegion(t *testing.T, opened adapters.Table, request adapters.Request) {
	estimate, err := opened.Estimate(t.Context(), request)
	if err != nil {
		t.Errorf("%v: %v", request.Region, err)
		return
	}
	want := tabletest.Rows(s.rows.Project(request.Columns))
	seen := make([]int, len(want))
	_, err = opened.Scan(t.Context(), request, func(batch *table.Batch) error {
		if batch.Len() == 0 {
			return errors.New("an empty batch")
		}
		for i, got := range tabletest.Rows(batch) {
			row := table.Values[int64](&batch.Columns[0])[i] - firstID
			if seen[row]++; got != want[row] {
				return errors.New(got + " should be " + want[row])
			}
		}
		return nil
	})
	if err != nil {
		t.Errorf("%v: %v", request.Region, err)
		return
	}
	var inside int64
	for row, p := range s.positions {
		wanted := sky.IsAllSky(request.Region) || request.Region.Contains(p)
		if seen[row] > 1 || wanted && seen[row] == 0 || !wanted && seen[row] > 0 && opened.Describe().Local {
			t.Errorf("%v: the row at %v came %d times", request.Region, p, seen[row])
			return
		}
		if wanted {
			inside++
		}
	}
	if counter, ok := opened.(adapters.Counter); ok {
		if rows, _, err := counter.Count(t.Context(), request); (rows != inside || err != nil) && !errors.Is(err, errors.ErrUnsupported) {
			t.Errorf("%v: counted %d rows of %d, error %v", request.Region, rows, inside, err)
		}
	}
	if opened.Describe().Local && estimate.Rows != inside || sky.IsAllSky(request.Region) && estimate.Rows == 0 {
		t.Errorf("%v: estimated %d rows of %d", request.Region, estimate.Rows, inside)
	}
	if circle, ok := request.Region.(sky.Circle); ok && circle.Radius < 1 && !slices.Contains(seen, 0) {
		t.Errorf("%v: the whole catalog was handed over", circle)
	}
}

func (s sample) checkLimit(t *testing.T, opened adapters.Table, request adapters.Request, limit int64) {
	request.Limit = limit
	seen := map[int64]bool{}
	_, err := opened.Scan(t.Context(), request, func(batch *table.Batch) error {
		for _, id := range table.Values[int64](&batch.Columns[0]) {
			if seen[id] || len(batch.Columns) != len(request.Columns) {
				return errors.New("a row came twice, or with other columns")
			}
			seen[id] = true
		}
		return nil
	})
	var inside, handed int64
	for row, p := range s.positions {
		if sky.IsAllSky(request.Region) || request.Region.Contains(p) {
			if inside++; seen[firstID+int64(row)] {
				handed++
			}
		}
	}
	if err != nil || handed < min(inside, limit) {
		t.Errorf("%v: %d of %d rows under a limit of %d, error %v", request.Region, handed, inside, limit, err)
	}
}

func checkStopping(t *testing.T, opened adapters.Table) {
	request := adapters.Request{Columns: []int{0}, Region: sky.Circle{Radius: 100}, Coordinates: &coordinates}
	enough, calls := errors.New("enough"), 0
	_, err := opened.Scan(t.Context(), request, func(*table.Batch) error {
		calls++
		return enough
	})
	if err != enough || calls != 1 { //nolint:errorlint // it must come back as it is
		t.Errorf("after consume failed: %d calls, error %v", calls, err)
	}
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := opened.Scan(cancelled, request, func(*table.Batch) error { return nil }); !errors.Is(err, context.Canceled) {
		t.Errorf("a cancelled scan gives %v", err)
	}
}

func TestAConeSearchDoesNotTakeAClustersDensityForTheSky(t *testing.T) {
	s := newSample(false)
	source := coneSearchSource(t, s)
	defer source.Close()
	opened := must(source.Open(t.Context()))(t)
	defer opened.Close()
	for _, radius := range []sky.Angle{sky.Arcminute / 3, 100} {
		s.checkRegion(t, opened, adapters.Request{Columns: []int{0}, Region: sky.Circle{Radius: radius}, Coordinates: &coordinates})
	}
}
