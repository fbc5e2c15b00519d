package sqldb

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

var inDegrees = &adapters.Coordinates{RA: 1, Dec: 2, RAUnit: sky.Degree, DecUnit: sky.Degree}

func uniformPosition(random *rand.Rand) (ra, dec float64) {
	return 360 * random.Float64(), math.Asin(2*random.Float64()-1) * 180 / math.Pi
}

// awkwardPosition favours the poles, RA 0 and the edges of grid cells, and spells RA in every allowed way.
func awkwardPosition(random *rand.Rand) (ra, dec float64) {
	ra, dec = uniformPosition(random)
	near := func(edge float64) float64 {
		return math.Copysign(math.Abs(edge)-float64(random.IntN(2))*math.Pow(10, -14*random.Float64()), edge)
	}
	sign := float64(2*random.IntN(2) - 1)
	switch random.IntN(8) {
	case 0:
		dec = near(90 * sign)
	case 1:
		ra = near(360)
	case 2:
		ra = -near(0)
	case 3:
		ra, dec = math.Round(ra*4)/4, math.Round(dec*4)/4
	}
	return ra - float64(360*random.IntN(2)), dec
}

// createStars makes a table of id, ra and dec. The ids count from 0.
func createStars(t testing.TB, f fixture, name, sqlType string, rows int, position func() (ra, dec float64)) {
	t.Helper()
	values := make([]string, rows)
	for id := range values {
		ra, dec := position()
		values[id] = fmt.Sprintf("(%d, %v, %v)", id, ra, dec)
	}
	f.exec(t, fmt.Sprintf("CREATE TABLE %s (id bigint, ra %s, dec %[2]s); INSERT INTO %[1]s VALUES %[3]s",
		name, sqlType, strings.Join(values, ",")))
}

