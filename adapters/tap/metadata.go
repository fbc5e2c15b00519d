package tap

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/skyquery-go/skyquery/internal/columns"
	"github.com/skyquery-go/skyquery/internal/lazy"
	"github.com/skyquery-go/skyquery/internal/parallel"
	"github.com/skyquery-go/skyquery/internal/remote"
	"github.com/skyquery-go/skyquery/internal/vosi"
	"github.com/skyquery-go/skyquery/table"
)

// metadata is what the archive has told or shown of itself and of the table. All queries share it until it expires.
type metadata struct {
	expires      time.Time
	capabilities vosi.Capabilities
	dialect      Dialect
	header       table.Header
	warnings     []string

	// longestReply holds, for each mode, the most rows that a reply has had. No cap on rows can be lower.
	longestReply [2]atomic.Int64
	// declaredRows is nil until it has been asked for, and 0 if the archive does not say.
	declaredRows atomic.Pointer[int64]
}

func (m *metadata) noteReply(r *reply) {
	longest, rows := &m.longestReply[r.mode], int64(r.rows.Len())
	for seen := longest.Load(); rows > seen && !longest.CompareAndSwap(seen, rows); {
		seen = longest.Load()
	}
}

func (s *session) currentMetadata(ctx context.Context) (*metadata, error) {
	select {
	case s.describing <- struct{}{}:
		defer func() { <-s.describing }()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	m := s.described.Load()
	if m == nil || !time.Now().Before(m.expires) {
		var err error
		if m, err = s.describe(ctx); err != nil {
			return nil, err
		}
		s.described.Store(m)
	}
	for _, warning := range m.warnings {
		s.warn("%s", warning)
	}
	return m, nil
}

// describe takes the columns from a reply of one row. That shows the types in which rows will really come, and the
// frames, neither of which /tables and TAP_SCHEMA do.
func (s *session) describe(ctx context.Context) (*metadata, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	m := &metadata{expires: time.Now().Add(s.limits.metadataLife)}
	var capabilitiesErr error
	var asking sync.WaitGroup
	asking.Go(func() {
		defer parallel.Recover(&capabilitiesErr)
		request := remote.Request{Method: http.MethodGet, URL: s.endpoint("capabilities")}
		capabilitiesErr = s.do(ctx, request, func(response *http.Response) (err error) {
			m.capabilities, err = vosi.ReadCapabilities(response.Body)
			return err
		})
	})
	sample, err := s.run(ctx, query{text: "SELECT TOP 1 * FROM " + s.table, maxRows: 2})
	if err != nil {
		cancel()
	}
	asking.Wait()
	if err != nil && meansNoTable().MatchString(err.Error()) {
		return nil, fmt.Errorf("the archive seems to have no such table: %w", err)
	} else if err = cmp.Or(err, ctx.Err()); err != nil {
		return nil, err
	}

	if capabilitiesErr != nil {
		const soon = time.Minute
		m.expires = time.Now().Add(min(soon, s.limits.metadataLife))
		m.warnings = []string{fmt.Sprintf("the archive's capabilities could not be read, so queries may be slow: %v", capabilitiesErr)}
	}
	m.dialect = s.dialect.settled(m.capabilities)
	m.header = table.Header{Name: unquoted(s.table), Description: sample.header.Description, Frame: sample.header.Frame}
	for _, f := range sample.header.Fields {
		// Some archives derive these from the rows of each reply.
		if f.NotNull, f.MaxBytes = false, 0; f.IsScalar() {
			f.NullMarker = nil
		}
		m.header.Fields = append(m.header.Fields, f)
	}
	m.noteReply(sample)
	if !slices.ContainsFunc(m.header.Fields, func(f table.Field) bool { return f.Unit != "" }) {
		err = s.annotate(ctx, m.header.Fields)
	}
	return m, err
}

var meansNoTable = lazy.Pattern(`(?i)(unknown|no such|locate|unresolved|invalid) (table|identifier)|` +
	`(table|relation)\b.*(not exist|not found|not known|not available)`)

// annotate takes units, UCDs and descriptions from TAP_SCHEMA, for an archive that leaves them out of its replies.
func (s *session) annotate(ctx context.Context, fields []table.Field) error {
	const mostColumns = 10_000
	text := "SELECT column_name, unit, ucd, description FROM TAP_SCHEMA.columns WHERE " + s.isThisTable()
	r, err := s.run(ctx, query{text: text, maxRows: mostColumns})
	if isRefusal(err) {
		return nil
	} else if err != nil {
		return err
	}
	for row := range r.rows.Len() {
		if i, err := columns.Find(fields, unquoted(r.text(0, row))); err == nil {
			f := &fields[i]
			f.Unit, f.UCD, f.Description = r.text(1, row), cmp.Or(f.UCD, r.text(2, row)), cmp.Or(f.Description, r.text(3, row))
		}
	}
	return nil
}

// isThisTable returns the condition on TAP_SCHEMA, in which archives list names both with quotes and without.
func (s *source) isThisTable() string {
	return fmt.Sprintf("table_name IN (%s, %s)", stringLiteral(s.table), stringLiteral(unquoted(s.table)))
}

func unquoted(name string) string { return strings.ReplaceAll(name, `"`, "") }

// declaredRows returns the number of rows that the archive says the table has, or 0.
func (t *openTable) declaredRows(ctx context.Context) int64 {
	if known := t.metadata.declaredRows.Load(); known != nil {
		return *known
	}
	r, err := t.probe(ctx, query{text: "SELECT * FROM TAP_SCHEMA.tables WHERE " + t.isThisTable(), maxRows: 2})
	var rows int64
	if err == nil && r.rows.Len() > 0 {
		// The column is not standard: these are its names in DaCHS and VizieR, at IRSA and at ESA.
		for _, name := range []string{"nrows", "irsa_nrows", "size"} {
			if i, err := columns.Find(r.header.Fields, name); err == nil && rows == 0 {
				declared, _ := r.integer(i)
				rows = max(declared, 0)
			}
		}
	}
	if err == nil || isRefusal(err) {
		t.metadata.declaredRows.Store(&rows)
	}
	return rows
}
