package gateway

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"maps"
	"mime"
	"mime/multipart"
	"net/http"
	"net/url"
	"os"
	"slices"
	"strings"

	"github.com/skyquery-go/skyquery/internal/catalogs"
	"github.com/skyquery-go/skyquery/internal/discreet"
	"github.com/skyquery-go/skyquery/internal/jobs"
)

// maxFormBytes bounds all that a request's body holds apart from files.
const maxFormBytes = 1 << 20

// form is the parameters and files of a request, whether it has just come or was kept as a job. It must be closed.
type form struct {
	values  url.Values
	uploads []jobs.Upload
	// passed names the gateways that the request came through.
	passed []string
	// folder takes the files that the form saves, and temporary lists them.
	folder    string
	temporary []string
	// opened holds the catalogs that were made of files.
	opened []catalogs.Catalog
}

// withForm reads the query string and the body for a handler.
func (g *Gateway) withForm(handle func(*response, *http.Request, *form) error) handler {
	return func(w *response, r *http.Request) error {
		f := &form{passed: gatewaysPassed(r), folder: g.uploadDir()}
		defer f.close()
		if err := cmp.Or(g.readForm(r, f), checkCount(f.values)); err != nil {
			return err
		}
		return handle(w, r, f)
	}
}

func (g *Gateway) readForm(r *http.Request, f *form) (err error) {
	if f.values, err = parseQuery(r.URL.RawQuery); err != nil {
		return badRequest(fmt.Errorf("the query string cannot be read: %w", err))
	}
	if r.Method != http.MethodPost || r.ContentLength == 0 {
		return nil
	}
	limits := g.options.Limits
	mediaType, boundary := bodyType(r)
	switch {
	case mediaType != "application/x-www-form-urlencoded" && mediaType != "multipart/form-data":
		return statusError{http.StatusUnsupportedMediaType, errors.New("the body must be application/x-www-form-urlencoded or multipart/form-data")}
	case r.ContentLength > limits.UploadBytes:
		return limits.tooLarge("the request's body")
	case r.ContentLength < 0 || r.ContentLength > smallBody:
		_, leave, err := g.enter(g.uploads, r)
		if err != nil {
			return err
		}
		defer leave()
	}
	body := http.MaxBytesReader(nil, r.Body, limits.UploadBytes)
	if mediaType == "multipart/form-data" {
		err = f.readMultipart(multipart.NewReader(body, boundary), limits)
	} else {
		err = f.readURLEncoded(body)
	}
	if errors.Is(err, errFormTooLong) {
		return beyond("query_length", "the parameters exceed %d bytes, and each may have %d (--max-query-length); a file must be sent as a file field", maxFormBytes, limits.QueryBytes)
	}
	if err == nil {
		_, err = io.Copy(io.Discard, body) // only after the very end does the server notice a client that hangs up
	}
	return g.receptionError("the request's body", err)
}

// parseQuery takes a semicolon for text, as in a media type or a list of uploads. net/url alone refuses it.
func parseQuery(text string) (url.Values, error) {
	return url.ParseQuery(strings.ReplaceAll(text, ";", "%3B"))
}

// bodyType also takes a boundary that lacks the quotes it needs, as astroquery's does.
func bodyType(r *http.Request) (mediaType, boundary string) {
	header := r.Header.Get("Content-Type")
	mediaType, parameters, err := mime.ParseMediaType(header)
	if boundary = parameters["boundary"]; err != nil {
		_, boundary, _ = strings.Cut(header, "boundary=")
	}
	return mediaType, boundary
}

// receptionError says whose fault it is that something could not be received.
func (g *Gateway) receptionError(what string, err error) error {
	if _, ok := errors.AsType[*http.MaxBytesError](err); ok {
		return g.options.Limits.tooLarge(what)
	}
	if is[*refusal](err) {
		return err
	}
	if _, ok := errors.AsType[*os.PathError](err); ok {
		return discreet.Wrap(err, "the server cannot save the upload")
	}
	if err != nil {
		return badRequest(fmt.Errorf("%s cannot be read: %w", what, err))
	}
	return nil
}

var errFormTooLong = errors.New("the parameters are too long")

func readAtMost(r io.Reader, room int) (string, error) {
	content, err := io.ReadAll(io.LimitReader(r, int64(room)+1))
	if err == nil && len(content) > room {
		err = errFormTooLong
	}
	return string(content), err
}

func (f *form) readURLEncoded(body io.Reader) error {
	content, err := readAtMost(body, maxFormBytes)
	if err != nil {
		return err
	}
	values, err := parseQuery(content)
	for _, name := range slices.Sorted(maps.Keys(values)) {
		f.values[name] = append(f.values[name], values[name]...)
	}
	return err
}

func (f *form) readMultipart(parts *multipart.Reader, limits Limits) (err error) {
	for room := maxFormBytes; err == nil; {
		var part *multipart.Part
		// A body that is cut short also gives an error that wraps io.EOF, so only the bare one is the end.
		if part, err = parts.NextPart(); err == io.EOF { //nolint:errorlint
			return nil
		}
		if err != nil {
			return err
		}
		switch room -= len(part.FormName()) + len(part.FileName()) + 1; {
		case room < 0:
			err = errFormTooLong
		case part.FileName() != "":
			err = f.addUpload(part, limits)
		default:
			var value string
			value, err = readAtMost(part, room)
			room -= len(value)
			f.values.Add(part.FormName(), value)
		}
	}
	return err
}

func (f *form) addUpload(part *multipart.Part, limits Limits) error {
	if _, repeated := f.upload(part.FormName()); repeated {
		return fmt.Errorf("two files are named %s", part.FormName())
	}
	if err := limits.checkCatalogs(len(f.uploads) + 1); err != nil {
		return err
	}
	path, err := f.save(part)
	f.uploads = append(f.uploads, jobs.Upload{Name: part.FormName(), FileName: part.FileName(), Path: path})
	return err
}

// save makes a file that lasts as long as the form.
func (f *form) save(content io.Reader) (path string, err error) {
	file, err := os.CreateTemp(f.folder, "skyquery-upload-*")
	if err != nil {
		return "", err
	}
	f.temporary = append(f.temporary, file.Name())
	_, err = io.Copy(file, content)
	return file.Name(), cmp.Or(err, file.Close())
}

func (f *form) upload(name string) (jobs.Upload, bool) {
	if i := slices.IndexFunc(f.uploads, func(u jobs.Upload) bool { return u.Name == name }); i >= 0 {
		return f.uploads[i], true
	}
	return jobs.Upload{}, false
}

// close ignores failures, since the answer does not depend on them.
func (f *form) close() {
	for _, c := range f.opened {
		_ = c.Source.Close()
	}
	for _, path := range f.temporary {
		_ = os.Remove(path)
	}
}
