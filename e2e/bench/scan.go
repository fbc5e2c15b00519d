package main

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/skyquery-go/skyquery/internal/fits"
	"github.com/skyquery-go/skyquery/table"
	"github.com/skyquery-go/skyquery/votable"
)

// scanFile passes consume the wanted columns of a FITS or VOTable file, a batch at a time.
func scanFile(ctx context.Context, path string, wanted []table.Field, consume func(*table.Batch) error) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	if filepath.Ext(path) == ".fits" {
		return scanFITS(ctx, file, wanted, consume)
	}
	reader, err := votable.NewReader(file, "")
	if err != nil {
		return err
	}
	columns, err := findColumns(reader.Header(), wanted)
	if err != nil {
		return err
	}
	return reader.Scan(ctx, columns, consume)
}

func scanFITS(ctx context.Context, file *os.File, wanted []table.Field, consume func(*table.Batch) error) error {
	info, err := file.Stat()
	if err != nil {
		return err
	}
	rows, err := fits.Open(file, info.Size(), "")
	if err != nil {
		return err
	}
	columns, err := findColumns(rows.Header(), wanted)
	batch := table.NewBatch(wanted)
	for from := 0; from < rows.Len() && err == nil; from += batchRows {
		if err := ctx.Err(); err != nil {
			return err
		}
		batch.Reset()
		if err = rows.Range(batch, columns, from, min(from+batchRows, rows.Len())); err == nil {
			err = consume(batch)
		}
	}
	return err
}

func findColumns(header table.Header, wanted []table.Field) (columns []int, err error) {
	for _, want := range wanted {
		i := slices.IndexFunc(header.Fields, func(f table.Field) bool { return f.Name == want.Name && f.Type == want.Type })
		if i < 0 {
			return nil, fmt.Errorf("there is no column %s of type %s", want.Name, want.Type)
		}
		columns = append(columns, i)
	}
	return columns, nil
}

// scanPositions visits the position of each row in a survey's file, in degrees.
func scanPositions(ctx context.Context, s survey, visit func(row int32, ra, dec float64)) error {
	var row int32
	return scanFile(ctx, s.path(), surveyFields[raColumn:decColumn+1], func(batch *table.Batch) error {
		decs := table.Values[float64](&batch.Columns[1])
		for i, ra := range table.Values[float64](&batch.Columns[0]) {
			visit(row, ra, decs[i])
			row++
		}
		return nil
	})
}
