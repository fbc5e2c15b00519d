package store

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/minio/minio-go/v7"

	ct "github.com/skyquery-go/skyquery/internal/catalogtest"
	"github.com/skyquery-go/skyquery/internal/testenv"
)

// withoutAWS hides the settings of whoever runs the tests.
func withoutAWS(t testing.TB) {
	for _, variable := range os.Environ() {
		if name, _, _ := strings.Cut(variable, "="); strings.HasPrefix(name, "AWS_") {
			t.Setenv(name, "")
		}
	}
	t.Setenv("AWS_SHARED_CREDENTIALS_FILE", filepath.Join(t.TempDir(), "credentials"))
	t.Setenv("AWS_CONFIG_FILE", filepath.Join(t.TempDir(), "config"))
}

func newS3(t *testing.T) *testenv.FakeS3 {
	s3 := testenv.S3(t)
	withoutAWS(t)
	t.Setenv("AWS_ACCESS_KEY_ID", s3.AccessKey)
	t.Setenv("AWS_SECRET_ACCESS_KEY", s3.SecretKey)
	return s3
}

func open(t *testing.T, location string) Store {
	t.Helper()
	s, err := New(location)
	ct.Must(t, err)
	t.Cleanup(s.Close)
	return s
}

func put(t *testing.T, s Store, key string, content []byte) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "local")
	ct.Must(t, os.WriteFile(path, content, 0o600))
	ct.Must(t, s.Put(t.Context(), key, path))
	ct.Must(t, os.Remove(path))
}

func list(t *testing.T, s Store, folder string) (entries []Entry, keys []string) {
	t.Helper()
	entries, err := s.List(t.Context(), folder)
	ct.Must(t, err)
	for _, entry := range entries {
		if keys = append(keys, entry.Key); time.Since(entry.Modified).Abs() > time.Hour {
			t.Errorf("%s was modified at %v", entry.Key, entry.Modified)
		}
	}
	slices.Sort(keys)
	return entries, keys
}

func eachKind(t *testing.T, test func(*testing.T, Store)) {
	t.Run("folder", func(t *testing.T) { test(t, open(t, filepath.Join(t.TempDir(), "not yet made"))) })
	t.Run("bucket", func(t *testing.T) {
		s3 := newS3(t)
		test(t, open(t, "s3://"+s3.Bucket+"/some/prefix/?endpoint="+s3.Endpoint))
	})
}

func noise(size int) []byte {
	content := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{}).Read(content)
	return content
}

func TestFilesComeBackWholeAndInRanges(t *testing.T) {
	eachKind(t, func(t *testing.T, s Store) {
		// The last goes to a bucket in parts.
		for key, want := range map[string][]byte{"q/empty": {}, "q/a/small": noise(1000), "q/a/large": noise(17 << 20)} {
			put(t, s, key, want)
			path, err := s.Local(t.Context(), key, t.TempDir())
			ct.Must(t, err)
			whole, err := os.ReadFile(path)
			ct.Must(t, err)

			content, err := s.Open(t.Context(), key)
			ct.Must(t, err)
			size, err := content.Seek(0, io.SeekEnd)
			ct.Must(t, err)
			_, err = content.Seek(size-size/10, io.SeekStart)
			ct.Must(t, err)
			end, err := io.ReadAll(content)
			ct.Must(t, errors.Join(err, content.Close()))
			ct.Equal(t, key, []bool{bytes.Equal(whole, want), bytes.Equal(end, want[len(want)-len(want)/10:])}, []bool{true, true})
		}
	})
}

func TestFilesAreListedByFolderAndRemoved(t *testing.T) {
	eachKind(t, func(t *testing.T, s Store) {
		_, keys := list(t, s, "q")
		ct.Equal(t, "at first", keys, nil)
		for _, key := range []string{"q/a/x/1", "q/a/2", "q/ab/3", "qq/4"} {
			put(t, s, key, []byte(key))
		}
		entries, keys := list(t, s, "q/a")
		ct.Equal(t, "listed", keys, []string{"q/a/2", "q/a/x/1"})
		ct.Must(t, s.Remove(t.Context(), append(entries, Entry{Key: "q/never"})...))
		_, keys = list(t, s, "q")
		ct.Equal(t, "left", keys, []string{"q/ab/3"})
		if f, ok := s.(folder); ok {
			ct.Equal(t, "folders left", ct.Files(t, f.path("q")), []string{"ab"})
		}
		_, openErr := s.Open(t.Context(), "q/a/2")
		_, localErr := s.Local(t.Context(), "q/a/2", t.TempDir())
		ct.Equal(t, "absence", []bool{errors.Is(openErr, fs.ErrNotExist), errors.Is(localErr, fs.ErrNotExist)}, []bool{true, true})
	})
}

func TestFolderCopiesWhatItCannotLink(t *testing.T) {
	s := open(t, t.TempDir())
	put(t, s, "q/key", []byte("of a try that failed later"))
	put(t, s, "q/key", []byte("rows"))
	content, err := os.ReadFile(s.(folder).path("q/key"))
	ct.Must(t, err)
	ct.Equal(t, "content", string(content), "rows")
}

func TestFailedPutLeavesNoFolder(t *testing.T) {
	s := open(t, t.TempDir())
	put(t, s, "q/kept", nil)
	if err := s.Put(t.Context(), "q/job/results/key", t.TempDir()); err == nil { // a folder cannot be copied
		t.Fatal("it did not fail")
	}
	ct.Equal(t, "left", ct.Files(t, s.(folder).path("q")), []string{"kept"})
}

