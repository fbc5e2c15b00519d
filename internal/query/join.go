package query

import (
	"cmp"
	"context"
	"slices"

	"github.com/skyquery-go/skyquery/internal/adql"
)

// part is one input of an inner join of several.
type part struct {
	adql.Relation
	// terms are those on this part alone.
	terms []*adql.Predicate
	size  *size // nil until it is needed
}

// joining is inner joins taken together, so that neither their nesting nor where a term was written matters.
type joining struct {
	at    adql.Place
	parts []*part
	terms []*adql.Predicate
	// computed lists, the outermost first, the projections within the join, which are made after it.
	computed []*adql.Compute
}

func (j *joining) flatten(r adql.Relation) {
	switch r := r.(type) {
	case *adql.Join:
		if r.Kind == adql.InnerJoin {
			j.terms = append(j.terms, r.On...)
			j.flatten(r.Left)
			j.flatten(r.Right)
			return
		}
	case *adql.Filter:
		if !slices.ContainsFunc(r.Terms, (*adql.Predicate).IsVolatile) {
			j.terms = append(j.terms, r.Terms...)
			j.flatten(r.Input)
			return
		}
	case *adql.Compute:
		if inlined, kept := inline(r, j.terms); len(kept) == 0 && !slices.ContainsFunc(r.Values, (*adql.Value).IsVolatile) {
			j.terms, j.computed = inlined, append(j.computed, r)
			j.flatten(r.Input)
			return
		}
	}
	j.parts = append(j.parts, &part{Relation: r})
}

// merge is one step of a join: a way to combine some of its parts into rows for which the terms are true.
type merge struct {
	parts []*part
	run   func(ctx context.Context, d demand, out sink) error
}

func columnsOf(parts []*part) (columns []int) {
	for _, p := range parts {
		columns = append(columns, p.Columns()...)
	}
	return columns
}

func labelOf(parts ...*part) string {
	relations := make([]adql.Relation, len(parts))
	for i, p := range parts {
		relations[i] = p.Relation
	}
	return label(relations...)
}

func (e *execution) innerJoin(ctx context.Context, r *adql.Join, d demand, out sink) error {
	j := &joining{at: r.At, terms: slices.Clone(d.terms)}
	j.flatten(r)
	wanted := d.columns
	for _, computed := range j.computed {
		wanted, out = e.calculate(computed, all(wanted), out)
	}
	for _, p := range j.parts {
		p.terms, j.terms = partition(j.terms, readsOnly(p.Columns()))
	}
	for {
		m, err := e.nextMerge(ctx, j)
		if err != nil {
			return err
		}
		if len(m.parts) == len(j.parts) {
			return m.run(ctx, all(wanted, j.terms...), out)
		}
		var terms []*adql.Predicate
		terms, j.terms = partition(j.terms, readsOnly(columnsOf(m.parts)))
		columns := within(all(wanted, j.terms...).needed(), columnsOf(m.parts))
		merged, err := e.holdRows(ctx, labelOf(m.parts...), columns, func(out sink) error { return m.run(ctx, all(columns, terms...), out) })
		if err != nil {
			return err
		}
		defer merged.close()
		_, others := partition(j.parts, func(p *part) bool { return slices.Contains(m.parts, p) })
		j.parts = slices.Insert(others, 0, &part{Relation: merged.Scan, size: &size{merged.len(), true}})
	}
}

// owner returns the one part that has all the columns, or nil.
func (j *joining) owner(columns []int) *part {
	for _, p := range j.parts {
		if len(columns) > 0 && len(without(columns, p.Columns())) == 0 {
			return p
		}
	}
	return nil
}

// link is a term between two parts that an index can serve.
type link struct {
	ends [2]*part
	kind linkKind
	term *adql.Predicate
	// near is set for a positional link, and values for the others. Both are in the order of ends.
	near   adql.Nearness
	values [2]*adql.Value
}

// linkKind ranks links, the most selective and cheapest first.
type linkKind uint8

const (
	fixedRadius linkKind = iota
	rowRadius
	equalKeys
	pairRadius // the radius depends on both rows
	overlapping
)

