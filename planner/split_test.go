package planner_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/internal/deepfield"
	"github.com/skyquery-go/skyquery/internal/skytest"
	"github.com/skyquery-go/skyquery/internal/split"
	"github.com/skyquery-go/skyquery/internal/tabletest"
	"github.com/skyquery-go/skyquery/planner"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

// splitJob takes a query through the phases of a split match, as a queue does.
type splitJob struct {
	t     *testing.T
	query planner.Query
	// options gives those of each phase.
	options func() planner.Options
	plan    []byte
	parts   [][]byte
}

// newSplitJob returns nil if the query is not split.
func newSplitJob(t *testing.T, query planner.Query, stripeRows int64) *splitJob {
	t.Helper()
	phase := &split.Planning{StripeRows: stripeRows}
	_, err := planner.Run(split.With(t.Context(), phase), query, planner.Options{}, &tabletest.Collector{})
	if err == nil {
		return nil
	} else if !errors.Is(err, split.ErrDiverted) {
		t.Fatal(err)
	}
	return &splitJob{t, query, func() planner.Options { return planner.Options{} }, phase.Plan, make([][]byte, phase.Stripes)}
}

func (j *splitJob) runStripe(number int) error {
	var part bytes.Buffer
	_, err := planner.Run(split.With(j.t.Context(), &split.Stripe{Plan: j.plan, Number: number, Part: &part}), j.query, j.options(), nil)
	if errors.Is(err, split.ErrDiverted) {
		j.parts[number], err = part.Bytes(), nil
	}
	return err
}

func (j *splitJob) runStripes() *splitJob {
	j.t.Helper()
	for number := range j.parts {
		if err := j.runStripe(number); err != nil {
			j.t.Fatal(err)
		}
	}
	return j
}

func (j *splitJob) assemble() (*tabletest.Collector, *planner.Report, error) {
	result := &tabletest.Collector{}
	phase := &split.Assembly{Plan: j.plan, Open: func(i int) (io.ReadCloser, error) { return io.NopCloser(bytes.NewReader(j.parts[i])), nil }}
	report, err := planner.Run(split.With(j.t.Context(), phase), j.query, j.options(), result)
	return result, report, err
}

// mustEqualOneProcess compares every cell and the order of the rows.
func (j *splitJob) mustEqualOneProcess(name any) (result *tabletest.Collector, got, want *planner.Report) {
	j.t.Helper()
	whole, want := mustRun(j.t, j.query, planner.Options{})
	result, got, err := j.runStripes().assemble()
	if err != nil {
		j.t.Fatalf("%v: %v", name, err)
	}
	if a, b := tabletest.Rows(result.Batch), tabletest.Rows(whole.Batch); !slices.Equal(a, b) {
		j.t.Fatalf("%v, %+v:\n got %v\nwant %v", name, j.query, a, b)
	}
	if got.Stripes != len(j.parts) || got.Rows != want.Rows || got.Overflow != want.Overflow || !reflect.DeepEqual(result.Header.Fields, whole.Header.Fields) {
		j.t.Fatalf("%v: %d stripes of %d, totals %+v and not %+v, warnings %q", name, got.Stripes, len(j.parts), got.Totals, want.Totals, got.Warnings)
	}
	return result, got, want
}

// varied gives each phase a machine of its own, half of them with too little memory for a stripe.
func varied(random *rand.Rand, little int64) func() planner.Options {
	return func() planner.Options {
		return planner.Options{Workers: 1 + random.IntN(3), Memory: []int64{0, little}[random.IntN(2)]}
	}
}

func sometimesLimit(random *rand.Rand, query *planner.Query, rows int) (kept int) {
	if rows == 0 || random.IntN(4) > 0 {
		return rows
	}
	kept = 1 + random.IntN(rows)
	query.MaxRows = new(int64(kept))
	return kept
}

func TestASplitMatchGivesTheRowsOfBruteForceInTheirOrder(t *testing.T) {
	rowsSeen, stripesSeen := 0, 0
	for seed := range 250 {
		random := skytest.NewRand(seed)
		field := skytest.AwkwardField(random)
		query := randomQuery(random, field)
		primary := query.Catalogs[0].Source.(*fakeSource)
		primary.positions = append(primary.positions, primary.positions[:3]...)
		want := bruteForce(query)
		want = want[:sometimesLimit(random, &query, len(want))]
		job := newSplitJob(t, query, 3+random.Int64N(12))
		if job == nil || len(want) > 5000 {
			continue
		}
		job.options = varied(random, 600)
		result, _, _ := job.mustEqualOneProcess(seed)
		if got := tabletest.Rows(result.Batch); !slices.Equal(got, want) {
			t.Fatalf("seed %d, %+v:\n got %v\nwant %v", seed, query, got, want)
		}
		rowsSeen, stripesSeen = rowsSeen+len(want), stripesSeen+len(job.parts)
	}
	if rowsSeen < 2000 || stripesSeen < 300 {
		t.Errorf("the queries gave only %d rows and %d stripes, too few to prove much", rowsSeen, stripesSeen)
	}
}

