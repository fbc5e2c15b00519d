// Package remote asks archives over HTTP: politely, patiently, and without letting credentials stray.
package remote

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"net/url"
	"strings"
	"time"

	"github.com/skyquery-go/skyquery/adapters"
)

// defaultTimeout outlasts the minute after which most archives give up a synchronous query themselves.
const defaultTimeout = 2 * time.Minute

// Client asks one archive. It is safe for concurrent use.
type Client struct {
	base        *url.URL // as given, but for user, password and fragment
	credentials credentials
	timeout     time.Duration
}

// New returns a client of the archive at an http or https URL. It touches nothing. A user and password in the
// URL count as basic credentials, unless access has its own.
func New(baseURL string, access adapters.Access) (*Client, error) {
	base, err := parseURL(baseURL)
	if err != nil {
		return nil, err
	}
	if rate := access.RequestsPerSecond; access.Concurrency < 0 || access.Timeout < 0 || rate < 0 || math.IsNaN(rate) {
		return nil, errors.New("concurrency, requests per second and timeout must not be negative")
	}
	credentials, err := newCredentials(base, access)
	if err != nil {
		return nil, err
	}
	base.User = nil
	hostOf(base).restrict(access.Concurrency, access.RequestsPerSecond)
	return &Client{base: base, credentials: credentials, timeout: cmp.Or(access.Timeout, defaultTimeout)}, nil
}

// parseURL never quotes a malformed URL, in which a password cannot be told from the rest.
func parseURL(text string) (*url.URL, error) {
	u, err := url.Parse(strings.TrimSpace(text))
	switch {
	case err != nil:
		return nil, errors.New("the URL is malformed: check its host and port, and percent-encode any special character in a password")
	case u.Scheme != "http" && u.Scheme != "https":
		return nil, errors.New("the URL must begin with http:// or https://")
	case u.Hostname() == "":
		return nil, errors.New("the URL names no host")
	}
	u.Fragment, u.RawFragment = "", ""
	u.RawQuery = strings.ReplaceAll(u.RawQuery, " ", "%20")
	return u, nil
}

// BaseURL returns the archive's URL without its secrets. Do adds them again.
func (c *Client) BaseURL() string { return withoutSecrets(c.base) }

// Identity returns the base URL and what tells apart users who may see different rows. It holds no secret.
func (c *Client) Identity() string {
	identity := c.BaseURL()
	if user := c.credentials.user; user != "" {
		identity += fmt.Sprintf(" as %q", user)
	}
	if fingerprint := c.credentials.fingerprint(); fingerprint != "" {
		identity += " with " + fingerprint
	}
	return identity
}

// Concurrency returns how many requests the archive's host is sent at once.
func (c *Client) Concurrency() int { return hostOf(c.base).concurrency() }

// CloseIdle closes the connections that no request is using. All clients share them, and stay usable.
func (c *Client) CloseIdle() { transport.CloseIdleConnections() }

// isHome reports whether a URL has the scheme, host and port of the archive.
func (c *Client) isHome(u *url.URL) bool {
	return u.Scheme == c.base.Scheme && hostName(u) == hostName(c.base)
}
