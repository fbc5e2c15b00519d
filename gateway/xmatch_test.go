package gateway

import (
	"net/http"
	"strings"
	"testing"

	"github.com/skyquery-go/skyquery/conf"
	ct "github.com/skyquery-go/skyquery/internal/catalogtest"
	"github.com/skyquery-go/skyquery/sky"
)

const xmatchRoute = "/xmatch/api/v1/sync"

func TestXMatchColumnsAndRows(t *testing.T) {
	s := newSite(t, Options{})
	for more, want := range map[string]struct {
		header string
		rows   int
	}{
		"request=xmatch":          {"angDist,id,ra,dec,id,ra,dec", 8},
		"SELECTION=best":          {"angDist,id,ra,dec,id,ra,dec", 4},
		"cols1= cols2=dec,id":     {"angDist,dec,id", 8},
		"cols1=id cols2= MAXREC=": {"angDist,id", 8},
		"cols1= cols2= area=cone coneRA=10 coneDec=0 coneRadiusDeg=0.001": {"angDist", 2},
	} {
		fields := append(strings.Fields(more), "CAT1=@"+s.path("a.fits"), "cat2=vizier:db", "distmaxarcsec=40", "responseformat=csv")
		lines := strings.Fields(s.post(t, xmatchRoute, fields...).ok(t))
		ct.Equal(t, more, []any{lines[0], len(lines) - 1}, []any{want.header, want.rows})
	}
	ct.Contains(t, s.get(t, xmatchRoute+"?cat1=a&cat2=b&distMaxArcsec=1&RESPONSEFORMAT=json").ok(t), `"id_2"`)
	ct.Equal(t, "names", s.get(t, xmatchRoute+"/tables?action=getVizieRTableNames&RESPONSEFORMAT=txt").ok(t), "a\nb\ndb\ngone\n")
}

func TestXMatchDistanceOverridesAConfiguredRadius(t *testing.T) {
	s := partners(t, map[string]conf.Catalog{"a": {Path: ct.Write(t, t.TempDir()+"/a.fits", ct.Row(1, 2)), Radius: sky.Degree}})[0]
	ct.Equal(t, "pairs", len(ct.Columns(t, s.get(t, xmatchRoute+"?cat1=a&cat2=a&distMaxArcsec=1&RESPONSEFORMAT=csv").ok(t))), 2)
}

func TestWrongXMatchRequests(t *testing.T) {
	s := newSite(t, Options{})
	for query, want := range map[string]string{
		"cat1=a&cat2=b":                                "distMaxArcsec is missing",
		"cat1=a&cat2=b&distMaxArcsec=0":                "above 0",
		"cat1=a&distMaxArcsec=1":                       "cat2 is missing",
		"cat1=a&cat2=vizier:II/246&distMaxArcsec=1":    `no catalog "II/246"`,
		"cat1=a&cat2=b&distMaxArcsec=1&selection=some": "all or best",
		"cat1=a&cat2=b&distMaxArcsec=1&area=cone":      "coneRA is missing",
		"cat1=a&cat2=b&distMaxArcsec=1&colRA2=alpha":   "alpha",
	} {
		t.Run(query, func(t *testing.T) { s.get(t, xmatchRoute+"?"+query).fails(t, http.StatusBadRequest, want) })
	}
}
