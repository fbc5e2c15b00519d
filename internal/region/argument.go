package region

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"
	"strings"

	"github.com/skyquery-go/skyquery/internal/charset"
	"github.com/skyquery-go/skyquery/internal/fits"
	"github.com/skyquery-go/skyquery/internal/moc"
	"github.com/skyquery-go/skyquery/sky"
)

// maxFileBytes is far above the size of any survey's MOC, and stops a catalog named by mistake from filling memory.
const maxFileBytes = 256 << 20

// ParseArgument is Parse for the command line and the configuration, where "@path" stands for the region in a file:
// a DS9 file, a MOC in FITS or text, or any text that Parse reads. That may be the whole argument, or a term of an
// operation if the path has no space, comma or bracket.
func ParseArgument(text string) (Region, error) {
	if path, isFile := strings.CutPrefix(strings.TrimSpace(text), "@"); isFile {
		return finish(readFile(path))
	}
	return parser{j2000Radius: sky.Arcminute, readFile: readFile}.parse(text)
}

func readFile(path string) (node, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, fmt.Errorf("region file: %w", err)
	}
	defer file.Close()
	n, err := read(file)
	if err != nil {
		return nil, fmt.Errorf("region file %s: %w", path, err)
	}
	return n, nil
}

func readAll(r io.Reader) ([]byte, error) {
	data, err := io.ReadAll(io.LimitReader(r, maxFileBytes+1))
	if len(data) > maxFileBytes {
		return nil, fmt.Errorf("it is larger than %d MiB", maxFileBytes>>20)
	}
	return data, err
}

func read(file io.Reader) (node, error) {
	data, err := readAll(file)
	if err == nil && bytes.HasPrefix(data, []byte("\x1f\x8b")) {
		if file, err = gzip.NewReader(bytes.NewReader(data)); err == nil {
			data, err = readAll(file)
		}
	}
	if err != nil {
		return nil, err
	}
	if fits.Detect(data) {
		m, err := moc.ReadFITS(data)
		return newCoverage(m), err
	}
	if wide := charset.Wide(data); wide != nil {
		if data, err = wide.NewDecoder().Bytes(data); err != nil {
			return nil, err
		}
	}
	data, _ = charset.ToUTF8(data) // a wrong guess can spoil only labels and comments
	text := strings.NewReplacer("\r\n", "\n", "\r", "\n", charset.UTF8Mark, "", "\x1a", "").Replace(string(data))
	switch {
	case strings.ContainsRune(text, 0):
		return nil, errors.New("it is neither text nor a FITS file")
	case ds9Mark().MatchString(text) || ds9Shape().MatchString(text):
		return parseDS9(text)
	}
	return parser{j2000Radius: sky.Arcminute}.node(regexp.MustCompile(`#.*`).ReplaceAllString(text, ""))
}
