package adql

import (
	"bytes"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"

	"github.com/skyquery-go/skyquery/table"
)

func (e *evaluator) value(v *Value, rows []int) vector {
	switch v.op {
	case opConstant:
		return e.repeat(v, len(rows))
	case opNull:
		return e.nulls(v.kind, len(rows))
	case opColumn:
		return e.read(e.column(v), v.kind, rows)
	case "RAND":
		numbers := e.vector(realKind, len(rows))
		for i := range numbers.reals {
			numbers.reals[i] = rand.Float64()
		}
		return numbers
	}
	if v.isGeometry() {
		return e.geometry(v, rows)
	}
	first := e.value(v.operands[0], rows)
	switch v.op {
	case "COALESCE":
		for _, operand := range v.operands[1:] {
			first.fillNulls(e.value(operand, rows))
		}
	case opWiden, opCastReal, opWhole, opParse, opSpell:
		return e.convert(v, first, len(rows))
	case opCopy:
	case opSpellReal:
		return e.spell(v.operands[0], first, len(rows))
	case opInstant:
		for i, text := range first.texts {
			first.texts[i] = appendTimestamp(e.bytes.take(len(earliestTimestamp))[:0], text)
			first.nulls[i] = first.nulls[i] || !isTimestamp(text, first.texts[i])
		}
	case opNarrow:
		for i, n := range first.integers {
			first.nulls[i] = first.nulls[i] || n < v.operands[1].integer || n > v.operands[2].integer
		}
	case opCut:
		for i, text := range first.texts {
			first.texts[i] = firstCharacters(text, v.operands[1].integer)
		}
	case "LOWER":
		e.changeCase(first, 'A')
	case "UPPER":
		e.changeCase(first, 'a')
	case "||":
		e.concatenate(first, e.value(v.operands[1], rows))
	default:
		if v.kind == realKind {
			e.calculateReals(v, first.reals, rows)
		} else {
			e.calculateIntegers(v, first, rows)
		}
	}
	return first
}

func (e *evaluator) column(v *Value) *table.Column {
	return &e.batch.Columns[slices.Index(e.columns, v.column)]
}

// spell writes a real with the fewest digits that read back to it, and a shape as DALI does.
func (e *evaluator) spell(v *Value, from vector, n int) vector {
	to, bits := e.vector(textKind, n), 64>>bit(v.single)
	for i := range n {
		var text []byte
		switch to.nulls[i] = from.isNull(i); {
		case to.nulls[i]:
		case v.kind == realKind:
			text = strconv.AppendFloat(text, from.reals[i], 'g', -1, bits)
		case v.kind == booleanKind:
			text = strconv.AppendBool(text, from.integers[i] != 0)
		case v.kind == timestampKind || v.kind == regionKind:
			text = trimFraction(from.texts[i], v.kind)
		default:
			for element := range len(from.texts[i]) / realBytes {
				text = strconv.AppendFloat(append(text, onlyIf(element > 0, " ")...), realAt(from.texts[i], element), 'g', -1, 64)
			}
		}
		to.texts[i] = text
	}
	return to
}

func (v *vector) fillNulls(from vector) {
	for i, x := range v.reals {
		if math.IsNaN(x) {
			v.reals[i] = from.reals[i]
		}
	}
	for i, isNull := range v.nulls {
		if isNull && v.texts != nil {
			v.texts[i], v.nulls[i] = from.texts[i], from.nulls[i]
		} else if isNull {
			v.integers[i], v.nulls[i] = from.integers[i], from.nulls[i]
		}
	}
}

func (e *evaluator) changeCase(v vector, first byte) {
	for i, text := range v.texts {
		v.texts[i] = changeCase(e.bytes.take(len(text))[:0], text, first)
	}
}

func (e *evaluator) concatenate(left, right vector) {
	for i, text := range left.texts {
		left.texts[i] = append(append(e.bytes.take(len(text) + len(right.texts[i]))[:0], text...), right.texts[i]...)
		left.nulls[i] = left.nulls[i] || right.nulls[i]
	}
}

func (e *evaluator) calculateReals(v *Value, reals []float64, rows []int) {
	if operate, ok := binaryReal[v.op]; ok {
		for i, y := range e.value(v.operands[1], rows).reals {
			reals[i] = operate(reals[i], y)
		}
		return
	}
	operate := unaryReal[v.op]
	if operate == nil {
		operate = newRounding(v.op, v.operands[1].integer).apply
	}
	for i, x := range reals {
		reals[i] = operate(x)
	}
}

func (e *evaluator) calculateIntegers(v *Value, left vector, rows []int) {
	second := &Value{op: opConstant, kind: integerKind}
	if len(v.operands) > 1 {
		second = v.operands[1]
	}
	operate, right := integerOperations[v.op], e.value(second, rows)
	for i, a := range left.integers {
		result := undefined
		if !left.nulls[i] && !right.nulls[i] {
			left.integers[i], result = operate(a, right.integers[i])
		}
		if result == overflow {
			e.fail(v.place, "the result does not fit a signed 64-bit integer: cast an operand to DOUBLE PRECISION")
		}
		left.nulls[i] = result != valid
	}
}

func (e *evaluator) convert(v *Value, from vector, n int) vector {
	const longestInteger = 20
	to, unsigned := e.vector(v.kind, n), v.operands[0].kind == unsignedKind
	for i := range n {
		known := !from.isNull(i)
		switch {
		case !known:
		case v.op == opWhole:
			to.integers[i], known = int64(from.reals[i]), math.Abs(from.reals[i]) < 0x1p63
		case v.op == opParse && v.kind == realKind:
			to.reals[i], _ = strconv.ParseFloat(string(bytes.TrimSpace(from.texts[i])), 64) // too large is infinite
			known = realPattern().Match(from.texts[i])
		case v.op == opParse:
			var err error
			to.integers[i], err = strconv.ParseInt(string(bytes.Trim(from.texts[i], " ")), 10, 64)
			known = err == nil
		case v.op == opSpell && unsigned:
			to.texts[i] = strconv.AppendUint(e.bytes.take(longestInteger)[:0], uint64(from.integers[i]), 10)
		case v.op == opSpell:
			to.texts[i] = strconv.AppendInt(e.bytes.take(longestInteger)[:0], from.integers[i], 10)
		case unsigned:
			to.reals[i] = float64(uint64(from.integers[i]))
		default:
			to.reals[i] = float64(from.integers[i])
		}
		if !known && v.kind == realKind {
			to.reals[i] = null
		} else if !known {
			to.nulls[i] = true
		}
	}
	return to
}
