package scs

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"

	"github.com/skyquery-go/skyquery/internal/lazy"
	"github.com/skyquery-go/skyquery/internal/remote"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
	"github.com/skyquery-go/skyquery/votable"
)

// A reply is held in memory until it is whole. One that outgrows these is given up, like one that the service cut.
const (
	maxReplyRows  = 200_000
	maxReplyBytes = 64 << 20
)

// What the VOTable reader says in the cases that are told apart here.
const (
	saysNoTable       = "the document holds no table"
	saysReported      = "the document reports an error"
	saysSeveralTables = "only the first of"
	saysRowCount      = "the table declares %d rows but holds %d"
)

var (
	saysTransient = lazy.Pattern(`(?i)truncated|the document is empty|too busy`)
	saysRadius    = lazy.Pattern(`(?i)\bSR\b|radius`)
	saysOverflow  = lazy.Pattern(`(?i)value\s*=\s*["']\s*OVERFLOW`)

	errEnough = errors.New("enough rows")
)

// reply is the answer to one cone.
type reply struct {
	rows      *table.Batch
	positions []sky.Position
	// cut is set if rows are known to be missing. They may be missing without it.
	cut bool
	// flagged is set if it is the service that says so, with OVERFLOW.
	flagged  bool
	warnings []string
}

func (r *reply) size() int { return len(r.positions) }

// isRejection reports whether the service understood a request and declined it.
func isRejection(err error) bool {
	if status, ok := errors.AsType[*remote.StatusError](err); ok {
		return slices.Contains([]int{http.StatusBadRequest, http.StatusRequestEntityTooLarge,
			http.StatusUnprocessableEntity, http.StatusInternalServerError}, status.Status)
	}
	return err != nil && strings.Contains(err.Error(), saysReported) && !saysTransient().MatchString(err.Error())
}

// isRadiusRejection reports whether the service may have found a cone too wide.
func isRadiusRejection(err error) bool {
	if !isRejection(err) {
		return false
	}
	for errors.Unwrap(err) != nil { // down to the service's words, since ours name the radius too
		err = errors.Unwrap(err)
	}
	return saysRadius().MatchString(err.Error())
}

// ask sends a cone and passes read the table of the reply, or nil if the service answered that it has no row there
// by sending none.
func (t *service) ask(ctx context.Context, cone sky.Circle, maxRows int, read func(*votable.Reader) error) (attempts int, err error) {
	var unusable error
	attempts, err = t.client.Do(ctx, remote.Request{Form: t.form(cone, maxRows)}, func(response *http.Response) error {
		reader, err := openTable(response.Body)
		if err == nil {
			err = read(reader)
		}
		if err != nil && saysTransient().MatchString(err.Error()) {
			return remote.Transient(err)
		}
		unusable = err
		return nil
	})
	switch {
	case ctx.Err() != nil:
		return attempts, ctx.Err()
	case err != nil:
		return attempts, fmt.Errorf("%s: %w", coneName(cone), err)
	case unusable != nil:
		return attempts, fmt.Errorf("%s: %s: %w", coneName(cone), t.client.BaseURL(), t.client.MaskError(unusable))
	}
	return attempts, nil
}

func coneName(cone sky.Circle) string {
	return fmt.Sprintf("the cone at %s %s of radius %s", decimal(cone.Center.RA), decimal(cone.Center.Dec), decimal(cone.Radius))
}

// openTable returns nil for a whole document that holds neither a table nor a complaint.
func openTable(body io.Reader) (*votable.Reader, error) {
	var start prefix
	reader, err := votable.NewReader(io.TeeReader(body, &start), "")
	switch {
	case err == nil || err.Error() != saysNoTable:
		return reader, err
	case saysOverflow().Match(start):
		return nil, errors.New("the reply is flagged OVERFLOW and holds no table")
	}
	for _, info := range complaint().FindAll(start, -1) {
		if !saysNothingThere().Match(info) {
			return nil, fmt.Errorf("the reply holds no table, and says %s", info)
		}
	}
	return nil, nil
}

var (
	// complaint matches an INFO by which a service may be explaining why it sent no table.
	complaint        = lazy.Pattern(`(?i)<(\w+:)?INFO\b[^>]*(warn|fail|unavailable)[^>]*>[^<]*`)
	saysNothingThere = lazy.Pattern(`(?i)\bno (\w+ )?(object|row|source|match|result)`)
)

// prefix keeps the start of what is written to it.
type prefix []byte

func (p *prefix) Write(data []byte) (int, error) {
	const mostBytes = 32 << 10
	*p = append(*p, data[:min(len(data), mostBytes-len(*p))]...)
	return len(data), nil
}

// fetchHeader returns the header of a reply, which has no fields if the reply has no table.
func (t *service) fetchHeader(ctx context.Context, cone sky.Circle) (header table.Header, attempts int, err error) {
	attempts, err = t.ask(ctx, cone, 1, func(reader *votable.Reader) error {
		if header = (table.Header{}); reader != nil {
			header = reader.Header()
		}
		return nil
	})
	return header, attempts, err
}

// fetch returns the reply to a cone, cut off at about maxRows.
func (q *query) fetch(ctx context.Context, cone sky.Circle, maxRows int) (*reply, error) {
	var r *reply
	attempts, err := q.ask(ctx, cone, maxRows, func(reader *votable.Reader) (err error) {
		r, err = q.readReply(ctx, reader, maxRows)
		return err
	})
	q.noteRequest(q.form(cone, maxRows), attempts)
	if err != nil {
		return nil, err
	}
	q.mu.Lock()
	defer q.mu.Unlock()
	q.largestReply = max(q.largestReply, r.size())
	if r.flagged && r.size() < maxRows {
		q.flaggedAt = r.size()
	}
	return r, nil
}

func (q *query) readReply(ctx context.Context, reader *votable.Reader, maxRows int) (*reply, error) {
	r := &reply{rows: table.NewBatch(table.Select(q.description.Fields, q.read.Columns))}
	if reader == nil {
		return r, nil
	}
	var columns []int
	var err error
	if fields := reader.Header().Fields; len(fields) > 0 {
		if columns, err = columnsInReply(q.description.Fields, q.read.Columns, fields); err != nil {
			return nil, err
		}
	}
	at := q.read.Coordinates
	err = reader.Scan(ctx, columns, func(batch *table.Batch) error {
		r.rows.AppendRange(batch, 0, batch.Len())
		r.positions = at.AppendPositions(r.positions, &batch.Columns[at.RA], &batch.Columns[at.Dec])
		if r.size() > maxRows || r.rows.Bytes() > maxReplyBytes {
			return errEnough
		}
		return nil
	})
	if errors.Is(err, errEnough) {
		r.cut = true
		return r, nil
	} else if err != nil {
		return nil, err
	}
	r.cut, r.flagged = reader.Overflowed(), reader.Overflowed()
	for _, warning := range reader.Warnings() {
		var declared, held int
		if _, err := fmt.Sscanf(warning, saysRowCount, &declared, &held); err == nil && held < declared {
			r.cut = true
		} else if _, tables, found := strings.Cut(warning, "; "); found && strings.HasPrefix(warning, saysSeveralTables) {
			return nil, fmt.Errorf("the reply holds several tables (%s): give the URL of one of them", tables)
		} else {
			r.warnings = append(r.warnings, q.client.Mask(warning))
		}
	}
	return r, nil
}
