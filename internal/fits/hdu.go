package fits

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/skyquery-go/skyquery/internal/suggest"
)

// hdu is a header and the place of its data.
type hdu struct {
	*header
	primary    *header
	number     int // 0 for the primary
	dataOffset int64
	dataBytes  int64
}

func (h hdu) isTable() bool {
	kind := h.values["XTENSION"]
	return kind == "BINTABLE" || kind == "A3DTABLE" || kind == "TABLE"
}

func (h hdu) String() string {
	if name := h.values["EXTNAME"]; name != "" {
		return fmt.Sprintf("%d (%s)", h.number, name)
	}
	return strconv.Itoa(h.number)
}

// findTable returns the table with the given EXTNAME or HDU number, or the first if wanted is empty.
func findTable(file io.ReaderAt, size int64, wanted string) (hdu, error) {
	var (
		tables  []string
		primary *header
	)
	for number, offset := 0, int64(0); offset < size; number++ {
		if number > 0 && !startsExtension(file, offset) {
			break // the standard allows other records after the last HDU
		}
		h, err := readHDU(file, size, number, offset)
		if err != nil {
			return hdu{}, fmt.Errorf("HDU %d: %w", number, err)
		}
		primary = cmp.Or(primary, h.header)
		if h.primary = primary; h.isTable() {
			if wanted == "" || wanted == strconv.Itoa(number) || strings.EqualFold(wanted, h.values["EXTNAME"]) {
				return h, nil
			}
			tables = append(tables, h.String())
		}
		offset = h.dataOffset + padded(h.dataBytes)
	}
	if len(tables) == 0 {
		return hdu{}, errors.New("the FITS file holds no table: it is an image, or was cut short before its table")
	}
	return hdu{}, fmt.Errorf("no table %q: the tables are in HDUs %s", wanted, suggest.List(tables))
}

// continuation returns the next HDU if it is a table of the same columns, as when a catalog is split over several.
func (h hdu) continuation(file io.ReaderAt, size int64) (next hdu, ok bool) {
	next, err := readHDU(file, size, h.number+1, h.dataOffset+padded(h.dataBytes))
	if err != nil || !next.isTable() {
		return hdu{}, false
	}
	for keyword, value := range h.values {
		if (keyword == "TFIELDS" || strings.HasPrefix(keyword, "TTYPE")) && next.values[keyword] != value {
			return hdu{}, false
		}
	}
	return next, true
}

func startsExtension(file io.ReaderAt, offset int64) bool {
	const keyword = "XTENSION"
	start := make([]byte, len(keyword))
	n, _ := file.ReadAt(start, offset) // a failure is met again, and reported, when the header is read
	return strings.HasPrefix(keyword, string(start[:n]))
}

func readHDU(file io.ReaderAt, size int64, number int, offset int64) (hdu, error) {
	header, err := readHeader(file, offset)
	if err != nil {
		return hdu{}, err
	}
	h := hdu{header: header, number: number, dataOffset: offset + header.size}
	if h.dataBytes, err = header.dataSize(); err != nil {
		return hdu{}, err
	}
	if end := h.dataOffset + h.dataBytes; end > size {
		return hdu{}, fmt.Errorf("the file is truncated: it ends at byte %d, and the data should reach byte %d", size, end)
	}
	return h, nil
}
