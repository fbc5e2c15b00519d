package gateway

import (
	"math"
	"net/http"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/skyquery-go/skyquery/conf"
	ct "github.com/skyquery-go/skyquery/internal/catalogtest"
)

// mainCells returns the id and the position of the first row of a cone search, each found by its UCD.
func mainCells(t *testing.T, body string) (id string, ra, dec float64) {
	t.Helper()
	cells, byUCD := find(t, body, "//TR[1]/TD", ""), map[string]string{}
	for i, ucd := range find(t, body, "//FIELD", "ucd") {
		byUCD[ucd+" "+find(t, body, "//FIELD", "datatype")[i]] += cells[i]
	}
	ra, err := strconv.ParseFloat(byUCD["POS_EQ_RA_MAIN double"], 64)
	ct.Must(t, err)
	dec, err = strconv.ParseFloat(byUCD["POS_EQ_DEC_MAIN double"], 64)
	ct.Must(t, err)
	return byUCD["ID_MAIN char"] + byUCD["ID_MAIN unicodeChar"], ra, dec
}

func TestConeSearchGivesAnIDAndICRSDegreesForAnyCatalog(t *testing.T) {
	// The galactic centre is at 266.404988, -28.936178 by astropy.
	const radians = `<VOTABLE><RESOURCE><TABLE><FIELD name="id" datatype="short"/><FIELD name="other" datatype="int" ucd="POS_EQ_RA_MAIN"/>
		<FIELD name="x" datatype="float" unit="rad"/><FIELD name="y" datatype="float" unit="rad"/>
		<DATA><TABLEDATA><TR><TD>-7</TD><TD>1</TD><TD>4.6496442</TD><TD>-0.5050316</TD></TR></TABLEDATA></DATA></TABLE></RESOURCE></VOTABLE>`
	for id, c := range map[string]struct {
		content  string
		settings conf.Catalog
	}{
		"9007199254740993":            {"id,ra,dec,mag\n9007199254740993,266.404988,-28.936178,5\n", conf.Catalog{Columns: []string{"mag"}}},
		"J266.404988000-28.936178000": {"ra,dec\n266.404988,-28.936178\n", conf.Catalog{}},
		"Sgr":                         {"label,ra,dec\nSgr,17:45:37.197,-28:56:10.24\n", conf.Catalog{ID: "label"}},
		"centre":                      {"id,glon,glat\nfiltered,0,0\ncentre,0,0\n", conf.Catalog{Where: []string{"id <> 'filtered'"}}},
		"-7":                          {radians, conf.Catalog{RA: "x", Dec: "y"}},
	} {
		c.settings.Path = filepath.Join(t.TempDir(), "catalog")
		ct.Must(t, os.WriteFile(c.settings.Path, []byte(c.content), 0o600))
		s := partners(t, map[string]conf.Catalog{"x": c.settings})[0]
		for _, verbosity := range []string{"1", "2", "3"} {
			got, ra, dec := mainCells(t, s.get(t, "/scs/x?RA=266.4&DEC=-28.94&SR=0.01&VERB="+verbosity).ok(t))
			if got != id || math.Hypot(ra-266.404988, dec+28.936178) > 3e-5 {
				t.Errorf("%s at VERB=%s: got %s at %v, %v", id, verbosity, got, ra, dec)
			}
		}
	}
}

func TestConeSearchParameters(t *testing.T) {
	s := newSite(t, Options{})
	for query, want := range map[string]struct {
		rows   int
		status string
	}{
		"a?RA=10&DEC=0&SR=0.025":          {3, "OK"},
		"db?ra=10&dec=0&sr=180&other=1&":  {3, "OK"},
		"a?RA=190&DEC=0&SR=1":             {0, "OK"},
		"a?RA=10&DEC=0&SR=0":              {0, "OK"},
		"a?RA=10&DEC=0&SR=0.025&MAXREC=2": {2, "OVERFLOW"},
	} {
		r := s.get(t, "/scs/"+query)
		status, _ := queryStatus(t, r.ok(t))
		ct.Equal(t, query, []any{r.header.Get("Content-Type"), strings.Count(r.body, "<FIELD"), strings.Count(r.body, "<TR>"), status},
			[]any{"text/xml", 3, want.rows, want.status})
	}
}

func TestConeSearchErrorsAreInfosNamedError(t *testing.T) {
	s := siteThatFailsAfter(t, manyRows)
	for query, want := range map[string]struct {
		status  int
		message string
	}{
		"a?RA=10&DEC=0":                {http.StatusBadRequest, "SR is missing"},
		"a?RA=10&DEC=91&SR=1":          {http.StatusBadRequest, "from -90 to 90"},
		"a?RA=NaN&DEC=0&SR=1":          {http.StatusBadRequest, "RA"},
		"a?RA=10&DEC=0&SR=1&VERB=4":    {http.StatusBadRequest, "VERB"},
		"nope?RA=10&DEC=0&SR=1":        {http.StatusNotFound, "no catalog"},
		"gone?RA=10&DEC=0&SR=1":        {http.StatusBadGateway, "gone.fits"},
		"scripted?RA=90&DEC=0&SR=90.0": {http.StatusOK, "went away"},
	} {
		r := s.get(t, "/scs/"+query)
		ct.Equal(t, query, r.status, want.status)
		ct.Contains(t, strings.Join(find(t, r.body, "/VOTABLE/RESOURCE/INFO[@name='Error']", "value"), ""), want.message)
	}
}
