package fits

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"iter"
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

// isAside is true of the tables that are no catalog: LDAC's copy of an image header, and a compressed image.
func (h hdu) isAside() bool { return h.values["EXTNAME"] == "LDAC_IMHEAD" || h.values["ZIMAGE"] == "T" }

// isCalled matches a number, an EXTNAME, or that with its EXTVER after a comma.
func (h hdu) isCalled(name string) bool {
	versioned := h.values["EXTNAME"] + "," + cmp.Or(h.values["EXTVER"], "1")
	return name == strconv.Itoa(h.number) || strings.EqualFold(name, h.values["EXTNAME"]) || strings.EqualFold(name, versioned)
}

// following yields the HDUs after h, or all if h is the zero value, up to the first that cannot be read.
func (h hdu) following(file io.ReaderAt, size int64) iter.Seq2[hdu, error] {
	return func(yield func(hdu, error) bool) {
		for number := h.number; ; {
			offset := h.dataOffset + padded(h.dataBytes)
			if offset > 0 {
				if number++; offset >= size || !startsExtension(file, offset) {
					return // the standard allows other records after the last HDU
				}
			}
			next, err := readHDU(file, size, number, offset)
			if err != nil {
				yield(hdu{}, fmt.Errorf("HDU %d: %w", number, err))
				return
			}
			if next.primary = cmp.Or(h.primary, next.header); !yield(next, nil) {
				return
			}
			h = next
		}
	}
}

// findTable returns the table with the given EXTNAME or HDU number, or the first catalog if wanted is empty.
func findTable(file io.ReaderAt, size int64, wanted string) (hdu, error) {
	var (
		tables []string
		aside  hdu
	)
	for h, err := range (hdu{}).following(file, size) {
		switch {
		case err != nil:
			return hdu{}, err
		case !h.isTable():
		case wanted == "" && !h.isAside() || wanted != "" && h.isCalled(wanted):
			return h, nil
		default:
			tables, aside = append(tables, h.String()), cmp.Or(aside, h)
		}
	}
	switch {
	case len(tables) == 0 || wanted == "" && aside.values["ZIMAGE"] == "T":
		return hdu{}, errors.New("the FITS file holds no table: it is an image, or was cut short before its table")
	case wanted == "":
		return hdu{}, fmt.Errorf("the LDAC file is truncated: it ends at byte %d, before its LDAC_OBJECTS", size)
	}
	return hdu{}, fmt.Errorf("no table %q: the tables are in HDUs %s", wanted, suggest.List(tables))
}

// othersLeftOut warns of later tables of the same columns, as when a catalog is split over several. It fails if
// the file is cut short among them.
func (h hdu) othersLeftOut(file io.ReaderAt, size int64) (warnings []string, err error) {
	var same []string
	for next, err := range h.following(file, size) {
		if err != nil {
			return nil, fmt.Errorf("%w; set table to %d to read that HDU all the same", err, h.number)
		}
		if next.isTable() && h.hasColumnsOf(next) {
			same = append(same, next.String())
		}
	}
	if len(same) > 0 {
		warnings = append(warnings, fmt.Sprintf("only HDU %v was read, and the same columns are in HDU %s: set table to choose", h, suggest.List(same)))
	}
	return warnings, nil
}

func (h hdu) hasColumnsOf(other hdu) bool {
	if h.values["TFIELDS"] != other.values["TFIELDS"] {
		return false
	}
	for keyword, value := range other.values {
		if strings.HasPrefix(keyword, "TTYPE") && h.values[keyword] != value {
			return false
		}
	}
	return true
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
