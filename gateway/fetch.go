package gateway

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"os"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/skyquery-go/skyquery/internal/jobs"
	"github.com/skyquery-go/skyquery/internal/remote"
)

const (
	longestFetch = 10 * time.Minute
	maxRedirects = 5
)

// fetcher gets the tables that requests name by URL, from the hosts that the operator trusts and no others.
type fetcher struct {
	hosts  []*url.URL
	client http.Client
}

func newFetcher(hosts []string) (*fetcher, error) {
	f := &fetcher{}
	for _, host := range hosts {
		u, err := url.Parse("//" + host)
		if err != nil || u.Hostname() == "" || u.Host != host || strings.Contains(host, "*") {
			return nil, fmt.Errorf("the upload host %q is not of the form HOST or HOST:PORT", host)
		}
		f.hosts = append(f.hosts, u)
	}
	f.client = http.Client{
		Transport: &http.Transport{Proxy: http.ProxyFromEnvironment, DisableKeepAlives: true}, Timeout: longestFetch,
		CheckRedirect: func(next *http.Request, earlier []*http.Request) error {
			if len(earlier) > maxRedirects {
				return fmt.Errorf("it is redirected more than %d times", maxRedirects)
			}
			if err := f.check(next.URL); err != nil {
				return fmt.Errorf("it is redirected, and %w", err)
			}
			next.Header.Del("Referer") // the first URL may hold a secret
			return nil
		},
	}
	return f, nil
}

// check lets a host that is listed without a port be asked only on that of the scheme.
func (f *fetcher) check(u *url.URL) error {
	if len(f.hosts) == 0 {
		return errors.New("this server fetches no table by URL: send the file itself")
	}
	if u.Scheme != "http" && u.Scheme != "https" {
		return errors.New("only http and https URLs are fetched")
	}
	address := func(host *url.URL) string {
		if host.Port() == "" {
			return net.JoinHostPort(host.Hostname(), defaultPort(u.Scheme))
		}
		return host.Host
	}
	if !slices.ContainsFunc(f.hosts, func(host *url.URL) bool { return strings.ToLower(address(host)) == strings.ToLower(address(u)) }) { //nolint:staticcheck // EqualFold would take other letters for ASCII
		return fmt.Errorf("%s is not among the hosts from which this server fetches tables", u.Host)
	}
	return nil
}

func (f *fetcher) get(ctx context.Context, address string, via []string) (*http.Response, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, address, nil)
	if err != nil {
		return nil, errors.New("it is malformed")
	}
	if err := f.check(request.URL); err != nil {
		return nil, err
	}
	request.Header["Via"] = via
	response, err := f.client.Do(request)
	if withURL, ok := errors.AsType[*url.Error](err); ok {
		err = withURL.Err
	}
	return response, err
}

// fetch saves the table at a URL among the files of a form. All that a form fetches counts against one limit.
func (g *Gateway) fetch(ctx context.Context, f *form, name, address string) (jobs.Upload, error) {
	what, room := "the URL of "+name, g.options.Limits.UploadBytes
	for _, saved := range f.temporary {
		if info, err := os.Stat(saved); err == nil {
			room -= info.Size()
		}
	}
	response, err := g.fetcher.get(ctx, address, g.via(f.passed))
	if err != nil {
		return jobs.Upload{}, g.receptionError(what, err)
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return jobs.Upload{}, g.receptionError(what, &remote.StatusError{Status: response.StatusCode})
	}
	saved, err := f.save(http.MaxBytesReader(nil, response.Body, room))
	return jobs.Upload{Name: name, FileName: path.Base("/" + response.Request.URL.Path), Path: saved}, g.receptionError("the table at "+what, err)
}