func TestASplitMatchWithErrorsMotionAndRadiiGivesTheRowsOfBruteForce(t *testing.T) {
	rowsSeen, stripesSeen := 0, 0
	for seed := range 300 {
		random := skytest.NewRand(seed)
		d := randomDefinition(random)
		want, _ := d.answer()
		want = want[:sometimesLimit(random, &d.Query, len(want))]
		for i := range d.Catalogs {
			if c := &d.Catalogs[i]; random.IntN(2) == 0 {
				c.Source = &distant{Source: c.Source}
			}
		}
		job := newSplitJob(t, d.Query, 4+random.Int64N(16))
		if job == nil {
			continue
		}
		job.options = varied(random, 2000)
		if result, _, _ := job.mustEqualOneProcess(seed); !slices.Equal(ids(result), want) {
			t.Fatalf("seed %d, %+v:\n got %v\nwant %v", seed, d.Query, ids(result), want)
		}
		rowsSeen, stripesSeen = rowsSeen+len(want), stripesSeen+len(job.parts)
	}
	if rowsSeen < 1500 || stripesSeen < 400 {
		t.Errorf("the queries gave only %d rows and %d stripes, too few to prove much", rowsSeen, stripesSeen)
	}
}

func TestASplitMatchKeepsToMasksAndFootprints(t *testing.T) {
	rowsSeen := 0
	for seed := range 50 {
		random := skytest.NewRand(seed)
		field := skytest.AwkwardField(random)
		query := randomQuery(random, field)
		for i := range query.Catalogs {
			if c := &query.Catalogs[i]; random.IntN(2) == 0 {
				c.Mask = maskOfCircles([]sky.Circle{{Center: field.Position(random), Radius: field.Size / 3}}, 0)
			} else {
				c.Footprint = sky.Circle{Center: field.Position(random), Radius: min(1.5*field.Size, 180)}
			}
		}
		if job := newSplitJob(t, query, 5); job != nil {
			job.options = varied(random, 2000)
			result, _, _ := job.mustEqualOneProcess(seed)
			rowsSeen += result.Batch.Len()
		}
	}
	if rowsSeen < 150 {
		t.Errorf("the queries gave only %d rows, too few to prove much", rowsSeen)
	}
}

func TestASplitMatchHasTheProbabilitiesAndFalseMatchesOfOneProcess(t *testing.T) {
	field := deepfield.Simulate(7, 3000)
	for i, find := range []planner.Find{planner.Best, planner.All, planner.Mutual} {
		query := deepQuery(field, i > 0, "mag")
		query.Find, query.FalseMatches = find, i < 2
		for j := 0; j < len(query.Catalogs) && i == 1; j++ {
			query.Catalogs[j].Source = &distant{Source: query.Catalogs[j].Source}
		}
		job := newSplitJob(t, query, 80)
		job.options = varied(skytest.NewRand(i), 20_000)
		result, got, want := job.mustEqualOneProcess(find)
		partner := query.Catalogs[1].Name
		if result.Batch.Len() < 100 || got.FittedSources != want.FittedSources || !reflect.DeepEqual(got.FalseMatches, want.FalseMatches) ||
			*stepOf(got, partner).Completeness != *stepOf(want, partner).Completeness || len(stepOf(got, partner).Prior) != 1 {
			t.Errorf("%s: %d rows\n got %+v\nwant %+v", find, result.Batch.Len(), got, want)
		}
	}
}

// column returns rows up a meridian, a degree apart.
func column(rows int) []measured {
	list := make([]measured, rows)
	for i := range list {
		list[i] = measured{Position: sky.Position{RA: 10, Dec: sky.Angle(i - rows/2)}, radius: 2}
	}
	return list
}

func TestRowsWithoutAPositionOrARadiusAreKeptAndCountedOnce(t *testing.T) {
	rows := column(60)
	rows[7].Position, rows[30].Dec, rows[59].RA = sky.Nowhere(), 91, -999
	rows[3].radius, rows[50].radius = math.NaN(), math.NaN()
	for variant := range 8 {
		a, b := measuredCatalog("a", rows...), measuredCatalog("b", column(70)...)
		if variant&1 != 0 {
			a.Source = &distant{Source: a.Source}
		}
		if variant&2 != 0 {
			a.RowRadius = "r"
		}
		if variant&4 != 0 {
			b.Role = planner.Optional
		}
		result, got, want := newSplitJob(t, planner.Query{Catalogs: []planner.Catalog{a, b}}, 10).mustEqualOneProcess(variant)
		if !slices.Equal(got.Warnings, want.Warnings) || stepOf(got, "a").UnplacedRows != 3 || b.Role == planner.Optional && result.Batch.Len() != 60 {
			t.Errorf("variant %d: %d rows, warnings\n got %q\nwant %q", variant, result.Batch.Len(), got.Warnings, want.Warnings)
		}
	}
}

