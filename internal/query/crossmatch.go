package query

import (
	"context"
	"slices"

	"github.com/skyquery-go/skyquery/internal/adql"
	"github.com/skyquery-go/skyquery/planner"
)

// crossMatch runs XMATCH, for which each catalog has the position, errors and motion of its settings.
func (e *execution) crossMatch(ctx context.Context, r *adql.CrossMatch, d demand, out sink) error {
	var readings []*reading
	var residue []*adql.Predicate
	query := planner.Query{Find: planner.All, Sigma: r.Sigma, Region: r.Members[0].Region}
	partners := -1
	for _, m := range r.Members {
		terms := m.Terms
		if !m.Without {
			terms, d.terms = partition(d.terms, readsOnly(m.Own))
			partners++
		}
		read := e.newReading(m.Scan, sourceOf(m.Scan).asSet(), terms)
		if m.Without && len(read.residue) > 0 {
			return &planner.QueryError{Reason: "a condition on the drop-out " + m.Name + " can use neither geometry nor RAND"}
		} else if m.Without {
			read.catalog.Role = planner.Without
		}
		readings, residue = append(readings, read), append(residue, read.residue...)
	}
	if c, term := confinement(readings[0].Scan, readings[0].residue); term != nil {
		if fields, _ := positionFields(readings[0].Scan, c.Position); sourceOf(readings[0].Scan).isOwnPosition(fields) {
			query.Region = c.Region
		}
	}
	d.terms = append(d.terms, residue...)
	const beforeChiSquare = 2 // match_ra and match_dec, which follow the separations
	columns := addCatalogs(&query, readings, d.needed())
	columns = append(append(columns, slices.Repeat([]int{-1}, partners+beforeChiSquare)...), r.ChiSquare)
	return e.runPlanner(ctx, query, e.refine(columns, d, out), false)
}
