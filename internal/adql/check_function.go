package adql

import (
	"math"
	"slices"

	"github.com/skyquery-go/skyquery/table"
)

// admits refuses a call that is wrong, or that no database would evaluate as we do in a condition by itself.
func (c *checker) admits(n *call) bool {
	_, isGeometry := geometry[n.function]
	switch {
	case c.statementChecker != nil:
		c.checkArity(n, functions, geometry, otherFunctions)
	case isGeometry:
		c.fail(n.place, "a condition cannot hold geometry such as %s: give a region instead", n.function)
	case n.function == "RAND":
		c.fail(n.place, "a condition cannot use RAND, since it must select the same rows every time: sample with MOD of an id")
	case n.function == "IN_UNIT":
		c.fail(n.place, "a condition cannot use IN_UNIT: multiply by the factor instead")
	default:
		c.checkArity(n, functions)
	}
	return c.err == nil
}

func (c *checker) call(n *call) *Value {
	if !c.admits(n) {
		return &Value{op: opNull}
	}
	name := n.function
	operands := make([]*Value, len(n.arguments))
	for i, argument := range n.arguments {
		operands[i] = c.value(argument)
	}
	if _, ok := geometry[name]; ok {
		return c.geometryCall(n, operands)
	}
	switch name {
	case "RAND":
		if len(operands) > 0 {
			c.warn("RAND ignores its seed, so the query gives other numbers each time")
		}
		return &Value{op: name, kind: realKind, integer: int64(n.place)}
	case "IN_UNIT":
		return c.inUnit(operands[0], operands[1])
	case "PI":
		return realConstant(math.Pi)
	case "COALESCE":
		return c.coalesce(operands)
	case "LOWER", "UPPER":
		return apply(name, textKind, c.text(operands[0], name))
	case "MOD":
		return c.arithmetic(name, operands[0], operands[1])
	case "ABS":
		return keepingPrecision(name, c.number(operands[0], name))
	case "ROUND", "TRUNCATE":
		return c.round(name, append(operands, integerConstant(0))[:2])
	case "CEILING", "FLOOR":
		if v := c.number(operands[0], name); v.kind != realKind {
			return v
		}
	}
	for i, operand := range operands {
		operands[i] = widen(c.number(operand, name))
	}
	return withSlack(apply(name, realKind, operands...))
}

func (c *checker) round(name string, operands []*Value) *Value {
	const mostPlaces = 18 // the largest power of ten in an int64
	v, places := c.number(operands[0], name), operands[1]
	if !places.isConstant() || places.kind != integerKind || places.integer < -mostPlaces || places.integer > mostPlaces {
		return c.refuse(places.place, "%s needs its decimal places written as an integer from -%d to %[2]d", name, mostPlaces)
	}
	if v.kind != realKind && places.integer >= 0 {
		return v
	}
	return apply(name, v.kind, v, places)
}

func (c *checker) coalesce(operands []*Value) *Value {
	result := &Value{op: "COALESCE"}
	variable := slices.DeleteFunc(slices.Clone(operands), func(v *Value) bool { return v.isConstant() || v.kind == nullKind })
	result.single = len(variable) > 0 && !slices.ContainsFunc(variable, func(v *Value) bool { return !v.single })
	for _, v := range operands {
		if len(variable) > 0 {
			v = c.coerce(v, variable[0].kind)
		}
		if v.kind.isNumber() {
			v = c.number(v, "COALESCE")
		}
		switch {
		case !v.kind.isComparable():
			return c.refuse(v.place, "COALESCE cannot take %s", c.describe(v))
		case result.kind == nullKind || result.kind == integerKind && v.kind == realKind:
			result.kind = v.kind
		case v.kind != nullKind && v.kind != result.kind && (v.kind != integerKind || result.kind != realKind):
			return c.refuse(v.place, "COALESCE cannot mix %v with %s", result.kind, c.describe(v))
		}
		if !alwaysNull(v) {
			result.operands = append(result.operands, v)
		}
	}
	for i, v := range result.operands {
		if result.kind == realKind {
			result.operands[i] = widen(v)
		}
		if result.single && v.isConstant() {
			result.operands[i] = realConstant(nearestSingle(result.operands[i].real))
		}
	}
	switch len(result.operands) {
	case 0:
		return &Value{op: opNull, kind: result.kind}
	case 1:
		return explicit(result.operands[0])
	}
	return result
}

