package votable

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

const (
	sniffBytes = 4096
	utf8Mark   = "\xEF\xBB\xBF"
)

var (
	declaredEncoding = regexp.MustCompile(`^\s*<\?xml\s[^>]*?encoding\s*=\s*["']([^"']+)["']`)
	documentStart    = regexp.MustCompile(`(?i)^\s*<(\?xml|!--|!DOCTYPE\s|([\w.-]+:)?VOTABLE([\s>/]|$)|html[\s>])`)
)

// Detect reports whether the start of a file, up to 4 KiB of it, looks like a VOTable or like other markup.
// NewReader says what such markup is instead, as when a download saved an HTML error page.
func Detect(prefix []byte) bool {
	prefix = bytes.TrimPrefix(prefix, []byte(utf8Mark))
	if wide := wideEncoding(prefix); wide != nil {
		var err error
		if prefix, err = wide.NewDecoder().Bytes(prefix); err != nil {
			return false
		}
	}
	return documentStart.Match(prefix)
}

// wideEncoding recognises UTF-16 and UTF-32 by a byte-order mark or by the zeros in a first ASCII character.
func wideEncoding(prefix []byte) encoding.Encoding {
	if len(prefix) < 4 {
		return nil
	}
	switch mark := string(prefix[:2]); {
	case mark == "\x00\x00":
		return utf32.UTF32(utf32.BigEndian, utf32.UseBOM)
	case prefix[2] == 0 && prefix[3] == 0:
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case mark == "\xFE\xFF" || prefix[0] == 0:
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	case mark == "\xFF\xFE" || prefix[1] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	}
	return nil
}

// decodeCharset returns the document in UTF-8. A byte-order mark overrules the XML declaration, which editors
// leave as it was when they convert a file.
func decodeCharset(r io.Reader) (io.Reader, error) {
	buffered := bufio.NewReaderSize(r, sniffBytes)
	prefix, err := buffered.Peek(sniffBytes)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, fmt.Errorf("reading the document: %w", err)
	}
	if bytes.HasPrefix(prefix, []byte(utf8Mark)) {
		_, err = buffered.Discard(len(utf8Mark))
		return buffered, err
	}
	if wide := wideEncoding(prefix); wide != nil {
		return wide.NewDecoder().Reader(buffered), nil
	}
	declared := declaredEncoding.FindSubmatch(prefix)
	if declared == nil {
		return buffered, nil
	}
	name := strings.ToLower(string(declared[1]))
	if strings.HasPrefix(name, "utf") || strings.HasSuffix(name, "ascii") {
		return buffered, nil // the declaration was legible as single bytes, so it is not UTF-16
	}
	legacy, err := htmlindex.Get(strings.Replace(name, "latin-", "latin", 1))
	if err != nil {
		return nil, fmt.Errorf("the document declares the unknown encoding %s", quote(declared[1]))
	}
	return legacy.NewDecoder().Reader(buffered), nil
}

// toUTF8 returns text itself if it is UTF-8. Anything else is guessed to be Windows-1252, which includes the
// Latin-1 that Java writers put into char cells.
func toUTF8(text []byte) (converted []byte, guessed bool) {
	if utf8.Valid(text) {
		return text, false
	}
	for _, b := range text {
		converted = utf8.AppendRune(converted, charmap.Windows1252.DecodeByte(b))
	}
	return converted, true
}
