package e2e

import (
	"fmt"
	"math/rand/v2"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/skyquery-go/skyquery/conf"
	ct "github.com/skyquery-go/skyquery/internal/catalogtest"
	"github.com/skyquery-go/skyquery/internal/testenv"
)

// manualAddress is where the manual has its gateway. The tests put that of their own in its place.
const manualAddress = "http://127.0.0.1:8765"

// TestCommandsOfTheManualRun runs the fenced blocks of each page in order, in a folder of sample files:
//
//   - sh and python blocks must succeed. One that is just a "skyquery serve" starts the gateway of those that follow.
//     Until then it is that of "serve --demo".
//   - A yaml block must load as a configuration. If its catalogs are local, it becomes skyquery.yaml.
//   - The line <!-- not run: REASON --> right before a block excuses it.
func TestCommandsOfTheManualRun(t *testing.T) {
	samples := writeSamples(newUser(t))
	for name, page := range manualPages(t, testenv.Clone()) {
		t.Run(filepath.Base(name), func(t *testing.T) {
			if stray := regexp.MustCompile("\n\n {4}.*|```.*|<!-- not run.*").FindString(prose(page)); stray != "" {
				t.Errorf("code must be in a fenced block, with any excuse right before it: %s", stray)
			}
			r := newReader(t, samples)
			for i, block := range fencedPattern.FindAllStringSubmatch(page, -1) {
				if excuse, language, code := block[1], block[2], block[3]; excuse == "" {
					t.Run(fmt.Sprint(i+1, "_", language), func(t *testing.T) { r.follow(t, language, code) })
				}
			}
		})
	}
}

// reader follows one page.
type reader struct {
	user
	gateway string
	// variables are added to the environment of each block.
	variables []string
}

func newReader(t *testing.T, samples string) *reader {
	r := &reader{user: newUser(t)}
	ct.Must(t, os.CopyFS(r.work, os.DirFS(samples)))
	r.write(".curlrc", "fail\nsilent\nshow-error\n")
	// Should a block get past outside, its request ends here.
	trap := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		t.Errorf("a block tried to reach %s", request.Host)
		w.WriteHeader(http.StatusForbidden)
	}))
	t.Cleanup(trap.Close)
	for name, value := range map[string]string{"http_proxy": trap.URL, "https_proxy": trap.URL, "no_proxy": "127.0.0.1"} {
		t.Setenv(name, value)
		t.Setenv(strings.ToUpper(name), value)
	}
	for _, name := range []string{"SKYQUERY_REDIS", "SKYQUERY_QUEUE", "SKYQUERY_STORE"} {
		t.Setenv(name, "")
	}
	port := trap.Listener.Addr().(*net.TCPAddr).Port
	r.variables = []string{
		fmt.Sprintf("JAVA_TOOL_OPTIONS=-Dhttp.proxyHost=127.0.0.1 -Dhttp.proxyPort=%d -Dhttps.proxyHost=127.0.0.1 -Dhttps.proxyPort=%[1]d", port),
		"CURL_HOME=" + r.work, "PATH=" + binaryFolder + string(os.PathListSeparator) + os.Getenv("PATH"),
	}
	return r
}

// outside returns the first sign that some code would use a public archive, a server or an address that is not the test's.
func outside(code string) string {
	presets := strings.Join(conf.PresetNames(), "|")
	pattern := regexp.MustCompile(`\w+://\S*|--listen|\b(?:sudo|docker|systemctl|go)\s|astroquery\.[^x]|\b(?:` + presets + `)(?:[\s,'"]|$)`)
	return pattern.FindString(strings.ReplaceAll(code, manualAddress, ""))
}

func TestBlocksThatWouldLeaveTheTestAreRecognised(t *testing.T) {
	for code, want := range map[string]bool{
		"skyquery match a.csv gaia_dr3": true, "skyquery query 'SELECT * FROM simbad'": true, "curl https://example.org/": true,
		"skyquery serve --redis redis://127.0.0.1:6379": true, "import astroquery.gaia": true, "go install ./cmd/skyquery": true,
		"skyquery match gaia.fits twomass.vot": false, "curl " + manualAddress + "/match": false,
	} {
		ct.Equal(t, code, outside(code) != "", want)
	}
}

