package cache

import (
	"context"
	"fmt"
	"sync"
	"time"

	"github.com/skyquery-go/skyquery/internal/tally"
)

// store keeps values by key, and may forget any of them at any time. It is safe for concurrent use. Values are
// never changed once they are put or got. Errors are for the user and hold no password.
type store interface {
	// get returns a value or nil for each key, also beside an error.
	get(ctx context.Context, keys []string) ([][]byte, error)
	// put keeps each value whole or not at all.
	put(ctx context.Context, items []item) error
	// lease waits until no other process is fetching any of the keys, which belong to one view, and keeps others
	// waiting until release is called, once. It fails only if the context ends.
	lease(ctx context.Context, keys []string) (release func(), err error)
	// refusal returns why put would keep nothing just now, or nil.
	refusal() error
	// survey counts the entries of the source with a digest, or all if it is empty, and may remove them.
	survey(ctx context.Context, source string, remove bool) (Usage, error)
	place() string
	close() error
}

type item struct {
	key   string
	value []byte
}

const (
	// keysPerGet and bytesPerPut bound the memory and the time that one exchange with the store takes.
	keysPerGet  = 32
	bytesPerPut = 4 << 20

	// clockSkew is how far ahead the clock of another machine that shares the store may run.
	clockSkew = 5 * time.Minute
)

// session is the use of the store by one call. To it every fault of the store is a miss; it keeps the first for
// a warning.
type session struct {
	cache *Cache
	keys  keyspace
	fault error

	queue       []item
	queuedBytes int
}

func (s *session) note(fault error) {
	if s.fault == nil && fault != nil {
		s.fault = fault
		tally.Cache.Faults.Add(1)
	}
}

func (s *session) warnings() []string {
	if s.fault == nil {
		return nil
	}
	if logger := s.cache.logger; logger != nil {
		logger.Warn("cache has failed", "error", s.fault)
		return []string{"cache: it has failed, as the server's log explains; the result is not affected"}
	}
	return []string{fmt.Sprintf("cache: %v; the result is not affected", s.fault)}
}

// canStore reports whether it is worth fetching anything for the sake of the cache.
func (s *session) canStore() bool {
	refusal := s.cache.store.refusal()
	s.note(refusal)
	return refusal == nil
}

// claim waits until nobody else is fetching any of the keys, unless what they fetch could not be stored. Calling
// release again does nothing.
func (s *session) claim(ctx context.Context, keys ...string) (release func(), err error) {
	if !s.canStore() {
		return func() {}, nil
	}
	releaseClaim, err := s.cache.claims.acquire(ctx, keys...)
	if err != nil {
		return nil, err
	}
	releaseLease, err := s.cache.store.lease(ctx, keys)
	if err != nil {
		releaseClaim()
		return nil, err
	}
	return sync.OnceFunc(func() {
		releaseLease()
		releaseClaim()
	}), nil
}

// load returns an entry for each key, of kindAbsent unless it is intact and fresh.
func (s *session) load(ctx context.Context, keys ...string) []entry {
	values, err := s.cache.store.get(ctx, keys)
	s.note(err)
	entries := make([]entry, len(keys))
	for i, value := range values {
		if value == nil {
			continue
		}
		e, err := decodeEntry(keys[i], value)
		s.note(err)
		if age := s.cache.now().Sub(e.fetched); err == nil && age < s.cache.ttl && age > -clockSkew {
			entries[i] = e
		}
	}
	return entries
}

// save queues an entry, to be stored by the next flush at the latest.
func (s *session) save(ctx context.Context, key string, e entry) {
	// More keys than this go to the store at once only where most cells are empty.
	const keysPerPut = 1024
	value := e.encode(key)
	s.queue = append(s.queue, item{key, value})
	if s.queuedBytes += len(value); s.queuedBytes >= bytesPerPut || len(s.queue) >= keysPerPut {
		s.flush(ctx)
	}
}

func (s *session) flush(ctx context.Context) {
	if len(s.queue) > 0 {
		s.note(s.cache.store.put(ctx, s.queue))
	}
	s.queue, s.queuedBytes = nil, 0
}
