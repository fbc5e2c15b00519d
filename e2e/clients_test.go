package e2e

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"net"
	"net/http"
	"net/http/httptest"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	ct "github.com/skyquery-go/skyquery/internal/catalogtest"
	"github.com/skyquery-go/skyquery/internal/testenv"
	"github.com/skyquery-go/skyquery/sky"
)

// What every client is asked for, on a field that straddles RA 0.
const (
	clientCone   = 0.05 * sky.Degree
	clientRadius = 20 * sky.Arcsecond
	coneQuery    = "SELECT id FROM stars WHERE 1=CONTAINS(POINT('ICRS', ra, dec), CIRCLE('ICRS', 0, 20, 0.05))"
	joinQuery    = "SELECT m.id AS target, s.id AS star FROM TAP_UPLOAD.mine AS m JOIN stars AS s ON DISTANCE(m.ra, m.dec, s.ra, s.dec) < 20.0/3600"
)

// observatory is a gateway, and a user who has the file targets.fits and knows the right answers by brute force.
type observatory struct {
	user
	url string
	// proxy is where clients are sent for any host but loopback. The test fails if one goes there.
	proxy string

	inCone                              []string
	allPairs, bestPairs, pairsOfTheCone []string
}

func scatter(random *rand.Rand, firstID int64, count int) []ct.Star {
	stars := make([]ct.Star, count)
	for i := range stars {
		p := sky.NewPosition(sky.Angle(random.Float64()/5-0.1), sky.Angle(random.Float64()/5+19.9))
		stars[i] = ct.Star{ID: firstID + int64(i), RA: p.RA.Degrees(), Dec: p.Dec.Degrees()}
	}
	return stars
}

func testdata(t *testing.T, name string) string {
	t.Helper()
	path, err := filepath.Abs(filepath.Join("testdata", "clients", name))
	ct.Must(t, err)
	return path
}

func newObservatory(t *testing.T) *observatory {
	t.Helper()
	o, random := &observatory{user: newUser(t)}, rand.New(rand.NewPCG(5, 5))
	stars, targets := scatter(random, 1<<53, 1000), scatter(random, 1, 25)
	o.solve(stars, targets)
	ct.Write(t, o.path("targets.fits"), targets)
	o.write("select.csv", "id,RA,Dec\nfirst,00:00:02.4,+20:00:36\nfar,12:00:00,-20:00:00\n")
	o.url = o.serve(ct.Write(t, o.path("stars.fits"), stars), "2mass="+testdata(t, "awkward.vot"), "select.csv",
		ct.Write(t, o.path("größe.sqlite"), stars[:50]))
	outside := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		t.Errorf("a client asked for %s", r.Host)
		w.WriteHeader(http.StatusForbidden)
	}))
	t.Cleanup(outside.Close)
	o.proxy = outside.Listener.Addr().String()
	return o
}

func (o *observatory) solve(stars, targets []ct.Star) {
	apart := func(a, b ct.Star) sky.Angle {
		return sky.Separation(sky.NewPosition(sky.Angle(a.RA), sky.Angle(a.Dec)), sky.NewPosition(sky.Angle(b.RA), sky.Angle(b.Dec)))
	}
	center := ct.Star{Dec: 20}
	for _, star := range stars {
		if apart(star, center) <= clientCone {
			o.inCone = append(o.inCone, fmt.Sprint(star.ID))
		}
	}
	for _, target := range targets {
		best, least := "", clientRadius
		for _, star := range stars {
			pair := fmt.Sprint(target.ID, ",", star.ID)
			if apart(target, star) > clientRadius {
				continue
			}
			if o.allPairs = append(o.allPairs, pair); apart(target, center) <= clientCone {
				o.pairsOfTheCone = append(o.pairsOfTheCone, pair)
			}
			if apart(target, star) <= least {
				best, least = pair, apart(target, star)
			}
		}
		if best != "" {
			o.bestPairs = append(o.bestPairs, best)
		}
	}
}

// client returns the standard output of a program that must succeed. It has temporary files of its own, since
// clients leave some behind.
func (o *observatory) client(t *testing.T, command *exec.Cmd) string {
	t.Helper()
	command.Env = append(command.Env, "TMPDIR="+t.TempDir(), "LC_ALL=C.UTF-8", "http_proxy=http://"+o.proxy, "https_proxy=http://"+o.proxy, "no_proxy=127.0.0.1")
	got := o.try(command)
	if got.status != 0 {
		t.Fatalf("%q: exit status %d: %s%s", command.Args, got.status, got.stdout, got.stderr)
	}
	return got.stdout
}

func (o *observatory) python(module, script string) (got map[string][]string) {
	o.t.Helper()
	command := o.program(testenv.Python(o.t, module), "-W", "ignore", testdata(o.t, script), o.url, coneQuery, joinQuery)
	ct.Must(o.t, json.Unmarshal([]byte(o.client(o.t, command)), &got))
	return got
}

