package main

import (
	"context"
	"errors"
	"fmt"
	"hash/crc32"
	"os"
	"path/filepath"
	"slices"

	"github.com/skyquery-go/skyquery/internal/columns"
	"github.com/skyquery-go/skyquery/internal/fits"
	"github.com/skyquery-go/skyquery/table"
)

// format is a file format, with the names that skyquery and STILTS give it.
type format struct {
	title, extension, ours, stiltsReader, stiltsWriter string
}

var (
	fitsFormat      = format{"FITS", ".fits", "fits", "fits", "fits-basic"}
	tableDataFormat = format{"TABLEDATA", ".vot", "votable/td", "votable", "votable-tabledata"}
	csvFormat       = format{"CSV", ".csv", "csv", "csv", "csv"}
	binary2Format   = format{"BINARY2", ".vot", "votable/b2", "votable", "votable-binary2-inline"}
)

// conversion is a job that copies a survey from one format to another. One of them is FITS, which costs little.
type conversion struct {
	verb     string
	from, to format
	speedup  float64
}

func (c conversion) bySkyquery(b *bench, input, output string) []string {
	return []string{b.skyquery, "select", input, "--no-cache", "--format", c.to.ours, "-o", output}
}

// bySTILTS names the input's format, which spares it the time to guess.
func (c conversion) bySTILTS(_ *bench, input, output string) []string {
	return stiltsCommand("tcopy", "in="+input, "ifmt="+c.from.stiltsReader, "out="+output, "ofmt="+c.to.stiltsWriter)
}

func (c conversion) run(b *bench, ctx context.Context) error { //nolint:revive // the signature of a job
	source := b.twoWay(galaxy, 1e6).surveys[0]
	hasSTILTS, err := b.has(ctx, stilts)
	if err := errors.Join(err, createFiles(ctx, source)); err != nil {
		return err
	}
	input, output, subject := source.path(), b.scratch("output"+c.to.extension), c.to
	if c.from != fitsFormat {
		input, subject = b.scratch("input"+c.from.extension), c.from
		defer os.Remove(input)
		// The peer writes what both will read, so that the layout cannot favour skyquery.
		prepare := conversion{from: fitsFormat, to: c.from}.bySkyquery
		if hasSTILTS {
			prepare = conversion{from: fitsFormat, to: c.from}.bySTILTS
		}
		if _, err := runProcess(ctx, prepare(b, source.path(), input)); err != nil {
			return err
		}
	}

	ours, err := b.measureCommand(ctx, c.bySkyquery(b, input, output), []string{input}, output)
	if err != nil {
		return err
	}
	title := fmt.Sprintf("%s %s rows of %s", c.verb, count(source.rows), subject.title)
	r := b.report.add(title, outcome{measurement: ours, rows: source.rows})
	b.noteVerdict(r, "the source", agreement{}, compareCells(ctx, source.path(), output))
	if r.floor, err = b.measureFloor([]string{input}, output); err != nil || !hasSTILTS {
		return err
	}
	defer os.Remove(output)
	theirs, err := b.measureCommand(ctx, c.bySTILTS(b, input, output), []string{input}, output)
	if err != nil {
		return err
	}
	r.rivals = append(r.rivals, rival{stilts.name, theirs})
	b.noteVerdict(r, stilts.name, agreement{}, compareCells(ctx, source.path(), output))
	b.report.wantSpeedup(r, stilts, c.speedup)
	return nil
}

// compareCells returns an error unless a copy holds the cells of a survey bit for bit, in the same order.
func compareCells(ctx context.Context, original, copied string) error {
	want, wantErr := columnChecksums(ctx, original)
	got, gotErr := columnChecksums(ctx, copied)
	if err := errors.Join(wantErr, gotErr); err != nil {
		return err
	}
	for i, f := range surveyFields {
		if got[i] != want[i] {
			return fmt.Errorf("the column %s has changed", f.Name)
		}
	}
	return nil
}

func columnChecksums(ctx context.Context, path string) ([]uint32, error) {
	fields, err := storedFields(path)
	if err != nil {
		return nil, err
	}
	sums := make([]uint32, len(surveyFields))
	return sums, scanFile(ctx, path, fields, func(batch *table.Batch) error {
		for i := range sums {
			cells := asType(&batch.Columns[i], surveyFields[i])
			for row := range batch.Len() {
				sums[i] = crc32.Update(sums[i], crc32.IEEETable, cells.Cell(row))
			}
		}
		return nil
	})
}

// storedFields returns the fields of a copy of a survey. What came through CSV has the widths that its reader chose.
func storedFields(path string) ([]table.Field, error) {
	if filepath.Ext(path) != fitsFormat.extension {
		return surveyFields, nil
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return nil, err
	}
	stored, err := fits.Open(file, info.Size(), "")
	if err != nil {
		return nil, err
	}
	if fields := stored.Header().Fields; slices.Equal(columns.Names(fields), columns.Names(surveyFields)) {
		return fields, nil
	}
	return nil, fmt.Errorf("%s has not the columns of a survey", path)
}

func asType(c *table.Column, f table.Field) *table.Column {
	if c.Type() == f.Type {
		return c
	}
	converted := table.NewColumn(f)
	for _, value := range columns.Floats(c) {
		switch f.Type {
		case table.Float32:
			table.Append(&converted, float32(value))
		case table.Int64:
			table.Append(&converted, int64(value))
		default:
			table.Append(&converted, value)
		}
	}
	return &converted
}
