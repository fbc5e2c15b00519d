// Package parquetset reads one or many Parquet files as a catalog, wherever they lie. It opens only the files that a
// request needs, skips row groups by their statistics, and decodes other columns only where a row is wanted.
package parquetset

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"sync"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/internal/alike"
	"github.com/skyquery-go/skyquery/internal/findings"
	"github.com/skyquery-go/skyquery/internal/parquet"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

// Input is the bytes of a file. Reading fails if they change.
type Input interface {
	io.ReaderAt
	io.Closer
	Size() int64
	// Version changes when the bytes do, as far as can be told.
	Version() string
}

// Part is one file of a catalog.
type Part struct {
	// Name tells it from the others, and is empty for a catalog's only file.
	Name string
	// Open returns an input that stops reading when ctx ends.
	Open func(ctx context.Context) (Input, error)
	// Constants are the values of integer columns that the file may leave to its path.
	Constants map[string]int64
	// Excludes, if set, reports whether a row group of these bounds has no row that is wanted.
	Excludes func(Bounds) bool
}

// Bounds returns limits on the values of a column of the catalog within one row group, if any are known.
type Bounds = func(column int) (lowest, highest float64, known bool)

// Layout says where the rows of a catalog are.
type Layout interface {
	// Parts returns the files that may hold rows in the request's region, always in the same order.
	Parts(ctx context.Context, request adapters.Request) ([]Part, error)
	// Guess tells about how many rows lie in the region, without opening a file, if it can.
	Guess(request adapters.Request) (rows int64, ok bool)
}

// Table is an open catalog.
type Table struct {
	// Description must be complete before the first request.
	Description adapters.Description
	Layout      Layout
	// Rows is the number that the catalog declares, or 0. A scan of them all fails if it finds fewer.
	Rows int64
	// Strategy and Warnings are as in adapters.Stats.
	Strategy string
	Warnings []string

	versions sync.Map // of each part that has been opened, by name
	memo     findings.Memo[found]
}

var _ adapters.Table = (*Table)(nil)

// Open reads the footer of each of the files, which must be alike.
func Open(ctx context.Context, parts ...Part) (*Table, error) {
	t := &Table{Layout: list(parts), Strategy: "file"}
	members := make([]alike.Member, len(parts))
	for i, part := range parts {
		err := t.withFile(ctx, part, func(file *parquet.File, _ Input) error {
			blank := blankColumns(file)
			members[i] = alike.Member{Name: part.Name, Header: file.Header(), IsBlank: func(column int) bool { return blank[column] }}
			t.Rows += file.Len()
			for _, warning := range file.Warnings() {
				t.Warnings = append(t.Warnings, part.named(errors.New(warning)).Error())
			}
			return nil
		})
		if err != nil {
			return nil, err
		}
	}
	header, err := alike.Merge(members)
	t.Description = adapters.Description{Header: header, Local: true}
	return t, err
}

func blankColumns(file *parquet.File) []bool {
	blank := make([]bool, len(file.Header().Fields))
	for column := range blank {
		blank[column] = true
		for group := range file.Groups() {
			blank[column] = blank[column] && file.Nulls(group, column) == file.GroupLen(group)
		}
	}
	return blank
}

// list is the layout of files that may each hold any part of the sky.
type list []Part

func (l list) Parts(context.Context, adapters.Request) ([]Part, error) { return l, nil }
func (l list) Guess(adapters.Request) (int64, bool)                    { return 0, false }

func (p Part) named(err error) error {
	if err == nil || p.Name == "" {
		return err
	}
	return fmt.Errorf("%s: %w", p.Name, err)
}

func (t *Table) withFile(ctx context.Context, part Part, use func(*parquet.File, Input) error) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	input, err := part.Open(ctx)
	if err != nil {
		return part.named(err)
	}
	defer input.Close()
	if first, _ := t.versions.LoadOrStore(part.Name, input.Version()); first != input.Version() {
		return part.named(errors.New("the file changed while it was being read"))
	}
	file, err := parquet.Open(input, input.Size())
	if err == nil {
		err = use(file, input)
	}
	return part.named(err)
}

// CheckName fails unless the name of a table that the user chose is empty or is this one's.
func (t *Table) CheckName(name string) error {
	if name == "" || name == "1" || strings.EqualFold(name, t.Description.Name) {
		return nil
	}
	return fmt.Errorf("no table %q: a Parquet file holds just one", name)
}

// Describe implements adapters.Table.
func (t *Table) Describe() adapters.Description { return t.Description }

// Close implements adapters.Table. Files are open only during a request.
func (t *Table) Close() error { return nil }

// Estimate is exact for local files. For others it is the layout's guess, or the rows of the groups that will be read.
func (t *Table) Estimate(ctx context.Context, request adapters.Request) (adapters.Estimate, error) {
	estimate := adapters.Estimate{Warnings: t.Warnings}
	var known bool
	if estimate.Rows, known = t.Layout.Guess(request); known {
		return estimate, nil
	}
	if sky.IsAllSky(request.Region) && request.Where == "" && t.Rows > 0 {
		estimate.Rows = t.Rows
		return estimate, nil
	}
	request.Limit = 0
	s, err := t.newScan(request)
	if err != nil {
		return estimate, err
	}
	all := &found{rows: map[groupKey][]int{}}
	err = s.eachGroup(ctx, func(g *group) error {
		if g.distant || len(s.keys.Columns) == 0 {
			estimate.Rows, all = estimate.Rows+g.file.GroupLen(g.number), nil
			return nil
		}
		return s.sift(ctx, g, func(first int, _ *table.Batch, rows []int) error {
			if estimate.Rows += int64(len(rows)); estimate.Rows > findings.MaxRows {
				all = nil
			}
			if all != nil {
				all.add(g.groupKey, first, rows)
			}
			return nil
		})
	})
	if estimate.Unplaced = s.filter.Unplaced; err == nil && all != nil {
		all.unplaced = estimate.Unplaced
		t.memo.Put(request, all)
	}
	return estimate, err
}

// found is the rows that a request wants, by their numbers within each row group.
type found struct {
	rows     map[groupKey][]int
	unplaced int64
}

func (f *found) add(key groupKey, first int, rows []int) {
	kept := f.rows[key]
	for _, row := range rows {
		kept = append(kept, first+row)
	}
	f.rows[key] = kept
}