// watched counts the rows that a source hands over, and can change its version and claim to have any number of rows.
type watched struct {
	adapters.Source
	version string
	claimed int64
	handed  int
	// missesStrips has it estimate that there is no row in any range.
	missesStrips bool
}

func (w *watched) Open(ctx context.Context) (adapters.Table, error) {
	opened, err := w.Source.Open(ctx)
	return watchedTable{opened, w}, err
}

type watchedTable struct {
	adapters.Table
	source *watched
}

func (t watchedTable) Describe() adapters.Description {
	description := t.Table.Describe()
	description.Version = t.source.version
	return description
}

func (t watchedTable) Estimate(ctx context.Context, request adapters.Request) (adapters.Estimate, error) {
	if _, isStrip := request.Region.(sky.Range); t.source.claimed > 0 || isStrip && t.source.missesStrips {
		return adapters.Estimate{Rows: t.source.claimed}, nil
	}
	return t.Table.Estimate(ctx, request)
}

func (t watchedTable) Scan(ctx context.Context, request adapters.Request, consume func(*table.Batch) error) (adapters.Stats, error) {
	stats, err := t.Table.Scan(ctx, request, func(batch *table.Batch) error {
		t.source.handed += batch.Len()
		return consume(batch)
	})
	stats.Warnings = append(stats.Warnings, "it is slow", fmt.Sprintf("it has sent %d rows", t.source.handed))
	return stats, err
}

// archives returns a query of two archives that hold the same rows.
func archives(rows []measured) (query planner.Query, sources []*watched) {
	for _, name := range []string{"a", "b"} {
		c := measuredCatalog(name, rows...)
		source := &watched{Source: &distant{Source: c.Source}}
		c.Source, sources = source, append(sources, source)
		query.Catalogs = append(query.Catalogs, c)
	}
	return query, sources
}

func TestAnArchiveIsCutWithoutMovingARowAndEachStripeFetchesAboutItsShare(t *testing.T) {
	t.Run("exact estimates", func(t *testing.T) { checkShares(t, false) })
	t.Run("estimates that miss", func(t *testing.T) { checkShares(t, true) })
}

func checkShares(t *testing.T, missesStrips bool) {
	random, rows := skytest.NewRand(1), make([]measured, 4000)
	for i := range rows { // a small field that thins out to the north
		rows[i].Position = sky.Position{RA: sky.Angle(30 + random.Float64()), Dec: sky.Angle(-40 + math.Pow(random.Float64(), 2))}
	}
	query, sources := archives(rows)
	sources[0].missesStrips = missesStrips
	job := newSplitJob(t, query, 500)
	if len(job.parts) != 8 || sources[0].handed+sources[1].handed > 0 {
		t.Fatalf("%d stripes, after moving %d and %d rows", len(job.parts), sources[0].handed, sources[1].handed)
	}
	for number := range job.parts {
		sources[0].handed, sources[1].handed = 0, 0
		if err := job.runStripe(number); err != nil {
			t.Fatal(err)
		}
		if a, b := sources[0].handed, sources[1].handed; min(a, b) < 400 || max(a, b) > 600 {
			t.Errorf("stripe %d fetched %d and %d rows", number, a, b)
		}
	}
	_, report, err := job.assemble()
	if err != nil || report.Rows != 4000 || stepOf(report, "a").RowsRead != 4000 || *stepOf(report, "b").EstimatedRows != 4000 {
		t.Fatalf("%v, %+v", err, report)
	}
	if all := strings.Join(report.Warnings, "\n"); strings.Count(all, "it is slow") != 1 || strings.Count(all, "catalog a: it has sent") != 1 {
		t.Errorf("warnings:\n%s", all)
	}
}

func TestASmallMatchIsNotSplitAndTheStripesOfALargeOneAreBounded(t *testing.T) {
	small, large := measuredCatalog("a", column(8)...), measuredCatalog("b", column(170)...)
	for _, catalogs := range [][]planner.Catalog{{small, large}, {large, small}, {large}} {
		if newSplitJob(t, planner.Query{Catalogs: catalogs}, 10) != nil {
			t.Errorf("%s and its %d partners were split", catalogs[0].Name, len(catalogs)-1)
		}
	}
	query, sources := archives(column(100))
	sources[0].claimed, sources[1].claimed = 1e12, 1e12
	if stripes := len(newSplitJob(t, query, 10).parts); stripes < 500 || stripes > 1024 {
		t.Errorf("%d stripes", stripes)
	}
}

