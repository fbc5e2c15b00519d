package gateway

import (
	"bytes"
	"cmp"
	"context"
	"io"
	"maps"
	"mime/multipart"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/beevik/etree"
	"go.uber.org/goleak"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/conf"
	"github.com/skyquery-go/skyquery/internal/catalogs"
	ct "github.com/skyquery-go/skyquery/internal/catalogtest"
	"github.com/skyquery-go/skyquery/internal/formats"
	"github.com/skyquery-go/skyquery/internal/tapdoc"
	"github.com/skyquery-go/skyquery/table"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// site is a gateway on loopback. It serves a (FITS, ids 1 to 11), b (VOTable, ids 101 to 110) and db (SQLite, ids
// 201 to 203), whose first rows coincide, and gone, whose file does not exist.
type site struct {
	*httptest.Server
	gateway *Gateway
	folder  string
	// header goes with every request.
	header http.Header
}

func newSite(t *testing.T, options Options) *site {
	t.Helper()
	s := &site{folder: t.TempDir()}
	return s.start(t, &conf.Config{
		Catalogs: map[string]conf.Catalog{
			"a":    {Path: ct.Write(t, s.path("a.fits"), ct.Row(1, 11)), Description: "The first"},
			"b":    {Path: ct.Write(t, s.path("b.vot"), ct.Row(101, 10))},
			"db":   {URL: "sqlite:" + ct.Write(t, s.path("db.sqlite"), ct.Row(201, 3))},
			"gone": {Path: s.path("gone.fits")},
		},
	}, options)
}

// start serves a configuration, which is given a cache of its own.
func (s *site) start(t *testing.T, config *conf.Config, options Options) *site {
	t.Helper()
	options.DataDir, config.Cache.Dir = cmp.Or(options.DataDir, t.TempDir()), cmp.Or(config.Cache.Dir, t.TempDir())
	var err error
	s.gateway, err = New(config, options)
	ct.Must(t, err)
	s.Server = httptest.NewServer(s.gateway)
	t.Cleanup(func() {
		s.Close() // waits for the handlers
		ct.Equal(t, "uploads left behind", ct.Files(t, s.gateway.uploadDir()), nil)
		ct.Must(t, s.gateway.Close())
	})
	return s
}

func (s *site) path(name string) string { return filepath.Join(s.folder, name) }

type reply struct {
	status          int
	header, trailer http.Header
	body            string
	err             error // of the connection
}

func (s *site) send(ctx context.Context, method, target, contentType string, body io.Reader) reply {
	request, err := http.NewRequestWithContext(ctx, method, s.URL+target, body)
	if err != nil {
		return reply{err: err}
	}
	maps.Copy(request.Header, s.header)
	request.Header.Set("Content-Type", contentType)
	client := *s.Client()
	client.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	response, err := client.Do(request)
	if err != nil {
		return reply{err: err}
	}
	defer response.Body.Close()
	content, err := io.ReadAll(response.Body)
	return reply{response.StatusCode, response.Header, response.Trailer, string(content), err}
}

func (s *site) get(t *testing.T, target string) reply {
	return s.send(t.Context(), http.MethodGet, target, "", nil)
}

// multipartBody takes fields as curl does: "name=value", or "name=@path" for a file.
func multipartBody(t *testing.T, fields ...string) (contentType string, body *bytes.Buffer) {
	t.Helper()
	body = new(bytes.Buffer)
	writer := multipart.NewWriter(body)
	for _, field := range fields {
		name, value, _ := strings.Cut(field, "=")
		path, isFile := strings.CutPrefix(value, "@")
		if !isFile {
			ct.Must(t, writer.WriteField(name, value))
			continue
		}
		content, err := os.ReadFile(path)
		ct.Must(t, err)
		part, err := writer.CreateFormFile(name, filepath.Base(path))
		ct.Must(t, err)
		_, err = part.Write(content)
		ct.Must(t, err)
	}
	ct.Must(t, writer.Close())
	return writer.FormDataContentType(), body
}

func (s *site) post(t *testing.T, target string, fields ...string) reply {
	t.Helper()
	contentType, body := multipartBody(t, fields...)
	return s.send(t.Context(), http.MethodPost, target, contentType, body)
}

func (s *site) upload(t *testing.T, fields ...string) reply {
	t.Helper()
	return s.post(t, "/match", fields...)
}

// ok returns the body of a reply that must have succeeded.
func (r reply) ok(t *testing.T) string {
	t.Helper()
	if r.err != nil || r.status != http.StatusOK {
		t.Fatalf("status %d, %v: %.1000s", r.status, r.err, r.body)
	}
	return r.body
}

// queryStatus returns the value and text of the last QUERY_STATUS in a VOTable, which must be well-formed.
func queryStatus(t *testing.T, body string) (value, message string) {
	t.Helper()
	document := etree.NewDocument()
	ct.Must(t, document.ReadFromString(body))
	for _, info := range document.FindElements("/VOTABLE/RESOURCE/INFO[@name='QUERY_STATUS']") {
		value, message = info.SelectAttrValue("value", ""), info.Text()
	}
	return value, message
}

// fails checks that the reply is a VOTable error document.
func (r reply) fails(t *testing.T, status int, parts ...string) {
	t.Helper()
	ct.Must(t, r.err)
	value, message := queryStatus(t, r.body)
	ct.Equal(t, "status, type, disposition and QUERY_STATUS",
		[]any{r.status, r.header.Get("Content-Type"), r.header.Get("Content-Disposition"), value},
		[]any{status, formats.VOTableMediaType, "", "ERROR"})
	ct.Contains(t, message, parts...)
}

// scripted is a catalog that hands over some rows, and then does what a test wants.
type scripted struct {
	rows int
	then func(context.Context) error
}

func (g *Gateway) serveScripted(source scripted) {
	e := g.holdings.current
	e.catalogs = append(e.catalogs, catalogs.Catalog{Name: "scripted", Source: source})
	e.directory = tapdoc.NewDirectory(e.catalogs, g.options.Logger)
	e.views.Clear()
}

func (s scripted) Open(context.Context) (adapters.Table, error) { return s, nil }

func (scripted) Close() error { return nil }

func (scripted) Describe() adapters.Description {
	return adapters.Description{Header: table.Header{Fields: ct.Fields}}
}

func (s scripted) Estimate(context.Context, adapters.Request) (adapters.Estimate, error) {
	return adapters.Estimate{Rows: int64(s.rows)}, nil
}

func (s scripted) Scan(ctx context.Context, request adapters.Request, consume func(*table.Batch) error) (adapters.Stats, error) {
	const batchRows = 1000
	for done := 0; done < s.rows; done += batchRows {
		if err := consume(ct.Batch(ct.Row(int64(done), min(batchRows, s.rows-done))).Project(request.Columns)); err != nil {
			return adapters.Stats{}, err
		}
	}
	return adapters.Stats{}, s.then(ctx)
}
