// Package fileio words the failures of files for users.
package fileio

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
)

// ReadFull fills data from an offset.
func ReadFull(input io.ReaderAt, data []byte, offset int64) error {
	n, err := input.ReadAt(data, offset)
	switch {
	case err != nil && err != io.EOF: //nolint:errorlint // a wrapped one is a failure of the network
		return err
	case n < len(data):
		return fmt.Errorf("the file is truncated at byte %d", offset+int64(n))
	}
	return nil
}

// WithoutPath returns the cause of an error, for a caller that names the file in its own way.
func WithoutPath(err error) error {
	if pathError, ok := errors.AsType[*fs.PathError](err); ok {
		return pathError.Err
	}
	if linkError, ok := errors.AsType[*os.LinkError](err); ok {
		return linkError.Err
	}
	return err
}
