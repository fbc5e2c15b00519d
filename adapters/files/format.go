package files

import (
	"context"
	"errors"
	"io"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/internal/fits"
	"github.com/skyquery-go/skyquery/table"
	"github.com/skyquery-go/skyquery/votable"
)

// parsed is a table whose header has been read. Its format gives rows either by number or as a stream.
type parsed struct {
	header table.Header
	store  adapters.Store
	// stream reads the given columns of every row, from the start each time.
	stream func(ctx context.Context, columns []int, consume func(*table.Batch) error) (warnings []string, err error)
}

func parse(c *content, tableName string) (parsed, error) {
	prefix := make([]byte, min(c.size, 4096))
	if _, err := c.ReadAt(prefix, 0); err != nil {
		return parsed{}, err
	}
	switch {
	case c.size == 0:
		return parsed{}, errors.New("the file is empty")
	case fits.Detect(prefix):
		t, err := fits.Open(c, c.size, tableName)
		if err != nil {
			return parsed{}, err
		}
		return parsed{header: t.Header(), store: t}, nil
	case votable.Detect(prefix):
		return parseVOTable(c, tableName)
	}
	return parsed{}, errors.New("the file is neither FITS nor VOTable, the formats that can be read")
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
		return reader.Warnings(), err
	}
	return parsed{header: first.Header(), stream: stream}, nil
}
