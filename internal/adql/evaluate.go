package adql

import (
	"bytes"
	"cmp"
	"slices"
	"sync"

	"github.com/skyquery-go/skyquery/table"
)

// rowsPerStep keeps the vectors of a predicate in a core's cache. A costly condition takes fewer rows at a time,
// since each operation may copy all the text beneath it.
func rowsPerStep(cost int) int { return max(1, min(1024, maxLength/max(cost, 1))) }

type evaluator struct {
	faults
	scratch
	batch   *table.Batch
	columns []int
	rows    arena[int]
}

var evaluators = sync.Pool{New: func() any { return new(evaluator) }}

// inSteps calls step for one run of the rows of a batch after another, until one fails.
func inSteps(source string, batch *table.Batch, columns []int, cost int, step func(e *evaluator, rows []int)) error {
	e := evaluators.Get().(*evaluator)
	defer func() {
		e.batch = nil
		evaluators.Put(e)
	}()
	e.faults, e.batch, e.columns = faults{source: source}, batch, columns
	length := rowsPerStep(cost)
	for from := 0; from < batch.Len() && e.err == nil; from += length {
		e.rows.used = 0
		rows := e.rows.take(min(length, batch.Len()-from))
		for i := range rows {
			rows[i] = from + i
		}
		step(e, rows)
		e.reset()
	}
	return e.err
}

// filter returns, in the same memory, the rows for which p is true. Each term looks only at the rows that the
// earlier ones left open.
func (e *evaluator) filter(p *Predicate, rows []int) []int {
	switch {
	case len(rows) == 0:
		return rows
	case p.test == allOf:
		for _, term := range p.terms {
			rows = e.filter(term, rows)
		}
		return rows
	case p.test == anyOf:
		open, trial := e.rows.take(len(rows)), e.rows.take(len(rows))
		copy(open, rows)
		for _, term := range p.terms {
			open = without(open, e.filter(term, append(trial[:0], open...)))
		}
		return without(rows, open)
	}
	defer e.reset()
	kept := 0
	for i, holds := range e.test(p, rows) {
		rows[kept] = rows[i]
		if holds {
			kept++
		}
	}
	return rows[:kept]
}

// without removes some of the rows, which are listed in the same order.
func without(rows, some []int) []int {
	kept := rows[:0]
	for _, row := range rows {
		if len(some) > 0 && some[0] == row {
			some = some[1:]
		} else {
			kept = append(kept, row)
		}
	}
	return kept
}

// test tells for each row whether a predicate without terms is true.
func (e *evaluator) test(p *Predicate, rows []int) []bool {
	holds, left := e.flags.take(len(rows)), e.value(p.operands[0], rows)
	switch p.test {
	case isNull:
		for i := range holds {
			holds[i] = left.isNull(i) != p.negated
		}
	case isAmong:
		for i := range holds {
			holds[i] = !left.isNull(i) && left.isAmong(i, p.operands[1:]) != p.negated
		}
	case matches:
		pattern := e.value(p.operands[1], rows)
		if p.ignoreCase {
			e.changeCase(left, 'A')
			e.changeCase(pattern, 'A')
		}
		for i := range holds {
			holds[i] = !left.nulls[i] && !pattern.nulls[i] && matchesPattern(left.texts[i], pattern.texts[i]) != p.negated
		}
	default:
		compareVectors(holds, p, left, e.value(p.operands[1], rows))
	}
	return holds
}

func (v *vector) isAmong(i int, constants []*Value) (found bool) {
	switch {
	case v.integers != nil:
		_, found = slices.BinarySearchFunc(constants, v.integers[i], func(c *Value, n int64) int { return cmp.Compare(c.integer, n) })
	case v.reals != nil:
		_, found = slices.BinarySearchFunc(constants, v.reals[i], func(c *Value, x float64) int { return cmp.Compare(c.real, x) })
	default:
		_, found = slices.BinarySearchFunc(constants, v.texts[i], func(c *Value, text []byte) int { return cmp.Compare(c.text, string(text)) })
	}
	return found
}

func compareVectors(holds []bool, p *Predicate, left, right vector) {
	leftKind, rightKind := p.operands[0].kind, p.operands[1].kind
	var order func(i int) int
	switch {
	case p.slack > 0:
		for i, a := range left.reals {
			b := right.reals[i]
			holds[i] = p.relation&(less*bit(a < b-p.slack)|equal*bit(a >= b-p.slack && a <= b+p.slack)|greater*bit(a > b+p.slack)) != 0
		}
		return
	case leftKind == realKind:
		compareNumbers(holds, left.reals, p.relation, right.reals)
		return
	case left.texts != nil:
		order = func(i int) int { return bytes.Compare(left.texts[i], right.texts[i]) }
	case rightKind == realKind && leftKind == unsignedKind:
		order = func(i int) int { return compareWithReal(uint64(left.integers[i]), right.reals[i], 0x1p64) }
	case rightKind == realKind:
		order = func(i int) int { return compareWithReal(left.integers[i], right.reals[i], 0x1p63) }
	case leftKind == unsignedKind || rightKind == unsignedKind:
		order = func(i int) int {
			a, b := left.integers[i], right.integers[i]
			return cmp.Or(cmp.Compare(highWord(a, leftKind), highWord(b, rightKind)), cmp.Compare(uint64(a), uint64(b)))
		}
	default:
		compareNumbers(holds, left.integers, p.relation, right.integers)
		for i := range holds {
			holds[i] = holds[i] && !left.nulls[i] && !right.nulls[i]
		}
		return
	}
	for i := range holds {
		holds[i] = !left.nulls[i] && !right.isNull(i) && p.relation&outcome(order(i)) != 0
	}
}

// highWord returns the upper half of an integer widened to 128 bits.
func highWord(n int64, k kind) int64 {
	if k == unsignedKind {
		return 0
	}
	return n >> 63
}

// compareNumbers gives false beside a NaN, which has none of the three outcomes.
func compareNumbers[T int64 | float64](holds []bool, left []T, r relation, right []T) {
	for i := range holds {
		a, b := left[i], right[i]
		holds[i] = r&(less*bit(a < b)|equal*bit(a == b)|greater*bit(a > b)) != 0
	}
}

// bit compiles to no branch, which on a catalog's values would be mispredicted half the time.
func bit(set bool) relation {
	if set {
		return 1
	}
	return 0
}
