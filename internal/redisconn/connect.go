// Package redisconn makes the client of a Redis server, a group under Sentinel or a cluster from its URL.
package redisconn

import (
	"cmp"
	"crypto/tls"
	"errors"
	"net"
	"net/url"
	"strings"
	"sync"
	"time"

	"github.com/redis/go-redis/v9"
	"github.com/redis/go-redis/v9/logging"
	"github.com/redis/go-redis/v9/maintnotifications"
)

// Timeout bounds connecting, and each direction of an exchange, unless the URL sets dial_timeout,
// read_timeout or write_timeout.
const Timeout = time.Second

// These quote nothing, since any part of a malformed URL may be a part of its password.
var (
	errRedisURL = errors.New("the Redis URL is not of the form redis[s]://[[user]:password@]host[:port][/database]," +
		" redis[s]+sentinel://…, redis[s]+cluster://… or unix://path" + encodePassword)
	errSentinelURL = errors.New("the Redis URL is not of the form redis[s]+sentinel://[[user]:password@]host[:port][,host[:port]…]" +
		"/master[/database][?sentinel_password=…]" + encodePassword)
	errClusterURL = errors.New("the Redis URL is not of the form redis[s]+cluster://[[user]:password@]host[:port][,host[:port]…]" +
		encodePassword)
)

const encodePassword = " (percent-encode any punctuation in the password)"

// Connection is a client that has not yet connected.
type Connection struct {
	Client redis.UniversalClient
	// Address is the URL without credentials or options.
	Address     string
	ReadTimeout time.Duration
}

// silence stops go-redis, whose logger is global, from printing the faults that we report ourselves.
var silence = sync.OnceFunc(logging.Disable)

// Connect takes the URLs that cache.Options describes. It fails only if the URL is malformed.
func Connect(rawURL string) (Connection, error) {
	silence()
	switch scheme, _, _ := strings.Cut(rawURL, "://"); strings.ToLower(scheme) {
	case "redis+sentinel", "rediss+sentinel":
		return connectSentinel(rawURL)
	case "redis+cluster", "rediss+cluster":
		return connectCluster(rawURL)
	}
	parsed, wellFormed := parseURL(rawURL)
	if !wellFormed {
		return Connection{}, errRedisURL
	}
	o, err := redis.ParseURL(rawURL)
	if err != nil {
		return Connection{}, errRedisURL
	}
	defaultTimeouts(&o.DialTimeout, &o.ReadTimeout, &o.PoolTimeout)
	// The source is the fallback, so nothing is tried twice.
	o.MaxRetries, o.DialerRetries = cmp.Or(o.MaxRetries, -1), 1
	o.ContextTimeoutEnabled, o.MinIdleConns, o.DisableIdentity = true, 0, true
	o.MaintNotificationsConfig = &maintnotifications.Config{Mode: maintnotifications.ModeDisabled}
	address := parsed.Scheme + "://" + o.Addr
	if o.Network != "unix" {
		address += parsed.Path
	}
	return Connection{redis.NewClient(o), address, o.ReadTimeout}, nil
}

