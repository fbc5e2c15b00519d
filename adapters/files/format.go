package files

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"strconv"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/internal/fits"
	"github.com/skyquery-go/skyquery/internal/metadata"
	"github.com/skyquery-go/skyquery/internal/parquet"
	"github.com/skyquery-go/skyquery/internal/parquetset"
	"github.com/skyquery-go/skyquery/internal/texttable"
	"github.com/skyquery-go/skyquery/table"
	"github.com/skyquery-go/skyquery/votable"
)

const parquetFormat = "Parquet"

// parsed is a table whose header has been read. Its format gives rows either by number or as a stream.
type parsed struct {
	format   string
	header   table.Header
	store    adapters.Store
	warnings []string
	// stream reads the given columns of every row, from the start each time. A HATS catalog has none.
	stream func(ctx context.Context, columns []int, consume func(*table.Batch) error) (warnings []string, err error)
	// set answers requests by itself, reading only what they need.
	set *parquetset.Table
}

// parse reads the header. path is where the content lies, if anywhere.
func parse(ctx context.Context, c *content, path string, options Options) (p parsed, err error) {
	prefix := make([]byte, min(c.size, 4096))
	if _, err := c.ReadAt(prefix, 0); err != nil {
		return parsed{}, err
	}
	if !options.Trusted {
		path = ""
	}
	switch {
	case c.size == 0:
		return parsed{}, errors.New("the file is empty")
	case foreignFormat(prefix) != "":
		return parsed{}, errors.New("the file is " + foreignFormat(prefix))
	case fits.Detect(prefix):
		p, err = parseFITS(c, options.Table)
		p.format = "FITS"
	case parquet.Detect(prefix):
		p, err = parseParquet(ctx, c, options.Table)
		p.format = parquetFormat
	case votable.Detect(prefix):
		p, err = parseVOTable(c, options.Table)
		p.format = "VOTable"
	default:
		p, err = parseText(ctx, c, texttable.Options{Path: path, Table: options.Table})
		p.format = "text"
	}
	if err == nil && len(p.header.Fields) == 0 {
		err = errors.New("the table has no columns")
	}
	return p, err
}

// foreignFormat names a kind of file in which catalogs are met but that is not read, and says what to do.
func foreignFormat(prefix []byte) string {
	const unpack, convert = ": unpack it first", ", which is not read: save the table as Parquet, FITS or VOTable"
	for magic, name := range map[string]string{
		"PK\x03\x04": "a zip archive or a spreadsheet: unpack it, or save it as CSV", "\xfd7zXZ": "packed with xz" + unpack,
		"\x1f\x9d": "packed with compress" + unpack, "\x1f\x8b": "compressed twice" + unpack,
		"\x89HDF": "HDF5" + convert, "ARROW1\x00": "Feather" + convert, "\x93NUMPY": "a NumPy array" + convert,
		"\x89PNG": "a picture, not a table", "\xff\xd8\xff": "a picture, not a table", "%PDF-": "a PDF document, not a table",
	} {
		if bytes.HasPrefix(prefix, []byte(magic)) {
			return name
		}
	}
	return ""
}

func parseFITS(c *content, tableName string) (parsed, error) {
	t, err := fits.Open(c, c.size, tableName)
	if err != nil {
		return parsed{}, err
	}
	p := parsed{header: t.Header(), store: t, warnings: t.Warnings()}
	if document, number := t.VOTable(); document != nil {
		if reader, err := votable.NewReader(document, strconv.Itoa(number)); err == nil {
			metadata.AdoptInOrder(&p.header, reader.Header())
		} else {
			p.warnings = append(p.warnings, "the FITS-plus metadata were passed over: "+err.Error())
		}
	}
	return p, nil
}

// lent is content that outlives its use as an input.
type lent struct{ *content }

func (lent) Close() error { return nil }

func parseParquet(ctx context.Context, c *content, tableName string) (parsed, error) {
	set, err := parquetset.Open(ctx, parquetset.Part{Open: func(context.Context) (parquetset.Input, error) { return lent{c}, nil }})
	if err == nil {
		err = set.CheckName(tableName)
	}
	if err != nil {
		return parsed{}, err
	}
	return parsedSet(set), nil
}

func parsedSet(set *parquetset.Table) parsed {
	stream := func(ctx context.Context, columns []int, consume func(*table.Batch) error) ([]string, error) {
		stats, err := set.Scan(ctx, adapters.Request{Columns: columns}, consume)
		return stats.Warnings, err
	}
	return parsed{header: set.Description.Header, warnings: set.Warnings, stream: stream, set: set}
}

func parseText(ctx context.Context, c *content, options texttable.Options) (parsed, error) {
	t, err := texttable.Open(ctx, c, c.size, options)
	if errors.Is(err, texttable.ErrNotTable) {
		return parsed{}, fmt.Errorf("the file is not FITS, VOTable or Parquet, and as text it has %w", err)
	} else if err != nil {
		return parsed{}, err
	}
	return parsed{header: t.Header(), stream: t.Scan}, nil
}

func parseVOTable(c *content, tableName string) (parsed, error) {
	open := func() (*votable.Reader, error) {
		return votable.NewReader(io.NewSectionReader(c, 0, c.size), tableName)
	}
	first, err := open()
	if err != nil {
		return parsed{}, err
	}
	stream := func(ctx context.Context, columns []int, consume func(*table.Batch) error) ([]string, error) {
		reader, err := open()
		if err != nil {
			return nil, err
		}
		err = reader.Scan(ctx, columns, consume)
		if reader.Overflowed() {
			return append(reader.Warnings(), "the document is flagged OVERFLOW: the service that made it left rows out"), err
		}
		return reader.Warnings(), err
	}
	return parsed{header: first.Header(), stream: stream}, nil
}
