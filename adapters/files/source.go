// Package files reads catalogs from local FITS, VOTable, Parquet and text files, plain or compressed, one or many.
// The format is told from the content, not the name.
package files

import (
	"cmp"
	"context"
	"sync"
	"sync/atomic"

	"golang.org/x/sync/semaphore"

	"github.com/skyquery-go/skyquery/adapters"
)

// Options say how a file is read.
type Options struct {
	// Table picks a FITS HDU or a VOTable TABLE by name or number. The default is the first table.
	Table string
	// Label stands for the path in errors, for a file whose path would mean nothing to the user.
	Label string
	// Trusted is for a path that the user chose. It may then be a HATS catalog, a folder or glob of like files, or
	// "-" for standard input, and a ReadMe beside the file may be read. Otherwise no file but the one is opened.
	Trusted bool
	// Resident keeps the rows and a zone index in memory from one query to the next, until the file changes.
	Resident bool
	// Budget bounds the memory that the file may keep. A file that does not fit is read again each time it is
	// needed, and so is every file if Budget is nil.
	Budget *Budget
}

// Budget is an amount of memory that files share. It is safe for concurrent use.
type Budget struct {
	free atomic.Int64
}

// NewBudget returns a budget of that many bytes.
func NewBudget(bytes int64) *Budget {
	b := new(Budget)
	b.free.Store(bytes)
	return b
}

// New returns the source for the file at path.
func New(path string, options Options) adapters.Source {
	if options.Budget == nil {
		options.Budget = NewBudget(0)
	}
	if path == standardInput && options.Trusted && (options.Label == "" || options.Label == path) {
		options.Label = "standard input"
	}
	options.Label = cmp.Or(options.Label, path)
	return &source{path: path, options: options, opening: semaphore.NewWeighted(1)}
}

type source struct {
	path    string
	options Options

	opening *semaphore.Weighted // a lock that a cancelled query need not wait for
	current *snapshot           // of a resident file, or of a pipe, which can be read only once
}

func (s *source) Open(ctx context.Context) (adapters.Table, error) {
	if err := s.opening.Acquire(ctx, 1); err != nil {
		return nil, err
	}
	defer s.opening.Release(1)
	if s.current != nil && s.current.origin.isCurrent() {
		return s.current.share(), nil
	}
	_ = s.dropCurrent() // closing a file that was only read loses nothing
	opened, err := openSnapshot(ctx, s.path, s.options)
	if err != nil {
		return nil, err
	}
	if s.options.Resident || opened.origin.isSpent {
		s.current = opened
		opened.users.Add(1)
	}
	return opened.share(), nil
}

func (s *source) Close() error { return s.dropCurrent() }

func (s *source) dropCurrent() error {
	current := s.current
	if s.current = nil; current == nil {
		return nil
	}
	return current.release()
}

// openTable is one query's hold on a snapshot.
type openTable struct {
	*snapshot
	close func() error
}

var _ adapters.Seekable = openTable{}

func (s *snapshot) share() openTable {
	s.users.Add(1)
	return openTable{s, sync.OnceValue(s.release)}
}

func (t openTable) Close() error { return t.close() }
