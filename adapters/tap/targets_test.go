package tap

import (
	"net/http"
	"testing"

	"github.com/skyquery-go/skyquery/internal/skytest"
	"github.com/skyquery-go/skyquery/internal/tabletest"
	"github.com/skyquery-go/skyquery/internal/taptest"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

func TestEqualRowsNearTwoTargetsEachComeOnce(t *testing.T) {
	twin := []any{int64(7), 10.0, 0.0, nil, nil}
	twins := catalog{starFields, tabletest.Batch(starFields, twin, twin)}
	targets := around(t, []sky.Position{{RA: 10, Dec: -1e-4}, {RA: 10, Dec: 1e-4}, {RA: 50}}, sky.Arcsecond)
	for _, uploadRows := range []int{1, 3} {
		s := newSource(t, twins.serve(t, taptest.Options{}).URL, "sim.stars", Dialect{})
		s.limits.uploadRows = uploadRows
		if stats := checkScan(t, open(t, s), twins, starsIn(targets)); stats.Strategy != "upload" {
			t.Errorf("the strategy was %s", stats.Strategy)
		}
	}
}

func TestRowsOnTheEdgeOfATinyCircleSurviveTheArchivesRounding(t *testing.T) {
	const radius = 5 * sky.Milliarcsecond
	centers := scatter(skytest.NewRand(3), home, 60)
	var edges []sky.Position
	for i, center := range centers {
		edges = append(edges, skytest.Offset(center, radius, sky.Angle(6*i)))
	}
	stars := starsAt(edges)
	for _, dialect := range []Dialect{{}, {NoUploads: true}} {
		checkScan(t, open(t, newSource(t, stars.serve(t, taptest.Options{}).URL, "sim.stars", dialect)), stars, starsIn(around(t, centers, radius)))
	}
}

func TestTargetsTakeTheCheapestWay(t *testing.T) {
	stars := homeStars(400)
	for name, c := range map[string]struct {
		dialect      Dialect
		capabilities string
		targets      int
		radius       sky.Angle
		strategy     string
		fetches      int
		rowsSent     int
	}{
		"an upload":            {Dialect{}, "", 60, sky.Arcsecond, "upload", 1, 130},
		"uploads within limit": {Dialect{}, taptest.Geometry + taptest.Uploads + `<uploadLimit><hard unit="row">25</hard></uploadLimit>`, 60, sky.Arcsecond, "upload", 3, 130},
		"batches of cones":     {Dialect{NoUploads: true}, "", 60, sky.Arcsecond, "cones", 2, 130},
		"single cones":         {Dialect{NoUploads: true, SingleCones: true}, "", 4, sky.Arcsecond, "cones", 4, 13},
		"too many cones":       {Dialect{NoUploads: true}, "", 300, sky.Arcsecond, "query", 1, 410},
		"overlapping circles":  {Dialect{}, "", 60, 0.5, "query", 1, 410},
	} {
		t.Run(name, func(t *testing.T) {
			fetches := make(chan struct{}, 1000)
			archive := stars.serve(t, taptest.Options{Capabilities: c.capabilities, Intercept: func(_ http.ResponseWriter, r *http.Request) bool {
				if asksForRows(r) {
					fetches <- struct{}{}
				}
				return false
			}})
			targets := around(t, stars.positions(inDegrees)[:c.targets], c.radius)
			stats := checkScan(t, open(t, newSource(t, archive.URL, "sim.stars", c.dialect)), stars, starsIn(targets))
			if sent := archive.Traffic().RowsSent; stats.Strategy != c.strategy || len(fetches) != c.fetches || sent > c.rowsSent {
				t.Errorf("got %s in %d fetches of %d rows, want %s in %d of at most %d", stats.Strategy, len(fetches), sent, c.strategy, c.fetches, c.rowsSent)
			}
		})
	}
}

func TestARefusedUploadFallsBackToConesWithOneWarning(t *testing.T) {
	stars := homeStars(100)
	hasUpload := func(r *http.Request) bool { return r.FormValue("UPLOAD") != "" }
	archive := stars.serve(t, taptest.Options{Intercept: answering(hasUpload, http.StatusInternalServerError, "DB quota exceeded")})
	s := newSource(t, archive.URL, "sim.stars", Dialect{})
	s.limits.uploadRows = 10
	stats := checkScan(t, open(t, s), stars, starsIn(around(t, stars.positions(inDegrees)[:60], sky.Arcminute)))
	if stats.Strategy != "cones" || len(stats.Warnings) != 1 || !anyHas(stats.Warnings, "DB quota exceeded") {
		t.Errorf("got the strategy %s and the warnings %q", stats.Strategy, stats.Warnings)
	}
}

func TestABusyArchiveIsNotSentConesInPlaceOfAnUpload(t *testing.T) {
	stars := homeStars(100)
	archive := stars.serve(t, taptest.Options{Intercept: func(w http.ResponseWriter, r *http.Request) bool {
		if r.FormValue("UPLOAD") == "" {
			return false
		}
		w.Header().Set("Retry-After", "3600")
		w.WriteHeader(http.StatusTooManyRequests)
		return true
	}})
	request := starsIn(around(t, stars.positions(inDegrees)[:60], sky.Arcminute))
	_, err := openStars(t, archive).Scan(t.Context(), request, func(*table.Batch) error { return nil })
	if queries := archive.Traffic().Queries; err == nil || anyHas(queries, "CIRCLE") {
		t.Errorf("error %v after the queries %q", err, queries)
	}
}
