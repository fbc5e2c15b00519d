package remote

import (
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/failsafe-go/failsafe-go/circuitbreaker"

	"github.com/skyquery-go/skyquery/adapters"
)

func serve(t *testing.T, handler http.HandlerFunc) (url string) {
	server := httptest.NewServer(handler)
	t.Cleanup(func() {
		server.Close()
		hosts.Delete(server.Listener.Addr().String()) // another test may get the port
	})
	return server.URL
}

func newClient(t *testing.T, url string, access adapters.Access) *Client {
	t.Helper()
	c, err := New(url, access)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func fetch(ctx context.Context, c *Client, r Request) (body string, attempts int, err error) {
	attempts, err = c.Do(ctx, r, func(response *http.Response) error {
		data, err := io.ReadAll(response.Body)
		body = string(data)
		return err
	})
	return body, attempts, err
}

func wantBody(t *testing.T, c *Client, r Request, want string) {
	t.Helper()
	if got, _, err := fetch(t.Context(), c, r); got != want || err != nil {
		t.Errorf("%s %s: got %q, %v, want %q", r.Method, r.URL, got, err, want)
	}
}

func status(code int) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(code) }
}

func TestPassingFaultsAreRetried(t *testing.T) {
	for name, fault := range map[string]http.HandlerFunc{
		"429": status(429), "502": status(502), "503": status(503), "504": status(504),
		"no reply": func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) },
		"short body": func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Content-Length", "100")
			fmt.Fprint(w, "wh")
		},
		"cut chunks": func(w http.ResponseWriter, _ *http.Request) {
			fmt.Fprint(w, "wh")
			w.(http.Flusher).Flush()
			panic(http.ErrAbortHandler)
		},
		"cut gzip": func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Content-Encoding", "gzip")
			_ = gzip.NewWriter(w).Flush()
		},
	} {
		t.Run(name, func(t *testing.T) {
			var requests atomic.Int32
			c := newClient(t, serve(t, func(w http.ResponseWriter, r *http.Request) {
				if form := r.PostFormValue("q"); requests.Add(1) == 2 {
					fmt.Fprint(w, form)
				} else {
					fault(w, r)
				}
			}), adapters.Access{})
			request := Request{Method: http.MethodPost, Form: url.Values{"q": {"whole"}}}
			if body, attempts, err := fetch(t.Context(), c, request); body != "whole" || attempts != 2 || err != nil {
				t.Errorf("got %q, %v in %d attempts", body, err, attempts)
			}
			request.NoRetry = true
			if _, attempts, err := fetch(t.Context(), c, request); attempts != 1 || err == nil {
				t.Errorf("with NoRetry: got %v in %d attempts", err, attempts)
			}
		})
	}
}

func TestReaderErrorsAreRetriedOnlyIfTransient(t *testing.T) {
	c, own := newClient(t, serve(t, status(200)), adapters.Access{}), errors.New("own")
	if attempts, err := c.Do(t.Context(), Request{}, func(*http.Response) error { return own }); attempts != 1 || fmt.Sprint(err) != "own" {
		t.Errorf("got %v in %d attempts", err, attempts)
	}
	attempts, err := c.Do(t.Context(), Request{}, func(*http.Response) error { return Transient(own) })
	if attempts != maxAttempts || !errors.Is(err, own) {
		t.Errorf("got %v in %d attempts", err, attempts)
	}
}

func TestStatusErrorsHoldTheArchivesWords(t *testing.T) {
	for body, want := range map[string]string{
		"no such\n table\x1b": "no such table",
		"\x00\x01":            "",
		`<VOTABLE><RESOURCE><INFO name="QUERY_STATUS" value="ERROR">a &lt; b</INFO></RESOURCE></VOTABLE>`:           "a < b",
		`<VOTABLE><INFO name="Error" value="bad SR"/></VOTABLE>`:                                                    "bad SR",
		`<VOTABLE><RESOURCE><TABLE/><INFO name="QUERY_STATUS" value="ERROR">late</INFO></RESOURCE></VOTABLE>`:       "late",
		`<html><style>p {}</style><script>1<2</script><body><h1>Down</h1><p>Back &amp; well soon</p></body></html>`: "Down Back & well soon",
		strings.Repeat("é", 999): strings.Repeat("é", maxMessageBytes/2) + "...",
	} {
		c := newClient(t, serve(t, func(w http.ResponseWriter, _ *http.Request) { http.Error(w, body, http.StatusBadRequest) }), adapters.Access{})
		_, attempts, err := fetch(t.Context(), c, Request{})
		if got, ok := errors.AsType[*StatusError](err); !ok || *got != (StatusError{400, want}) || attempts != 1 {
			t.Errorf("got %v in %d attempts, want %q", err, attempts, want)
		}
	}
}

func FuzzExplanation(f *testing.F) {
	f.Add([]byte(`<VOTABLE><INFO name="Error" value="a&#10;b"/></VOTABLE>`))
	f.Add([]byte("<p>a&#27;b\n"))
	f.Fuzz(func(t *testing.T, body []byte) {
		if text := explanation(body); strings.ContainsAny(text, "\n\r\x1b") {
			t.Errorf("%q is not one plain line", text)
		}
	})
}

