package e2e

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/json"
	"encoding/pem"
	"fmt"
	"net"
	"net/http"
	"os"
	"os/exec"
	"runtime"
	"strings"
	"syscall"
	"testing"
	"time"

	ct "github.com/skyquery-go/skyquery/internal/catalogtest"
	"github.com/skyquery-go/skyquery/internal/testenv"
)

const adasPassword = "étoile:filante"

// hashPassword returns a line.
func (u user) hashPassword(password string) string {
	command := u.command("password")
	command.Stdin = strings.NewReader(password + "\n")
	return u.try(command).stdout
}

// guardedGateway serves over TLS the catalog open to all, and embargoed (ids 101 and 102) to ada and robot.
type guardedGateway struct {
	user
	url, token, users string
	process           *os.Process
}

func newGuardedGateway(t *testing.T) *guardedGateway {
	t.Helper()
	if runtime.GOOS == "windows" {
		t.Skip("Windows has no signals")
	}
	g := &guardedGateway{user: newUser(t)}
	token := strings.Fields(g.run("password", "--token"))
	g.token, g.users = token[0], fmt.Sprintf("users:\n  robot: {tokens: %q}\n  ada:\n    password: %s", token[1], g.hashPassword(adasPassword))
	ct.Write(t, g.path("open.fits"), ct.Row(1, 2))
	ct.Write(t, g.path("embargoed.fits"), ct.Row(101, 2))
	g.configure(g.users)
	g.issueCertificate()

	command := g.command("serve", "--listen", "127.0.0.1:0", "--config", "skyquery.yaml", "--tls-cert", "cert.pem", "--tls-key", "key.pem")
	// The log goes through a file, so that the gateway never waits for the test to read it.
	log, err := os.Create(g.path("log"))
	ct.Must(t, err)
	defer log.Close()
	command.Stderr = log
	ct.Must(t, command.Start())
	t.Cleanup(func() {
		ct.Must(t, command.Process.Signal(os.Interrupt))
		ct.Must(t, command.Wait())
		for _, secret := range []string{adasPassword, g.token} {
			ct.Equal(t, "a secret is in the log", strings.Contains(g.read("log"), secret), false)
		}
	})
	g.process = command.Process
	_, g.url, _ = strings.Cut(g.awaitLog("listening on https://", 1), "listening on ")
	return g
}

func (g *guardedGateway) configure(more string) {
	g.write("skyquery.yaml", "catalogs:\n  open: {path: open.fits}\n  embargoed: {path: embargoed.fits, readers: [ada, robot]}\n"+more)
}

// awaitLog returns the nth line of the log that holds some text.
func (g *guardedGateway) awaitLog(text string, n int) string {
	g.t.Helper()
	for deadline := time.Now().Add(time.Minute); time.Now().Before(deadline); time.Sleep(20 * time.Millisecond) {
		found := 0
		for line := range strings.Lines(g.read("log")) {
			if strings.Contains(line, text) && strings.HasSuffix(line, "\n") {
				if found++; found == n {
					return strings.TrimSpace(line)
				}
			}
		}
	}
	g.t.Fatalf("%q is not logged:\n%s", text, g.read("log"))
	return ""
}

// issueCertificate writes a new self-signed cert.pem and its key.pem, and returns the certificate.
func (g *guardedGateway) issueCertificate() string {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	ct.Must(g.t, err)
	template := &x509.Certificate{
		Subject: pkix.Name{CommonName: "gateway under test"}, IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)},
		NotBefore: time.Now().Add(-time.Hour), NotAfter: time.Now().Add(time.Hour), IsCA: true, BasicConstraintsValid: true,
	}
	certificate, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	ct.Must(g.t, err)
	private, err := x509.MarshalPKCS8PrivateKey(key)
	ct.Must(g.t, err)
	g.write("cert.pem", string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate})))
	g.write("key.pem", string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: private})))
	return g.read("cert.pem")
}

