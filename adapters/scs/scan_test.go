package scs

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync"
	"testing"

	"go.uber.org/goleak"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/internal/catalogtest"
	"github.com/skyquery-go/skyquery/internal/pyramid"
	"github.com/skyquery-go/skyquery/internal/skytest"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var field = sky.Circle{Center: sky.Position{Dec: 20}, Radius: 0.5}

func cellsOf(region sky.Region, level int) sky.Region {
	return pyramid.NewSet(slices.Collect(pyramid.Cover(region.Cover()).Split(level))).Region()
}

func TestScanEqualsBruteForce(t *testing.T) {
	centers := []sky.Position{{Dec: 90}, {RA: 33, Dec: -89.9}, {}, {RA: 359.99, Dec: 60}, {RA: 180, Dec: -10}}
	for seed := range 15 {
		random := skytest.NewRand(seed)
		circle := sky.Circle{Center: centers[seed%len(centers)], Radius: skytest.LogUniform(random, sky.Arcminute, 180)}
		stars := scatter(seed, circle, 150)
		stars = append(stars, circle.Center, circle.Center, stars[0], sky.Position{Dec: circle.Center.Dec})
		a, b := stars[1], stars[2]
		for name, region := range map[string]sky.Region{
			"circle":  sky.Circle{Center: circle.Center, Radius: circle.Radius * 0.7},
			"range":   sky.Range{RAMin: a.RA, RAMax: b.RA, DecMin: min(a.Dec, b.Dec), DecMax: max(a.Dec, b.Dec)},
			"to 360":  sky.Ranges{{RAMin: 170, RAMax: 360, DecMin: min(a.Dec, circle.Center.Dec), DecMax: 90}},
			"cells":   cellsOf(sky.Circle{Center: a, Radius: circle.Radius / 2}, 6),
			"targets": around(t, stars[130:], circle.Radius/10),
			"sky":     nil,
		} {
			service := &archive{
				stars: stars, limit: []int{0, 20, 70}[random.IntN(3)],
				marked: random.IntN(2) == 0, byDistance: random.IntN(2) == 0,
			}
			t.Run(fmt.Sprintf("seed %d %s", seed, name), func(t *testing.T) { service.check(t, region) })
		}
	}
}

func TestCappedRepliesAreSplit(t *testing.T) {
	for _, limit := range []int{1, 5, 11, 12, 13} {
		for _, marked := range []bool{false, true} {
			for _, stars := range [][]sky.Position{scatter(1, field, 12), scatter(2, sky.Circle{Center: field.Center, Radius: 20 * sky.Arcsecond}, 12)} {
				t.Run(fmt.Sprint(limit, marked), func(t *testing.T) {
					service := &archive{stars: stars, limit: limit, marked: marked, byDistance: true}
					if limit == 1 && !marked {
						service.checkFails(t, field, "limit of 1 rows") // no reply can be shown to be whole
					} else {
						service.check(t, field)
					}
				})
			}
		}
	}
}

func TestRowsThatCannotBeSeparatedFailTheScan(t *testing.T) {
	for _, marked := range []bool{false, true} {
		service := &archive{stars: slices.Repeat(scatter(1, field, 1), 12), limit: 5, marked: marked}
		service.checkFails(t, field, "cannot be taken as complete", "5 rows")
	}
}

func TestCatalogsOfNoRowAndOfOne(t *testing.T) {
	catalogtest.Equal(t, "requests", (&archive{}).check(t, field).Requests, 2)
	(&archive{stars: scatter(1, field, 1)}).check(t, field)
	catalogtest.Equal(t, "requests", (&archive{}).check(t, sky.Ranges{}).Requests, 1)
}

func TestRowsAlikeInEveryValueAreAllKept(t *testing.T) {
	service := &archive{stars: slices.Repeat(scatter(1, field, 20), 3), limit: 10}
	request := idsRequest(field)
	request.Columns = []int{1, 2}
	var rows int
	_, err := service.open(t).Scan(t.Context(), request, func(batch *table.Batch) error {
		rows += batch.Len()
		return nil
	})
	catalogtest.Must(t, err)
	catalogtest.Equal(t, "rows", rows, 60)
}

