package tap

import (
	"context"
	"fmt"
	"slices"
	"strconv"

	"github.com/skyquery-go/skyquery/internal/columns"
	"github.com/skyquery-go/skyquery/table"
)

const (
	// blindParts is how many parts a piece of unknown size is split into, and mostParts the most at one time.
	blindParts = 4
	mostParts  = 64
	// mostCuts ends a splitting that does not converge.
	mostCuts = 40
	// mostCutColumns bounds the columns that are tried for a cut.
	mostCutColumns = 8
)

// replace returns pieces that own the same rows as one that holds count of them, where a reply holds only limit.
func (s *scan) replace(ctx context.Context, p piece, count, limit int64) ([]piece, error) {
	if _, fields := s.selection(p.shape); p.mode == syncMode && limit >= s.maxRows(syncMode, fields) && s.maxRows(asyncMode, fields) > limit {
		p.mode = asyncMode
		return []piece{p}, nil
	}
	parts, limit := blindParts, max(limit, 1)
	if s.wanted(count)/limit > s.limits.scanQueries {
		return nil, fmt.Errorf("the archive sends %d rows at a time, so these %d would take more than %d queries: "+
			"ask for a smaller region or fewer rows", limit, s.wanted(count), s.limits.scanQueries)
	} else if count != unknownRows {
		// Rows are not spread evenly, so the parts aim at half the limit.
		parts = int(min(ceilDiv(2*s.wanted(count), limit), mostParts))
	}
	// If the last split left all rows in one part they are a clump, which their own values find faster.
	clumped := count == p.parentRows || len(p.cuts) > 0
	p.parentRows = count
	shapes := p.shape.split(s.phrasing, parts)
	if len(shapes) > 0 && !clumped {
		return p.reshaped(shapes), nil
	}
	pieces, err := s.cutByValue(ctx, p, parts)
	switch {
	case len(pieces) > 0:
		return pieces, nil
	case len(shapes) > 0 && (err == nil || isRefusal(err)):
		return p.reshaped(shapes), nil
	case err != nil:
		return nil, fmt.Errorf("splitting a reply that was capped at %d rows: %w", limit, err)
	}
	return nil, fmt.Errorf("the archive stops at %d rows, and more than that have the same position and the same numbers, "+
		"so no query can fetch them all", limit)
}

// splitUncounted serves an archive that refuses to count. Its parts are shorter, and so are proved whole by the
// reply that was in doubt.
func (s *scan) splitUncounted(p piece, rows int64, refusal error) ([]piece, error) {
	p.parentRows = 0
	if shapes := p.shape.split(s.phrasing, 2); len(shapes) > 0 {
		return p.reshaped(shapes), nil
	}
	return nil, fmt.Errorf("a reply of %d rows may have been capped, and the archive will not count them: %w", rows, refusal)
}

// cutByValue splits a piece along the first column whose values differ within it. It returns nil if none does.
func (s *scan) cutByValue(ctx context.Context, p piece, parts int) ([]piece, error) {
	chosen := s.cutColumns()
	if len(chosen) == 0 || len(p.cuts) >= mostCuts {
		return nil, nil
	}
	var extremes []string
	for _, column := range chosen {
		extremes = append(extremes, "MIN("+s.phrasing.column(column)+")", "MAX("+s.phrasing.column(column)+")")
	}
	r, err := s.ask(ctx, p, selectList(extremes), 2)
	if err != nil {
		return nil, err
	}
	for i, column := range chosen {
		edges := innerEdges(r, 2*i, s.phrasing.fields[column].Type, parts)
		if len(edges) == 0 {
			continue
		}
		name := s.phrasing.column(column)
		cuts := []string{anyOf(name+" IS NULL", name+" < "+edges[0]), name + " >= " + edges[len(edges)-1]}
		for j := 1; j < len(edges); j++ {
			cuts = append(cuts, allOf(name+" >= "+edges[j-1], name+" < "+edges[j]))
		}
		pieces := make([]piece, len(cuts))
		for j, cut := range cuts {
			pieces[j] = p
			pieces[j].cuts = append(slices.Clone(p.cuts), cut)
		}
		return pieces, nil
	}
	return nil, nil
}

// cutColumns returns the numeric columns that are likeliest to tell rows apart: the identifier, the position, and
// then the others in order.
func (s *scan) cutColumns() (chosen []int) {
	fields := s.phrasing.fields
	add := func(column int) {
		if fields[column].IsNumber() && len(chosen) < mostCutColumns && !slices.Contains(chosen, column) {
			chosen = append(chosen, column)
		}
	}
	if id, found := columns.FindID(fields); found {
		add(id)
	}
	if c := s.phrasing.coordinates; c != nil {
		add(c.Dec)
		add(c.RA)
	}
	for column := range fields {
		add(column)
	}
	return chosen
}

// innerEdges returns ascending literals that divide the span between a reply's cell and the next into equal parts.
func innerEdges(r *reply, column int, t table.Type, parts int) (edges []string) {
	if t.IsInteger() {
		low, hasLow := r.integer(column)
		high, hasHigh := r.integer(column + 1)
		if !hasLow || !hasHigh || low >= high {
			return nil
		}
		span := uint64(high - low) // right even where the difference wraps
		step := span/uint64(parts) + 1
		for i := range span / step {
			edges = append(edges, strconv.FormatInt(low+int64((i+1)*step), 10))
		}
		return edges
	}
	low, hasLow := r.float(column)
	high, hasHigh := r.float(column + 1)
	for i, last := 1, low; hasLow && hasHigh && i < parts; i++ {
		if edge := low + (high/float64(parts)-low/float64(parts))*float64(i); edge > last && edge <= high {
			edges, last = append(edges, strconv.FormatFloat(edge, 'E', -1, 64)), edge
		}
	}
	return edges
}
