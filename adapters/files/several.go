package files

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/skyquery-go/skyquery/internal/alike"
	"github.com/skyquery-go/skyquery/internal/parquetset"
	"github.com/skyquery-go/skyquery/table"
)

// Members stay open up to this count and, if they had to be unpacked, this size. The rest are parsed at each use.
const (
	maxOpenMembers   = 100
	maxUnpackedBytes = 1 << 30
)

// several is files of like columns that are one catalog.
type several struct {
	options Options
	members []*member
	header  table.Header
}

type member struct {
	path, name, version string
	content             *content // nil unless it is kept open
	parsed              parsed
}

func openSeveral(ctx context.Context, options Options, list func() ([]string, error)) (origin, parsed, error) {
	paths, err := list()
	if err != nil {
		return origin{}, parsed{}, err
	}
	s, version := &several{options: options}, versionOfAll(paths)
	p, err := s.open(ctx, paths)
	if err != nil {
		return origin{}, parsed{}, errors.Join(err, s.close())
	}
	return origin{version: version, close: s.close, isCurrent: func() bool {
		paths, err := list()
		return err == nil && versionOfAll(paths) == version
	}}, p, nil
}

func versionOfAll(paths []string) string {
	digest := sha256.New()
	for _, path := range paths {
		if info, err := os.Stat(path); err == nil {
			digest.Write([]byte(path + "\x00" + versionOf(info) + "\x00"))
		}
	}
	return fmt.Sprintf("%x", digest.Sum(nil)[:16])
}

// shortNames returns the paths without the folders that they all share, which a gateway's users need not know.
func shortNames(paths []string) []string {
	shared, _ := filepath.Split(paths[0])
	for _, path := range paths {
		for !strings.HasPrefix(path, shared) {
			shared, _ = filepath.Split(shared[:len(shared)-1])
		}
	}
	names := make([]string, len(paths))
	for i, path := range paths {
		names[i] = filepath.ToSlash(path[len(shared):])
	}
	return names
}

func (s *several) open(ctx context.Context, paths []string) (p parsed, err error) {
	names := shortNames(paths)
	described, unpacked := make([]alike.Member, len(paths)), int64(0)
	for i, path := range paths {
		m := &member{path: path, name: names[i]}
		c, opened, err := s.parse(ctx, m)
		if err != nil {
			return p, fmt.Errorf("%s: %w", m.name, err)
		}
		s.members, m.content, m.parsed, m.version = append(s.members, m), c, opened, c.Version()
		// The same rows are often kept in two formats side by side.
		if first := s.members[0]; opened.format != first.parsed.format {
			return p, fmt.Errorf("%s and %s are not alike: one is %s and the other %s", first.name, m.name, first.parsed.format, opened.format)
		}
		if c.copied {
			unpacked += c.size
		}
		if i >= maxOpenMembers || c.copied && unpacked > maxUnpackedBytes || opened.set != nil {
			m.content, m.parsed = nil, parsed{format: opened.format}
			_ = c.Close() // it was only read
		}
		described[i] = alike.Member{Name: m.name, Header: opened.header, IsBlank: func(column int) bool { return s.isBlank(ctx, m, column) }}
	}
	if s.members[0].parsed.format == parquetFormat {
		return s.openParquet(ctx)
	}
	s.header, err = alike.Merge(described)
	return parsed{header: s.header, stream: s.stream}, err
}

func (s *several) parse(ctx context.Context, m *member) (*content, parsed, error) {
	c, err := openContent(ctx, m.path)
	if err != nil {
		return nil, parsed{}, err
	}
	p, err := parsed{}, errChanged
	if m.version == "" || m.version == c.Version() {
		p, err = parse(ctx, c, m.path, s.options)
	}
	if err != nil {
		return nil, parsed{}, errors.Join(err, c.Close())
	}
	return c, p, nil
}

func (s *several) openParquet(ctx context.Context) (parsed, error) {
	parts := make([]parquetset.Part, len(s.members))
	for i, m := range s.members {
		parts[i] = parquetset.Part{Name: m.name, Open: func(ctx context.Context) (parquetset.Input, error) { return openInput(ctx, m.path) }}
	}
	set, err := parquetset.Open(ctx, parts...)
	if err != nil {
		return parsed{}, err
	}
	if i := slices.IndexFunc(s.members, func(m *member) bool { return strings.Contains(filepath.Dir(m.name), "=") }); i >= 0 {
		set.Warnings = append(set.Warnings, fmt.Sprintf("the values in the names of folders, as in %s, are not read as columns", s.members[i].name))
	}
	return parsedSet(set), nil
}

// read shows each batch of a member, with the fields that it has there.
func (s *several) read(ctx context.Context, m *member, columns []int, consume func([]table.Field, *table.Batch) error) ([]string, error) {
	p := m.parsed
	if m.content == nil {
		c, opened, err := s.parse(ctx, m)
		if err != nil {
			return nil, err
		}
		defer c.Close()
		p = opened
	}
	fields := table.Select(p.header.Fields, columns)
	if p.store == nil {
		return p.stream(ctx, columns, func(batch *table.Batch) error { return consume(fields, batch) })
	}
	batch, step := table.NewBatch(fields), max(1, batchBytes/table.RowBytes(fields))
	for from := 0; from < p.store.Len(); from += step {
		batch.Reset()
		if err := errors.Join(ctx.Err(), p.store.Range(batch, columns, from, min(from+step, p.store.Len()))); err != nil {
			return nil, err
		}
		if err := consume(fields, batch); err != nil {
			return nil, err
		}
	}
	return p.warnings, nil
}

func (s *several) isBlank(ctx context.Context, m *member, column int) bool {
	_, err := s.read(ctx, m, []int{column}, func(_ []table.Field, batch *table.Batch) error {
		for row := range batch.Len() {
			if !batch.Columns[0].IsNull(row) {
				return errEnough
			}
		}
		return nil
	})
	return err == nil
}

func (s *several) stream(ctx context.Context, columns []int, consume func(*table.Batch) error) (all []string, err error) {
	const mostWarnings = 20
	var left int
	for _, m := range s.members {
		var adapter *alike.Adapter
		warnings, err := s.read(ctx, m, columns, func(fields []table.Field, batch *table.Batch) (err error) {
			if adapter == nil {
				adapter = alike.NewAdapter(fields, table.Select(s.header.Fields, columns))
			}
			if batch, err = adapter.Adapt(batch); err != nil {
				return err
			}
			return consume(batch)
		})
		if err != nil {
			return all, fmt.Errorf("%s: %w", m.name, err)
		}
		for _, warning := range warnings {
			if len(all) < mostWarnings {
				all = append(all, m.name+": "+warning)
			} else {
				left++
			}
		}
	}
	if left > 0 {
		all = append(all, fmt.Sprintf("its files gave %d more warnings", left))
	}
	return all, nil
}

func (s *several) close() (err error) {
	for _, m := range s.members {
		if m.content != nil {
			err = errors.Join(err, m.content.Close())
		}
	}
	return err
}