func (r *reader) follow(t *testing.T, language, code string) {
	switch language {
	case "text", "json", "ini", "sql":
	case "yaml":
		r.write("block.yaml", regexp.MustCompile(`\$\{\w+\}`).ReplaceAllString(code, "secret"))
		_, err := conf.Load(r.path("block.yaml"))
		ct.Must(t, err)
		if !regexp.MustCompile(`://|preset:`).MatchString(code) {
			r.write("skyquery.yaml", code)
		}
	case "sh", "python":
		if sign := outside(code); sign != "" {
			t.Fatalf("%q would reach beyond the test, so the block needs an excuse:\n%s", sign, code)
		}
		if language == "sh" {
			r.runShell(t, code)
		} else {
			r.execute(t, testenv.Python(t, "pyvo, astroquery"), "-c", r.addressed(code))
		}
	default:
		t.Errorf("a block in the language %q can be neither run nor passed over:\n%s", language, code)
	}
}

func (r *reader) runShell(t *testing.T, code string) {
	bash := testenv.Program(t, "bash")
	for _, program := range regexp.MustCompile(`\b(curl|stilts)\b`).FindAllString(code, -1) {
		testenv.Program(t, program)
	}
	if arguments, serves := strings.CutPrefix(code, "skyquery serve "); serves && !regexp.MustCompile(`[^\\]\n.`).MatchString(arguments) {
		words := r.execute(t, bash, "-c", `printf '%s\0' `+arguments)
		r.gateway = r.serve(strings.Split(strings.TrimSuffix(words, "\x00"), "\x00")...)
		return
	}
	if regexp.MustCompile(`skyquery (serve|worker)`).MatchString(code) {
		t.Fatalf("a server never ends, so it needs a block of its own or an excuse:\n%s", code)
	}
	r.execute(t, bash, "-euo", "pipefail", "-c", r.addressed(code))
}

func (r *reader) addressed(code string) string {
	if r.gateway == "" && strings.Contains(code, manualAddress) {
		r.gateway = r.serve("--demo")
	}
	return strings.ReplaceAll(code, manualAddress, r.gateway)
}

func (r *reader) execute(t *testing.T, program string, args ...string) string {
	command := r.program(program, args...)
	// Java and Python leave temporary files, for which skyquery is not to blame.
	command.Env = append(append(command.Env, r.variables...), "TMPDIR="+t.TempDir())
	got := r.try(command)
	if got.status != 0 {
		t.Fatalf("%s\nexit status %d: %s%.2000s", args[len(args)-1], got.status, got.stderr, got.stdout)
	}
	return got.stdout
}

// writeSamples makes the files that the manual speaks of, all of one simulated field, and returns their folder.
func writeSamples(u user) string {
	random, field := rand.New(rand.NewPCG(188, 1)), "id,ra,dec,mag\n"
	for id := range 2000 {
		field += fmt.Sprintf("%d,%.6f,%.6f,%.2f\n", id, 9+6*random.Float64(), 85+0.5*random.Float64(), 12+10*random.Float64())
	}
	u.write("field.csv", field)
	for name, selection := range map[string]string{
		"gaia.fits":      "id AS source_id, ra, dec, mag AS phot_g_mean_mag, 30 - mag AS parallax, 1.0 AS pmra, 2.0 AS pmdec FROM field",
		"twomass.vot":    "id, ra AS RAJ2000, dec + 0.0001 AS DEJ2000, mag - 2 AS Kmag FROM field WHERE mag < 18",
		"wise.fits":      "* FROM field WHERE mag < 16",
		"opt.fits":       "*, 0.1 AS err FROM field",
		"xray.fits":      "id, ra, dec + 0.0002 AS dec, 1.0 AS err FROM field WHERE mag < 13",
		"radio.fits":     "* FROM field WHERE mag < 12.5",
		"targets.csv":    "TOP 20 * FROM field",
		"detections.csv": "* FROM field UNION ALL SELECT * FROM field",
		"old.csv":        "*, 45000.0 AS obs_mjd FROM field",
		"stars.csv":      "TOP 5 ra, dec, 60 AS halo FROM field",
		"bad_fields.vot": "TOP 5 CIRCLE(ra, dec, 0.01) AS s_region FROM field",
	} {
		u.run("query", "SELECT "+selection, "field.csv", "-o", name)
	}
	u.write("field.reg", "icrs\ncircle(12.1,85.25,0.1)\n")
	ct.Write(u.t, u.path("sky.sqlite"), ct.Row(1, 10))
	u.write("skyquery.yaml", "catalogs: {survey: {url: 'sqlite:sky.sqlite'}}")
	return u.work
}
