package download

import (
	"bufio"
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"time"

	"github.com/dustin/go-humanize"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/adapters/files"
	"github.com/skyquery-go/skyquery/internal/parquet"
	"github.com/skyquery-go/skyquery/internal/remote"
	"github.com/skyquery-go/skyquery/table"
)

// validators are what a server can tell an unchanged file by.
type validators struct {
	ETag, LastModified string
	// Origin is a digest of where redirections led. Validators mean nothing anywhere else.
	Origin string
}

func validatorsOf(response *http.Response) validators {
	at := response.Request.URL // without its query, which may be signed anew each time
	return validators{response.Header.Get("ETag"), response.Header.Get("Last-Modified"), digest(at.Host + at.Path)}
}

// reliableValidators leaves out a date within the second of the download, since the file could change again
// without changing it (RFC 9110, section 8.8.2.2).
func reliableValidators(response *http.Response) validators {
	v := validatorsOf(response)
	now, err := http.ParseTime(response.Header.Get("Date"))
	if err != nil {
		now = time.Now()
	}
	if modified, err := http.ParseTime(v.LastModified); err != nil || now.Sub(modified) < time.Second {
		v.LastModified = ""
	}
	return v
}

// conditions returns the header that asks for the file only if it has changed, or nil if none can.
func (v validators) conditions() http.Header {
	switch {
	case v.ETag != "":
		return http.Header{"If-None-Match": {v.ETag}}
	case v.LastModified != "":
		return http.Header{"If-Modified-Since": {v.LastModified}}
	}
	return nil
}

// confirmedBy reports whether a 304 speaks of this very file. By date, a server also sends one for an older file.
func (v validators) confirmedBy(response *http.Response) bool {
	told := validatorsOf(response)
	return told.Origin == v.Origin && (v.ETag != "" || told.LastModified == v.LastModified)
}

// hasSameDate asks for the file's date, which some servers leave out of a 304.
func (s *source) hasSameDate(ctx context.Context, held record) (same bool, requests int) {
	requests, err := s.client.Do(ctx, remote.Request{Method: http.MethodHead, NoRetry: true}, func(response *http.Response) error {
		same = held.confirmedBy(response)
		return nil
	})
	return same && err == nil, requests
}

// refresh returns a copy of the file as the server has it now.
func (s *source) refresh(ctx context.Context) (current record, requests int, err error) {
	held := s.shelf.held()
	for conditions := held.conditions(); ; conditions = nil {
		undated := false
		attempts, err := s.client.Do(ctx, remote.Request{Header: conditions}, func(response *http.Response) (err error) {
			switch {
			case response.StatusCode == http.StatusOK:
				current, err = s.save(ctx, response, held)
			case response.StatusCode != http.StatusNotModified || conditions == nil:
				err = fmt.Errorf("%s: the server answered with HTTP %s, and not with the file", s.options.Label, response.Status)
			case held.confirmedBy(response):
				current = held
				s.shelf.touch()
			default:
				undated = held.ETag == "" && response.Header.Get("Last-Modified") == ""
			}
			return err
		})
		if requests += attempts; err != nil || current.File != "" {
			return current, requests, err
		}
		if undated {
			same, attempts := s.hasSameDate(ctx, held)
			if requests += attempts; same {
				s.shelf.touch()
				return held, requests, nil
			}
		}
	}
}

// save puts the body of a response on the shelf, in the place of the copy held.
func (s *source) save(ctx context.Context, response *http.Response, held record) (record, error) {
	tooLarge := fmt.Errorf("%s: the file is larger than the %s that downloads may take: fetch it yourself and give its path",
		s.options.Label, humanize.IBytes(uint64(s.maxBytes)))
	body := bufio.NewReader(response.Body)
	if response.Header.Get("Accept-Ranges") == "bytes" && response.ContentLength > requestBytes && !s.onlyCopy {
		if prefix, _ := body.Peek(64); parquet.Detect(prefix) { // a failure is met again below
			return record{}, errParquet
		}
	}
	if response.ContentLength > s.maxBytes {
		return record{}, tooLarge
	}
	file, err := s.shelf.newPartial()
	if err != nil {
		return record{}, s.named(err)
	}
	defer os.Remove(file.Name())
	hash := sha256.New()
	size, err := io.Copy(io.MultiWriter(file, hash), io.LimitReader(body, s.maxBytes+1))
	if err = cmp.Or(err, file.Sync(), file.Close()); err != nil {
		return record{}, s.named(err) // if it is the body that broke, the client knows
	}
	if size > s.maxBytes {
		return record{}, tooLarge
	}
	if endsByClosing(response) {
		if err := readThrough(ctx, file.Name(), s.options.Table); err != nil {
			return record{}, remote.Transient(err)
		}
	}
	fresh := record{validators: reliableValidators(response), Digest: hex.EncodeToString(hash.Sum(nil))}
	fresh, err = s.shelf.put(fresh, file.Name(), held)
	return fresh, s.named(err)
}

// endsByClosing reports whether HTTP has no way to tell the end of the body from a cut connection.
func endsByClosing(response *http.Response) bool {
	return response.ProtoMajor == 1 && response.ContentLength < 0 && len(response.TransferEncoding) == 0 && !response.Uncompressed
}

// readThrough fails unless the table in a file is whole.
func readThrough(ctx context.Context, path, tableName string) error {
	source := files.New(path, files.Options{Table: tableName, Label: "the download"})
	defer source.Close()
	opened, err := source.Open(ctx)
	if err != nil {
		return err
	}
	_, err = opened.Scan(ctx, adapters.Request{Columns: []int{0}}, func(*table.Batch) error { return nil })
	return errors.Join(err, opened.Close())
}