// askAsRobot asks for embargoed on a new connection that trusts one certificate. It returns the status, or the error.
func (g *guardedGateway) askAsRobot(certificate string) string {
	trusted := x509.NewCertPool()
	trusted.AppendCertsFromPEM([]byte(certificate))
	request, err := http.NewRequestWithContext(g.t.Context(), http.MethodGet, g.url+"/catalogs/embargoed", nil)
	ct.Must(g.t, err)
	request.Header.Set("Authorization", "Bearer "+g.token)
	response, err := (&http.Transport{TLSClientConfig: &tls.Config{RootCAs: trusted}, DisableKeepAlives: true}).RoundTrip(request)
	if err != nil {
		return err.Error()
	}
	defer response.Body.Close()
	return response.Status
}

// client runs a program that trusts the gateway's certificate, and goes through no proxy.
func (g *guardedGateway) client(command *exec.Cmd) outcome {
	g.t.Helper()
	command.Env = append(command.Env, "TMPDIR="+g.t.TempDir(), "LC_ALL=C.UTF-8", "no_proxy=127.0.0.1", "REQUESTS_CA_BUNDLE="+g.path("cert.pem"))
	return g.try(command)
}

func TestHangupReloadsEverythingOrNothing(t *testing.T) {
	t.Parallel()
	g := newGuardedGateway(t)
	first := g.read("cert.pem")
	ct.Equal(t, "at first", g.askAsRobot(first), "200 OK")

	second := g.issueCertificate()
	g.configure("user:\n")
	ct.Must(t, g.process.Signal(syscall.SIGHUP))
	ct.Contains(t, g.awaitLog("not reloaded", 1), "line 4", "did you mean")
	ct.Equal(t, "after a wrong configuration", g.askAsRobot(first), "200 OK")

	key := g.read("key.pem")
	g.write("key.pem", "")
	g.configure(strings.Replace(g.users, "  robot", "#", 1))
	ct.Must(t, g.process.Signal(syscall.SIGHUP))
	ct.Contains(t, g.awaitLog("not reloaded", 2), "key.pem")
	ct.Equal(t, "after a wrong key", g.askAsRobot(first), "200 OK")

	g.write("key.pem", key)
	ct.Must(t, g.process.Signal(syscall.SIGHUP))
	g.awaitLog("configuration is reloaded", 1)
	ct.Equal(t, "once the user is removed", g.askAsRobot(second), "401 Unauthorized")
	ct.Contains(t, g.askAsRobot(first), "certificate")
}

func TestCurlLogsIn(t *testing.T) {
	t.Parallel()
	curl := testenv.Program(t, "curl")
	g := newGuardedGateway(t)
	for _, c := range []struct {
		prefix, want string
		login        []string
	}{
		{"", "200", []string{"--user", "ada:" + adasPassword}}, {"", "200", []string{"--oauth2-bearer", g.token}},
		{"/login", "200", []string{"--anyauth", "--user", "ada:" + adasPassword}},
		{"", "400", nil}, {"", "401", []string{"--user", "ada:other"}},
	} {
		got := g.client(g.program(curl, append(c.login, "-sS", "--cacert", "cert.pem", "-w", "%{http_code}", g.url+c.prefix+"/match?catalogs=embargoed&format=csv")...))
		ct.Equal(t, fmt.Sprint(c, got), []bool{strings.HasSuffix(got.stdout, c.want), strings.Contains(got.stdout, "\n102,")}, []bool{true, c.want == "200"})
	}
}

func TestPyvoLogsIn(t *testing.T) {
	t.Parallel()
	python := testenv.Python(t, "pyvo")
	g := newGuardedGateway(t)
	ran := g.client(g.program(python, "-W", "ignore", testdata(t, "with_pyvo_login.py"), g.url+"/tap", adasPassword, g.token))
	var got map[string][]string
	if err := json.Unmarshal([]byte(ran.stdout), &got); err != nil {
		t.Fatalf("%v: %s", err, ran.stderr)
	}
	all := []string{"embargoed", `"open"`, "101", "102", "101", "102"}
	for _, way := range []string{"AuthSession", "password", "token"} {
		ct.Equal(t, way, got[way], all)
	}
	ct.Contains(t, strings.Join(got["anonymous"], " "), `"open" line 1`, "no table")
	ct.Equal(t, "with a wrong password", got["wrong"], []string{"the name, password or token is wrong"})
}

