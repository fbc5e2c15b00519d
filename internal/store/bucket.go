package store

import (
	"context"
	"crypto/rand"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"path/filepath"
	"strings"

	"github.com/minio/minio-go/v7"
	"golang.org/x/sync/errgroup"
)

const (
	// requestAttempts is low, since whoever waits out a long outage must decide how long.
	requestAttempts = 3
	removalsAtOnce  = 8
)

// bucket is a store on a server that speaks S3.
type bucket struct {
	bucketAddress
	client    *minio.Client
	transport *http.Transport
}

func newBucket(location string) (Store, error) {
	address, err := parseBucketAddress(location)
	if err != nil {
		return nil, err
	}
	b := &bucket{bucketAddress: address}
	options := &minio.Options{Secure: b.endpoint.Scheme == "https", Region: b.region, MaxRetries: requestAttempts}
	if options.Creds, err = b.credentials(); err != nil {
		return nil, err
	}
	if b.transport, err = minio.DefaultTransport(options.Secure); err != nil {
		return nil, err
	}
	options.Transport = b.transport
	b.client, err = minio.New(b.endpoint.Host, options)
	return b, err
}

func (b *bucket) Close() { b.transport.CloseIdleConnections() }

func (b *bucket) Put(ctx context.Context, key, path string) error {
	// Without TLS the content would be signed in chunks, which not every server decodes. All check a digest.
	options := minio.PutObjectOptions{ContentType: "application/octet-stream", DisableContentSha256: true, SendContentMd5: true}
	_, err := b.client.FPutObject(ctx, b.name, b.prefix+key, path, options)
	return err
}

func (b *bucket) Open(ctx context.Context, key string) (io.ReadSeekCloser, error) {
	object, err := b.client.GetObject(ctx, b.name, b.prefix+key, minio.GetObjectOptions{})
	if err != nil {
		return nil, err
	}
	if _, err = object.Stat(); err == nil { // the first request
		return object, nil
	}
	_ = object.Close() // it only repeats the error
	if minio.ToErrorResponse(err).Code == minio.NoSuchKey {
		err = fmt.Errorf("%s: %w", key, fs.ErrNotExist)
	}
	return nil, err
}

func (b *bucket) Local(ctx context.Context, key, dir string) (string, error) {
	content, err := b.Open(ctx, key)
	if err != nil {
		return "", err
	}
	defer content.Close()
	path := filepath.Join(dir, rand.Text())
	return path, copyTo(path, content)
}

func (b *bucket) List(ctx context.Context, folder string) (entries []Entry, err error) {
	prefix := b.prefix + folder + "/"
	for object := range b.client.ListObjectsIter(ctx, b.name, minio.ListObjectsOptions{Prefix: prefix, Recursive: true}) {
		if object.Err != nil {
			return nil, object.Err
		}
		entries = append(entries, Entry{Key: strings.TrimPrefix(object.Key, b.prefix), Modified: object.LastModified})
	}
	for upload := range b.client.ListIncompleteUploads(ctx, b.name, prefix, true) {
		if upload.Err == nil { // not every server or policy allows this list
			entries = append(entries, Entry{strings.TrimPrefix(upload.Key, b.prefix), upload.Initiated, upload.UploadID})
		}
	}
	return entries, ctx.Err()
}

func (b *bucket) Remove(ctx context.Context, entries ...Entry) error {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(removalsAtOnce)
	for _, entry := range entries {
		group.Go(func() error {
			if entry.upload == "" {
				return b.client.RemoveObject(ctx, b.name, b.prefix+entry.Key, minio.RemoveObjectOptions{})
			}
			err := minio.Core{Client: b.client}.AbortMultipartUpload(ctx, b.name, b.prefix+entry.Key, entry.upload)
			if minio.ToErrorResponse(err).Code == minio.NoSuchUpload {
				return nil
			}
			return err
		})
	}
	return group.Wait()
}
