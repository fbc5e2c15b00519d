package sqldb

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/internal/testenv"
	"github.com/skyquery-go/skyquery/sky"
)

// circles is an adapters.Targets that tries each of its circles in turn.
type circles struct {
	centers []sky.Position
	radius  sky.Angle
}

func (c circles) Cones() ([]sky.Position, sky.Angle) { return c.centers, c.radius }

func (c circles) String() string { return fmt.Sprintf("%d circles of %v", len(c.centers), c.radius) }

func (c circles) Contains(p sky.Position) bool {
	return slices.ContainsFunc(c.centers, func(center sky.Position) bool { return sky.Circle{Center: center, Radius: c.radius}.Contains(p) })
}

func (c circles) Cover() (cover []sky.Range) {
	for _, center := range c.centers {
		cover = append(cover, sky.Circle{Center: center, Radius: c.radius}.Cover()...)
	}
	return cover
}

// seamPosition crowds rows at every scale around the poles, RA 0, the edges of zones, and the edges and corners of
// Q3C's cube.
func seamPosition(random *rand.Rand) (ra, dec float64) {
	if random.IntN(3) == 0 {
		return awkwardPosition(random)
	}
	const cubeCorner = 35.264389682754654
	offset := func() float64 { return float64(random.IntN(3)-1) * math.Pow(10, 1-9*random.Float64()) }
	ra = math.Mod(45*float64(random.IntN(8))+offset()+360, 360)
	dec = min(90, []float64{0, cubeCorner, 45, 90}[random.IntN(4)]+offset())
	return ra - float64(360*random.IntN(2)), dec * float64(2*random.IntN(2)-1)
}

// indexedLayout is a table s and its spatial index.
type indexedLayout struct {
	name, sqlType string
	unit          sky.Angle
	// create makes the index, and kind is how a report names it.
	create, kind string
}

func (l indexedLayout) coordinates() *adapters.Coordinates {
	return &adapters.Coordinates{RA: 1, Dec: 2, RAUnit: l.unit, DecUnit: l.unit}
}

// wantSearchesToBeRight compares searches with brute force, and has the database explain some.
func (l indexedLayout) wantSearchesToBeRight(t *testing.T, f fixture, seed uint64) {
	random := rand.New(rand.NewPCG(seed, 0))
	f.exec(t, "DROP TABLE IF EXISTS s")
	createStars(t, f, "s", l.sqlType, 6000, func() (float64, float64) {
		ra, dec := seamPosition(random)
		if ra, dec = ra/float64(l.unit), dec/float64(l.unit); l.sqlType == "integer" {
			return math.Round(ra), math.Round(dec)
		}
		return ra, dec
	})
	f.exec(t, "INSERT INTO s VALUES (6000, NULL, 0), (6001, 0, NULL), (6002, -999, -999)")
	indexName := "by_position"
	if l.create != "" {
		f.exec(t, l.create)
	} else {
		opened := f.open(t, "s")
		indexName = opened.axes(*l.coordinates()).zoneIndexPrefix() + "test"
		f.exec(t, strings.Join(opened.db.createZoneIndex(opened.relation, indexName, opened.axes(*l.coordinates())), ";"))
	}
	f.analyze(t)
	opened := f.open(t, "s")
	positions := positionsOf(t, opened, l.coordinates())
	targets := func(count int, radius sky.Angle) sky.Region {
		c := circles{radius: radius}
		for len(c.centers) < count {
			// Each circle has a row on its very edge.
			if p := positions[random.Int64N(6000)]; p.IsValid() {
				c.centers = append(c.centers, sky.NewPosition(p.RA, p.Dec-sky.Angle(math.Copysign(float64(radius), float64(p.Dec)))))
			}
		}
		return c
	}

	regions := []sky.Region{targets(3, 4), targets(12, 6), awkwardRegion(random, 100, positions)}
	for range 12 {
		radius := sky.Angle(math.Pow(10, -9*random.Float64()))
		regions = append(regions, targets(1, radius), targets(40, radius), awkwardRegion(random, 1, positions), awkwardRegion(random, 5, positions))
	}
	for _, pole := range []sky.Angle{-90, 90} {
		regions = append(regions, sky.Circle{Center: sky.NewPosition(10, pole), Radius: 0.01}, sky.Circle{Center: sky.NewPosition(200, pole*0.9), Radius: 12},
			sky.Range{RAMin: 300, RAMax: 200, DecMin: min(pole, pole*0.99), DecMax: max(pole, pole*0.99)})
	}
	for _, region := range regions {
		found := idsIn(t, opened, region, l.coordinates())
		for id, p := range positions {
			if !found[id] && region.Contains(p) {
				t.Fatalf("%v lost row %d at %v, %v", region, id, p.RA.Degrees(), p.Dec.Degrees())
			}
		}
	}

	sparse := circles{radius: sky.Arcsecond}
	for range 300 {
		ra, dec := uniformPosition(random)
		sparse.centers = append(sparse.centers, sky.NewPosition(sky.Angle(ra), sky.Angle(dec)))
	}
	for _, region := range []sky.Region{sky.Circle{Center: sky.NewPosition(0, 20), Radius: 0.5}, sky.Range{RAMin: 359, RAMax: 1, DecMin: 20, DecMax: 21}, sparse} {
		request := adapters.Request{Columns: []int{0}, Region: region, Coordinates: l.coordinates()}
		f.wantIndexUsed(t, opened, request, indexName)
		if stats, err := opened.Scan(t.Context(), request, discard); err != nil || !strings.HasPrefix(stats.Queries[0], "/* "+l.kind+" index */") {
			t.Errorf("%v: got %+v and error %v", region, stats, err)
		}
		nearby := sky.Ranges(sky.Widen(region, sky.Arcsecond).Cover())
		for id := range idsIn(t, opened, region, l.coordinates()) {
			if p := positions[id]; p.IsValid() && !nearby.Contains(p) {
				t.Errorf("%v gave the distant row %d", region, id)
			}
		}
	}
}

