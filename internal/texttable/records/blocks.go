// Package records cuts text into blocks of whole records, and records into cells.
package records

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/skyquery-go/skyquery/internal/charset"
)

const (
	// MaxBytes bounds one record, and so what is held while looking for the end of one.
	MaxBytes = 16 << 20
	// MaxColumns bounds the cells of a record. A Splitter stops just beyond it.
	MaxColumns = 65_536

	blockBytes = 256 << 10 // with its cells, a block fits a core's cache
	// tailBytes is the least that the last block holds, so that the lines which close a table are all in it.
	tailBytes = 4 << 10
)

// Block is whole records in UTF-8, each with a line feed after it.
type Block struct {
	Text []byte
	// Line is the number of its first line, from 1.
	Line int
	// Last is set if no text follows, and Unended if the last line feed was not in the file.
	Last, Unended bool
}

// Reader reads text in any encoding and with any line ends.
type Reader struct {
	in      *bufio.Reader
	raw     []byte // read, but not yet a whole line
	pending []byte // whole lines that are not yet handed out
	line    int
	ended   bool
	unended bool
	guessed bool
}

// NewReader returns a reader at the first line of a text.
func NewReader(r io.Reader) *Reader {
	in := bufio.NewReaderSize(r, tailBytes)
	prefix, _ := in.Peek(4) // a failure is met again when the text is read
	if wide := charset.Wide(prefix); wide != nil {
		in = bufio.NewReaderSize(wide.NewDecoder().Reader(in), tailBytes)
	}
	for mark, _ := in.Peek(len(charset.UTF8Mark)); string(mark) == charset.UTF8Mark; mark, _ = in.Peek(len(mark)) {
		_, _ = in.Discard(len(mark))
	}
	return &Reader{in: in, line: 1}
}

// Guessed reports whether some of the text so far was not UTF-8, and was taken as Windows-1252.
func (r *Reader) Guessed() bool { return r.guessed }

// Line returns the next line without its end, or io.EOF. It is valid until the next call.
func (r *Reader) Line() ([]byte, error) {
	for len(r.pending) == 0 {
		if r.ended {
			return nil, io.EOF
		}
		var err error
		if r.pending, err = r.appendLines(nil); err != nil {
			return nil, err
		}
	}
	var line []byte
	line, r.pending, _ = bytes.Cut(r.pending, []byte{'\n'})
	r.line++
	return line, nil
}

// Next fills a block, reusing its memory, or returns false at the end of the text. The block has at most maxRecords,
// unless that is 0.
func (r *Reader) Next(b *Block, splitter Splitter, maxRecords int) (_ bool, err error) {
	b.Text = append(b.Text[:0], r.pending...)
	text := b.Text
	whole := wholeRecords(text, splitter, maxRecords)
	for ; whole == 0 && (len(text) > 0 || !r.ended); whole = wholeRecords(text, splitter, maxRecords) {
		if r.ended || len(text) > MaxBytes {
			return false, fmt.Errorf("line %d: %w", r.line, errOpenQuote)
		}
		if text, err = r.appendLines(text); err != nil {
			return false, err
		}
	}
	r.pending = append(r.pending[:0], text[whole:]...)
	last := r.ended && len(r.pending) == 0
	*b = Block{Text: text[:whole], Line: r.line, Last: last, Unended: last && r.unended}
	r.line += bytes.Count(b.Text, []byte{'\n'})
	return whole > 0, nil
}

func wholeRecords(text []byte, splitter Splitter, maxRecords int) (size int) {
	if maxRecords == 0 && bytes.IndexByte(text, '"') < 0 {
		return len(text)
	}
	for count := 0; size < len(text) && (maxRecords == 0 || count < maxRecords); count++ {
		end := splitter.End(text[size:])
		if end < 0 {
			break
		}
		size += end + 1
	}
	return size
}

// appendLines appends at least one line, unless the text has ended.
func (r *Reader) appendLines(dst []byte) (_ []byte, err error) {
	start := len(dst)
	dst = append(dst, r.raw...)
	end := 0
	for end == 0 && !r.ended {
		if dst, err = r.appendBytes(dst); err != nil {
			return nil, err
		}
		// A carriage return at the very end may yet be followed by a line feed.
		end = bytes.LastIndexAny(bytes.TrimRight(dst[start:], "\r"), "\r\n") + 1
		if end == 0 && len(dst)-start > MaxBytes {
			return nil, fmt.Errorf("line %d is longer than the limit of %d MiB", r.line+bytes.Count(dst[:start], []byte{'\n'}), MaxBytes>>20)
		}
	}
	if r.ended {
		dst = dst[:start+len(bytes.TrimSuffix(dst[start:], []byte("\x1a")))] // the end-of-file mark of DOS
		if r.unended = len(dst) > start && dst[len(dst)-1] != '\n' && dst[len(dst)-1] != '\r'; r.unended {
			dst = append(dst, '\n')
		}
		end = len(dst) - start
	}
	r.raw = append(r.raw[:0], dst[start+end:]...)
	lines := withLineFeeds(dst[start : start+end])
	if at := bytes.IndexByte(lines, 0); at >= 0 {
		return nil, fmt.Errorf("line %d: %w", r.line+bytes.Count(dst[:start+at], []byte{'\n'}), ErrBinary)
	}
	if converted, guessed := charset.ToUTF8(lines); guessed {
		r.guessed = true
		return append(dst[:start], converted...), nil
	}
	return dst[:start+len(lines)], nil
}

// ErrBinary says that a file is not text, or not all of it.
var ErrBinary = errors.New("it holds a zero byte, so the file is damaged or is not text")

func (r *Reader) appendBytes(dst []byte) ([]byte, error) {
	tail, err := r.in.Peek(tailBytes)
	if err == nil {
		var n int
		dst = slices.Grow(dst, blockBytes+tailBytes)
		n, err = io.ReadFull(r.in, dst[len(dst):len(dst)+blockBytes])
		if dst, tail = dst[:len(dst)+n], nil; err == nil {
			tail, err = r.in.Peek(tailBytes)
		}
	}
	if err != nil {
		dst = append(dst, tail...)
	}
	if r.ended = errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF); r.ended {
		return dst, nil
	}
	return dst, err
}

// withLineFeeds makes every line end one line feed, in place. Text that was converted twice has two carriage
// returns before each.
func withLineFeeds(text []byte) []byte {
	at := bytes.IndexByte(text, '\r')
	if at < 0 {
		return text
	}
	out, rest := text[:0], text
	for ; at >= 0; at = bytes.IndexByte(rest, '\r') {
		out, rest = append(out, rest[:at]...), rest[at+1:]
		if !bytes.HasPrefix(rest, []byte("\n")) && !bytes.HasPrefix(rest, []byte("\r\n")) {
			out = append(out, '\n')
		}
	}
	return append(out, rest...)
}
