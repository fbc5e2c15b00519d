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

	"github.com/skyquery-go/skyquery/conf"
)

const (
	// maxFormBytes bounds all that a request's body holds apart from files.
	maxFormBytes = 1 << 20
	// maxCatalogs bounds the catalogs of one query, and the files of one request.
	maxCatalogs = 32
)

// form is the parameters and files of a request.
type form struct {
	values  url.Values
	uploads []upload
}

// upload is a file field, saved to disk.
type upload struct {
	name, fileName, path string
}

// readForm reads the query string and the body. The caller must remove the form's files, even after an error.
func (g *Gateway) readForm(w *response, r *http.Request, f *form) (err error) {
	if f.values, err = url.ParseQuery(r.URL.RawQuery); err != nil {
		return badRequest(fmt.Errorf("the query string cannot be read: %w", err))
	}
	r.Body = http.MaxBytesReader(w.ResponseWriter, r.Body, g.options.MaxUploadBytes)
	switch mediaType, _, _ := mime.ParseMediaType(r.Header.Get("Content-Type")); {
	case r.Method != http.MethodPost || r.ContentLength == 0:
	case mediaType == "application/x-www-form-urlencoded":
		err = f.readURLEncoded(r.Body)
	case mediaType == "multipart/form-data":
		err = f.readMultipart(r, g.options.UploadDir)
	default:
		return statusError{http.StatusUnsupportedMediaType, errors.New("the body must be application/x-www-form-urlencoded or multipart/form-data")}
	}
	if _, ok := errors.AsType[*http.MaxBytesError](err); ok {
		return fmt.Errorf("the limit is %d bytes: %w", g.options.MaxUploadBytes, err)
	}
	if _, ok := errors.AsType[*os.PathError](err); ok {
		g.options.Logger.Error("upload cannot be saved", "error", err)
		return errors.New("the server cannot save the upload")
	}
	if err != nil {
		return badRequest(fmt.Errorf("the request's body cannot be read: %w", err))
	}
	return nil
}

func readAtMost(r io.Reader, room int) (string, error) {
	content, err := io.ReadAll(io.LimitReader(r, int64(room)+1))
	if err == nil && len(content) > room {
		err = fmt.Errorf("its parameters exceed %d bytes; a file must be sent as a file field", maxFormBytes)
	}
	return string(content), err
}

func (f *form) readURLEncoded(body io.Reader) error {
	content, err := readAtMost(body, maxFormBytes)
	if err != nil {
		return err
	}
	values, err := url.ParseQuery(content)
	for _, name := range slices.Sorted(maps.Keys(values)) {
		f.values[name] = append(f.values[name], values[name]...)
	}
	return err
}

func (f *form) readMultipart(r *http.Request, folder string) error {
	parts, err := r.MultipartReader()
	for room := maxFormBytes; err == nil; {
		var part *multipart.Part
		// A body that is cut short also gives an error that wraps io.EOF, so only the bare one is the end.
		if part, err = parts.NextPart(); err == io.EOF { //nolint:errorlint
			return nil
		}
		switch {
		case err != nil:
		case part.FileName() != "":
			err = f.save(part, folder)
		default:
			var value string
			value, err = readAtMost(part, room)
			room -= len(part.FormName()) + len(value) + 1
			f.values.Add(part.FormName(), value)
		}
	}
	return err
}

func (f *form) save(part *multipart.Part, folder string) error {
	name := part.FormName()
	if err := conf.CheckName(name); err != nil {
		return err
	}
	if _, repeated := f.upload(name); repeated {
		return fmt.Errorf("two files are named %s", name)
	}
	if len(f.uploads) == maxCatalogs {
		return fmt.Errorf("it has more than the limit of %d files", maxCatalogs)
	}
	file, err := os.CreateTemp(folder, "skyquery-upload-*")
	if err != nil {
		return err
	}
	f.uploads = append(f.uploads, upload{name, part.FileName(), file.Name()})
	_, err = io.Copy(file, part)
	return cmp.Or(err, file.Close())
}

func (f *form) upload(name string) (upload, bool) {
	if i := slices.IndexFunc(f.uploads, func(u upload) bool { return u.name == name }); i >= 0 {
		return f.uploads[i], true
	}
	return upload{}, false
}

func (f *form) removeFiles() {
	for _, u := range f.uploads {
		_ = os.Remove(u.path) // the answer does not depend on it
	}
}
