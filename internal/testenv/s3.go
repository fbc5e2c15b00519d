package testenv

import (
	"net/http/httptest"
	"testing"

	"github.com/johannesboyne/gofakes3"
	"github.com/johannesboyne/gofakes3/backend/s3mem"
)

// FakeS3 is an S3 service in memory, with one bucket. It checks no signature.
type FakeS3 struct {
	// Endpoint is its http:// URL.
	Endpoint                     string
	Bucket, AccessKey, SecretKey string

	t       testing.TB
	backend *s3mem.Backend
}

// S3 starts a service with an empty bucket, which lasts as long as the test.
func S3(t testing.TB) *FakeS3 {
	t.Helper()
	s := &FakeS3{Bucket: "results", AccessKey: "test-access-key", SecretKey: "test-secret-key", t: t, backend: s3mem.New()}
	if err := s.backend.CreateBucket(s.Bucket); err != nil {
		t.Fatal(err)
	}
	server := httptest.NewServer(gofakes3.New(s.backend).Server())
	t.Cleanup(server.Close)
	s.Endpoint = server.URL
	return s
}

// Keys lists the objects in the bucket.
func (s *FakeS3) Keys() (keys []string) {
	s.t.Helper()
	list, err := s.backend.ListBucket(s.Bucket, nil, gofakes3.ListBucketPage{})
	if err != nil {
		s.t.Fatal(err)
	}
	for _, object := range list.Contents {
		keys = append(keys, object.Key)
	}
	return keys
}
