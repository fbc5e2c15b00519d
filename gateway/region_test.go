package gateway

import (
	"net/http"
	"strings"
	"testing"

	ct "github.com/skyquery-go/skyquery/internal/catalogtest"
)

func TestARegionIsMeasuredAndRewritten(t *testing.T) {
	s := newSite(t, Options{})
	for query, want := range map[string]string{
		"region=POLY+J2000+0+0+0+90+90+0":                               `"area_deg2": 5156.62`,
		"region=CIRCLE+J2000+30+20+3&format=text":                       "CIRCLE ICRS 30 20 0.05\n",
		"region=UNION(CIRCLE+1+2+3,CIRCLE+1+2+1)&simplify=true":         `"region": "CIRCLE ICRS 1 2 3"`,
		"region=MOC+3/5&format=moc&order=0":                             "0/0\n",
		"region=ALLSKY&format=htm&order=0&ranges=1":                     "8,15\n",
		"region=RANGE+0+360+1+2&format=sql&ra-column=l&dec-column=delt": "delt",
	} {
		if body := s.get(t, "/region?"+query).ok(t); !strings.Contains(body, want) {
			t.Errorf("%s gives %q, without %q", query, body, want)
		}
	}
	for query, want := range map[string]string{
		"":                                   "region is missing",
		"region=@field.reg":                  "only on the command line",
		"region=ALLSKY&order=deep":           "must be a whole number",
		"region=ALLSKY&format=moc&order=30":  "order 30 is not from 0 to 29",
		"region=ALLSKY&format=png":           "unknown format",
		"region=POLYGON+0+0+1+1+1+0+0+1":     "crosses itself",
		"region=ALLSKY&format=htm&ranges=-1": "ranges -1",
	} {
		s.get(t, "/region?"+query).fails(t, http.StatusBadRequest, want)
	}
}

func TestRegionStopsWhenItsClientHangsUp(t *testing.T) {
	s, log := newLoggedSite(t, Options{})
	conn := s.sendRaw(t, "GET /region?region=CIRCLE+0+0+60&format=moc&order=15 HTTP/1.1\r\nHost: localhost\r\n\r\n")
	ct.Must(t, conn.Close())
	ct.Equal(t, "status", log.await(t, "request", 1)[0]["status"], any(float64(statusClientGone)))
}
