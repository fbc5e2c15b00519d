package scs

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/internal/catalogtest"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

func httpGet(query string) *http.Request { return httptest.NewRequest(http.MethodGet, "/?"+query, nil) }

func TestDescriptionTakesOneRequest(t *testing.T) {
	var query string
	service := &archive{tamper: func(_ int64, _ http.ResponseWriter, r *http.Request, reply string) string {
		query = r.URL.RawQuery
		return reply
	}}
	source, err := New(service.start(t)+"-source=II/246&token=sesame42&", adapters.Access{})
	catalogtest.Must(t, err)
	identity := source.(adapters.Remote).Identity()
	catalogtest.Equal(t, "requests before Open", service.requests.Load(), 0)
	opened, err := source.Open(t.Context())
	catalogtest.Must(t, err)
	catalogtest.Equal(t, "query", query, "-source=II/246&token=sesame42&DEC=0&MAXREC=1&RA=0&SR=0&VERB=3")
	description := opened.Describe()
	if description.Identity != identity || strings.Contains(identity, "sesame") || description.TargetRows < 100 || service.requests.Load() != 1 {
		t.Errorf("%+v after %d requests", description, service.requests.Load())
	}
	catalogtest.Equal(t, "first column, without _r", description.Fields[0], table.Field{Name: "id", Type: table.Int64, UCD: "ID_MAIN"})
}

func TestAwkwardServicesAreDescribed(t *testing.T) {
	rejecting := func(rejects func(*http.Request) bool) *archive {
		return &archive{stars: scatter(1, field, 20), tamper: func(_ int64, w http.ResponseWriter, r *http.Request, reply string) string {
			if rejects(r) {
				w.WriteHeader(http.StatusBadRequest)
			}
			return reply
		}}
	}
	rejecting(func(r *http.Request) bool { return r.FormValue("SR") == "0" }).check(t, field)
	rejecting(func(r *http.Request) bool { return r.FormValue("MAXREC") != "" }).check(t, field)

	tableless := func() *archive { return &archive{stars: scatter(1, field, 20), limit: 5, tableless: true} }
	tableless().check(t, field)
	tableless().check(t, sky.Circle{Center: sky.Position{RA: 100}, Radius: 1})
}

func TestOpenFailsClearly(t *testing.T) {
	for reply, want := range map[string]string{
		"<VOTABLE/>":                     "columns are unknown",
		"<html></html>":                  "HTML page",
		errorDocument("no key sesame42"): "no key ***",
	} {
		service := &archive{tamper: func(int64, http.ResponseWriter, *http.Request, string) string { return reply }}
		_, err := open(t, service.start(t)+"key=sesame42")
		if catalogtest.Contains(t, fmt.Sprint(err), want); strings.Contains(fmt.Sprint(err), "sesame") {
			t.Errorf("a secret is in %q", err)
		}
	}
	_, err := New("http://127.0.0.1/cone?ra=10&dec=5&sr=1", adapters.Access{})
	catalogtest.Contains(t, fmt.Sprint(err), "without RA, DEC and SR")
}

func TestOtherPositionColumnsAreRefused(t *testing.T) {
	request := idsRequest(field)
	request.Coordinates = &adapters.Coordinates{RA: 3, Dec: 2, RAUnit: sky.Degree, DecUnit: sky.Degree}
	_, _, err := scanIDs(t, (&archive{}).open(t), request)
	catalogtest.Contains(t, fmt.Sprint(err), "searches by ra and dec")
}

func TestEstimateFollowsDensityAndCondition(t *testing.T) {
	service := &archive{stars: scatter(1, sky.Circle{Center: field.Center, Radius: 1}, 20000)}
	opened, request := service.open(t), idsRequest(field)
	var requests int
	for where, want := range map[string]int64{"": 5000, "mag < 5": 2500} {
		request.Where = where
		estimate, err := opened.Estimate(t.Context(), request)
		if requests += estimate.Requests; err != nil || estimate.Rows < want*2/3 || estimate.Rows > want*3/2 {
			t.Errorf("where %q: got %+v, %v, want about %d rows", where, estimate, err, want)
		}
		again, err := opened.Estimate(t.Context(), request)
		catalogtest.Must(t, err)
		catalogtest.Equal(t, "a second estimate", again, adapters.Estimate{Rows: estimate.Rows})
	}
	catalogtest.Equal(t, "requests", int64(requests), service.requests.Load())
}
