package query

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/dustin/go-humanize"

	"github.com/skyquery-go/skyquery/internal/adql"
	"github.com/skyquery-go/skyquery/internal/locate"
	"github.com/skyquery-go/skyquery/table"
)

const (
	// maxSentKeys bounds the keys that are looked up in a database or an archive, and keysPerRequest keeps each
	// list within what all of them take.
	maxSentKeys    = 100_000
	keysPerRequest = 1000
	// rowsPerKey is how many rows could be pulled in the time that looking up one key takes.
	rowsPerKey = 10
)

// equiSide is one side of a join on equal keys.
type equiSide struct {
	*part
	values []*adql.Value
	held   *held
	keys   []int
	staged *staged
}

// equiJoin takes links with the same ends.
func (e *execution) equiJoin(ctx context.Context, at adql.Place, links []link, d demand, out sink) error {
	left, right := &equiSide{part: links[0].ends[0]}, &equiSide{part: links[0].ends[1]}
	for _, l := range links {
		left.values, right.values = append(left.values, l.values[0]), append(right.values, l.values[1])
	}
	order := []*equiSide{left, right}
	if left.remoteKey() >= 0 || right.remoteKey() >= 0 {
		if err := e.sizeParts(ctx, left.part, right.part); err != nil {
			return err
		}
		if right.size.rows < left.size.rows {
			slices.Reverse(order)
		}
	}
	for i, side := range order {
		var err error
		if i == 0 || side.remoteKey() < 0 {
			side.held, side.keys, err = e.holdPart(ctx, side.part, d, side.values...)
		} else {
			err = e.holdByKeys(ctx, at, side, order[0], d)
		}
		if err != nil {
			return err
		}
		defer side.held.close()
		if side.staged, err = e.stageKeys(ctx, side.held, side.keys); err != nil {
			return err
		}
	}
	return e.step(labelOf(left.part, right.part), "equi-join", left.held.len()+right.held.len(), out, func(out sink) error {
		if err := e.indexAndCheck(ctx, at, left, right); err != nil {
			return err
		}
		// CROSS JOIN keeps the left side outermost, and so in order.
		rest := fmt.Sprintf("FROM %s CROSS JOIN %s ON %s", left.staged.name, right.staged.name, equalKeysSQL(left, right))
		return e.queryRows(ctx, []*staged{left.staged, right.staged}, rest, d, out)
	})
}

func equalKeysSQL(left, right *equiSide) string {
	return "(" + left.staged.list(left.keys) + ") = (" + right.staged.list(right.keys) + ")"
}

// indexAndCheck indexes the right side, and refuses keys so common that the join is a cross product in disguise.
func (e *execution) indexAndCheck(ctx context.Context, at adql.Place, left, right *equiSide) error {
	name := right.staged.name
	keys := strings.ReplaceAll(right.staged.list(union(right.keys)), name+".", "")
	if err := e.database.Exec(ctx, fmt.Sprintf("CREATE INDEX %s_keys ON %[1]s (%s)", name, keys)); err != nil {
		return err
	}
	a, b := left.held.len(), right.held.len()
	pairs, counts := float64(a)*float64(b), fmt.Sprintf("(SELECT %s, count(*) AS n FROM %s GROUP BY %[1]s) AS %[2]s", keys, name)
	for _, closerBound := range []string{
		fmt.Sprintf("SELECT max(n) * %d.0 FROM %s", a, counts),
		fmt.Sprintf("SELECT total(n) FROM %s JOIN %s ON %s", left.staged.name, counts, equalKeysSQL(left, right)),
	} {
		if !isExcessive(pairs, a, b) {
			return nil
		}
		var err error
		if pairs, err = e.queryNumber(ctx, closerBound); err != nil {
			return err
		}
	}
	if !isExcessive(pairs, a, b) {
		return nil
	}
	return e.plan.Errorf(at, "so many rows share their keys that this join would try %s pairs, and the limit on a cross product is %s: "+
		"join by a column that tells rows apart", humanize.Commaf(pairs), humanize.Comma(maxPairs))
}

