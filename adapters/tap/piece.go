package tap

import (
	"context"
	"errors"
	"fmt"
	"net/http"

	"github.com/skyquery-go/skyquery/internal/pushdown"
	"github.com/skyquery-go/skyquery/internal/remote"
	"github.com/skyquery-go/skyquery/table"
)

// piece is the rows that one query asks for.
type piece struct {
	shape shape
	// cuts narrow the shape by the values of columns. The archive alone decides which side of a cut a row is on.
	cuts []string
	mode mode
	// parentRows is the count of the piece that this one was split from, or 0.
	parentRows int64
	// top is the TOP to ask with, if that of the scan's limit has proved too small.
	top int64
}

func (p piece) reshaped(shapes []shape) []piece {
	pieces := make([]piece, len(shapes))
	for i := range pieces {
		pieces[i] = p
		pieces[i].shape = shapes[i]
	}
	return pieces
}

// unknownRows stands for a count that has not been made.
const unknownRows = -1

// fetch hands over the rows of a piece, or else returns the pieces to be fetched instead.
func (s *scan) fetch(ctx context.Context, p piece) (instead []piece, err error) {
	u, joined := p.shape.(upload)
	if !joined {
		return s.fetchWhole(ctx, p)
	}
	if !s.uploadsRefused.Load() {
		instead, err = s.fetchWhole(ctx, p)
		// Archives turn uploads down with any status, and some let them hang. One that is busy, though, would
		// only be made busier by the many queries that replace an upload.
		status, _, answered := archiveWords(err)
		isBusy := status == http.StatusTooManyRequests || status == http.StatusServiceUnavailable
		if ctx.Err() != nil || s.consumerFailed() || isBusy || remote.IsLoop(err) || !answered && !errors.Is(err, remote.ErrTimeout) {
			return instead, err
		}
		if !s.uploadsRefused.Swap(true) {
			s.warn("the archive did not take an upload, so it was asked in slower ways: %v", err)
		}
	}
	shapes, strategy := s.planTargets(ctx, u.targets)
	s.noteStrategy(strategy)
	return piece{cuts: p.cuts}.reshaped(shapes), nil
}

func (s *scan) consumerFailed() bool {
	s.consumeMutex.Lock()
	defer s.consumeMutex.Unlock()
	return s.consumeErr != nil
}

func (s *scan) fetchWhole(ctx context.Context, p piece) (instead []piece, err error) {
	expressions, fields := s.selection(p.shape)
	maxRows, count := s.maxRows(p.mode, fields), s.probedCount(p)
	list, top := selectList(expressions), s.top(p, maxRows)
	if top > 0 {
		list, maxRows = fmt.Sprintf("TOP %d %s", top, list), top+1
	} else if count > maxRows && s.quota == nil {
		return s.replace(ctx, p, count, maxRows)
	}
	r, err := s.ask(ctx, p, list, maxRows)
	if err != nil {
		return nil, err
	}
	batch, err := r.conform(fields)
	if err != nil {
		s.described.CompareAndSwap(s.metadata, nil) // the table may have been replaced
		return nil, err
	}
	if err := s.offer(ctx, p.shape, batch); err != nil {
		return nil, err
	}
	rows := int64(batch.Len())
	if top == 0 { // some archives take TOP as leave to exceed their cap
		s.metadata.noteReply(r)
	} else if rows >= top {
		p.top = top * pushdown.Growth
		return []piece{p}, nil
	}

	// Not every archive marks a reply that it has capped, nor keeps to the limits that it declares.
	if !r.overflowed && (rows == count || rows < maxRows && s.sendsMore(ctx, p, r)) {
		return nil, s.handOver(ctx, p.shape, batch)
	}
	count, err = s.count(ctx, p)
	switch {
	case err != nil && r.overflowed && isRefusal(err):
		return s.replace(ctx, p, unknownRows, rows)
	case isRefusal(err) && rows > 0:
		return s.splitUncounted(p, rows, err)
	case err != nil:
		return nil, fmt.Errorf("counting rows, to tell whether a reply of %d is whole: %w", rows, err)
	case count < rows:
		return nil, fmt.Errorf("the archive sent %d rows and then counted %d: the table may be changing", rows, count)
	case count == rows: // DaCHS marks an overflow even when there are exactly MAXREC rows
		return nil, s.handOver(ctx, p.shape, batch)
	case rows == 0:
		return nil, fmt.Errorf("the archive counts %d rows and sends none", count)
	}
	return s.replace(ctx, p, count, rows)
}

// sendsMore reports whether the archive is known to send more rows than a reply has, which no cap has then cut.
func (s *scan) sendsMore(ctx context.Context, p piece, r *reply) bool {
	const mostWasted = 20_000
	rows, longest := int64(r.rows.Len()), &s.metadata.longestReply[r.mode]
	switch p.shape.(type) {
	case upload, cones:
		if rows < longest.Load() || rows >= mostWasted || r.mode != syncMode {
			break
		}
		// Counting would repeat the whole join, where any rows at all will do to show the cap. TOP is kept out of
		// the outer query, where some archives take it as leave to exceed their cap.
		text := fmt.Sprintf("SELECT one FROM (SELECT TOP %d 1 AS one FROM %s) AS sample", rows+1, s.table)
		if longer, err := s.probe(ctx, query{text: text, maxRows: rows + 2}); err == nil {
			s.metadata.noteReply(longer)
		}
	}
	return rows < longest.Load()
}

// maxRows returns the MAXREC to ask for: what the archive allows, and memory.
func (s *scan) maxRows(m mode, fields []table.Field) int64 {
	rows, declared := max(s.limits.replyBytes/int64(table.RowBytes(fields))/2, 1), s.metadata.capabilities.SyncRows
	if m == asyncMode {
		declared = s.metadata.capabilities.AsyncRows
	}
	if declared > 0 {
		return min(rows, declared)
	}
	return rows
}

func (s *scan) probedCount(p piece) int64 {
	if count, ok := s.counts.Load(p.shape.from(s.phrasing, p.cuts...)); ok {
		return count.(int64)
	}
	return unknownRows
}

// ask runs the query of a piece with a select list.
func (s *scan) ask(ctx context.Context, p piece, list string, maxRows int64) (r *reply, err error) {
	q := query{
		text:    "SELECT " + list + " " + p.shape.from(s.phrasing, p.cuts...),
		maxRows: maxRows, format: s.metadata.capabilities.Binary2Format, mode: p.mode,
	}
	if u, joined := p.shape.(upload); joined {
		if q.upload, err = u.document(); err != nil {
			return nil, err
		}
	}
	s.noteQuery(q.text)
	return s.run(ctx, q)
}

const countList = "COUNT(*) AS n"

func (s *scan) count(ctx context.Context, p piece) (int64, error) {
	r, err := s.ask(ctx, p, countList, 2)
	if err != nil {
		return 0, err
	}
	return r.count()
}
