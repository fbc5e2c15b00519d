package gateway

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"os"
	"runtime"
	"strings"
	"sync"
	"testing"

	"github.com/skyquery-go/skyquery/conf"
	ct "github.com/skyquery-go/skyquery/internal/catalogtest"
	"github.com/skyquery-go/skyquery/internal/taptest"
)

func (s *site) ids(t *testing.T, catalog string) []string {
	t.Helper()
	return ct.Columns(t, s.get(t, "/match?format=csv&catalogs="+catalog).ok(t), "id")
}

func TestReloadChangesAllOrNothing(t *testing.T) {
	s := newSite(t, Options{})
	sourceOfB := func() any {
		b, err := s.gateway.holdings.current.viewFor("").served("b")
		ct.Must(t, err)
		return b.Source
	}
	ct.Equal(t, "at first", s.ids(t, "db"), []string{"201", "202", "203"})
	before := sourceOfB()
	next := map[string]conf.Catalog{
		"a": {Path: ct.Write(t, s.path("new.fits"), ct.Row(7, 1))}, "b": {Path: s.path("b.vot"), Where: []string{"id = 101"}},
		"db": {URL: "sqlite:" + ct.Write(t, s.path("new.sqlite"), ct.Row(9, 1))}, "wrong": {URL: "oracle://x"},
	}
	ct.Contains(t, fmt.Sprint(s.gateway.Reload(&conf.Config{Catalogs: next})), "catalog wrong")
	delete(next, "wrong")
	ct.Contains(t, fmt.Sprint(s.gateway.Reload(&conf.Config{Catalogs: next, Users: map[string]conf.User{"ada": {}}})), "user ada")
	ct.Equal(t, "after failures", s.ids(t, "db"), []string{"201", "202", "203"})

	ct.Must(t, s.gateway.Reload(&conf.Config{Catalogs: next}))
	ct.Equal(t, "afterwards", [][]string{s.ids(t, "a"), s.ids(t, "b"), s.ids(t, "db")}, [][]string{{"7"}, {"101"}, {"9"}})
	s.get(t, "/catalogs/gone").fails(t, http.StatusNotFound)
	if sourceOfB() != before {
		t.Error("a catalog that has not moved has lost its index")
	}
}

// heldArchive serves ids 1 and 2, but answers nothing until it is let go.
func heldArchive(t *testing.T) (_ conf.Catalog, asked <-chan struct{}, letGo func()) {
	arrived, released := make(chan struct{}), make(chan struct{})
	arrive, letGo := sync.OnceFunc(func() { close(arrived) }), sync.OnceFunc(func() { close(released) })
	archive := taptest.Start(t, ct.Fields, ct.Batch(ct.Row(1, 2)), taptest.Options{Intercept: func(_ http.ResponseWriter, r *http.Request) bool {
		arrive()
		select {
		case <-released:
		case <-r.Context().Done():
		}
		return false
	}})
	t.Cleanup(letGo)
	return conf.Catalog{Kind: conf.TAP, URL: archive.URL, Table: "sim.stars"}, arrived, letGo
}

func TestRunningQueryFinishesOnTheOldCatalogsUnlessItsUserIsGone(t *testing.T) {
	for _, user := range []string{"ada", "bob"} {
		slow, asked, letGo := heldArchive(t)
		s, users := &site{folder: t.TempDir()}, someUsers(t)
		s.start(t, &conf.Config{Users: users, Catalogs: map[string]conf.Catalog{
			"slow": slow, "a": {Path: ct.Write(t, s.path("a.fits"), ct.Row(101, 2))},
		}}, Options{})
		answer := make(chan reply, 1)
		go func() { answer <- s.as(user).get(t, "/match?catalogs=slow,a&format=csv") }()
		<-asked
		ct.Must(t, s.gateway.Reload(&conf.Config{Users: map[string]conf.User{"ada": users["ada"]}}))
		if user == "bob" {
			(<-answer).fails(t, http.StatusForbidden, "may no longer use")
			s.as(user).get(t, "/catalogs").fails(t, http.StatusUnauthorized)
			continue
		}
		s.as(user).get(t, "/match?catalogs=a").fails(t, http.StatusBadRequest, "no catalog")
		letGo()
		ct.Equal(t, "rows", ct.Columns(t, (<-answer).ok(t), "slow_id", "a_id"), []string{"1,101", "2,102"})
	}
}

