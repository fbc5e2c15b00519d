package delimited

import (
	"bufio"
	"bytes"
	"io"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// maxLineBytes bounds one line, and so what is held while looking for the end of one.
const maxLineBytes = 16 << 20

// lines is text brought to UTF-8 with a line feed after every line, whatever it was saved as.
type lines struct {
	scanner *bufio.Scanner
	line    []byte
	unread  []byte
	// guessed is set once a byte was not UTF-8, and was taken as Windows-1252.
	guessed bool
}

func newLines(r io.Reader) *lines {
	buffered := bufio.NewReader(r)
	decoder := unicode.BOMOverride(transform.Nop)
	if start, _ := buffered.Peek(2); len(start) == 2 && (start[0] == 0) != (start[1] == 0) {
		// UTF-16 without a byte-order mark shows by the zero in its first character.
		decoder = unicode.UTF16(unicode.Endianness(start[1] == 0), unicode.IgnoreBOM).NewDecoder()
	}
	scanner := bufio.NewScanner(transform.NewReader(buffered, decoder))
	scanner.Buffer(make([]byte, 64<<10), maxLineBytes)
	scanner.Split(splitAtAnyLineEnd)
	return &lines{scanner: scanner}
}

func splitAtAnyLineEnd(data []byte, atEOF bool) (advance int, line []byte, err error) {
	end := bytes.IndexAny(data, "\r\n")
	if end < 0 {
		if atEOF && len(data) > 0 {
			return len(data), data, nil
		}
		return 0, nil, nil
	}
	// Text that was converted twice has two carriage returns before each line feed.
	for _, ending := range []string{"\r\r\n", "\r\n"} {
		if bytes.HasPrefix(data[end:], []byte(ending)) {
			return end + len(ending), data[:end], nil
		}
	}
	if data[end] == '\r' && len(data)-end < 3 && !atEOF {
		return 0, nil, nil
	}
	return end + 1, data[:end], nil
}

// next returns the next line without its end. It is valid until the next call.
func (l *lines) next() ([]byte, error) {
	if !l.scanner.Scan() {
		if err := l.scanner.Err(); err != nil {
			return nil, err
		}
		return nil, io.EOF
	}
	line := bytes.TrimSuffix(l.scanner.Bytes(), []byte("\x1a")) // the end-of-file mark of DOS
	if utf8.Valid(line) {
		return line, nil
	}
	l.guessed = true
	var converted []byte
	for len(line) > 0 {
		r, size := utf8.DecodeRune(line)
		if size == 1 {
			r = charmap.Windows1252.DecodeByte(line[0])
		}
		converted, line = utf8.AppendRune(converted, r), line[size:]
	}
	return converted, nil
}

func (l *lines) Read(dst []byte) (int, error) {
	if len(l.unread) == 0 {
		line, err := l.next()
		if err != nil {
			return 0, err
		}
		l.line = append(append(l.line[:0], line...), '\n')
		l.unread = l.line
	}
	n := copy(dst, l.unread)
	l.unread = l.unread[n:]
	return n, nil
}
