package cache

import (
	"context"
	"slices"
	"time"

	"github.com/skyquery-go/skyquery/internal/pyramid"
	"github.com/skyquery-go/skyquery/sky"
)

// These steer only what is fetched and how it is divided, and may change without a new format version.
const (
	// A cell of more than crowdedRows is split into cells of at most about targetRows.
	targetRows  = 4096
	crowdedRows = 2 * targetRows

	// fewRows take less time to fetch than to narrow down with one more estimate.
	fewRows = 2 * crowdedRows
	// maxRefinements bounds the estimates spent on finding a level. Cells that are still crowded are split once
	// their rows are known.
	maxRefinements = 4

	// Pulling cells is wasteful if it moves more than manyRows, and wasteFactor times what the request needs.
	manyRows    = 200_000
	wasteFactor = 10

	// A source that takes longer than slowCount over an estimate is not asked cell by cell.
	slowCount = 2 * time.Second
)

// pullIfWorthwhile chooses the level of the missing cells and pulls them. It returns those that it left because
// pulling is not worth it or not possible.
func (s *scan) pullIfWorthwhile(ctx context.Context, cells []pyramid.Patch) (left []pyramid.Patch, err error) {
	for refinements := 0; len(cells) > 0; refinements++ {
		if s.frugal && !includesUnplaced(cells) {
			return s.pullByDensity(ctx, cells)
		}
		rows, known := s.expectIn(ctx, cells)
		if !known {
			break
		}
		perCell, settled := rows/int64(len(cells)), refinements == maxRefinements
		if includesUnplaced(cells) {
			// Those rows come only with the whole sky, whose estimate tells nothing about any smaller cell.
			perCell, settled = rows, cells[0].Level != 0 || refinements > 0
		}
		if settled || rows <= fewRows || perCell <= crowdedRows {
			if s.worthPulling(ctx, cells, rows) {
				return s.pull(ctx, cells, rows)
			}
			break
		}
		if cells, err = s.refine(ctx, cells, func(cell pyramid.Cell) int { return finerLevel(cell, perCell) }); err != nil {
			return nil, err
		}
	}
	return cells, ctx.Err()
}

// refine records that cells are kept at the finer level which levelOf gives them, and returns what is missing there.
func (s *scan) refine(ctx context.Context, cells []pyramid.Patch, levelOf func(pyramid.Cell) int) (missing []pyramid.Patch, err error) {
	var finer []pyramid.Patch
	for _, cell := range cells {
		if level := levelOf(cell.Cell); canSplit(cell.Cell) && level > cell.Level {
			s.saveSplit(ctx, cell.Cell, level)
			if parts, ok := s.split(cell, level); ok {
				finer = append(finer, parts...)
				continue
			}
		}
		missing = append(missing, cell)
	}
	s.flush(ctx)
	finer, err = s.serve(ctx, finer)
	return append(missing, finer...), err
}

func (s *scan) saveSplit(ctx context.Context, cell pyramid.Cell, level int) {
	s.save(ctx, s.keys.cell(cell), entry{kind: kindSplit, fetched: s.cache.now(), level: level})
}

func canSplit(cell pyramid.Cell) bool {
	return cell != pyramid.Nowhere && cell.Level < pyramid.MaxLevel
}

// finerLevel returns the level at which the rows of a cell, if evenly spread, come to targetRows a cell or fewer.
func finerLevel(cell pyramid.Cell, rows int64) int {
	level := cell.Level + 1
	for rows /= 4; rows > targetRows && level < pyramid.MaxLevel; rows /= 4 {
		level++
	}
	return level
}

func includesUnplaced(cells []pyramid.Patch) bool {
	return slices.ContainsFunc(cells, func(p pyramid.Patch) bool { return p.Cell == pyramid.Nowhere })
}

func (s *scan) worthPulling(ctx context.Context, cells []pyramid.Patch, rows int64) bool {
	// The whole sky comes in one fetch, so it must also fit in memory.
	if !s.fits(rows, s.cache.scanBytes) || includesUnplaced(cells) && !s.fits(rows, s.cache.fillBytes) {
		return false
	}
	if rows <= manyRows {
		return true
	}
	needed, known := s.expect(ctx, s.request.Region)
	return known && rows/wasteFactor <= needed
}

// fits reports whether that many rows of the columns to fetch are likely to take no more than the given bytes.
func (s *scan) fits(rows, bytes int64) bool {
	const variableCellBytes = 32
	var rowBytes int64
	for _, column := range s.columns {
		f := s.fields[column]
		if count, fixed := f.Elements(); fixed {
			rowBytes += int64(count * f.Type.Size())
		} else {
			rowBytes += variableCellBytes
		}
	}
	return rows <= bytes/rowBytes
}

// expectIn estimates the rows that fetching the cells would move. They are not known if the cells are not to be
// fetched in any case.
func (s *scan) expectIn(ctx context.Context, cells []pyramid.Patch) (rows int64, known bool) {
	if s.cellsLeft < 0 {
		return 0, false
	}
	if cells[0].Level == 0 || includesUnplaced(cells) {
		return s.expect(ctx, sky.AllSky{}) // which a source can often tell without counting
	}
	return s.expect(ctx, pyramid.NewSet(cells).Region())
}

// expect estimates the rows in a region, provided that the store could keep them. A failed estimate is no reason
// to fail the scan: if the source is at fault, reading from it will say so.
func (s *scan) expect(ctx context.Context, region sky.Region) (rows int64, known bool) {
	if s.cannotCount || !s.canStore() {
		return 0, false
	}
	request := s.request
	request.Region = region
	asked := s.cache.now()
	estimate, err := s.table.estimate(ctx, s.session, request)
	s.cannotCount, s.frugal = err != nil, s.frugal || s.cache.now().Sub(asked) > slowCount
	s.stats.Requests += estimate.Requests
	return estimate.Rows, err == nil && estimate.Rows >= 0 && s.canStore()
}