func TestRoundedPositionsLoseNoRow(t *testing.T) {
	circle := sky.Circle{Center: field.Center, Radius: 15 * sky.Arcsecond}
	service := &archive{stars: scatter(1, circle, 300), limit: 40, format: "%.4f"}
	service.check(t, field)
}

func TestCircleTakesOneConeAndOneWitness(t *testing.T) {
	service := &archive{stars: scatter(1, field, 2000)}
	stats := service.check(t, sky.Circle{Center: field.Center, Radius: 0.2})
	catalogtest.Equal(t, "stats", stats, adapters.Stats{
		Strategy: "cones", Requests: 3, Queries: []string{"RA=0&DEC=20&SR=0.201", "RA=0&DEC=20&SR=0.2412"},
	})
}

func TestCellsAcrossRAZeroShareOneCone(t *testing.T) {
	service := &archive{stars: scatter(1, field, 2000)}
	stats := service.check(t, cellsOf(sky.Circle{Center: field.Center, Radius: 0.2}, 11))
	catalogtest.Equal(t, "requests", stats.Requests, 3)
}

func TestNeighbouringTargetsShareCones(t *testing.T) {
	stars := scatter(1, field, 3000)
	if stats := (&archive{stars: stars}).check(t, around(t, stars[:500], sky.Arcsecond)); stats.Requests > 20 {
		t.Errorf("%d requests for 500 targets", stats.Requests)
	}
}

func TestDistantTargetsMoveFewRowsAndOverlapInTime(t *testing.T) {
	var stars, targets []sky.Position
	for i := range 12 {
		targets = append(targets, sky.Position{RA: sky.Angle(30 * i), Dec: sky.Angle(10*i - 50)})
		stars = append(stars, scatter(i, sky.Circle{Center: targets[i], Radius: 0.1}, 1000)...)
	}
	// The first small cone is answered only once a second has come.
	var first sync.Once
	second := make(chan struct{})
	release := sync.OnceFunc(func() { close(second) })
	service := &archive{stars: append(stars, targets...)}
	service.tamper = func(_ int64, _ http.ResponseWriter, r *http.Request, reply string) string {
		if strings.HasPrefix(r.FormValue("SR"), "0.000") {
			meet := release
			first.Do(func() { meet = func() { <-second } })
			meet()
		}
		return reply
	}
	stats := service.check(t, around(t, targets, sky.Arcsecond))
	if stats.Requests > 2*len(targets) || service.rowsSent.Load() > 500 || len(stats.Queries) != queriesShown {
		t.Errorf("%d requests moved %d rows; shown: %q", stats.Requests, service.rowsSent.Load(), stats.Queries)
	}
}

func TestRadiusLimitIsFoundAndKept(t *testing.T) {
	(&archive{stars: scatter(1, field, 300), maxRadius: 0.15}).check(t, field)
}

func TestHugeScansAreRefusedUpFront(t *testing.T) {
	stars := scatter(1, sky.Circle{Radius: 180}, 300)
	narrow := &archive{stars: stars, maxRadius: 0.5}
	narrow.checkFails(t, nil, "the whole sky", "more than 10000 cone searches", "give a region")

	// Every cone is as full as one of a catalog of billions.
	full := (&archive{stars: slices.Repeat([]sky.Position{{}}, 50)}).answer(httpGet("RA=0&DEC=0&SR=1"))
	dense := &archive{tamper: replacing("", full)}
	dense.checkFails(t, nil, "the whole sky", "give a region")
	dense.checkFails(t, around(t, scatter(2, sky.Circle{Radius: 180}, 3*maxCones), sky.Arcsecond), "30000 targets")
	if requests := narrow.requests.Load() + dense.requests.Load(); requests > 40 {
		t.Errorf("%d requests were sent before refusing", requests)
	}
}

