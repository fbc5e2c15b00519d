package files

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"runtime"
	"sync/atomic"

	"golang.org/x/sync/semaphore"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/internal/findings"
	"github.com/skyquery-go/skyquery/internal/locate"
	"github.com/skyquery-go/skyquery/internal/zones"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

// snapshot is one version of a file, with whatever of it has been brought into memory.
type snapshot struct {
	options     Options
	origin      origin
	parsed      parsed
	description adapters.Description
	users       atomic.Int32
	held        atomic.Int64 // bytes taken from the budget

	loading  *semaphore.Weighted
	tooLarge bool
	memory   atomic.Pointer[inMemory]
	index    atomic.Pointer[positionIndex]
	memo     findings.Memo[found]
}

// found is the rows of a store that a request wants.
type found struct {
	rows     []int
	unplaced int64
}

// inMemory is the rows of a file, read once.
type inMemory struct {
	store    adapters.Store
	warnings []string
}

type positionIndex struct {
	*zones.Index
	coordinates adapters.Coordinates
}

func openSnapshot(ctx context.Context, path string, options Options) (*snapshot, error) {
	s := &snapshot{options: options, loading: semaphore.NewWeighted(1)}
	absolute, err := filepath.Abs(path)
	if err != nil {
		return nil, s.named(err)
	}
	if s.origin, s.parsed, err = openOrigin(ctx, path, options); err != nil {
		return nil, s.named(err)
	}
	s.description = adapters.Description{
		Header:   s.parsed.header,
		Identity: fmt.Sprintf("file %q table %q", absolute, options.Table),
		Version:  s.origin.version,
		Local:    true,
	}
	return s, nil
}

func (s *snapshot) named(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%s: %w", s.options.Label, err)
}

func (s *snapshot) release() error {
	if s.users.Add(-1) > 0 {
		return nil
	}
	s.options.Budget.free.Add(s.held.Load())
	return s.origin.close()
}

// hold takes bytes from the budget, or gives them back if negative. It takes nothing if there are too few.
func (s *snapshot) hold(bytes int64) bool {
	if s.options.Budget.free.Add(-bytes) < 0 && bytes > 0 {
		s.options.Budget.free.Add(bytes)
		return false
	}
	s.held.Add(bytes)
	return true
}

func (s *snapshot) Describe() adapters.Description { return s.description }

func (s *snapshot) Store() adapters.Store {
	if memory := s.memory.Load(); memory != nil {
		return memory.store
	}
	return s.parsed.store
}

func (s *snapshot) warnings() []string {
	if memory := s.memory.Load(); memory != nil {
		return memory.warnings
	}
	return s.parsed.warnings
}

// prepare does, once, the work that later reads gain from: it reads a streamed or resident file into memory, and
// indexes a resident one on the first position columns that are asked for. What does not fit is left undone.
func (s *snapshot) prepare(ctx context.Context, coordinates *adapters.Coordinates) error {
	if err := s.loading.Acquire(ctx, 1); err != nil {
		return err
	}
	defer s.loading.Release(1)
	if s.parsed.store == nil && s.memory.Load() == nil && !s.tooLarge && s.isWorthLoading() {
		if err := s.loadStream(ctx); err != nil {
			return err
		}
	}
	store := s.Store()
	if !s.options.Resident || store == nil {
		return nil
	}
	if coordinates != nil && s.index.Load() == nil && store.Len() <= zones.MaxRows {
		err := s.whileHolding(int64(store.Len())*zones.BytesPerRow, func() error { return s.buildIndex(ctx, store, *coordinates) })
		if err != nil {
			return err
		}
	}
	if size, loaded := store.Size(); !loaded {
		return s.whileHolding(size, func() error { return store.Load(ctx) })
	}
	return nil
}

// isWorthLoading is false for Parquet that is read in part faster than it is loaded whole.
func (s *snapshot) isWorthLoading() bool {
	set := s.parsed.set
	return set == nil || s.options.Resident && s.parsed.stream != nil &&
		float64(set.Rows)*float64(table.RowBytes(s.description.Fields)) < float64(s.options.Budget.free.Load())/2
}

// whileHolding calls load if the budget has that many bytes, and keeps them if it succeeds.
func (s *snapshot) whileHolding(bytes int64, load func() error) error {
	if !s.hold(bytes) {
		return nil
	}
	err := load()
	if err != nil {
		s.hold(-bytes)
	}
	return err
}

func (s *snapshot) buildIndex(ctx context.Context, store adapters.Store, coordinates adapters.Coordinates) error {
	workers := runtime.GOMAXPROCS(0)
	positions, err := locate.All(ctx, store, s.description.Fields, coordinates, workers, func([]sky.Position) {})
	if err != nil {
		return err
	}
	index, err := zones.New(ctx, positions, zones.Options{Workers: workers})
	if err == nil {
		s.index.Store(&positionIndex{index, coordinates})
	}
	return err
}

var errTooLarge = errors.New("too large for the memory budget")

func (s *snapshot) loadStream(ctx context.Context) error {
	fields := s.description.Fields
	columns := locate.AppendRange(nil, 0, len(fields))
	rows, held := table.NewBatch(fields), int64(0)
	warnings, err := s.parsed.stream(ctx, columns, func(batch *table.Batch) error {
		size := batch.Bytes() * 3 / 2 // columns grow by half at a time
		if !s.hold(size) {
			return errTooLarge
		}
		held += size
		rows.AppendRange(batch, 0, batch.Len())
		return nil
	})
	if err == nil {
		s.memory.Store(&inMemory{adapters.NewStore(rows), warnings})
		return nil
	}
	s.hold(-held)
	if s.tooLarge = errors.Is(err, errTooLarge); s.tooLarge {
		return nil
	}
	return err
}
