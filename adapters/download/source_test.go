package download

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/adapters/files"
	"github.com/skyquery-go/skyquery/internal/catalogtest"
	"github.com/skyquery-go/skyquery/table"
)

func catalog(t *testing.T, name string, rows int) []byte {
	content, err := os.ReadFile(catalogtest.Write(t, filepath.Join(t.TempDir(), name), catalogtest.Row(1, rows)))
	catalogtest.Must(t, err)
	return content
}

// site serves one file at every path. Its fields may be changed between requests.
type site struct {
	*httptest.Server
	content  []byte
	etag     bool
	modified time.Time
	// fault may answer in the file's place.
	fault     func(http.ResponseWriter, *http.Request) (answered bool)
	downloads atomic.Int32
}

func (s *site) start(t *testing.T) *site {
	s.Server = httptest.NewServer(s)
	t.Cleanup(s.Close)
	return s
}

func (s *site) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if s.fault != nil && s.fault(w, r) {
		return
	}
	if s.etag {
		w.Header().Set("ETag", fmt.Sprintf(`"%x"`, sha256.Sum256(s.content)))
	}
	http.ServeContent(counting{w, &s.downloads}, r, "", s.modified, bytes.NewReader(s.content))
}

type counting struct {
	http.ResponseWriter
	downloads *atomic.Int32
}

func (c counting) WriteHeader(status int) {
	if status == http.StatusOK {
		c.downloads.Add(1)
	}
	c.ResponseWriter.WriteHeader(status)
}

func newSource(t *testing.T, url, dir string) adapters.Source {
	source, err := New(url, dir, adapters.Access{}, files.Options{Resident: true, Budget: files.NewBudget(1 << 20)})
	catalogtest.Must(t, err)
	t.Cleanup(func() { catalogtest.Must(t, source.Close()) })
	return source
}

var everyRow = adapters.Request{Columns: []int{0}}

func count(t *testing.T, opened adapters.Table) (rows int, stats adapters.Stats) {
	stats, err := opened.Scan(t.Context(), everyRow, func(batch *table.Batch) error {
		rows += batch.Len()
		return nil
	})
	if err != nil {
		t.Error(err)
	}
	return rows, stats
}

func wantRows(t *testing.T, source adapters.Source, want int) adapters.Stats {
	t.Helper()
	opened, err := source.Open(t.Context())
	if err != nil {
		t.Error(err)
		return adapters.Stats{}
	}
	defer opened.Close()
	rows, stats := count(t, opened)
	if rows != want {
		t.Errorf("got %d rows, want %d", rows, want)
	}
	return stats
}

func saved(t *testing.T, dir, kind string) []string {
	paths, err := filepath.Glob(filepath.Join(dir, layoutVersion, "*."+kind))
	catalogtest.Must(t, err)
	return paths
}

var longAgo = time.Date(2001, 1, 1, 0, 0, 0, 0, time.UTC)

func TestCopyIsRevalidated(t *testing.T) {
	for name, c := range map[string]struct {
		site      *site
		downloads int32
	}{
		"etag":           {&site{etag: true}, 1},
		"date":           {&site{modified: longAgo}, 1},
		"date too fresh": {&site{modified: time.Now().Add(time.Hour)}, 3},
		"no validator":   {&site{}, 3},
	} {
		t.Run(name, func(t *testing.T) {
			s, dir := c.site, t.TempDir()
			s.content = catalog(t, "a.fits", 3)
			source := newSource(t, s.start(t).URL, dir)
			wantRows(t, source, 3)
			wantRows(t, source, 3)
			wantRows(t, newSource(t, s.URL, dir), 3)
			catalogtest.Equal(t, "downloads", s.downloads.Load(), c.downloads)

			if s.content = catalog(t, "a.vot", 5); s.modified.Equal(longAgo) {
				s.modified = longAgo.Add(time.Second)
			}
			wantRows(t, source, 5)
			if runtime.GOOS != "windows" {
				catalogtest.Equal(t, "copies", len(saved(t, dir, "copy")), 1)
			}
		})
	}
}