func TestBadRepliesFailTheScan(t *testing.T) {
	for _, c := range []struct{ name, old, replacement, want string }{
		{"error alone", "", errorDocument("database is down"), "database is down"},
		{"error before rows", "<TABLE>", `<INFO name="QUERY_STATUS" value="ERROR">no disk</INFO><TABLE>`, "no disk"},
		{"error after rows", "</TABLE>", `</TABLE><INFO name="QUERY_STATUS" value="ERROR">timed out</INFO>`, "timed out"},
		{"error naming the radius", "", errorDocument("radius table is missing"), "radius table is missing"},
		{"HTML", "", "<html><head><title>Maintenance</title></head></html>", "Maintenance"},
		{"nothing", "", "", "empty"},
		{"unclosed", "</TABLEDATA></DATA></TABLE></RESOURCE></VOTABLE>", "", "truncated"},
		{"overflow and no table", "", `<VOTABLE><INFO name="QUERY_STATUS" value="OVERFLOW"/></VOTABLE>`, "OVERFLOW"},
		{"warning and no table", "", `<VOTABLE><INFO name="Warning" value="database is down"/></VOTABLE>`, "database is down"},
		{"fewer rows than declared", "<TABLE>", `<TABLE nrows="999">`, "cannot be taken as complete"},
		{"renamed column", `"mag"`, `"flux"`, `"mag" (int32) became "flux" (int32)`},
		{"retyped column", `"int"`, `"float"`, "columns changed"},
		{"other unit", `"deg"`, `"rad"`, "columns changed"},
		{"added column", `"_r"`, `"extra"`, "there were 4 and now there are 5"},
		{"second table", "</TABLE>", `</TABLE><TABLE name="more"/>`, "several tables"},
	} {
		t.Run(c.name, func(t *testing.T) {
			service := &archive{stars: scatter(1, field, 12), tamper: replacing(c.old, c.replacement)}
			service.checkFails(t, field, c.want, "/cone")
		})
	}
}

func TestServiceThatContradictsItselfFailsTheScan(t *testing.T) {
	service := &archive{stars: scatter(1, field, 12), limit: 5, marked: true}
	service.tamper = func(n int64, _ http.ResponseWriter, _ *http.Request, reply string) string {
		if n > 2 {
			return "<VOTABLE/>"
		}
		return reply
	}
	service.checkFails(t, field, "that a wider cone held")
}

func TestRetriesRepeatNoRow(t *testing.T) {
	service := &archive{stars: scatter(1, field, 4000)}
	service.tamper = func(n int64, w http.ResponseWriter, _ *http.Request, reply string) string {
		switch n {
		case 2:
			w.Header().Set("Content-Length", fmt.Sprint(len(reply)))
			return reply[:len(reply)/2]
		case 3:
			return reply[:len(reply)/2]
		case 4:
			w.WriteHeader(http.StatusServiceUnavailable)
		case 5:
			return errorDocument("service too busy")
		}
		return reply
	}
	service.check(t, sky.Circle{Center: field.Center, Radius: 0.4})
}

func TestWhereIsAppliedAfterTheProof(t *testing.T) {
	service := &archive{stars: scatter(1, field, 100), limit: 15}
	opened, request := service.open(t), idsRequest(field)
	request.Where = "mag = 3 AND id < 40"
	ids, _, err := scanIDs(t, opened, request)
	catalogtest.Must(t, err)
	catalogtest.Equal(t, "ids", ids, []int64{3, 13, 23, 33})

	request.Where = "colour > 1"
	_, _, err = scanIDs(t, opened, request)
	catalogtest.Contains(t, fmt.Sprint(err), "colour")
}

func TestRowsWithoutPositionAreCounted(t *testing.T) {
	service := &archive{stars: scatter(1, field, 30), limit: 10}
	service.tamper = replacing("</TABLEDATA>", "<TR><TD/><TD>-1</TD><TD/><TD/><TD/></TR></TABLEDATA>")
	catalogtest.Equal(t, "unplaced", service.check(t, field).Unplaced, 1)
}

func TestScanStops(t *testing.T) {
	opened := (&archive{stars: scatter(1, field, 300), limit: 10}).open(t)
	enough, calls := errors.New("enough"), 0
	_, err := opened.Scan(t.Context(), idsRequest(field), func(*table.Batch) error {
		calls++
		return enough
	})
	if !errors.Is(err, enough) || err.Error() != "enough" || calls != 1 {
		t.Errorf("got %v after %d calls", err, calls)
	}
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	_, err = opened.Scan(ctx, idsRequest(field), func(*table.Batch) error {
		cancel()
		return nil
	})
	if !errors.Is(err, context.Canceled) {
		t.Errorf("got %v after cancelling", err)
	}
}
