// Package fits reads FITS tables and writes binary ones (FITS Standard 4.0, sections 7.2 and 7.3). Rows are read by
// number and decoded a column at a time, so a table is never held whole unless the caller asks for that.
package fits

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/skyquery-go/skyquery/internal/fileio"
)

const (
	blockSize = 2880
	cardSize  = 80
	// maxHeaderBlocks allows 360,000 cards, and stops a file without END from being read to its last byte.
	maxHeaderBlocks = 10_000
	maxColumns      = 999
	maxWideColumns  = 65536
	maxRowBytes     = 1 << 30
	// maxSharedBytes bounds the memory that one read takes beyond the size of the heap, where cells share arrays.
	maxSharedBytes = 256 << 20
)

// Detect reports whether the start of a file is that of a FITS file.
func Detect(prefix []byte) bool { return bytes.HasPrefix(prefix, []byte("SIMPLE  =")) }

// header holds the values of one HDU's cards, strings without their quotes.
type header struct {
	values   map[string]string
	comments []string
	size     int64
}

func readHeader(file io.ReaderAt, offset int64) (*header, error) {
	h := &header{values: map[string]string{}}
	block := make([]byte, blockSize)
	previous := ""
	for range maxHeaderBlocks {
		if err := fileio.ReadFull(file, block, offset+h.size); err != nil {
			return nil, fmt.Errorf("header at byte %d: %w", offset, err)
		}
		h.size += blockSize
		for at := 0; at < blockSize; at += cardSize {
			keyword := strings.ToUpper(strings.TrimSpace(string(block[at : at+8])))
			rest := string(appendUTF8(nil, block[at+8:at+cardSize]))
			switch {
			case keyword == "END":
				return h, nil
			case keyword == "COMMENT":
				h.comments = append(h.comments, strings.TrimRight(rest, " "))
			case keyword == "CONTINUE" && strings.HasSuffix(h.values[previous], "&"):
				h.values[previous] = strings.TrimSuffix(h.values[previous], "&") + parseValue(rest)
			case keyword == "HIERARCH" && strings.Contains(rest, "="):
				name, value, _ := strings.Cut(rest, "=")
				previous = strings.ToUpper(strings.Join(strings.Fields(name), " "))
				h.values[previous] = parseValue(value)
			case strings.HasPrefix(rest, "="):
				h.values[keyword], previous = parseValue(rest[1:]), keyword
			}
		}
	}
	return nil, fmt.Errorf("header at byte %d has no END card", offset)
}

// hierarchy returns the HIERARCH cards that begin with a word, without it.
func (h *header) hierarchy(word string) *header {
	below := &header{values: map[string]string{}}
	for keyword, value := range h.values {
		if name, found := strings.CutPrefix(keyword, word+" "); found {
			below.values[name] = value
		}
	}
	return below
}

func parseValue(text string) string {
	text = strings.TrimSpace(text)
	if !strings.HasPrefix(text, "'") {
		value, _, _ := strings.Cut(text, "/")
		return strings.TrimSpace(value)
	}
	var value strings.Builder
	for rest := text[1:]; ; rest = rest[1:] {
		var part string
		part, rest, _ = strings.Cut(rest, "'")
		value.WriteString(part)
		if !strings.HasPrefix(rest, "'") {
			return strings.TrimRight(value.String(), " ")
		}
		value.WriteByte('\'')
	}
}

// appendUTF8 appends text that should be ASCII. Files do hold more: UTF-8 is kept, and the rest read as Latin-1.
func appendUTF8(dst, text []byte) []byte {
	if utf8.Valid(text) {
		return append(dst, text...)
	}
	for _, b := range text {
		dst = utf8.AppendRune(dst, rune(b))
	}
	return dst
}

// count returns a keyword's value, which must be a whole number that is not negative.
func (h *header) count(keyword string) (int64, error) {
	text, present := h.values[keyword]
	if !present {
		return 0, fmt.Errorf("the keyword %s is missing", keyword)
	}
	value, err := strconv.ParseInt(text, 10, 64)
	if err != nil || value < 0 {
		return 0, fmt.Errorf("%s = %s is not a count", keyword, text)
	}
	return value, nil
}

func (h *header) countOr(keyword string, absent int64) (int64, error) {
	if _, present := h.values[keyword]; !present {
		return absent, nil
	}
	return h.count(keyword)
}

func (h *header) realOr(keyword string, absent float64) (float64, error) {
	text := h.values[keyword]
	if text == "" {
		return absent, nil
	}
	value, err := strconv.ParseFloat(strings.NewReplacer("D", "E", "d", "e").Replace(text), 64)
	if err != nil || math.IsNaN(value) || math.IsInf(value, 0) {
		return 0, fmt.Errorf("%s = %s is not a number", keyword, text)
	}
	return value, nil
}

// dataSize returns the bytes of the data that follows the header, without padding.
func (h *header) dataSize() (int64, error) {
	bits, err := strconv.Atoi(strings.TrimPrefix(h.values["BITPIX"], "-"))
	if err != nil || bits < 8 || bits > 64 {
		return 0, fmt.Errorf("BITPIX = %s is not valid", h.values["BITPIX"])
	}
	axes, err := h.count("NAXIS")
	if err != nil || axes == 0 {
		return 0, err
	}
	elements := 1.0 // exact for every size that is accepted, and safe from overflow
	for axis := int64(1); axis <= axes; axis++ {
		length, err := h.count(fmt.Sprint("NAXIS", axis))
		if err != nil {
			return 0, err
		}
		if randomGroups := axis == 1 && h.values["GROUPS"] == "T"; !randomGroups {
			elements *= float64(length)
		}
	}
	extra, extraErr := h.countOr("PCOUNT", 0)
	groups, groupsErr := h.countOr("GCOUNT", 1)
	if err := errors.Join(extraErr, groupsErr); err != nil {
		return 0, err
	}
	size := float64(bits/8) * float64(groups) * (elements + float64(extra))
	if !(size < 1<<53) {
		return 0, fmt.Errorf("the header declares an impossible %g bytes of data", size)
	}
	return int64(size), nil
}

func padded(size int64) int64 { return (size + blockSize - 1) / blockSize * blockSize }