func TestOlderFileInItsPlaceIsNoticed(t *testing.T) {
	s := (&site{content: catalog(t, "a.fits", 3), modified: longAgo}).start(t)
	target := "/first"
	s.fault = func(w http.ResponseWriter, r *http.Request) bool {
		if r.URL.Path == "/latest" {
			http.Redirect(w, r, target, http.StatusFound)
		}
		return r.URL.Path == "/latest"
	}
	source := newSource(t, s.URL+"/latest", t.TempDir())
	wantRows(t, source, 3)
	target, s.content = "/second", catalog(t, "a.fits", 4)
	wantRows(t, source, 4)
	s.content, s.modified = catalog(t, "a.fits", 5), longAgo.Add(-time.Hour)
	wantRows(t, source, 5)
}

func TestOlderFileIsNoticedWhenA304HasNoDate(t *testing.T) {
	s := (&site{content: catalog(t, "a.fits", 3), modified: longAgo}).start(t)
	s.fault = func(w http.ResponseWriter, r *http.Request) bool {
		asksIfNewer := r.Header.Get("If-Modified-Since") != ""
		if asksIfNewer {
			w.WriteHeader(http.StatusNotModified)
		}
		return asksIfNewer
	}
	source := newSource(t, s.URL+"/a.fits", t.TempDir())
	wantRows(t, source, 3)
	s.content = catalog(t, "a.fits", 4) // under the same date, which shows that the copy is used
	wantRows(t, source, 3)
	s.modified = longAgo.Add(-time.Hour)
	wantRows(t, source, 4)
}

func TestOpenTableKeepsItsVersion(t *testing.T) {
	s := (&site{content: catalog(t, "a.fits", 3), etag: true}).start(t)
	source := newSource(t, s.URL+"/a.fits?token=sesame", t.TempDir())
	before, err := source.Open(t.Context())
	catalogtest.Must(t, err)
	defer before.Close()
	s.content = catalog(t, "a.fits", 5)
	after, err := source.Open(t.Context())
	catalogtest.Must(t, err)
	defer after.Close()

	was, now := before.Describe(), after.Describe()
	if was.Identity != now.Identity || was.Version == now.Version || !now.Local || strings.Contains(now.Identity, "sesame") {
		t.Errorf("was %+v, now %+v", was, now)
	}
	estimate, err := before.Estimate(t.Context(), everyRow)
	catalogtest.Must(t, err)
	rows, stats := count(t, before)
	catalogtest.Equal(t, "rows and requests", []int{rows, after.(adapters.Seekable).Store().Len(), estimate.Requests, stats.Requests}, []int{3, 5, 1, 0})
}

func TestCutDownloadIsRetriedAndNeverKept(t *testing.T) {
	for _, name := range []string{"a.fits", "a.vot"} {
		for _, announced := range []bool{true, false} {
			s, dir := (&site{content: catalog(t, name, 3000), etag: true}).start(t), t.TempDir()
			var cuts atomic.Int32
			s.fault = func(w http.ResponseWriter, _ *http.Request) bool {
				if cuts.Add(-1) < 0 {
					return false
				}
				if announced {
					w.Header().Set("Content-Length", fmt.Sprint(len(s.content)))
				} else {
					w.Header().Set("Transfer-Encoding", "identity") // the body ends when the connection does
				}
				_, _ = w.Write(s.content[:len(s.content)/2])
				return true
			}
			source := newSource(t, s.URL, dir)
			cuts.Store(100)
			if _, err := source.Open(t.Context()); err == nil || len(saved(t, dir, "*")) > 0 {
				t.Fatalf("%s, announced %v: got %v and %q", name, announced, err, saved(t, dir, "*"))
			}
			cuts.Store(1)
			catalogtest.Equal(t, "requests", wantRows(t, source, 3000).Requests, 2)
		}
	}
}

func TestFailuresNameTheURLAndGiveNoStaleRows(t *testing.T) {
	s, dir := (&site{content: catalog(t, "a.fits", 3), etag: true}).start(t), t.TempDir()
	source := newSource(t, strings.Replace(s.URL, "//", "//ann:sesame@", 1)+"/a.fits?sig=sesame", dir)
	wantRows(t, source, 3)
	// A handler that sends nothing is not ordered before what the test does next.
	var current atomic.Pointer[http.HandlerFunc]
	s.fault = func(w http.ResponseWriter, r *http.Request) bool {
		(*current.Load())(w, r)
		return true
	}
	for want, fault := range map[string]http.HandlerFunc{
		"404":             http.NotFound,
		"204":             func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusNoContent) },
		"HTML page":       func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, "<html>Sign in</html>") },
		"without a reply": func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) },
	} {
		current.Store(&fault)
		_, err := source.Open(t.Context())
		text := fmt.Sprint(err)
		if catalogtest.Contains(t, text, s.URL+"/a.fits", want); strings.Contains(text, "sesame") || strings.Contains(text, dir) {
			t.Errorf("got %s", text)
		}
	}
}