func (o *observatory) stilts(t *testing.T, arguments ...string) string {
	t.Helper()
	host, port, err := net.SplitHostPort(o.proxy)
	ct.Must(t, err)
	command := o.program(testenv.Program(t, "stilts"), arguments...)
	// Without its optimising compiler, Java takes half the time over so little work.
	command.Env = append(command.Env, fmt.Sprintf("JAVA_TOOL_OPTIONS=-XX:TieredStopAtLevel=1 -Dfile.encoding=UTF-8"+
		" -Dhttp.proxyHost=%s -Dhttp.proxyPort=%s -Dhttps.proxyHost=%[1]s -Dhttps.proxyPort=%[2]s", host, port))
	return o.client(t, command)
}

func sameRows(t *testing.T, what string, got, want []string) {
	t.Helper()
	if len(want) == 0 {
		t.Errorf("%s: the test expects no rows, and so shows nothing", what)
	}
	ct.Equal(t, what, slices.Sorted(slices.Values(got)), slices.Sorted(slices.Values(want)))
}

func TestPyvo(t *testing.T) {
	t.Parallel()
	o := newObservatory(t)
	got := o.python("pyvo", "with_pyvo.py")
	for what, want := range map[string][]string{
		"sync": o.inCone, "async": o.inCone, "amended": o.inCone, "unlimited": o.inCone, "limited": {"3"},
		"sync upload": o.allPairs, "async upload": o.allPairs, "own jobs": {"PENDING"},
		"columns": {"id", "ra", "dec"}, "rows of each table": {`"2mass" 2`, `"größe" 2`, `"select" 2`, "stars 2"},
		"cone": o.inCone, "cone of text": {"first 0.01000 20.01000"},
	} {
		sameRows(t, what, got[what], want)
	}
	ct.Equal(t, "others' jobs", got["others' jobs"], nil)
	for what, want := range map[string]string{"sync error": "idd", "async error": "ERROR", "cone error": `did you mean "stars"`} {
		ct.Contains(t, strings.Join(got[what], " "), want)
	}
}

func TestAstroquery(t *testing.T) {
	t.Parallel()
	o := newObservatory(t)
	got := o.python("astroquery, regions", "with_astroquery.py")
	for what, want := range map[string][]string{
		"sync votable": o.inCone, "gzip": o.inCone, "sync csv": o.inCone, "async": o.inCone, "async again": o.inCone,
		"sync upload": o.allPairs, "async upload": o.allPairs, "columns": {"id", "ra", "dec"}, "tables": {"9"},
		"xmatch all": o.allPairs, "xmatch best": o.bestPairs, "xmatch area": o.pairsOfTheCone,
	} {
		sameRows(t, what, got[what], want)
	}
	for _, what := range []string{"sync error", "async error"} {
		ct.Contains(t, strings.Join(got[what], " "), "idd")
	}
}

func TestSTILTSAsAClient(t *testing.T) {
	t.Parallel()
	testenv.Program(t, "stilts")
	o := newObservatory(t)
	tap, mine := "tapurl="+o.url+"/tap", []string{"in=targets.fits", "icmd=colmeta -name target id"}
	tapMatch := slices.Concat([]string{"tapskymatch", tap, "taptable=stars", "taplon=ra", "taplat=dec", "inlon=ra", "inlat=dec"},
		mine, []string{fmt.Sprint("sr=", clientRadius.Degrees())})
	cdsMatch := append([]string{"cdsskymatch", "usemoc=false", "serviceurl=" + o.url + "/xmatch/api/v1/sync", "cdstable=stars", "ra=ra", "dec=dec", "radius=20"}, mine...)
	for name, c := range map[string]struct{ arguments, want []string }{
		"tapquery, async with an upload": {[]string{
			"tapquery", tap, "sync=false", "poll=100", "nupload=1", "upload1=targets.fits", "upname1=mine", "adql=" + joinQuery, "ocmd=colmeta -name id star",
		}, o.allPairs},
		"tapskymatch all":  {slices.Concat(tapMatch, []string{"find=all"}), o.allPairs},
		"tapskymatch best": {slices.Concat(tapMatch, []string{"find=best"}), o.bestPairs},
		"coneskymatch": {append([]string{
			"coneskymatch", "serviceurl=" + o.url + "/scs/stars?", "usefoot=false", "ra=ra", "dec=dec", fmt.Sprint("sr=", clientRadius.Degrees()), "find=all",
		}, mine...), o.allPairs},
		"cdsskymatch all":  {slices.Concat(cdsMatch, []string{"find=all", "blocksize=10"}), o.allPairs},
		"cdsskymatch best": {slices.Concat(cdsMatch, []string{"find=best"}), o.bestPairs},
	} {
		t.Run(name, func(t *testing.T) {
			sameRows(t, "pairs", ct.Columns(t, o.stilts(t, append(c.arguments, "ofmt=csv")...), "target", "id"), c.want)
		})
	}
}

func TestTaplintFindsNoFault(t *testing.T) {
	t.Parallel()
	testenv.Program(t, "stilts")
	o := newObservatory(t)
	const everyStage = "TMV TME TMS TMC CPV CAP AVV QGE QPO QAS UWS MDQ OBS LOC UPL EXA"
	report := o.stilts(t, "taplint", "tapurl="+o.url+"/tap", "stages="+everyStage, "report=EWF")
	ct.Contains(t, report, "Totals: Errors: 0; Warnings: 0; Failures: 1", "No table with name ivoa.obsplan") // which is optional
}