func TestUploadThatWasCutShortIsListedAndRemoved(t *testing.T) {
	s3 := newS3(t)
	s := open(t, "s3://"+s3.Bucket+"/p?endpoint="+s3.Endpoint)
	_, err := minio.Core{Client: s.(*bucket).client}.NewMultipartUpload(t.Context(), s3.Bucket, "p/q/cut", minio.PutObjectOptions{})
	ct.Must(t, err)
	entries, keys := list(t, s, "q")
	ct.Equal(t, "listed", keys, []string{"q/cut"})
	ct.Must(t, s.Remove(t.Context(), entries...))
	_, keys = list(t, s, "q")
	ct.Equal(t, "left", keys, nil)
}

func TestDownloadThatBreaksOffIsAnError(t *testing.T) {
	s3 := newS3(t)
	target, err := url.Parse(s3.Endpoint)
	ct.Must(t, err)
	for _, sent := range []int64{0, 100, 32 << 10} {
		proxy := httputil.NewSingleHostReverseProxy(target)
		proxy.ModifyResponse = func(r *http.Response) error {
			r.Body = struct {
				io.Reader
				io.Closer
			}{io.LimitReader(r.Body, sent), r.Body}
			return nil
		}
		server := httptest.NewServer(proxy)
		put(t, open(t, "s3://"+s3.Bucket+"?endpoint="+s3.Endpoint), "q/key", noise(100_000))
		if _, err := open(t, "s3://"+s3.Bucket+"?region=us-east-1&endpoint="+server.URL).Local(t.Context(), "q/key", t.TempDir()); err == nil {
			t.Errorf("%d bytes passed for the whole file", sent)
		}
		server.Close()
	}
}

func TestCredentialsComeFromTheEnvironmentOrAFile(t *testing.T) {
	withoutAWS(t)
	keyID := func() (string, error) {
		found, err := bucketAddress{}.credentials()
		if err != nil {
			return "", err
		}
		value, err := found.GetWithContext(nil)
		return value.AccessKeyID, err
	}
	if _, err := keyID(); err == nil || !strings.Contains(err.Error(), "AWS_ACCESS_KEY_ID") {
		t.Errorf("without any: %v", err)
	}
	ct.Must(t, os.WriteFile(os.Getenv("AWS_SHARED_CREDENTIALS_FILE"), []byte("[default]\naws_access_key_id = filed\naws_secret_access_key = s\n"), 0o600))
	filed, err := keyID()
	ct.Must(t, err)
	t.Setenv("AWS_ACCESS_KEY_ID", "set")
	t.Setenv("AWS_SECRET_ACCESS_KEY", "s")
	set, err := keyID()
	ct.Must(t, err)
	ct.Equal(t, "keys", []string{filed, set}, []string{"filed", "set"})
}

func TestAddressOfABucket(t *testing.T) {
	withoutAWS(t)
	describe := func(location string) []any {
		a, err := parseBucketAddress(location)
		ct.Must(t, err)
		return []any{a.name, a.prefix, a.endpoint.String(), a.region, a.useIAM}
	}
	ct.Equal(t, "plain", describe("s3://sky"), []any{"sky", "", "https://s3.amazonaws.com", "", false})
	t.Setenv("AWS_ENDPOINT_URL", "http://127.0.0.1:1/")
	t.Setenv("AWS_REGION", "north")
	ct.Equal(t, "by the environment", describe("s3://sky/a/b/"), []any{"sky", "a/b/", "http://127.0.0.1:1", "north", false})
	ct.Equal(t, "by itself", describe("s3://sky/a?endpoint=https://127.0.0.1:2&region=south&credentials=iam"),
		[]any{"sky", "a/", "https://127.0.0.1:2", "south", true})
}

var wrongLocations = map[string]string{
	"s3://key:hunter2@sky/a":                    "takes no credentials",
	"s3://key:hunter2/more@sky/a":               "takes no credentials",
	"s3://sky?endpoint=http://key:hunter2@host": "takes no credentials",
	"s3://sky?secret=hunter2":                   "takes only",
	"s3://sky?credentials=hunter2":              "takes only",
	"s3://sky?endpoint=host:9000":               "endpoint must be",
	"s3://sky?endpoint=http://host/hunter2":     "endpoint must be",
	"s3://host:9000/hunter2":                    "must be s3://BUCKET",
	"s3://":                                     "must be s3://BUCKET",
	"https://key:hunter2@host/sky":              "a folder or s3://",
	"s3:/sky":                                   "a folder or s3://",
}

func TestWrongLocationIsRefusedAndNotRepeated(t *testing.T) {
	withoutAWS(t)
	for location, want := range wrongLocations {
		if _, err := New(location); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%s: got %v, want %q", location, err, want)
		}
	}
}

func FuzzBucketAddress(f *testing.F) {
	withoutAWS(f)
	for location := range wrongLocations {
		f.Add(location)
	}
	f.Add("s3://sky/a?endpoint=https://host:2&region=south")
	f.Fuzz(func(t *testing.T, location string) {
		if a, err := parseBucketAddress(location); err == nil && (a.name == "" || a.endpoint.User != nil || strings.HasPrefix(a.prefix, "/")) {
			t.Errorf("got %+v", a)
		}
	})
}