// positionsOf returns the position of each id, as the planner would read it.
func positionsOf(t *testing.T, opened adapters.Table, coordinates *adapters.Coordinates) map[int64]sky.Position {
	t.Helper()
	byID := map[int64]sky.Position{}
	_, err := opened.Scan(t.Context(), everything(opened), func(batch *table.Batch) error {
		for row, p := range coordinates.AppendPositions(nil, &batch.Columns[1], &batch.Columns[2]) {
			byID[table.Values[int64](&batch.Columns[0])[row]] = p
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return byID
}

// idsIn returns the ids that a scan of a region hands over. None may come twice.
func idsIn(t *testing.T, opened adapters.Table, region sky.Region, coordinates *adapters.Coordinates) map[int64]bool {
	t.Helper()
	ids := map[int64]bool{}
	request := adapters.Request{Columns: []int{0}, Region: region, Coordinates: coordinates}
	stats, err := opened.Scan(t.Context(), request, func(batch *table.Batch) error {
		for _, id := range table.Values[int64](&batch.Columns[0]) {
			if ids[id] {
				return fmt.Errorf("row %d came twice", id)
			}
			ids[id] = true
		}
		return nil
	})
	if err != nil {
		t.Fatalf("%v: %v", region, err)
	}
	if stats.Strategy != "query" || stats.Requests != 1 || len(stats.Queries[0]) > 2*reportedBytes {
		t.Errorf("%v: got %+v, want one query, shortened", region, stats)
	}
	return ids
}

// awkwardRegion returns a region whose edges pass exactly through rows.
func awkwardRegion(random *rand.Rand, targets int, positions map[int64]sky.Position) sky.Region {
	pick := func() sky.Position {
		for {
			if p := positions[random.Int64N(int64(len(positions)))]; p.IsValid() {
				return p
			}
		}
	}
	a, b := pick(), pick()
	switch {
	case targets == 1 && random.IntN(3) == 0:
		return sky.Range{RAMin: a.RA, RAMax: b.RA, DecMin: min(a.Dec, b.Dec), DecMax: max(a.Dec, b.Dec)}
	case targets == 1 && random.IntN(2) == 0:
		return sky.Circle{Center: a, Radius: max(sky.Separation(a, b), sky.Tolerance)}
	}
	var ranges sky.Ranges
	radius := sky.Angle(math.Pow(10, -8*random.Float64()))
	for range targets {
		switch p := pick(); random.IntN(3) {
		case 0:
			ranges = append(ranges, sky.Range{RAMin: p.RA, RAMax: p.RA, DecMin: p.Dec, DecMax: p.Dec})
		case 1:
			ranges = append(ranges, sky.Range{RAMin: p.RA, RAMax: min(p.RA+radius, 360), DecMin: max(p.Dec-radius, -90), DecMax: p.Dec})
		default:
			ranges = append(ranges, sky.Circle{Center: p, Radius: radius}.Cover()...)
		}
	}
	return ranges
}

func TestPushdownLosesNoRowThatBruteForceFinds(t *testing.T) {
	layouts := []struct {
		name, sqlType, index string
		raUnit, decUnit      sky.Angle
	}{
		{"degrees", "double precision", "", sky.Degree, sky.Degree},
		{"single", "real", "dec", sky.Degree, sky.Degree},
		{"radians", "double precision", "dec, ra", sky.Radian, sky.Radian},
		{"single_radians", "real", "", sky.Radian, sky.Radian},
		{"hours", "numeric(15,12)", "ra, dec", sky.Hour, sky.Degree},
		{"whole_mas", "integer", "dec", sky.Milliarcsecond, sky.Milliarcsecond},
	}
	onEachEngine(t, func(t *testing.T, f fixture) {
		for seed, l := range layouts {
			t.Run(fmt.Sprintf("%s/seed=%d", l.name, seed), func(t *testing.T) {
				random := rand.New(rand.NewPCG(uint64(seed), 0))
				createStars(t, f, l.name, l.sqlType, 3000, func() (float64, float64) {
					ra, dec := awkwardPosition(random)
					if ra, dec = ra/float64(l.raUnit), dec/float64(l.decUnit); l.sqlType == "integer" {
						return math.Round(ra), math.Round(dec)
					}
					return ra, dec
				})
				f.exec(t, "INSERT INTO "+l.name+" VALUES (3000, NULL, 0), (3001, 0, NULL), (3002, -999, -999)")
				if l.index != "" {
					f.exec(t, fmt.Sprintf("CREATE INDEX %s_index ON %[1]s (%s)", l.name, l.index))
				}
				opened := f.open(t, l.name)
				coordinates := &adapters.Coordinates{RA: 1, Dec: 2, RAUnit: l.raUnit, DecUnit: l.decUnit}
				positions := positionsOf(t, opened, coordinates)

				for targets, regions := range []int{1: 60, 7: 10, 150: 1, 2500: 1} {
					for range regions {
						region := awkwardRegion(random, targets, positions)
						found := idsIn(t, opened, region, coordinates)
						for id, p := range positions {
							if !found[id] && region.Contains(p) {
								t.Fatalf("%v lost row %d at %v, %v", region, id, p.RA.Degrees(), p.Dec.Degrees())
							}
						}
					}
				}

				want := adapters.Estimate{Rows: int64(len(positions))}
				for _, p := range positions {
					if !p.IsValid() {
						want.Unplaced++
					}
				}
				got, err := opened.estimate(t.Context(), adapters.Request{Coordinates: coordinates}, noDeadline)
				if err != nil || got.Rows != want.Rows || got.Unplaced != want.Unplaced {
					t.Errorf("got the estimate %+v and error %v, want %+v", got, err, want)
				}
			})
		}
	})
}

func TestEverySpellingOfRAZeroIsFound(t *testing.T) {
	onEachEngine(t, func(t *testing.T, f fixture) {
		f.exec(t, `CREATE TABLE s (id bigint, ra double precision, dec double precision);
			INSERT INTO s VALUES (0, 0, 5), (1, 360, 5), (2, -360, 5), (3, -1e-20, 5), (4, 180, 5)`)
		for _, r := range []sky.Range{{RAMin: 0, RAMax: 1, DecMax: 10}, {RAMin: 359, RAMax: 360, DecMax: 10}} {
			if found := idsIn(t, f.open(t, "s"), sky.Ranges{r}, inDegrees); len(found) != 4 || found[4] {
				t.Errorf("%v gave the rows %v, want 0 to 3", r, found)
			}
		}
	})
}

func TestScatteredTargetsMoveFewRows(t *testing.T) {
	const rows = 20000
	onEachEngine(t, func(t *testing.T, f fixture) {
		random := rand.New(rand.NewPCG(1, 0))
		createStars(t, f, "s", "double precision", rows, func() (float64, float64) {
			ra, dec := uniformPosition(random)
			return ra - 180, dec
		})
		opened := f.open(t, "s")
		positions := positionsOf(t, opened, inDegrees)
		// Values that arithmetic chokes on must not fail the query.
		f.exec(t, "INSERT INTO s VALUES (-1, 1e308, 0), (-2, 0, -1e308), (-3, 5e-324, 5e-324)")
		if f.postgres {
			f.exec(t, "INSERT INTO s VALUES (-4, 'NaN', 0), (-5, 'Infinity', 0)")
		}

		const withPartner = 500
		for _, targets := range []int{1000, 3000, 30000} {
			var region sky.Ranges
			for i := range int64(targets) {
				ra, dec := uniformPosition(random)
				center := sky.NewPosition(sky.Angle(ra), sky.Angle(dec))
				if i < withPartner {
					center = positions[i]
				}
				region = append(region, sky.Circle{Center: center, Radius: 2 * sky.Arcsecond}.Cover()...)
			}
			found := idsIn(t, opened, region, inDegrees)
			for id := range int64(withPartner) {
				if !found[id] {
					t.Fatalf("%d targets lost row %d", targets, id)
				}
			}
			if len(found) > withPartner+rows/100 {
				t.Errorf("%d targets moved %d rows, for %d partners", targets, len(found), withPartner)
			}
		}
	})
}

func TestAnOrdinaryIndexServesTheCondition(t *testing.T) {
	onEachEngine(t, func(t *testing.T, f fixture) {
		random := rand.New(rand.NewPCG(2, 0))
		createStars(t, f, "s", "real", 30000, func() (float64, float64) { return uniformPosition(random) })
		var targets sky.Ranges
		for range 40 {
			ra, dec := uniformPosition(random)
			targets = append(targets, sky.Circle{Center: sky.NewPosition(sky.Angle(ra), sky.Angle(dec)), Radius: sky.Arcsecond}.Cover()...)
		}
		for i, columns := range []string{"dec", "dec, ra", "ra, dec"} {
			if i > 0 && f.mysql {
				f.exec(t, "DROP INDEX by_position ON s")
			} else if i > 0 {
				f.exec(t, "DROP INDEX by_position")
			}
			f.exec(t, "CREATE INDEX by_position ON s ("+columns+")")
			f.analyze(t)
			for _, region := range []sky.Region{sky.Circle{Center: sky.NewPosition(0, 20), Radius: 0.2}, targets} {
				f.wantIndexUsed(t, f.open(t, "s"), adapters.Request{Region: region, Coordinates: inDegrees}, "by_position")
			}
		}
	})
}