func TestRetryAfterIsRead(t *testing.T) {
	now := time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)
	for _, c := range []struct {
		value, date string
		want        time.Duration
	}{
		{"7", "", 7 * time.Second}, {"", "", 0}, {"-1", "", 0}, {"soon", "", 0}, {"NaN", "", 0},
		{"1e99", "", 365 * 24 * time.Hour},
		{"Tue, 01 Jan 2030 00:00:09 GMT", "", 9 * time.Second},
		{"Mon, 01 Jan 2001 00:00:09 GMT", "", 0},
		{"Mon, 01 Jan 2001 00:00:09 GMT", "Mon, 01 Jan 2001 00:00:05 GMT", 4 * time.Second},
	} {
		if got := retryAfter(http.Header{"Retry-After": {c.value}, "Date": {c.date}}, now); got != c.want {
			t.Errorf("%+v: got %v", c, got)
		}
	}
}

func TestRetryAfterPausesTheHostOrFailsAtOnce(t *testing.T) {
	c := newClient(t, serve(t, func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Retry-After", r.FormValue("wait"))
		w.WriteHeader(http.StatusTooManyRequests)
	}), adapters.Access{})
	_, attempts, err := fetch(t.Context(), c, Request{Form: url.Values{"wait": {"3600"}}})
	if attempts != 1 || !strings.Contains(fmt.Sprint(err), "left alone for 1h") || hostOf(c.base).pauseLeft() > 0 {
		t.Errorf("got %v in %d attempts", err, attempts)
	}
	_, _, err = fetch(t.Context(), c, Request{Form: url.Values{"wait": {"100"}}, NoRetry: true})
	if err == nil || hostOf(c.base).pauseLeft() <= 0 {
		t.Errorf("got %v and no pause", err)
	}
}

func TestOnlyAnAilingHostTripsTheBreaker(t *testing.T) {
	for code, trips := range map[int]bool{404: false, 429: false, 500: false, 503: true} {
		t.Run(fmt.Sprint(code), func(t *testing.T) {
			t.Parallel()
			url := serve(t, status(code))
			for range breakerFailures {
				if _, attempts, err := fetch(t.Context(), newClient(t, url, adapters.Access{}), Request{}); attempts == 0 || err == nil {
					t.Fatalf("got %v in %d attempts", err, attempts)
				}
			}
			_, attempts, err := fetch(t.Context(), newClient(t, url+"/other", adapters.Access{}), Request{})
			if errors.Is(err, circuitbreaker.ErrOpen) != trips || (attempts == 0) != trips {
				t.Errorf("got %v in %d attempts", err, attempts)
			}
		})
	}
}

func TestCancellingDoesNotTripTheBreaker(t *testing.T) {
	arrived := make(chan context.CancelFunc, 1)
	c := newClient(t, serve(t, func(_ http.ResponseWriter, r *http.Request) {
		(<-arrived)()
		<-r.Context().Done()
	}), adapters.Access{})
	for range 2 * breakerFailures {
		ctx, cancel := context.WithCancel(t.Context())
		arrived <- cancel
		if _, _, err := fetch(ctx, c, Request{}); !errors.Is(err, context.Canceled) {
			t.Fatal(err)
		}
	}
}

func TestSilenceIsATimeout(t *testing.T) {
	for _, start := range []string{"", "some rows"} {
		c := newClient(t, serve(t, func(w http.ResponseWriter, r *http.Request) {
			if start != "" {
				fmt.Fprint(w, start)
				w.(http.Flusher).Flush()
			}
			<-r.Context().Done()
		}), adapters.Access{Timeout: 30 * time.Millisecond})
		if _, attempts, err := fetch(t.Context(), c, Request{}); !errors.Is(err, ErrTimeout) || attempts != 1 {
			t.Errorf("after %q: got %v in %d attempts", start, err, attempts)
		}
	}
}

func TestGzipFormsAndUploads(t *testing.T) {
	base := serve(t, func(w http.ResponseWriter, r *http.Request) {
		var upload []byte
		if file, _, err := r.FormFile("targets"); err == nil {
			upload, _ = io.ReadAll(file)
		}
		w.Header().Set("Content-Encoding", r.Header.Get("Accept-Encoding"))
		packed := gzip.NewWriter(w)
		defer packed.Close()
		fmt.Fprintf(packed, "%.8s %s %s %s", r.UserAgent(), r.URL.RawQuery, r.PostFormValue("q"), upload)
	})
	c, form := newClient(t, base+"/?fixed&", adapters.Access{}), url.Values{"q": {"a+b"}}
	wantBody(t, c, Request{Form: form}, "skyquery fixed&q=a%2Bb  ")
	wantBody(t, c, Request{Method: http.MethodPost, URL: base, Form: form, Files: map[string][]byte{"targets": []byte("rows")}},
		"skyquery  a+b rows")
}

func TestRedirections(t *testing.T) {
	base := serve(t, func(w http.ResponseWriter, r *http.Request) {
		switch r.URL.Path {
		case "/moved":
			http.Redirect(w, r, "/", http.StatusMovedPermanently)
		case "/job":
			w.Header().Set("Location", "/")
			w.WriteHeader(http.StatusSeeOther)
		case "/loop":
			http.Redirect(w, r, "/loop", http.StatusFound)
		default:
			fmt.Fprint(w, r.Method, r.FormValue("q"))
		}
	})
	c, form := newClient(t, base, adapters.Access{}), url.Values{"q": {" query"}}
	wantBody(t, c, Request{Method: http.MethodPost, URL: base + "/moved", Form: form}, "POST query")
	wantBody(t, c, Request{Method: http.MethodPost, URL: base + "/job", Form: form}, "GET")
	wantBody(t, c, Request{URL: base + "/job", NoRedirect: true}, "")
	if _, attempts, err := fetch(t.Context(), c, Request{URL: base + "/loop"}); !errors.Is(err, errRedirected) || attempts != 1 {
		t.Errorf("got %v in %d attempts", err, attempts)
	}
}
