package e2e

import (
	"bufio"
	"io"
	"net/http"
	"net/url"
	"os"
	"runtime"
	"strings"
	"testing"

	ct "github.com/skyquery-go/skyquery/internal/catalogtest"
)

// serve starts a gateway and returns its URL. When the test ends, Ctrl-C must stop it cleanly.
func (u user) serve(args ...string) string {
	u.t.Helper()
	if runtime.GOOS == "windows" {
		args = append(args, "--data-dir", u.t.TempDir()) // it can only be killed there, and then removes nothing
	}
	command := u.command(append([]string{"serve", "--listen", "127.0.0.1:0"}, args...)...)
	pipe, err := command.StderrPipe()
	ct.Must(u.t, err)
	ct.Must(u.t, command.Start())
	log := bufio.NewReader(pipe)
	first, _ := log.ReadString('\n')
	_, address, listening := strings.Cut(strings.TrimSpace(first), "listening on ")
	if !listening {
		u.t.Fatalf("skyquery serve: %s", first)
	}
	logged := make(chan []byte, 1)
	go func() { // a full pipe would stall the gateway
		rest, _ := io.ReadAll(log)
		logged <- rest
	}()
	u.t.Cleanup(func() {
		if command.Process.Signal(os.Interrupt) != nil && runtime.GOOS == "windows" {
			return
		}
		rest := <-logged
		if err := command.Wait(); err != nil {
			u.t.Errorf("skyquery serve: %v\n%s", err, rest)
		}
	})
	return address
}

func post(t *testing.T, address string, parameters url.Values) (status int, body string) {
	t.Helper()
	response, err := http.PostForm(address+"/match", parameters)
	ct.Must(t, err)
	defer response.Body.Close()
	content, err := io.ReadAll(response.Body)
	ct.Must(t, err)
	return response.StatusCode, string(content)
}

// match returns the result of a request that must succeed.
func match(t *testing.T, address string, parameters url.Values) string {
	t.Helper()
	status, body := post(t, address, parameters)
	if status != http.StatusOK {
		t.Fatalf("%v: status %d: %s", parameters, status, body)
	}
	return body
}

func TestServedDemoGivesTheRowsThatTheDemoSaves(t *testing.T) {
	u := newUser(t)
	got := u.try(u.command("demo"))
	ct.Equal(t, "status and standard error", []any{got.status, got.stderr}, []any{0, ""})
	ct.Contains(t, got.stdout, "1. radio", "optical_id", "skyquery-demo.vot")
	ct.Equal(t, "files", ct.Files(t, u.work), []string{"skyquery-demo.vot"})
	ct.Equal(t, "files in the user's cache", ct.Files(t, u.cache), nil)

	saved := u.run("select", "skyquery-demo.vot")
	if rows := len(ct.Columns(t, saved)); rows < 100 {
		t.Errorf("the demo found only %d rows", rows)
	}
	ct.Equal(t, "served rows", match(t, u.serve("--demo"), url.Values{
		"catalogs": {"optical,infrared,radio"}, "radius": {"1.5"}, "region": {"CIRCLE 0 20 0.8"}, "format": {"csv"},
	}), saved)
}

func TestMaxUploadBoundsARequest(t *testing.T) {
	status, body := post(t, newUser(t).serve("--max-upload", "1KiB"), url.Values{"region": {strings.Repeat(" ", 2000)}})
	ct.Equal(t, "status", status, http.StatusRequestEntityTooLarge)
	ct.Contains(t, body, "1024 bytes")
}

// refusalToServe gives a wrong address, so that a gateway which takes the arguments ends too.
func (u user) refusalToServe(args ...string) string {
	return u.try(u.command(append([]string{"serve", "--listen", "nowhere"}, args...)...)).stderr
}

func TestNegativeLimitIsNotTakenForNoLimit(t *testing.T) {
	for _, flag := range []string{"--max-waiting=-1", "--drain-time=-1s"} {
		ct.Contains(t, newUser(t).refusalToServe(flag), "cannot be negative")
	}
}

func TestServedFileCannotReplaceAPrivateCatalog(t *testing.T) {
	u := newUser(t)
	ct.Write(t, u.path("stars.fits"), ct.Row(1, 3))
	u.write("private.yaml", "catalogs:\n  stars: {path: stars.fits, readers: ada}\nusers:\n  ada:\n    password: "+u.hashPassword("twinkle"))
	ct.Contains(t, u.refusalToServe("stars.fits", "--config", "private.yaml"), "would make the private catalog stars public")
	status, _ := post(t, u.serve("stars", "--config", "private.yaml"), url.Values{"catalogs": {"stars"}})
	ct.Equal(t, "status when it is listed by its name", status, http.StatusBadRequest)
}

func TestSettingsOfAServedCatalogsMaskAreAppliedOrRefused(t *testing.T) {
	u := newUser(t)
	ct.Write(t, u.path("stars.fits"), ct.Row(1, 3))
	u.write("holes.csv", "id,s_region\n1,CIRCLE ICRS 10 0 0.001\n2,CIRCLE ICRS 10.01 0 0.001\n")
	masked := []string{"stars.fits", "--set", "stars.mask=holes.csv", "--set", "holes.where=id = 2"}
	ct.Contains(t, u.refusalToServe(masked...), "must be served too")
	served := match(t, u.serve(append(masked, "holes.csv")...), url.Values{"catalogs": {"stars"}, "format": {"csv"}})
	ct.Equal(t, "rows", ct.Columns(t, served, "id"), []string{"1", "3"})
}
