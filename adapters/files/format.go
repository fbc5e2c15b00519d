package files

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/internal/delimited"
	"github.com/skyquery-go/skyquery/internal/fits"
	"github.com/skyquery-go/skyquery/table"
	"github.com/skyquery-go/skyquery/votable"
)

// parsed is a table whose header has been read. Its format gives rows either by number or as a stream.
type parsed struct {
	header   table.Header
	store    adapters.Store
	warnings []string
	// stream reads the given columns of every row, from the start each time.
	stream func(ctx context.Context, columns []int, consume func(*table.Batch) error) (warnings []string, err error)
}

func parse(ctx context.Context, c *content, tableName string) (parsed, error) {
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
		return parsed{header: t.Header(), store: t, warnings: t.Warnings()}, nil
	case votable.Detect(prefix):
		return parseVOTable(c, tableName)
	}
	return parseText(ctx, c, tableName)
}

func parseText(ctx context.Context, c *content, tableName string) (parsed, error) {
	t, err := delimited.Open(ctx, func() io.Reader { return io.NewSectionReader(c, 0, c.size) })
	switch {
	case errors.Is(err, delimited.ErrNotDelimited):
		return parsed{}, fmt.Errorf("the file is neither FITS nor VOTable, and as CSV it has %w", err)
	case err != nil:
		return parsed{}, err
	case tableName != "" && tableName != "1":
		return parsed{}, fmt.Errorf("no table %q: a text file holds just one", tableName)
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
		return reader.Warnings(), err
	}
	return parsed{header: first.Header(), stream: stream}, nil
}
