package parquetset

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/internal/adql"
	"github.com/skyquery-go/skyquery/internal/locate"
	"github.com/skyquery-go/skyquery/internal/parquet"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

// scan is one pass over the row groups that a request needs.
type scan struct {
	*Table
	request adapters.Request
	// keys are the columns that decide whether a row is wanted. There are none if all are.
	keys      locate.Projection
	filter    locate.Filter
	cover     []sky.Range
	condition *adql.Condition
	tested    []int // the condition's columns, and their places among the keys
	testedAt  []int
	cells     *table.Batch
	passed    []int

	consume func(*table.Batch) error
	out     *table.Batch
	handed  int64
}

func (t *Table) newScan(request adapters.Request) (_ *scan, err error) {
	s := &scan{Table: t, request: request}
	fields := t.Description.Fields
	if !sky.IsAllSky(request.Region) {
		s.keys, s.cover = locate.WithPositions(nil, *request.Coordinates), request.Region.Cover()
		s.filter = locate.Filter{Region: request.Region, Coordinates: s.keys.Coordinates}
	}
	if request.Where == "" {
		return s, nil
	}
	if s.condition, err = adql.ParseCondition(request.Where, fields); err != nil {
		return nil, fmt.Errorf("where: %w", err)
	}
	if s.tested = s.condition.Columns(); len(s.tested) == 0 {
		s.tested = request.Columns[:1] // a batch without columns has no rows
	}
	for _, column := range s.tested {
		s.testedAt = append(s.testedAt, s.keys.Include(column))
	}
	s.cells = table.NewBatch(table.Select(fields, s.tested))
	return s, nil
}

// eachGroup visits the row groups that their statistics do not rule out.
func (s *scan) eachGroup(ctx context.Context, visit func(*group) error) error {
	parts, err := s.Layout.Parts(ctx, s.request)
	if err != nil {
		return err
	}
	var rows int64
	for _, part := range parts {
		err := s.withFile(ctx, part, func(file *parquet.File, input Input) error {
			g := group{file: file, fields: s.Description.Fields, constants: part.Constants}
			g.part, g.places = part.Name, findColumns(g.fields, file.Header().Fields)
			_, g.distant = input.(parquet.Distant)
			for rows += file.Len(); g.number < file.Groups(); g.number++ {
				if s.needs(&g, part) {
					if err := visit(&g); err != nil {
						return err
					}
				}
			}
			return nil
		})
		if err != nil {
			return err
		}
	}
	if sky.IsAllSky(s.request.Region) && rows < s.Rows {
		return fmt.Errorf("the catalog declares %d rows, and its files hold only %d", s.Rows, rows)
	}
	return ctx.Err()
}

func (s *scan) needs(g *group, part Part) bool {
	inRegion := s.filter.Region != nil
	if inRegion && g.misses(s.cover, *s.request.Coordinates) || part.Excludes != nil && part.Excludes(g.bounds) ||
		s.condition != nil && s.condition.Excludes(g.bounds) {
		if inRegion {
			s.filter.Unplaced += g.unplaced(*s.request.Coordinates)
		}
		return false
	}
	return g.file.GroupLen(g.number) > 0
}