func (j *joining) links() (links []link) {
	for _, term := range j.terms {
		l := link{term: term}
		var ok bool
		if l.near, ok = term.Nearness(); ok {
			l.ends = [2]*part{j.owner(l.near.Ends[0].Columns()), j.owner(l.near.Ends[1].Columns())}
		} else if l.values, ok = term.Overlap(); ok {
			l.kind = overlapping
		} else if l.values, ok = term.Equality(); ok {
			l.kind = equalKeys
		}
		if ok && l.kind != fixedRadius {
			l.ends = [2]*part{j.owner(adql.ColumnsOf(l.values[0])), j.owner(adql.ColumnsOf(l.values[1]))}
		}
		if l.ends[0] == nil || l.ends[1] == nil || l.ends[0] == l.ends[1] || !readsOnly(columnsOf(l.ends[:]))(term) {
			continue
		}
		if l.kind == fixedRadius {
			if columns := adql.ColumnsOf(l.near.Radius); j.owner(columns) != nil {
				l.kind = rowRadius
			} else if len(columns) > 0 {
				l.kind = pairRadius
			}
		}
		links = append(links, l.startingAt(j.parts[min(slices.Index(j.parts, l.ends[0]), slices.Index(j.parts, l.ends[1]))]))
	}
	slices.SortStableFunc(links, func(a, b link) int { return cmp.Or(cmp.Compare(a.kind, b.kind), cmp.Compare(a.radius(), b.radius())) })
	return links
}

func (l link) touches(p *part) bool { return l.ends[0] == p || l.ends[1] == p }

// startingAt returns the link with p, which it touches, as its first end.
func (l link) startingAt(p *part) link {
	if l.ends[0] != p {
		slices.Reverse(l.ends[:])
		slices.Reverse(l.near.Ends[:])
		slices.Reverse(l.values[:])
	}
	return l
}

// nextMerge begins at the smallest part, so that each larger one is read only near or for the rows that are left.
func (e *execution) nextMerge(ctx context.Context, j *joining) (merge, error) {
	links := j.links()
	if len(links) > 0 {
		if m := e.mergeBy(j, links[0], links); len(m.parts) == len(j.parts) {
			return m, nil
		}
	}
	if err := e.sizeParts(ctx, j.parts...); err != nil {
		return merge{}, err
	}
	bySize := slices.SortedStableFunc(slices.Values(j.parts), func(a, b *part) int { return cmp.Compare(a.size.rows, b.size.rows) })
	for i, p := range bySize {
		if at := slices.IndexFunc(links, func(l link) bool { return l.touches(p) }); at >= 0 {
			return e.mergeBy(j, links[at], links), nil
		}
		if i == 0 && bySize[1].size.rows <= 1 {
			break // two single values, which together may be a position
		}
	}
	pair, _ := partition(j.parts, func(p *part) bool { return p == bySize[0] || p == bySize[1] })
	return merge{pair, func(ctx context.Context, d demand, out sink) error {
		return e.crossProduct(ctx, j.at, [2]*part(pair), d, out)
	}}, nil
}

func (e *execution) sizeParts(ctx context.Context, parts ...*part) error {
	for _, p := range parts {
		if p.size == nil {
			estimated, err := e.estimate(ctx, p.Relation, p.terms)
			if err != nil {
				return err
			}
			p.size = &estimated
		}
	}
	return nil
}

// mergeBy returns the merge that serves a link, together with those of the others that it can.
func (e *execution) mergeBy(j *joining, l link, links []link) merge {
	if l.kind == fixedRadius {
		return e.starMerge(j.at, widestStar(l, links))
	}
	return merge{l.ends[:], func(ctx context.Context, d demand, out sink) error {
		switch l.kind {
		case rowRadius:
			return e.rowRadiusJoin(ctx, l, d, out)
		case pairRadius:
			return e.pairRadiusJoin(ctx, j.at, l, d, out)
		case overlapping:
			return e.shapeJoin(ctx, l, d, out)
		}
		keys, _ := partition(links, func(other link) bool { return other.kind == equalKeys && other.ends == l.ends })
		return e.equiJoin(ctx, j.at, keys, d, out)
	}}
}

// holdPart keeps the columns of a part that d needs, with one for each of the values, and returns those.
func (e *execution) holdPart(ctx context.Context, p *part, d demand, values ...*adql.Value) (*held, []int, error) {
	r, columns := e.withValues(p.Relation, values...)
	h, err := e.hold(ctx, r, all(union(columns, within(d.needed(), p.Columns())), p.terms...))
	return h, columns, err
}
