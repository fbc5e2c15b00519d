package sqldb

import (
	"math/rand/v2"
	"testing"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

// BenchmarkSearch reads a table of 300,000 rows whole, in a cone of a degree and around 2,000 of its rows.
func BenchmarkSearch(b *testing.B) {
	const rows, targets = 300000, 2000
	for _, c := range []struct {
		name    string
		fixture func(testing.TB) fixture
		create  string
	}{
		{"sqlite", newSQLiteFixture, ""},
		{"mariadb", newMariaDBFixture, ""},
		{"postgres", newPostgresFixture, ""},
		{"q3c", func(t testing.TB) fixture { return newExtendedPostgres(t, "q3c") }, "CREATE INDEX ON s (q3c_ang2ipix(ra, dec))"},
		{"pgsphere", func(t testing.TB) fixture { return newExtendedPostgres(t, "pg_sphere") }, "CREATE INDEX ON s USING gist (spoint(radians(ra), radians(dec)))"},
	} {
		b.Run(c.name, func(b *testing.B) {
			f, random := c.fixture(b), rand.New(rand.NewPCG(1, 0))
			around := circles{radius: sky.Arcsecond}
			createStars(b, f, "s", "double precision", rows, func() (float64, float64) {
				ra, dec := uniformPosition(random)
				if len(around.centers) < targets {
					around.centers = append(around.centers, sky.NewPosition(sky.Angle(ra), sky.Angle(dec)))
				}
				return ra, dec
			})
			cone := sky.Circle{Center: sky.NewPosition(0, 20), Radius: 1}
			f.benchmarkScan(b, "whole", nil)
			f.benchmarkScan(b, "cone/plain", cone)
			f.benchmarkScan(b, "targets/plain", around)
			if c.create == "" {
				f.addZoneIndex(b)
			} else {
				f.exec(b, c.create+"; ANALYZE s")
			}
			f.benchmarkScan(b, "cone/indexed", cone)
			f.benchmarkScan(b, "targets/indexed", around)
		})
	}
}

func (f fixture) benchmarkScan(b *testing.B, name string, region sky.Region) {
	b.Run(name, func(b *testing.B) {
		opened := f.open(b, "s")
		request := adapters.Request{Columns: []int{0, 1, 2}, Region: region, Coordinates: inDegrees}
		var moved int
		for b.Loop() {
			if _, err := opened.Scan(b.Context(), request, func(batch *table.Batch) error { moved += batch.Len(); return nil }); err != nil {
				b.Fatal(err)
			}
		}
		b.ReportMetric(float64(moved)/float64(b.N), "rows/op")
	})
}
