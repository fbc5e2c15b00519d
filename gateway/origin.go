package gateway

import (
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"os"
	"strings"
)

// checkOrigin keeps the pages of other sites from acting through a user's browser, which holds the user's password
// and can reach a gateway on loopback.
func (g *Gateway) checkOrigin(r *http.Request) error {
	if name := (&url.URL{Host: r.Host}).Hostname(); isPlainLoopback(r) && !g.goesBy(name) {
		return statusError{http.StatusMisdirectedRequest,
			fmt.Errorf("this server does not go by the name %q: use localhost or its address, or give it the name with --base-url", name)}
	}
	var protection http.CrossOriginProtection
	// Behind a proxy, Host may differ from the page's own origin.
	if protection.Check(r) != nil && !strings.HasPrefix(g.baseURL(r)+"/", r.Header.Get("Origin")+"/") {
		return statusError{http.StatusForbidden, errors.New("a page of another site cannot send this request")}
	}
	return nil
}

// isPlainLoopback reports whether a request could come from a site that has pointed its own name at this machine,
// which is DNS rebinding. With TLS the browser would refuse the certificate.
func isPlainLoopback(r *http.Request) bool {
	local, ok := r.Context().Value(http.LocalAddrContextKey).(*net.TCPAddr)
	return ok && local.IP.IsLoopback() && r.TLS == nil
}

// goesBy reports whether a host name is one that no other site controls.
func (g *Gateway) goesBy(name string) bool {
	name = strings.ToLower(strings.TrimSuffix(name, "."))
	if _, err := netip.ParseAddr(name); err == nil || name == "" || name == "localhost" || strings.HasSuffix(name, ".localhost") {
		return true
	}
	if base, err := url.Parse(g.options.BaseURL); err == nil && strings.EqualFold(name, base.Hostname()) {
		return true
	}
	machine, err := os.Hostname()
	return err == nil && strings.EqualFold(name, machine)
}
