package planner

import (
	"slices"
	"strings"
	"unicode"
)

// tally is what one phase of a split match did with a catalog.
type tally struct {
	Outcome
	Strategy string `json:"strategy,omitempty"`
	Scope    string `json:"scope"`
	Ran      bool   `json:"ran,omitempty"`
	// Gaps counts the rows without a radius, an error and an epoch.
	Gaps     [3]int64 `json:"gaps,omitzero"`
	Notes    []string `json:"notes,omitempty"`
	Warnings []string `json:"warnings,omitempty"`
}

func (in *input) tally() tally {
	t := tally{
		Outcome: *in.step.Outcome, Strategy: in.step.Strategy, Scope: in.step.Scope, Ran: in.step.ran,
		Gaps: [3]int64{in.gaps.radii, in.gaps.errors, in.gaps.epochs}, Notes: in.notes, Warnings: appendUnlike(nil, in.warnings),
	}
	t.UnplacedRows = in.unplaced
	return t
}

// add counts a phase in the catalog's step.
func (in *input) add(t tally) {
	const mostQueries = 8
	s := in.step
	if t.Ran {
		s.Strategy, s.Scope, s.ran = t.Strategy, t.Scope, true
	}
	s.RowsRead, s.TuplesOut, s.Seconds = s.RowsRead+t.RowsRead, s.TuplesOut+t.TuplesOut, s.Seconds+t.Seconds
	s.Requests, s.CacheHits, s.CacheMisses = s.Requests+t.Requests, s.CacheHits+t.CacheHits, s.CacheMisses+t.CacheMisses
	s.Queries = append(s.Queries, t.Queries[:min(len(t.Queries), mostQueries-len(s.Queries))]...)
	if s.CachedAt.IsZero() || !t.CachedAt.IsZero() && t.CachedAt.Before(s.CachedAt) {
		s.CachedAt = t.CachedAt
	}
	// A source counts all its rows without a position, whichever part of the sky it is asked for.
	in.unplaced = max(in.unplaced, t.UnplacedRows)
	in.gaps = gaps{in.gaps.radii + t.Gaps[0], in.gaps.errors + t.Gaps[1], in.gaps.epochs + t.Gaps[2]}
	for _, note := range t.Notes {
		in.note("%s", note)
	}
	in.warnings = appendUnlike(in.warnings, t.Warnings)
}

// appendUnlike appends the warnings that are new. Of those that differ only in their numbers, as the same one does from
// stripe to stripe, it keeps the first and says that there were others.
func appendUnlike(warnings, more []string) []string {
	const others = " (and likewise elsewhere, with other figures)"
	wording := func(warning string) string {
		return strings.Join(strings.FieldsFunc(strings.TrimSuffix(warning, others), func(r rune) bool { return !unicode.IsLetter(r) }), " ")
	}
	for _, warning := range more {
		switch i := slices.IndexFunc(warnings, func(earlier string) bool { return wording(earlier) == wording(warning) }); {
		case i < 0:
			warnings = append(warnings, warning)
		case warnings[i] != warning:
			warnings[i] = strings.TrimSuffix(warnings[i], others) + others
		}
	}
	return warnings
}
