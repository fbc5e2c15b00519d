package gateway

import (
	"encoding/base64"
	"fmt"
	"net/http"
	"net/http/httptest"
	"testing"

	"golang.org/x/crypto/bcrypt"

	"github.com/skyquery-go/skyquery/conf"
	"github.com/skyquery-go/skyquery/internal/accounts"
	ct "github.com/skyquery-go/skyquery/internal/catalogtest"
)

var robotToken, robotTokenHash = accounts.NewToken()

func passwordOf(user string) string { return user + "'s clé: secret" }

// someUsers are ada and bob, who have passwords, and robot, who has a token.
func someUsers(t *testing.T) map[string]conf.User {
	t.Helper()
	users := map[string]conf.User{"robot": {TokenHashes: []string{robotTokenHash}}}
	for _, name := range []string{"ada", "bob"} {
		hash, err := bcrypt.GenerateFromPassword([]byte(passwordOf(name)), bcrypt.MinCost)
		ct.Must(t, err)
		users[name] = conf.User{PasswordHash: string(hash)}
	}
	return users
}

// with returns the site as seen by a client that sends some headers, given as names and values.
func (s *site) with(pairs ...string) *site {
	other := *s
	other.header = http.Header{}
	for i := 0; i < len(pairs); i += 2 {
		other.header.Add(pairs[i], pairs[i+1])
	}
	return &other
}

func basic(user, password string) string {
	return "Basic " + base64.StdEncoding.EncodeToString([]byte(user+":"+password))
}

// as returns the site as a user of someUsers sees it, or with "" one who does not log in.
func (s *site) as(user string) *site {
	switch user {
	case "":
		return s.with()
	case "robot":
		return s.with("Authorization", "Bearer "+robotToken)
	}
	return s.with("Authorization", basic(user, passwordOf(user)))
}

func newSiteWithUsers(t *testing.T, loginRequired bool, options Options) *site {
	t.Helper()
	s := &site{folder: t.TempDir()}
	return s.start(t, &conf.Config{
		Users: someUsers(t), LoginRequired: loginRequired,
		Catalogs: map[string]conf.Catalog{"a": {Path: ct.Write(t, s.path("a.fits"), ct.Row(1, 2))}},
	}, options)
}

var challenges = []string{`Basic realm="skyquery", charset="UTF-8"`, `Bearer realm="skyquery"`}

func TestResponseSaysWhoIsLoggedInOrHowToLogIn(t *testing.T) {
	s := newSiteWithUsers(t, false, Options{})
	anonymous := s.send(t.Context(), http.MethodHead, "/tap/capabilities", "", nil)
	anonymous.ok(t)
	ct.Equal(t, "challenges", anonymous.header.Values("WWW-Authenticate"), challenges)
	ct.Equal(t, "name", anonymous.header.Get("X-VO-Authenticated"), "")
	ct.Equal(t, "Vary", s.get(t, "/tap/tables").header.Values("Vary"), []string{"Authorization", "User-Agent"})

	for authorization, user := range map[string]string{
		basic("ada", passwordOf("ada")): "ada", basic("bob", "bob's cl\xe9: secret"): "bob", "bearer " + robotToken: "robot",
	} {
		r := s.with("Authorization", authorization).get(t, "/tap/capabilities")
		r.ok(t)
		ct.Equal(t, "name, challenge and caching",
			[]string{r.header.Get("X-VO-Authenticated"), r.header.Get("WWW-Authenticate"), r.header.Get("Cache-Control")}, []string{user, "", "private, no-store"})
	}
}

func TestCapabilitiesListTheWaysIn(t *testing.T) {
	const basicAA = "ivo://ivoa.net/sso#BasicAA"
	methods := func(s *site, prefix string) []string {
		return find(t, s.get(t, prefix+"/tap/capabilities").ok(t), "//interface[@version='1.1']/securityMethod", "standardID")
	}
	optional := newSiteWithUsers(t, false, Options{})
	ct.Equal(t, "without users", methods(newSite(t, Options{}), ""), nil)
	ct.Equal(t, "optional", methods(optional, ""), []string{"", basicAA})
	ct.Equal(t, "under /login", methods(optional.as("ada"), "/login"), []string{basicAA})
	ct.Equal(t, "required", methods(newSiteWithUsers(t, true, Options{}).as("ada"), ""), []string{basicAA})
}

func TestWrongCredentialsAreNeverAnonymous(t *testing.T) {
	log := new(logged)
	s, withoutUsers := newSiteWithUsers(t, false, Options{Logger: newTextLogger(log)}), newSite(t, Options{})
	for _, authorization := range []string{
		basic("ada", passwordOf("bob")), basic("ada", ""), basic("nobody", passwordOf("ada")), basic("", ""), basic("robot", robotToken),
		"Bearer " + robotTokenHash, "Bearer", "Basic !", "Digest x", "",
	} {
		r := s.with("Authorization", authorization).get(t, "/catalogs")
		r.fails(t, http.StatusUnauthorized)
		ct.Equal(t, "challenges", r.header.Values("WWW-Authenticate"), challenges)
	}
	s.with("Authorization", "Bearer "+robotToken, "Authorization", "Bearer x").get(t, "/catalogs").fails(t, http.StatusUnauthorized, "more than one")
	withoutUsers.as("ada").get(t, "/catalogs").fails(t, http.StatusUnauthorized, "no users")
	withoutUsers.get(t, "/login").fails(t, http.StatusNotFound, "no users")

	ct.Contains(t, log.String(), `"login is refused" address=127.0.0.1`)
	lacks(t, "the log", log.String(), "secret", robotToken, "Basic")
}