func TestZoneIndexIsUsedAndLosesNoRow(t *testing.T) {
	onEachEngine(t, func(t *testing.T, f fixture) {
		for seed, l := range []indexedLayout{
			{name: "degrees", sqlType: "double precision", unit: sky.Degree},
			{name: "single", sqlType: "real", unit: sky.Degree},
			{name: "radians", sqlType: "double precision", unit: sky.Radian},
			{name: "decimal", sqlType: "numeric(15,12)", unit: sky.Degree},
			{name: "coarse", sqlType: "numeric(5,2)", unit: sky.Degree},
			{name: "whole_mas", sqlType: "integer", unit: sky.Milliarcsecond},
		} {
			l.kind = "zone"
			t.Run(fmt.Sprintf("%s/seed=%d", l.name, seed), func(t *testing.T) { l.wantSearchesToBeRight(t, f, uint64(seed)) })
		}
	})
}

func TestZoneIndexOnMariaDBsOwnKindsOfTable(t *testing.T) {
	t.Parallel()
	f := newMariaDBFixture(t)
	f.exec(t, "SET default_storage_engine = MyISAM")
	indexedLayout{sqlType: "float(9,4)", unit: sky.Degree, kind: "zone"}.wantSearchesToBeRight(t, f, 1)
}

func newExtendedPostgres(t testing.TB, extension string) fixture {
	f := newPostgresFixture(t)
	if err := f.run("CREATE EXTENSION " + extension); err != nil {
		testenv.Missing(t, "PostgreSQL lacks the extension %s: %v", extension, err)
	}
	return f
}

func TestQ3CAndPgSphereAreUsedAndLoseNoRow(t *testing.T) {
	const create = "CREATE INDEX by_position ON s "
	// The last layout of each moves the extension off the search path.
	for extension, layouts := range map[string][]indexedLayout{
		"q3c": {
			{"double", "double precision", sky.Degree, create + "(q3c_ang2ipix(ra, dec))", "Q3C"},
			{"single", "real", sky.Degree, create + "(q3c_ang2ipix(ra, dec))", "Q3C"},
			{"decimal", "numeric(15,12)", sky.Degree, create + "(q3c_ang2ipix(ra, dec)); CREATE SCHEMA x; ALTER EXTENSION q3c SET SCHEMA x", "Q3C"},
		},
		"pg_sphere": {
			{"dachs", "double precision", sky.Degree, create + "USING gist (spoint(RADIANS(ra), RADIANS(dec)))", "pgSphere"},
			{"single", "real", sky.Degree, create + "USING gist (spoint(ra * pi() / 180.0, dec * pi() / 180.0))", "pgSphere"},
			{"factor", "double precision", sky.Degree, create + "USING gist (spoint(ra * (pi() / 180), dec * (pi() / 180)))", "pgSphere"},
			{"radians", "double precision", sky.Radian, create + "USING gist (spoint(ra, dec)); CREATE SCHEMA x; ALTER EXTENSION pg_sphere SET SCHEMA x", "pgSphere"},
		},
	} {
		t.Run(extension, func(t *testing.T) {
			t.Parallel()
			f := newExtendedPostgres(t, extension)
			for seed, l := range layouts {
				t.Run(fmt.Sprintf("%s/seed=%d", l.name, seed), func(t *testing.T) { l.wantSearchesToBeRight(t, f, uint64(seed)) })
			}
		})
	}
}

func TestQ3CIndexIsUsedOnlyWhereItHolds(t *testing.T) {
	f := newExtendedPostgres(t, "q3c")
	targets := circles{radius: sky.Arcsecond}
	for i := range 20 {
		targets.centers = append(targets.centers, sky.NewPosition(sky.Angle(i), 5))
	}
	const plain, filled = "CREATE TABLE s (id bigint, ra float8, dec float8, l float8);", "; INSERT INTO s VALUES (1, 3, 5), (2, 100, 5), (3, 4, 5)"
	for definition, used := range map[string]bool{
		plain + "CREATE INDEX ON s (q3c_ang2ipix(l, dec))":                                                     false,
		plain + "CREATE INDEX ON s (q3c_ang2ipix(dec, ra))":                                                    false,
		plain + "CREATE INDEX ON s (q3c_ang2ipix(ra::real, dec::real))":                                        false,
		plain + "CREATE INDEX ON s (q3c_ang2ipix(ra, dec)) WHERE id > 1":                                       false,
		plain + "CREATE INDEX ON s (q3c_ang2ipix(ra, dec)); CREATE TABLE child () INHERITS (s)":                false,
		`CREATE TABLE s (id bigint, "RA" real, "De c" float8); CREATE INDEX ON s (q3c_ang2ipix("RA", "De c"))`: true,
		`CREATE TABLE s (id bigint, ra float8, dec float8) PARTITION BY LIST (id); CREATE TABLE one PARTITION OF s FOR VALUES IN (1);
			CREATE TABLE rest PARTITION OF s DEFAULT; CREATE INDEX ON s (q3c_ang2ipix(ra, dec))`: true,
	} {
		f.exec(t, "DROP TABLE IF EXISTS s CASCADE;"+definition+filled)
		opened := f.open(t, "s")
		rows, err := opened.selection(t.Context(), adapters.Request{Region: targets, Coordinates: inDegrees})
		if found := idsIn(t, opened, targets, inDegrees); err != nil || (rows.index != "") != used || len(found) != 2 || found[2] {
			t.Errorf("%s: got the index %q, the rows %v and error %v", definition, rows.index, found, err)
		}
	}
}
