package gateway

import (
	"cmp"
	"errors"
	"net"
	"net/http"
	"net/url"
	"path"
	"strings"
)

// parseBaseURL returns a base URL without a final slash. The empty one stays empty.
func parseBaseURL(text string) (string, error) {
	if text == "" {
		return "", nil
	}
	u, err := url.Parse(text)
	if err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Hostname() == "" || u.User != nil || strings.ContainsAny(text, "?#") {
		return "", errors.New("the base URL must be of the form https://HOST/PATH, without a user or a query")
	}
	return strings.TrimRight(u.String(), "/"), nil
}

// baseURL returns where the client of a request reaches the routes.
func (g *Gateway) baseURL(r *http.Request) string {
	if isUnderLogin(r) {
		return g.rootURL(r) + loginPrefix
	}
	return g.rootURL(r)
}

// rootURL believes the headers of proxies: a client that forges them misleads only itself.
func (g *Gateway) rootURL(r *http.Request) string {
	if g.options.BaseURL != "" {
		return g.options.BaseURL
	}
	direct := url.URL{Scheme: "http", Host: r.Host}
	if r.TLS != nil {
		direct.Scheme = "https"
	}
	if local, ok := r.Context().Value(http.LocalAddrContextKey).(net.Addr); ok && r.Host == "" {
		direct.Host = local.String() // HTTP/1.0 need not name a host
	}
	forwarded := forwardedPairs(firstItem(r, "Forwarded"))
	public := url.URL{
		Scheme: strings.ToLower(cmp.Or(forwarded["proto"], firstItem(r, "X-Forwarded-Proto"), direct.Scheme)),
		Host:   cmp.Or(forwarded["host"], firstItem(r, "X-Forwarded-Host"), direct.Host),
		Path:   path.Clean("/" + firstItem(r, "X-Forwarded-Prefix")),
	}
	if port := firstItem(r, "X-Forwarded-Port"); port != "" && public.Port() == "" && port != defaultPort(public.Scheme) {
		public.Host += ":" + port
	}
	if base, err := parseBaseURL(public.String()); err == nil {
		return base
	}
	return direct.String()
}

func defaultPort(scheme string) string {
	if scheme == "https" {
		return "443"
	}
	return "80"
}

// firstItem returns what the proxy nearest to the client put in a header.
func firstItem(r *http.Request, header string) string {
	first, _, _ := strings.Cut(r.Header.Get(header), ",")
	return strings.TrimSpace(first)
}

// forwardedPairs reads one element of the Forwarded header of RFC 7239.
func forwardedPairs(element string) map[string]string {
	pairs := map[string]string{}
	for pair := range strings.SplitSeq(element, ";") {
		name, value, _ := strings.Cut(strings.TrimSpace(pair), "=")
		pairs[strings.ToLower(name)] = strings.Trim(value, `"`)
	}
	return pairs
}
