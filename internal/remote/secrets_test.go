package remote

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/skyquery-go/skyquery/adapters"
)

func withUser(url, user string) string { return strings.Replace(url, "//", "//"+user+"@", 1) }

func TestCredentialsStayWithTheArchive(t *testing.T) {
	echo := func(w http.ResponseWriter, r *http.Request) {
		if to := r.FormValue("to"); to != "" {
			http.Redirect(w, r, to, http.StatusTemporaryRedirect)
		} else {
			fmt.Fprint(w, r.Header.Get("Authorization"), r.Referer(), r.FormValue("api_key"))
		}
	}
	home, elsewhere := serve(t, echo), serve(t, echo)
	c := newClient(t, home, adapters.Access{Token: "sesame"})
	wantBody(t, c, Request{}, "Bearer sesame")
	wantBody(t, c, Request{URL: home + "?to=/result"}, "Bearer sesame")
	wantBody(t, c, Request{URL: elsewhere}, "")
	wantBody(t, c, Request{URL: home + "?to=" + elsewhere}, "")
	wantBody(t, c, Request{URL: elsewhere + "?to=" + home}, "")

	c = newClient(t, withUser(home, "ann:pw")+"?api_key=sesame", adapters.Access{})
	wantBody(t, c, Request{URL: c.BaseURL() + "/sync"}, "Basic YW5uOnB3sesame")
	wantBody(t, c, Request{URL: elsewhere}, "")
	wantBody(t, c, Request{URL: home + "?to=" + elsewhere}, "")
	wantBody(t, newClient(t, withUser(home, "ann"), adapters.Access{Password: "pw"}), Request{}, "Basic YW5uOnB3")
}

func TestErrorsAndIdentitiesHoldNoSecret(t *testing.T) {
	base := serve(t, func(w http.ResponseWriter, r *http.Request) {
		user, password, _ := r.BasicAuth()
		http.Error(w, fmt.Sprintln(r.URL, r.Header, user, password, r.FormValue("token")), http.StatusForbidden)
	})
	identities := map[string]bool{}
	for _, c := range []*Client{
		newClient(t, base, adapters.Access{}),
		newClient(t, base, adapters.Access{Token: "sesame1"}),
		newClient(t, base, adapters.Access{Token: "sesame2"}),
		newClient(t, base, adapters.Access{User: "ann", Password: "sesame/3"}),
		newClient(t, withUser(base, "bob:sesame%2F4"), adapters.Access{}),
		newClient(t, withUser(base, "sesame5"), adapters.Access{}),
		newClient(t, base+"?token=sesame%2F6", adapters.Access{}),
		newClient(t, base+"?X-Amz-Signature=sesame7", adapters.Access{}),
	} {
		_, _, err := fetch(t.Context(), c, Request{})
		_, _, otherErr := fetch(t.Context(), c, Request{URL: base + "/result?sig=sesame8"})
		if shown := fmt.Sprint(err, otherErr, c.Identity(), c.BaseURL()); strings.Contains(shown, "sesame") || !strings.Contains(shown, "403") {
			t.Errorf("got %s", shown)
		}
		if identities[c.Identity()] {
			t.Errorf("%s is not unique", c.Identity())
		}
		identities[c.Identity()] = true
	}
}

func TestBadSettingsAreRefused(t *testing.T) {
	const good = "http://127.0.0.1"
	for _, c := range []struct {
		url    string
		access adapters.Access
		want   string
	}{
		{"http://ann:sesame/x@127.0.0.1", adapters.Access{}, "malformed"},
		{"ftp://ann:sesame@127.0.0.1", adapters.Access{}, "http://"},
		{"http:///tap", adapters.Access{}, "no host"},
		{good, adapters.Access{Concurrency: -1}, "negative"},
		{good, adapters.Access{Token: "sesame", User: "ann"}, "not both"},
		{good, adapters.Access{Token: "sesame\nx"}, "line break"},
	} {
		if _, err := New(c.url, c.access); !strings.Contains(fmt.Sprint(err), c.want) || strings.Contains(fmt.Sprint(err), "sesame") {
			t.Errorf("%s: got %v, want %q", c.url, err, c.want)
		}
	}
}
