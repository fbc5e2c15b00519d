package main

import (
	"archive/tar"
	"archive/zip"
	"compress/gzip"
	"errors"
	"io"
	"maps"
	"slices"
	"time"
)

// The headers are made here and not from files, which would bring the builder's user name and, on Windows, no
// permission to execute.

func (c contents) writeTar(w io.Writer, top string) error {
	packer := gzip.NewWriter(w)
	archive, now := tar.NewWriter(packer), time.Now().Truncate(time.Second)
	err := c.writeEach(func(name string, f file) (io.Writer, error) {
		return archive, archive.WriteHeader(&tar.Header{Name: top + "/" + name, Mode: int64(f.mode), Size: int64(len(f.data)), ModTime: now})
	})
	return errors.Join(err, archive.Close(), packer.Close())
}

func (c contents) writeZip(w io.Writer, top string) error {
	archive, now := zip.NewWriter(w), time.Now()
	err := c.writeEach(func(name string, f file) (io.Writer, error) {
		header := &zip.FileHeader{Name: top + "/" + name, Method: zip.Deflate, Modified: now}
		header.SetMode(f.mode)
		return archive.CreateHeader(header)
	})
	return errors.Join(err, archive.Close())
}

func (c contents) writeEach(begin func(name string, f file) (io.Writer, error)) error {
	for _, name := range slices.Sorted(maps.Keys(c)) {
		w, err := begin(name, c[name])
		if err != nil {
			return err
		}
		if _, err := w.Write(c[name].data); err != nil {
			return err
		}
	}
	return nil
}