func TestVOTableThatWasBegunSaysThatItsUserIsGone(t *testing.T) {
	s := newSiteWithUsers(t, false, Options{})
	s.gateway.serveScripted(scripted{manyRows, func(ctx context.Context) error {
		return cmp.Or(s.gateway.Reload(&conf.Config{}), ctx.Err())
	}})
	status, message := queryStatus(t, s.as("ada").get(t, "/match?catalogs=scripted&format=votable/td").ok(t))
	ct.Contains(t, status+": "+message, "ERROR: ", "may no longer use")
}

func TestJobRunsWithTheRightsThatItsOwnerHasThen(t *testing.T) {
	s := &site{folder: t.TempDir()}
	config := func(readers ...string) *conf.Config {
		return &conf.Config{Users: someUsers(t), Catalogs: map[string]conf.Catalog{"a": {Path: s.path("a.fits"), Readers: readers}}}
	}
	ct.Write(t, s.path("a.fits"), ct.Row(1, 1))
	ada := s.start(t, config("ada"), Options{}).as("ada")
	ct.Equal(t, "rows", ct.Columns(t, ada.result(t, ada.submit(t, "/jobs", "catalogs=a", "format=csv", "PHASE=RUN")).ok(t), "id"), []string{"1"})
	pending := ada.submit(t, "/jobs", "catalogs=a")
	ct.Must(t, s.gateway.Reload(config("bob")))
	ada.submit(t, pending+"/phase", "PHASE=RUN")
	ct.Equal(t, "phase", ada.finish(t, pending), "ERROR")
	ct.Contains(t, ada.get(t, pending+"/error").body, "no catalog")

	ct.Must(t, s.gateway.Reload(&conf.Config{LoginRequired: true}))
	for _, owner := range []string{"ada", ""} {
		_, _, err := s.gateway.actAs(t.Context(), owner)
		ct.Contains(t, fmt.Sprint(err), "may no longer use")
	}
}

func TestReloadsAmidQueriesFailNoneAndLeaveNoFileOpen(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("open files are found in /proc")
	}
	s := &site{folder: t.TempDir()}
	config := func(id int64) *conf.Config {
		return &conf.Config{Catalogs: map[string]conf.Catalog{"a": {Path: ct.Write(t, s.path(fmt.Sprint(id, ".fits")), ct.Row(id, 1))}}}
	}
	s.start(t, config(0), Options{})
	var clients sync.WaitGroup
	ctx, stop := context.WithCancel(t.Context())
	for range 3 {
		clients.Go(func() {
			for ctx.Err() == nil {
				if r := s.get(t, "/match?catalogs=a,a"); r.status != http.StatusOK {
					t.Errorf("status %d, %v: %s", r.status, r.err, r.body)
				}
			}
		})
	}
	const reloads = 20
	for id := range int64(reloads) {
		ct.Must(t, s.gateway.Reload(config(id+1)))
		ct.Equal(t, "the next answer", s.ids(t, "a"), []string{fmt.Sprint(id + 1)})
	}
	stop()
	clients.Wait()
	s.gateway.holdings.background.Wait()
	var open []string
	for _, descriptor := range ct.Files(t, "/proc/self/fd") {
		if path, _ := os.Readlink("/proc/self/fd/" + descriptor); strings.HasPrefix(path, s.folder) {
			open = append(open, path)
		}
	}
	ct.Equal(t, "open files", open, []string{s.path(fmt.Sprint(reloads, ".fits"))})
}