// explicit marks a conversion to a real that nothing around it implies.
func explicit(v *Value) *Value {
	if v.op != opWiden {
		return v
	}
	return &Value{place: v.place, op: opCastReal, kind: realKind, operands: v.operands}
}

func (c *checker) cast(n *cast) *Value {
	v := c.value(n.operand)
	var result *Value
	switch n.target {
	case "SMALLINT":
		result = c.castToInteger(v, math.MaxInt16)
	case "INTEGER":
		result = c.castToInteger(v, math.MaxInt32)
	case "BIGINT":
		result = c.castToInteger(v, math.MaxInt64)
	case "REAL", "DOUBLE PRECISION":
		result = castToReal(v)
	case "POINT", "CIRCLE", "POLYGON":
		result = c.castToShape(v, map[string]kind{"POINT": pointKind, "CIRCLE": circleKind, "POLYGON": polygonKind}[n.target])
	case "CHAR", "VARCHAR":
		result = c.castToText(v, n)
	case "TIMESTAMP":
		if v = c.coerce(v, timestampKind); v.kind == timestampKind {
			result = v
		} else if v.kind == nullKind || v.kind == textKind && c.statementChecker != nil {
			result = apply(opInstant, timestampKind, v)
		}
	}
	if result == nil && c.statementChecker != nil {
		return c.refuse(n.place, "cannot cast %s to %s", c.describe(v), n.target)
	} else if result == nil {
		return c.refuse(n.place, "a condition cannot cast %s to %s, since databases differ on the result", c.describe(v), n.target)
	}
	return result
}

func (c *checker) castToInteger(v *Value, most int64) *Value {
	switch v.kind {
	case realKind:
		v = apply(opWhole, integerKind, apply("ROUND", realKind, v, integerConstant(0)))
	case textKind:
		v = apply(opParse, integerKind, v)
	case integerKind, unsignedKind, nullKind:
		v = c.number(v, "CAST")
	default:
		return nil
	}
	if most != math.MaxInt64 {
		v = apply(opNarrow, integerKind, v, integerConstant(-most-1), integerConstant(most))
	}
	return declaredAs(v, map[int64]table.Type{math.MaxInt16: table.Int16, math.MaxInt32: table.Int32, math.MaxInt64: table.Int64}[most])
}

func declaredAs(v *Value, t table.Type) *Value {
	declared := *v
	declared.declared = t
	return &declared
}

func (c *checker) castToShape(v *Value, to kind) *Value {
	switch {
	case c.statementChecker == nil:
	case v.kind == textKind || v.kind == nullKind:
		return c.tried(apply(opParseShape, to, v))
	case !v.kind.isComparable():
		if v = c.shape(v, "CAST"); v.kind == to {
			return v
		}
	}
	return nil
}

func castToReal(v *Value) *Value {
	switch {
	case v.kind == textKind:
		return apply(opParse, realKind, v)
	case v.kind.isNumber() || v.kind == nullKind:
		return declaredAs(explicit(widen(v)), table.Float64)
	}
	return nil
}

func (c *checker) castToText(v *Value, n *cast) *Value {
	switch v.kind {
	case integerKind, unsignedKind, nullKind:
		v = apply(opSpell, textKind, v)
	case textKind:
	case realKind, pointKind, circleKind, polygonKind, regionKind, timestampKind, booleanKind:
		if c.statementChecker == nil {
			return nil
		}
		v = apply(opSpellReal, textKind, v)
	default:
		return nil
	}
	switch {
	case n.length > 0:
		return apply(opCut, textKind, v, integerConstant(int64(n.length)))
	case n.target == "CHAR":
		return apply(opCut, textKind, v, integerConstant(1))
	}
	return v
}