func TestGuessingIsThrottled(t *testing.T) {
	s := newSiteWithUsers(t, false, Options{})
	r := reply{status: http.StatusUnauthorized}
	for i := 0; i < 1000 && r.status == http.StatusUnauthorized; i++ {
		r = s.with("Authorization", basic("ada", fmt.Sprint(i))).get(t, "/catalogs")
	}
	r.fails(t, http.StatusTooManyRequests, "too many passwords")
	ct.Equal(t, "Retry-After", r.header.Get("Retry-After"), "6")
	ct.Contains(t, s.as("bob").get(t, "/metrics").ok(t), `skyquery_refusals_total{reason="passwords"} 1`)
}

func TestRequiredLoginCoversEveryRouteButHealth(t *testing.T) {
	s := newSiteWithUsers(t, true, Options{})
	for _, route := range append(s.routes(t), "/nowhere", "/healthz/../catalogs", "/login/healthz") {
		if route == "/healthz" || route == "/readyz" {
			s.get(t, route).ok(t)
			continue
		}
		for _, method := range []string{http.MethodGet, http.MethodPost, http.MethodDelete} {
			s.send(t.Context(), method, route, "", nil).fails(t, http.StatusUnauthorized, "login is required")
		}
	}
	s.as("robot").get(t, "/metrics").ok(t)
}

func TestRoutesUnderLoginChallengeAndLeadToEachOther(t *testing.T) {
	s := newSiteWithUsers(t, false, Options{})
	for _, route := range []string{"/login", "/login/tap/capabilities", "/login//match?catalogs=a"} {
		s.get(t, route).fails(t, http.StatusUnauthorized)
	}
	ada := s.as("ada")
	for route, page := range map[string]string{"/login": "./", "/login/": "../"} {
		ct.Equal(t, route, ada.get(t, route).header.Get("Location"), page)
	}
	job := ada.submit(t, "/login/tap/async", "LANG=ADQL", "QUERY=SELECT id FROM a", "FORMAT=csv", "PHASE=RUN")
	ct.Contains(t, job, "/login/tap/async/")
	ct.Equal(t, "rows", ada.result(t, job).ok(t), "id\n1\n2\n")
}

func TestPageOfAnotherSiteChangesNothing(t *testing.T) {
	s := newSiteWithUsers(t, false, Options{BaseURL: "https://sky.example/q"})
	post := func(pairs ...string) reply {
		return s.with(append(pairs, "Authorization", basic("ada", passwordOf("ada")))...).post(t, "/match", "catalogs=a")
	}
	for _, pairs := range [][]string{
		{"Sec-Fetch-Site", "cross-site", "Origin", "https://other.example"}, {"Sec-Fetch-Site", "same-site"},
		{"Origin", "https://sky.example.test"}, {"Origin", "https://sky"}, {"Origin", "null"},
	} {
		post(pairs...).fails(t, http.StatusForbidden, "another site")
	}
	for _, pairs := range [][]string{nil, {"Sec-Fetch-Site", "same-origin"}, {"Origin", s.URL}, {"Origin", "https://sky.example"}} {
		post(pairs...).ok(t)
	}
	s.with("Sec-Fetch-Site", "cross-site").get(t, "/match?catalogs=a").ok(t) // a link
}

func TestGatewayOnLoopbackAnswersOnlyToItsOwnNames(t *testing.T) {
	s := newSite(t, Options{BaseURL: "https://sky.example"})
	secure := httptest.NewTLSServer(s.gateway)
	defer secure.Close()
	status := func(server *httptest.Server, host, route string) int {
		request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, server.URL+route, nil)
		ct.Must(t, err)
		request.Host, request.Header["X-Forwarded-Host"] = host, []string{"localhost"}
		response, err := server.Client().Do(request)
		ct.Must(t, err)
		ct.Must(t, response.Body.Close())
		return response.StatusCode
	}
	for _, host := range []string{"localhost:80", "LOCALHOST.", "sky.localhost", "127.0.0.1:1", "[::1]:1", "sky.example"} {
		ct.Equal(t, host, status(s.Server, host, "/catalogs"), http.StatusOK)
	}
	for _, host := range []string{"other.example:8765", "localhost.other.example", "127.0.0.1.other.example"} {
		ct.Equal(t, host+" plainly, for a probe and with TLS",
			[]int{status(s.Server, host, "/catalogs"), status(s.Server, host, "/healthz"), status(secure, host, "/catalogs")},
			[]int{http.StatusMisdirectedRequest, http.StatusOK, http.StatusOK})
	}
}