// sift reads the keys of a group. It shows each batch of them that has wanted rows, with the number of its first.
func (s *scan) sift(ctx context.Context, g *group, take func(first int, keys *table.Batch, rows []int) error) error {
	r, err := g.open(s.keys.Columns)
	if err != nil {
		return err
	}
	var rows []int
	for r.Left() > 0 {
		first := r.at
		keys, err := r.read(ctx, first, r.BatchRows())
		if err != nil {
			return err
		}
		if s.filter.Region != nil {
			rows = s.filter.Rows(keys)
		} else {
			rows = locate.AppendRange(rows[:0], 0, keys.Len())
		}
		if rows, err = s.test(keys, rows); err == nil && len(rows) > 0 {
			err = take(first, keys, rows)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// test returns those of the rows that meet the condition.
func (s *scan) test(keys *table.Batch, rows []int) (_ []int, err error) {
	if s.condition == nil || len(rows) == 0 {
		return rows, nil
	}
	s.cells.Reset()
	s.cells.Take(keys.Project(s.testedAt), rows)
	if s.passed, err = s.condition.Rows(s.passed[:0], s.cells, s.tested); err != nil {
		return nil, fmt.Errorf("where: %w", err)
	}
	for i, passed := range s.passed {
		s.passed[i] = rows[passed]
	}
	return s.passed, nil
}

var errEnough = errors.New("the limit is reached")

// Scan hands over exactly the rows in the region that meet the condition, in the order of the files.
func (t *Table) Scan(ctx context.Context, request adapters.Request, consume func(*table.Batch) error) (adapters.Stats, error) {
	stats := adapters.Stats{Strategy: t.Strategy, Warnings: t.Warnings}
	s, err := t.newScan(request)
	if err != nil {
		return stats, err
	}
	var consumeErr error
	s.out = table.NewBatch(table.Select(t.Description.Fields, request.Columns))
	s.consume = func(batch *table.Batch) error {
		s.handed += int64(batch.Len())
		if consumeErr = consume(batch); consumeErr == nil && request.Limit > 0 && s.handed >= request.Limit {
			return errEnough
		}
		return consumeErr
	}
	if known := t.memo.Get(request); known != nil {
		err = s.eachGroup(ctx, func(g *group) error { return s.readKnown(ctx, g, known.rows[g.groupKey]) })
		s.filter.Unplaced = known.unplaced
	} else if len(s.keys.Columns) == 0 {
		err = s.eachGroup(ctx, func(g *group) error { return s.readAll(ctx, g) })
	} else {
		err = s.eachGroup(ctx, func(g *group) error { return s.readSifted(ctx, g) })
	}
	if stats.Unplaced = s.filter.Unplaced; consumeErr != nil || errors.Is(err, errEnough) {
		return stats, consumeErr
	}
	return stats, err
}

func (s *scan) readAll(ctx context.Context, g *group) error {
	r, err := g.open(s.request.Columns)
	for err == nil && r.Left() > 0 {
		var batch *table.Batch
		if batch, err = r.read(ctx, r.at, r.BatchRows()); err == nil {
			err = s.consume(batch)
		}
	}
	return err
}

func (s *scan) readKnown(ctx context.Context, g *group, rows []int) error {
	if len(rows) == 0 {
		return nil
	}
	r, err := g.open(s.request.Columns)
	if err != nil {
		return err
	}
	return r.gather(ctx, 0, rows, func(batch *table.Batch, _, picked []int) error {
		s.out.Reset()
		s.out.Take(batch, picked)
		return s.consume(s.out)
	})
}

// readSifted does not touch the columns that are not keys before it has found a row.
func (s *scan) readSifted(ctx context.Context, g *group) error {
	others := slices.DeleteFunc(slices.Clone(s.request.Columns), func(column int) bool { return slices.Contains(s.keys.Columns, column) })
	var r *reader
	return s.sift(ctx, g, func(first int, keys *table.Batch, rows []int) (err error) {
		if r == nil {
			if r, err = g.open(others); err != nil {
				return err
			}
		}
		return r.gather(ctx, first, rows, func(batch *table.Batch, some, picked []int) error {
			s.out.Reset()
			next := 0
			for i, column := range s.request.Columns {
				if key := slices.Index(s.keys.Columns, column); key >= 0 {
					s.out.Columns[i].Take(&keys.Columns[key], some)
				} else {
					s.out.Columns[i].Take(&batch.Columns[next], picked)
					next++
				}
			}
			return s.consume(s.out)
		})
	})
}

// gather reads the rows, which ascend and count from first. It shows some of them at a time, with a batch and
// their places in it.
func (r *reader) gather(ctx context.Context, first int, rows []int, take func(batch *table.Batch, some, picked []int) error) error {
	var picked []int
	for len(rows) > 0 {
		count, _ := slices.BinarySearch(rows, rows[0]+r.BatchRows())
		batch, err := r.read(ctx, first+rows[0], rows[count-1]-rows[0]+1)
		if err != nil {
			return err
		}
		picked = picked[:0]
		for _, row := range rows[:count] {
			picked = append(picked, row-rows[0])
		}
		if err := take(batch, rows[:count], picked); err != nil {
			return err
		}
		rows = rows[count:]
	}
	return nil
}
