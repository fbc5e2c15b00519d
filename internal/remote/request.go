package remote

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"mime/multipart"
	"net/http"
	"net/textproto"
	"net/url"
	"slices"
	"strings"
	"time"
)

const (
	userAgent    = "skyquery (+https://github.com/skyquery-go/skyquery)"
	maxRedirects = 10
)

// Request is one question to an archive.
type Request struct {
	// Method is GET if empty. URL is the base URL if empty.
	Method, URL string
	// Form is the body of a POST, and otherwise joins the query of the URL.
	Form url.Values
	// Files makes the body multipart, with one VOTable for each name.
	Files  map[string][]byte
	Header http.Header
	// NoRedirect hands a redirection to the reader instead of following it.
	NoRedirect bool
	// NoRetry is for a request that must not be repeated, or whose failure the caller has another answer to. Its
	// failure is not held against the host.
	NoRetry bool
}

// outgoing is a Request made ready to be sent any number of times.
type outgoing struct {
	Request
	target      *url.URL
	shown       string // the URL for errors
	body        []byte
	contentType string
}

func (c *Client) prepare(r Request) (*outgoing, error) {
	target, err := parseURL(cmp.Or(r.URL, c.base.String()))
	if err != nil {
		return nil, err
	}
	o := &outgoing{Request: r, target: target, shown: withoutSecrets(target)}
	o.Method = cmp.Or(r.Method, http.MethodGet)
	if c.isHome(target) {
		_, present := splitQuery(target.RawQuery)
		for _, parameter := range c.credentials.parameters {
			name, _, _ := strings.Cut(parameter, "=")
			if !slices.ContainsFunc(present, func(p string) bool { return strings.HasPrefix(p, name+"=") }) {
				extendQuery(target, parameter)
			}
		}
	}
	switch {
	case len(r.Files) > 0:
		o.body, o.contentType, err = encodeMultipart(r.Form, r.Files)
	case o.Method == http.MethodPost:
		o.body, o.contentType = []byte(r.Form.Encode()), "application/x-www-form-urlencoded"
	case len(r.Form) > 0:
		extendQuery(target, r.Form.Encode())
	}
	return o, err
}

func extendQuery(u *url.URL, parameters string) {
	if u.RawQuery != "" && !strings.HasSuffix(u.RawQuery, "&") {
		u.RawQuery += "&"
	}
	u.RawQuery += parameters
}

func encodeMultipart(form url.Values, files map[string][]byte) (body []byte, contentType string, err error) {
	var buffer bytes.Buffer
	w := multipart.NewWriter(&buffer)
	for _, name := range slices.Sorted(maps.Keys(form)) {
		for _, value := range form[name] {
			if err := w.WriteField(name, value); err != nil {
				return nil, "", err
			}
		}
	}
	for _, name := range slices.Sorted(maps.Keys(files)) {
		part, err := w.CreatePart(textproto.MIMEHeader{
			"Content-Disposition": {multipart.FileContentDisposition(name, name+".xml")},
			"Content-Type":        {"application/x-votable+xml"},
		})
		if err == nil {
			_, err = part.Write(files[name])
		}
		if err != nil {
			return nil, "", err
		}
	}
	err = w.Close()
	return buffer.Bytes(), w.FormDataContentType(), err
}

// transport asks for gzip and unpacks it, and takes its proxy from the environment. It has no deadlines, since
// the watchdog covers every stage.
var transport = &http.Transport{
	Proxy:               http.ProxyFromEnvironment,
	MaxIdleConnsPerHost: 4 * defaultConcurrency,
	IdleConnTimeout:     30 * time.Second,
}

// send returns the response once its header has arrived.
func (c *Client) send(ctx context.Context, o *outgoing, dog *watchdog) (*http.Response, error) {
	request, err := http.NewRequestWithContext(ctx, o.Method, o.target.String(), nil)
	if err != nil {
		return nil, err
	}
	maps.Copy(request.Header, o.Header)
	request.Header.Set("User-Agent", userAgent)
	setVia(request)
	c.authorize(request, nil)
	o.attachBody(request, dog)
	client := http.Client{Transport: transport, CheckRedirect: func(next *http.Request, via []*http.Request) error {
		switch {
		case o.NoRedirect:
			return http.ErrUseLastResponse
		case len(via) > maxRedirects:
			return fmt.Errorf("%w more than %d times", errRedirected, maxRedirects)
		case next.URL.Scheme != "http" && next.URL.Scheme != "https":
			return fmt.Errorf("%w to a URL that is neither http nor https", errRedirected)
		}
		dog.feed()
		next.Header.Del("Referer") // it would repeat the query, secrets and all
		c.authorize(next, via)
		if last := via[len(via)-1]; last.Method == http.MethodPost && hasMoved(last, next) {
			next.Method = http.MethodPost
			o.attachBody(next, dog)
		}
		return nil
	}}
	response, err := client.Do(request)
	if wrapper, ok := errors.AsType[*url.Error](err); ok {
		err = wrapper.Err // without the URL
	}
	return response, err
}

var errRedirected = errors.New("redirected")

// authorize gives a request the credentials if it, and all that led to it, are addressed to the archive. The
// rule of net/http is laxer: it lets them go to other ports and to subdomains.
func (c *Client) authorize(request *http.Request, via []*http.Request) {
	request.Header.Del("Authorization")
	strayed := slices.ContainsFunc(via, func(r *http.Request) bool { return !c.isHome(r.URL) })
	if c.credentials.authorization != "" && c.isHome(request.URL) && !strayed {
		request.Header.Set("Authorization", c.credentials.authorization)
	}
}

// hasMoved tells a service that now lives elsewhere, usually on https, from one that points to a result. The
// first needs the form again, which net/http drops.
func hasMoved(last, next *http.Request) bool {
	status := next.Response.StatusCode
	return status == http.StatusMovedPermanently ||
		status == http.StatusFound && next.URL.Path == last.URL.Path && next.URL.RawQuery == last.URL.RawQuery
}

func (o *outgoing) attachBody(request *http.Request, dog *watchdog) {
	if o.contentType != "" {
		request.Header.Set("Content-Type", o.contentType)
	}
	if len(o.body) == 0 {
		return
	}
	open := func() io.ReadCloser { return io.NopCloser(&upload{bytes.NewReader(o.body), dog}) }
	request.Body, request.ContentLength = open(), int64(len(o.body))
	request.GetBody = func() (io.ReadCloser, error) { return open(), nil }
}
