package cache

import (
	"bytes"
	"cmp"
	"context"
	"math"
	"sync/atomic"

	"github.com/maypok86/otter/v2"
)

// embeddedStore is bounded memory in front of a folder. If the folder fails, the memory goes on alone.
type embeddedStore struct {
	memory *otter.Cache[string, []byte]
	folder *folder
	// purges is how many purges of the folder the memory has followed.
	purges atomic.Int64
}

func newEmbeddedStore(memoryBytes int64, folder *folder) (*embeddedStore, error) {
	const bookkeepingBytes = 128
	memory, err := otter.New(&otter.Options[string, []byte]{
		MaximumWeight: uint64(memoryBytes),
		Weigher: func(key string, value []byte) uint32 {
			return uint32(min(bookkeepingBytes+len(key)+cap(value), math.MaxInt32))
		},
		// Evicting on the caller's goroutine keeps writers from running ahead of the bound.
		Executor: func(evict func()) { evict() },
	})
	return &embeddedStore{memory: memory, folder: folder}, err
}

func (s *embeddedStore) get(_ context.Context, keys []string) (values [][]byte, fault error) {
	if purges := s.folder.purges(); s.purges.Load() != purges {
		s.memory.InvalidateAll()
		s.purges.Store(purges)
	}
	values = make([][]byte, len(keys))
	for i, key := range keys {
		value, found := s.memory.GetIfPresent(key)
		if !found {
			var err error
			if value, err = s.folder.read(key); err != nil {
				fault = err
			} else if value != nil {
				s.memory.SetIfAbsent(key, value)
			}
		}
		values[i] = value
	}
	return values, fault
}

func (s *embeddedStore) put(ctx context.Context, items []item) error {
	for _, it := range items {
		s.memory.Set(it.key, bytes.Clone(it.value)) // without the spare capacity
	}
	return s.folder.write(ctx, items)
}

func (s *embeddedStore) survey(ctx context.Context, source string, remove bool) (Usage, error) {
	if remove {
		defer s.memory.InvalidateAll()
	}
	return s.folder.survey(ctx, source, remove)
}

func (s *embeddedStore) place() string { return cmp.Or(s.folder.dir, "memory") }

// lease has nothing to wait for: processes that share a folder do not know of each other.
func (*embeddedStore) lease(context.Context, []string) (release func(), err error) {
	return func() {}, nil
}

func (*embeddedStore) refusal() error { return nil }

func (s *embeddedStore) close() error {
	s.memory.InvalidateAll()
	s.memory.StopAllGoroutines()
	return nil
}