func TestDamagedFolderCostsOnlyADownload(t *testing.T) {
	s, dir := (&site{content: catalog(t, "a.fits", 3), etag: true}).start(t), t.TempDir()
	source := newSource(t, s.URL, dir)
	wantRows(t, source, 3)
	for _, kind := range []string{"copy", "json"} {
		catalogtest.Must(t, os.WriteFile(saved(t, dir, kind)[0], []byte("{"), 0o600))
		wantRows(t, source, 3)
	}
	catalogtest.Must(t, cmp.Or(source.Close(), os.RemoveAll(dir)))
	wantRows(t, source, 3)
	catalogtest.Equal(t, "downloads", s.downloads.Load(), 4)
}

func TestFolderIsPrivateAndBounded(t *testing.T) {
	s, dir := (&site{content: catalog(t, "a.fits", 3), etag: true}).start(t), t.TempDir()
	use := func(path string) {
		limited := newSource(t, s.URL+path, dir)
		limited.(*source).maxBytes = int64(2 * len(s.content))
		wantRows(t, limited, 3)
		catalogtest.Must(t, limited.Close())
		for _, record := range saved(t, dir, "json") { // an hour passes
			info, err := os.Stat(record)
			catalogtest.Must(t, err)
			catalogtest.Must(t, os.Chtimes(record, time.Time{}, info.ModTime().Add(-time.Hour)))
		}
	}
	use("/a")
	for _, name := range []string{"notes.txt", digest("crashed") + "-1.partial"} {
		path := filepath.Join(dir, layoutVersion, name)
		catalogtest.Must(t, cmp.Or(os.WriteFile(path, nil, 0o600), os.Chtimes(path, longAgo, longAgo)))
	}
	for _, path := range []string{"/b", "/a", "/c", "/a"} {
		use(path)
	}
	catalogtest.Equal(t, "downloads, copies, records, partial and foreign files",
		[]int{int(s.downloads.Load()), len(saved(t, dir, "copy")), len(saved(t, dir, "json")), len(saved(t, dir, "partial")), len(saved(t, dir, "txt"))},
		[]int{3, 2, 2, 0, 1})
	for _, path := range append(saved(t, dir, "*"), filepath.Join(dir, layoutVersion)) {
		if info, err := os.Stat(path); err != nil || info.Mode()&0o077 != 0 && runtime.GOOS != "windows" {
			t.Errorf("%s: %v, %v", path, info, err)
		}
	}
	small := newSource(t, s.URL+"/d", dir)
	small.(*source).maxBytes = 100
	_, err := small.Open(t.Context())
	catalogtest.Contains(t, fmt.Sprint(err), "larger than the 100 B")
}

func TestTemporaryFolderIsRemovedAtClose(t *testing.T) {
	s := (&site{content: catalog(t, "a.vot", 3)}).start(t)
	notAFolder := catalogtest.Write(t, filepath.Join(t.TempDir(), "a.fits"), nil)
	for dir, warnings := range map[string]int{"": 0, notAFolder: 1} {
		opened := newSource(t, s.URL, dir)
		catalogtest.Equal(t, "warnings", len(wantRows(t, opened, 3).Warnings), warnings)
		temporary := opened.(*source).temporary
		catalogtest.Equal(t, "copies", len(saved(t, temporary, "copy")), 1)
		catalogtest.Must(t, opened.Close())
		if _, err := os.Stat(temporary); !os.IsNotExist(err) {
			t.Errorf("%s: %v", temporary, err)
		}
	}
}

func TestSourcesShareAFolderWhileTheFileChanges(t *testing.T) {
	versions := [][]byte{catalog(t, "a.fits", 3), catalog(t, "a.vot", 3)}
	var requests atomic.Int32
	s, dir := (&site{fault: func(w http.ResponseWriter, _ *http.Request) bool {
		_, _ = w.Write(versions[requests.Add(1)%2])
		return true
	}}).start(t), t.TempDir()
	var users sync.WaitGroup
	for range 4 {
		source := newSource(t, s.URL, dir)
		users.Go(func() {
			for range 15 {
				wantRows(t, source, 3)
			}
		})
	}
	users.Wait()
}