// connectSentinel takes the credentials before the hosts to be the master's, as in any other Redis URL.
func connectSentinel(rawURL string) (Connection, error) {
	first, hosts, address, wellFormed := parseHosts(rawURL, "26379")
	if !wellFormed {
		return Connection{}, errSentinelURL
	}
	master, database, _ := strings.Cut(strings.TrimPrefix(first.Path, "/"), "/")
	query, user := first.Query(), first.User
	sentinelUser, sentinelPassword := query.Get("sentinel_username"), query.Get("sentinel_password")
	query.Del("sentinel_username")
	query.Del("sentinel_password")
	first.User, first.Path, first.RawQuery = nil, "/"+database, query.Encode()
	o, err := redis.ParseFailoverURL(first.String())
	if err != nil || master == "" {
		return Connection{}, errSentinelURL
	}
	o.MasterName, o.SentinelAddrs = master, append(hosts, o.SentinelAddrs[1:]...)
	o.SentinelUsername, o.SentinelPassword = sentinelUser, sentinelPassword
	if user != nil {
		o.Username = user.Username()
		o.Password, _ = user.Password()
	}
	verifyEachHost(o.TLSConfig)
	defaultTimeouts(&o.DialTimeout, &o.ReadTimeout, &o.PoolTimeout)
	// After a failover, the second try is the one that finds the new master.
	o.MaxRetries, o.DialerRetries = cmp.Or(o.MaxRetries, 1), 1
	o.ContextTimeoutEnabled, o.MinIdleConns, o.DisableIdentity = true, 0, true
	o.RouteByLatency, o.RouteRandomly = false, false // go-redis panics on these
	return Connection{redis.NewFailoverClient(o), address, o.ReadTimeout}, nil
}

func connectCluster(rawURL string) (Connection, error) {
	first, hosts, address, wellFormed := parseHosts(rawURL, "6379")
	if !wellFormed || first.Path != "" && first.Path != "/" && first.Path != "/0" {
		return Connection{}, errClusterURL
	}
	o, err := redis.ParseClusterURL(first.String())
	if err != nil {
		return Connection{}, errClusterURL
	}
	o.Addrs = append(hosts, o.Addrs[1:]...)
	verifyEachHost(o.TLSConfig)
	defaultTimeouts(&o.DialTimeout, &o.ReadTimeout, &o.PoolTimeout)
	// A slot that is being moved takes two redirections, and each also retries a node that is silent.
	o.MaxRedirects, o.DialerRetries = cmp.Or(o.MaxRedirects, 2), 1
	o.ContextTimeoutEnabled, o.MinIdleConns, o.DisableIdentity = true, 0, true
	o.MaintNotificationsConfig = &maintnotifications.Config{Mode: maintnotifications.ModeDisabled}
	return Connection{redis.NewClusterClient(o), address, o.ReadTimeout}, nil
}

// parseURL refuses a URL in which unescaped punctuation has cut the password short.
func parseURL(rawURL string) (parsed *url.URL, wellFormed bool) {
	parsed, err := url.Parse(rawURL)
	if err != nil || parsed.Opaque != "" || strings.Contains(parsed.RawQuery+parsed.Fragment, "@") {
		return nil, false
	}
	return parsed, parsed.Scheme == "unix" || !strings.Contains(parsed.Path, "@")
}

// parseHosts reads a URL with a list of hosts. It returns the plain Redis URL of the first, each as host:port, and
// the address for display.
func parseHosts(rawURL, defaultPort string) (first *url.URL, hosts []string, address string, wellFormed bool) {
	scheme, rest, _ := strings.Cut(rawURL, "://")
	plainScheme, _, _ := strings.Cut(scheme, "+")
	end := strings.IndexAny(rest+"/", "/?#")
	start := strings.LastIndex(rest[:end], "@") + 1
	for host := range strings.SplitSeq(rest[start:end], ",") {
		parsed, wellFormed := parseURL(plainScheme + "://" + rest[:start] + host + rest[end:])
		if !wellFormed || parsed.Hostname() == "" {
			return nil, nil, "", false
		}
		first = cmp.Or(first, parsed)
		hosts = append(hosts, net.JoinHostPort(parsed.Hostname(), cmp.Or(parsed.Port(), defaultPort)))
	}
	return first, hosts, strings.ToLower(scheme) + "://" + strings.Join(hosts, ",") + first.Path, true
}

// verifyEachHost checks a certificate against the host that was dialled, rather than the first in the URL.
func verifyEachHost(config *tls.Config) {
	if config != nil {
		config.ServerName = ""
	}
}

func defaultTimeouts(timeouts ...*time.Duration) {
	for _, timeout := range timeouts {
		*timeout = cmp.Or(*timeout, Timeout)
	}
}
