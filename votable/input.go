package votable

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
)

var (
	errTruncated = errors.New("the document ends early: it is truncated")
	errTooLong   = fmt.Errorf("a row or a piece of markup is longer than the limit of %d MiB", maxRowBytes>>20)
)

// input is a window on the UTF-8 text of a document.
type input struct {
	source io.Reader
	step   int    // the least that is read at a time
	window []byte // read but not yet used
	buffer []byte // backs window
	line   int    // of the start of window
	err    error  // why source has no more
}

// advance drops the first n bytes of the window.
func (in *input) advance(n int) {
	in.line += countLines(in.window[:n])
	in.window = in.window[n:]
}

func countLines(text []byte) int {
	if lines := bytes.Count(text, []byte{'\n'}); lines > 0 {
		return lines
	}
	return bytes.Count(bytes.TrimSuffix(text, []byte{'\r'}), []byte{'\r'})
}

// grow lengthens the window, or says why it cannot. It doubles, so that looking through it again stays linear.
func (in *input) grow() error {
	had := len(in.window)
	if had >= maxRowBytes {
		return errTooLong
	}
	in.buffer = in.read(append(in.buffer[:0], in.window...), max(had, in.step))
	in.window = in.buffer
	switch {
	case len(in.window) > had:
		return nil
	case errors.Is(in.err, io.EOF):
		return errTruncated
	}
	return fmt.Errorf("reading the document: %w", in.err)
}

// read appends n bytes of the source to dst, or as many as are left.
func (in *input) read(dst []byte, n int) []byte {
	dst = slices.Grow(dst, n)
	for end := len(dst) + n; len(dst) < end && in.err == nil; {
		n, in.err = in.source.Read(dst[len(dst):end])
		dst = dst[:len(dst)+n]
	}
	return dst
}

// detach hands over the first n bytes of the window without copying them, in exchange for a spare buffer.
func (in *input) detach(n int, spare []byte) (text, buffer []byte) {
	text, buffer = in.window[:n], in.buffer
	in.advance(n)
	spare = append(spare[:0], in.window...)
	in.buffer, in.window = spare, spare
	return text, buffer
}

// peek returns the next token without using it up. It is valid until the window next grows.
func (in *input) peek() (token, error) {
	for {
		t, err := scanToken(in.window)
		if !errors.Is(err, errTruncated) {
			return t, err
		}
		if err := in.grow(); err != nil {
			return t, err
		}
	}
}

// skipText drops all before the next '<', however much that is.
func (in *input) skipText() error {
	for {
		if i := bytes.IndexByte(in.window, '<'); i >= 0 {
			in.advance(i)
			return nil
		}
		in.advance(len(in.window))
		if err := in.grow(); err != nil {
			return err
		}
	}
}

// cancellable stops reading when a context ends.
type cancellable struct {
	ctx    context.Context
	source io.Reader
}

func (c cancellable) Read(p []byte) (int, error) {
	if err := c.ctx.Err(); err != nil {
		return 0, err
	}
	return c.source.Read(p)
}