func TestAstroqueryXMatchLogsIn(t *testing.T) {
	t.Parallel()
	python := testenv.Python(t, "astroquery, regions")
	g := newGuardedGateway(t)
	const script = `
import sys
import astropy.units as u
from astroquery.xmatch import XMatch

XMatch.URL, password, token = sys.argv[1:]
for auth, headers in (("ada", password), {}), (None, {"Authorization": "Bearer " + token}):
    XMatch._session.auth = auth
    XMatch._session.headers.update(headers)
    print(*XMatch.query(cat1="vizier:open", cat2="vizier:embargoed", max_distance=1 * u.arcsec, cols1="", cache=False)["id"])
`
	got := g.client(g.program(python, "-W", "ignore", "-c", script, g.url+"/xmatch/api/v1/sync", adasPassword, g.token))
	ct.Equal(t, "ids: "+got.stderr, got.stdout, "101 102\n101 102\n")
}

func TestSTILTSLogsIn(t *testing.T) {
	t.Parallel()
	stilts, keytool := testenv.Program(t, "stilts"), testenv.Program(t, "keytool")
	g := newGuardedGateway(t)
	const storePassword = "changeit"
	testenv.Output(t, keytool, "-importcert", "-noprompt", "-file", g.path("cert.pem"), "-keystore", g.path("trusted"), "-storepass", storePassword)
	run := func(arguments ...string) outcome {
		command := g.program(stilts, append([]string{"-Dstar.basicauth.user=ada", "-Dstar.basicauth.password=" + adasPassword}, arguments...)...)
		command.Env = append(command.Env, "JAVA_TOOL_OPTIONS=-XX:TieredStopAtLevel=1 -Djavax.net.ssl.trustStore=trusted -Djavax.net.ssl.trustStorePassword="+storePassword)
		return g.client(command)
	}
	for name, arguments := range map[string][]string{
		"query": {"sync=true", "adql=SELECT id FROM embargoed"},
		// Java cannot repeat an upload after a 401, so the capabilities must be the first to challenge.
		"job with an upload": {
			"sync=false", "poll=100", "interface=cap", "nupload=1", "upload1=open.fits", "upname1=mine",
			"adql=SELECT e.id FROM TAP_UPLOAD.mine AS m JOIN embargoed AS e ON DISTANCE(m.ra, m.dec, e.ra, e.dec) < 0.001",
		},
	} {
		got := run(append([]string{"tapquery", "tapurl=" + g.url + "/login/tap", "ofmt=csv"}, arguments...)...)
		ct.Equal(t, name+": "+got.stderr, got.stdout, "id\n101\n102\n")
	}
	lint := run("taplint", "tapurl="+g.url+"/tap", "stages=CPV CAP", "report=EWF")
	ct.Contains(t, lint.stdout+lint.stderr, "Totals: Errors: 0; Warnings: 0; Failures: 0")
}

func TestWrongUseOfPasswordsAndTLSIsExplained(t *testing.T) {
	t.Parallel()
	u := newUser(t)
	for want, arguments := range map[string][]string{
		"takes no arguments": {"password", "opensesame"},
		"from 1 to 72 bytes": {"password"},
		"go together":        {"serve", "--listen", "127.0.0.1:0", "--tls-cert", "cert.pem"},
		"open cert.pem":      {"serve", "--listen", "127.0.0.1:0", "--tls-cert", "cert.pem", "--tls-key", "key.pem"},
	} {
		got := u.try(u.command(arguments...))
		ct.Contains(t, got.stderr, want)
		ct.Equal(t, "it succeeds, or repeats the password", got.status == 0 || strings.Contains(got.stderr, "opensesame"), false)
	}
}