// remoteKey returns which of the values is a column that a database or an archive can look up, or -1.
func (s *equiSide) remoteKey() int {
	return slices.IndexFunc(s.values, func(v *adql.Value) bool { return remoteOrigin(s.Relation, v) != nil })
}

// remoteOrigin returns the remote table that a term on v would reach, or nil.
func remoteOrigin(r adql.Relation, v *adql.Value) *source {
	column, bare := v.Column()
	if !bare || !slices.Contains(r.Columns(), column) {
		return nil
	}
	switch r := r.(type) {
	case *adql.Scan:
		if s := sourceOf(r); !s.Local && !s.WhereIsLocal {
			return s
		}
	case *adql.Slice, *adql.Single:
		return nil
	}
	for _, input := range adql.Inputs(r) {
		if s := remoteOrigin(input, v); s != nil {
			return s
		}
	}
	return nil
}

// holdByKeys reads of a large remote side only the rows that have a key of the small side, if those are few enough.
func (e *execution) holdByKeys(ctx context.Context, at adql.Place, large, small *equiSide, d demand) (err error) {
	key := large.remoteKey()
	origin := remoteOrigin(large.Relation, large.values[key])
	tooLarge := origin.MaxRowsRead > 0 && large.size.rows > origin.MaxRowsRead
	var lookups []*adql.Predicate
	possible := false
	if tooLarge || large.size.rows > rowsPerKey*max(small.held.len(), keysPerRequest) {
		column, _ := large.values[key].Column()
		if lookups, possible, err = e.lookups(ctx, column, small.staged, small.keys[key]); err != nil {
			return err
		}
	}
	if !possible && tooLarge && large.size.sound {
		return e.plan.Errorf(at, "this join would pull about %s rows of %s, and its limit is %s. The keys of the other side are sent in their "+
			"place only if they are of the same type and at most %s: give either side a condition or a region, or join by position",
			humanize.Comma(large.size.rows), origin.Name(), humanize.Comma(origin.MaxRowsRead), humanize.Comma(maxSentKeys))
	}
	if !possible {
		large.held, large.keys, err = e.holdPart(ctx, large.part, d, large.values...)
		return err
	}
	var r adql.Relation
	r, large.keys = e.withValues(large.Relation, large.values...)
	columns := union(large.keys, within(d.needed(), large.Columns()))
	if e.explaining {
		_ = e.step(origin.Name(), "keys", 0, nil, nil) // it only adds to the plan
	}
	large.held, err = e.holdRows(ctx, labelOf(large.part), columns, func(out sink) error {
		for _, lookup := range lookups {
			if err := e.run(ctx, r, all(columns, append(slices.Clone(large.terms), lookup)...), out); err != nil {
				return err
			}
		}
		return nil
	})
	return err
}

// lookups returns terms on a column that between them find each distinct key once.
func (e *execution) lookups(ctx context.Context, column int, s *staged, key int) (terms []*adql.Predicate, possible bool, err error) {
	fields := e.fields([]int{key})
	keys := table.NewBatch(fields)
	sql := fmt.Sprintf("SELECT DISTINCT %s FROM %s WHERE %[1]s IS NOT NULL ORDER BY 1 LIMIT %[3]d", s.column(key), s.name, maxSentKeys+1)
	err = e.query(ctx, sql, fields, func(batch *table.Batch) error {
		keys.AppendRange(batch, 0, batch.Len())
		return nil
	})
	if err != nil || keys.Len() > maxSentKeys {
		return nil, false, err
	}
	for rows := range slices.Chunk(locate.AppendRange(nil, 0, keys.Len()), keysPerRequest) {
		terms = append(terms, e.plan.Among(column, &keys.Columns[0], fields[0], rows))
	}
	return terms, !slices.Contains(terms, nil), nil
}
