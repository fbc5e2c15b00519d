package votable

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"

	"golang.org/x/text/encoding/htmlindex"

	"github.com/skyquery-go/skyquery/internal/charset"
	"github.com/skyquery-go/skyquery/internal/lazy"
)

const sniffBytes = 4096

var (
	declaredEncoding = lazy.Pattern(`^\s*<\?xml\s[^>]*?encoding\s*=\s*["']([^"']+)["']`)
	documentStart    = lazy.Pattern(`(?i)^\s*<(\?xml|!--|!DOCTYPE\s|([\w.-]+:)?VOTABLE([\s>/]|$)|html[\s>]|[\w.:-]+\s[^<>]*\bxmlns[:=])`)
)

// Detect reports whether the start of a file, up to 4 KiB of it, looks like a VOTable or like other markup.
// NewReader says what such markup is instead, as when a download saved an HTML error page.
func Detect(prefix []byte) bool {
	prefix = bytes.TrimPrefix(prefix, []byte(charset.UTF8Mark))
	if wide := charset.Wide(prefix); wide != nil {
		var err error
		if prefix, err = wide.NewDecoder().Bytes(prefix); err != nil {
			return false
		}
	}
	return documentStart().Match(prefix)
}

// decodeCharset returns the document in UTF-8. A byte-order mark overrules the XML declaration, which editors
// leave as it was when they convert a file.
func decodeCharset(r io.Reader) (io.Reader, error) {
	buffered := bufio.NewReaderSize(r, sniffBytes)
	prefix, err := buffered.Peek(sniffBytes)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, fmt.Errorf("reading the document: %w", err)
	}
	if bytes.HasPrefix(prefix, []byte(charset.UTF8Mark)) {
		_, err = buffered.Discard(len(charset.UTF8Mark))
		return buffered, err
	}
	if wide := charset.Wide(prefix); wide != nil {
		return wide.NewDecoder().Reader(buffered), nil
	}
	declared := declaredEncoding().FindSubmatch(prefix)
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
