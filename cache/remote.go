package cache

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"reflect"
	"slices"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/table"
)

var errRedescribed = errors.New("the archive no longer describes the table as it did when it was cached; " +
	"the old description is now forgotten, so run the query again")

// openRemote returns a table that leaves the archive alone until it is asked for something that is not cached.
func (c *Cache) openRemote(ctx context.Context, source adapters.Remote, scope string) (adapters.Table, error) {
	s, key := &session{cache: c}, within(scope, descriptionKey(source.Identity()))
	description, known := s.loadDescription(ctx, key)
	if !known {
		release, err := s.claim(ctx, key)
		if err != nil {
			return nil, err
		}
		defer release()
		description, known = s.loadDescription(ctx, key)
	}
	lazy := &lazyTable{cache: c, source: source, key: key, description: description, turn: make(chan struct{}, 1)}
	if !known {
		opened, err := source.Open(ctx)
		if err != nil || !isCacheable(opened) {
			return opened, err
		}
		lazy.opened, lazy.description = opened, opened.Describe()
		s.saveDescription(ctx, key, lazy.description)
	}
	return &cachedTable{Table: lazy, cache: c, scope: scope, remote: true, openFault: s.fault}, ctx.Err()
}

func (s *session) loadDescription(ctx context.Context, key string) (d adapters.Description, known bool) {
	e := s.load(ctx, key)[0]
	if e.kind != kindDescription {
		return d, false
	}
	decoder := json.NewDecoder(bytes.NewReader(e.payload))
	decoder.DisallowUnknownFields()
	unknownType := func(f table.Field) bool { return f.Type < table.Bool || f.Type > table.Text }
	if decoder.Decode(&d) != nil || slices.ContainsFunc(d.Fields, unknownType) {
		s.note(errDamaged)
		return adapters.Description{}, false
	}
	return d, true
}

// saveDescription replaces what is remembered, with nothing if JSON would change it, as it does malformed text.
func (s *session) saveDescription(ctx context.Context, key string, d adapters.Description) {
	e := entry{kind: kindBypass, fetched: s.cache.now()}
	var decoded adapters.Description
	if payload, err := json.Marshal(d); err == nil && json.Unmarshal(payload, &decoded) == nil && reflect.DeepEqual(d, decoded) {
		e.kind, e.payload = kindDescription, payload
	}
	s.save(ctx, key, e)
	s.flush(ctx)
}

// lazyTable is a remote catalog that is opened on first use.
type lazyTable struct {
	cache       *Cache
	source      adapters.Remote
	key         string // of its description
	description adapters.Description

	turn   chan struct{} // guards the rest; unlike a mutex, it can be waited for under a context
	opened adapters.Table
	err    error
}

func (t *lazyTable) Describe() adapters.Description { return t.description }

// open tries once for each query, since the source has already retried what could be.
func (t *lazyTable) open(ctx context.Context) (adapters.Table, error) {
	select {
	case t.turn <- struct{}{}:
		defer func() { <-t.turn }()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	if t.opened != nil || t.err != nil {
		return t.opened, t.err
	}
	opened, err := t.source.Open(ctx)
	if err != nil {
		if ctx.Err() == nil {
			t.err = err
		}
		return nil, err
	}
	(&session{cache: t.cache}).saveDescription(ctx, t.key, opened.Describe())
	if reflect.DeepEqual(essence(opened.Describe()), essence(t.description)) {
		t.opened = opened
	} else {
		_ = opened.Close() // nothing was read
		t.err = errRedescribed
	}
	return t.opened, t.err
}

// essence leaves out what has no bearing on the rows or their meaning: prose, a name that a service may make up
// for each reply, and the cost of a target.
func essence(d adapters.Description) adapters.Description {
	d.Name, d.Description, d.Infos, d.TargetRows, d.Fields = "", "", nil, 0, slices.Clone(d.Fields)
	for i := range d.Fields {
		d.Fields[i].Description = ""
	}
	return d
}

func (t *lazyTable) Estimate(ctx context.Context, request adapters.Request) (adapters.Estimate, error) {
	opened, err := t.open(ctx)
	if err != nil {
		return adapters.Estimate{}, err
	}
	return opened.Estimate(ctx, request)
}

func (t *lazyTable) Scan(ctx context.Context, request adapters.Request, consume func(*table.Batch) error) (adapters.Stats, error) {
	opened, err := t.open(ctx)
	if err != nil {
		return adapters.Stats{}, err
	}
	return opened.Scan(ctx, request, consume)
}

func (t *lazyTable) Close() error {
	t.turn <- struct{}{}
	defer func() { <-t.turn }()
	if t.opened == nil {
		return nil
	}
	return t.opened.Close()
}