func TestTheLimitOnRowsReadHoldsForAllStripesTogether(t *testing.T) {
	query, sources := archives(column(160))
	query.Catalogs[0].MaxRowsRead = 100
	_, err := planner.Run(split.With(t.Context(), &split.Planning{StripeRows: 10}), query, planner.Options{}, nil)
	if err == nil || !strings.Contains(err.Error(), "would pull about 160 rows") {
		t.Errorf("when the estimate shows it: %v", err)
	}
	sources[0].claimed = 40
	if _, _, err := newSplitJob(t, query, 10).runStripes().assemble(); err == nil || !strings.Contains(err.Error(), "pulled 160 rows in all its stripes") {
		t.Errorf("when no stripe shows it: %v", err)
	}
	query, sources = archives(slices.Repeat(column(1), 90))
	query.Catalogs[0].MaxRowsRead, sources[0].claimed = 100, 40
	job := newSplitJob(t, query, 1)
	var failures []error
	for number := range job.parts {
		failures = append(failures, job.runStripe(number))
	}
	if err := errors.Join(failures...); err == nil || !strings.Contains(err.Error(), "its share of the limit") {
		t.Errorf("when one stripe shows it: %v", err)
	}
}

func TestStripesThatCannotBeTrustedAreNotUsed(t *testing.T) {
	tests := map[string]struct {
		spoil  func(*splitJob, *watched)
		reason string
	}{
		"a catalog that changed before the assembly": {func(_ *splitJob, b *watched) { b.version = "2" }, "catalog b"},
		"a catalog that was another for one stripe": {func(j *splitJob, b *watched) {
			b.version = "2"
			_ = j.runStripe(1)
			b.version = ""
		}, "catalog b"},
		"another condition": {func(j *splitJob, _ *watched) { j.query.Catalogs[0].Where = []string{"id > 20"} }, "catalog a"},
		"another mask": {func(j *splitJob, _ *watched) {
			j.query.Catalogs[1].Mask = maskOfCircles([]sky.Circle{{Center: sky.Position{RA: 10}, Radius: 5}}, 0)
		}, "catalog b"},
		"another row limit": {func(j *splitJob, _ *watched) { j.query.MaxRows = new(int64(5)) }, "settings"},
		"a cut part":        {func(j *splitJob, _ *watched) { j.parts[2] = j.parts[2][:len(j.parts[2])/2] }, "damaged"},
		"a damaged plan":    {func(j *splitJob, _ *watched) { j.plan[30]++ }, "damaged"},
		"swapped parts":     {func(j *splitJob, _ *watched) { j.parts[0], j.parts[1] = j.parts[1], j.parts[0] }, "another place"},
	}
	for name, test := range tests {
		query, sources := archives(column(60))
		job := newSplitJob(t, query, 10).runStripes()
		test.spoil(job, sources[1])
		want, _ := mustRun(t, job.query, planner.Options{})
		got, report, err := job.assemble()
		if err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		if !slices.Equal(tabletest.Rows(got.Batch), tabletest.Rows(want.Batch)) || report.Stripes != 0 ||
			!strings.Contains(report.Warnings[0], "run again in one process") || !strings.Contains(report.Warnings[0], test.reason) {
			t.Errorf("%s: %d rows of %d, %d stripes, %q", name, got.Batch.Len(), want.Batch.Len(), report.Stripes, report.Warnings)
		}
	}
}

func TestAFileThatChangedUnnoticedFailsTheAssembly(t *testing.T) {
	var positions []sky.Position
	for _, row := range column(40) {
		positions = append(positions, row.Position)
	}
	primary := at(slices.Clone(positions)...)
	job := newSplitJob(t, planner.Query{Catalogs: catalogs(primary, at(positions...))}, 10).runStripes()
	primary.positions = primary.positions[1:]
	if result, _, err := job.assemble(); err == nil || result.Trailer.Err == nil {
		t.Errorf("got %v, and a trailer with %v", err, result.Trailer.Err)
	}
}

func TestASplitMatchMergesRunsOfManyBatches(t *testing.T) {
	positions := skytest.Field{Size: 180}.Positions(skytest.NewRand(2), 30_000)
	for _, remote := range []bool{false, true} {
		query := planner.Query{Catalogs: catalogs(&fakeSource{positions: positions, remote: remote}, at(positions...))}
		for _, limit := range []*int64{nil, new(int64(9000))} {
			query.MaxRows = limit
			newSplitJob(t, query, 8000).mustEqualOneProcess(remote)
		}
	}
}
