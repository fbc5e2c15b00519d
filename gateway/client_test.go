package gateway

import (
	"net/http"
	"testing"

	ct "github.com/skyquery-go/skyquery/internal/catalogtest"
)

func TestOnlyTrustedProxiesNameTheClient(t *testing.T) {
	trusted, err := parseProxies([]string{"10.0.0.0/8", "::1"})
	ct.Must(t, err)
	g := &Gateway{proxies: trusted}
	for _, c := range []struct {
		peer      string
		forwarded []string
		want      string
	}{
		{"192.0.2.1:5", []string{"198.51.100.1"}, "192.0.2.1"},
		{"10.0.0.1:5", nil, "10.0.0.1"},
		{"10.0.0.1:5", []string{"198.51.100.1, 192.0.2.1"}, "192.0.2.1"},
		{"[::1]:5", []string{"198.51.100.1", "192.0.2.1:77, 10.1.1.1"}, "192.0.2.1"},
		{"[::ffff:10.0.0.1]:5", []string{"192.0.2.1, unknown"}, "10.0.0.1"},
		{"[2001:db8:0:1:2:3:4:5]:5", nil, "2001:db8:0:1::"},
	} {
		r := &http.Request{RemoteAddr: c.peer, Header: http.Header{"X-Forwarded-For": c.forwarded}}
		ct.Equal(t, c.peer, g.clientOf(r), "address "+c.want)
		ct.Equal(t, "a user", g.clientOf(r.WithContext(withView(t.Context(), &view{user: "ada"}))), "user ada")
	}
	if _, err := parseProxies([]string{"proxy.example.org"}); err == nil {
		t.Error("a host name was taken for a proxy's address")
	}
}
