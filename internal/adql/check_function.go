package adql

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/skyquery-go/skyquery/internal/suggest"
)

// arity is the least and the most arguments that a function takes.
type arity struct{ least, most int }

func (a arity) String() string {
	switch {
	case a.most == 1:
		return "1 argument"
	case a.least == a.most:
		return fmt.Sprintf("%d arguments", a.least)
	}
	return fmt.Sprintf("%d to %d arguments", a.least, a.most)
}

var functions = map[string]arity{
	"ABS": {1, 1}, "CEILING": {1, 1}, "FLOOR": {1, 1}, "ROUND": {1, 2}, "TRUNCATE": {1, 2}, "MOD": {2, 2},
	"EXP": {1, 1}, "LOG": {1, 1}, "LOG10": {1, 1}, "POWER": {2, 2}, "SQRT": {1, 1},
	"PI": {0, 0}, "DEGREES": {1, 1}, "RADIANS": {1, 1}, "SIN": {1, 1}, "COS": {1, 1}, "TAN": {1, 1}, "COT": {1, 1},
	"ASIN": {1, 1}, "ACOS": {1, 1}, "ATAN": {1, 1}, "ATAN2": {2, 2},
	"LOWER": {1, 1}, "UPPER": {1, 1}, "COALESCE": {1, 100},
}

var geometry = wordSet("AREA BOX CENTROID CIRCLE CONTAINS COORD1 COORD2 COORDSYS DISTANCE INTERSECTS POINT POLYGON REGION")

func (c *checker) call(n *call) *value {
	name := n.function
	switch takes, known := functions[name]; {
	case geometry[name]:
		return c.refuse(n.place, "a condition cannot hold geometry such as %s: give a region instead", name)
	case name == "RAND":
		return c.refuse(n.place, "a condition cannot use RAND, since it must select the same rows every time: sample with MOD of an id")
	case name == "IN_UNIT":
		return c.refuse(n.place, "a condition cannot use IN_UNIT: multiply by the factor instead")
	case !known:
		return c.refuse(n.place, "no function %s: %s", excerpt(name), suggest.Among(name, "functions", slices.Sorted(maps.Keys(functions))))
	case len(n.arguments) < takes.least || len(n.arguments) > takes.most:
		return c.refuse(n.place, "%s takes %v, not %d", name, takes, len(n.arguments))
	}
	operands := make([]*value, len(n.arguments))
	for i, argument := range n.arguments {
		operands[i] = c.value(argument)
	}
	switch name {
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
	return apply(name, realKind, operands...)
}

func (c *checker) round(name string, operands []*value) *value {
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

func (c *checker) coalesce(operands []*value) *value {
	result := &value{op: "COALESCE"}
	variable := slices.DeleteFunc(slices.Clone(operands), func(v *value) bool { return v.isConstant() || v.kind == nullKind })
	result.single = len(variable) > 0 && !slices.ContainsFunc(variable, func(v *value) bool { return !v.single })
	for _, v := range operands {
		if len(variable) > 0 {
			v = c.coerce(v, variable[0].kind)
		}
		if v.kind.isNumber() {
			v = c.number(v, "COALESCE")
		}
		switch {
		case v.kind == opaqueKind:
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
		return &value{op: opNull, kind: result.kind}
	case 1:
		return explicit(result.operands[0])
	}
	return result
}

// explicit marks a conversion to a real that nothing around it implies.
func explicit(v *value) *value {
	if v.op == opWiden {
		v.op = opCastReal
	}
	return v
}

func (c *checker) cast(n *cast) *value {
	v := c.value(n.operand)
	var result *value
	switch n.target {
	case "SMALLINT":
		result = c.castToInteger(v, math.MaxInt16)
	case "INTEGER":
		result = c.castToInteger(v, math.MaxInt32)
	case "BIGINT":
		result = c.castToInteger(v, math.MaxInt64)
	case "REAL", "DOUBLE PRECISION":
		result = castToReal(v)
	case "CHAR", "VARCHAR":
		result = castToText(v, n)
	case "TIMESTAMP":
		if v = c.coerce(v, timestampKind); v.kind == timestampKind || v.kind == nullKind {
			result = v
		}
	}
	if result == nil {
		return c.refuse(n.place, "a condition cannot cast %s to %s, since databases differ on the result", c.describe(v), n.target)
	}
	return result
}

func (c *checker) castToInteger(v *value, most int64) *value {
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
	if most == math.MaxInt64 {
		return v
	}
	return apply(opNarrow, integerKind, v, integerConstant(-most-1), integerConstant(most))
}

func castToReal(v *value) *value {
	switch {
	case v.kind == textKind:
		return apply(opParse, realKind, v)
	case v.kind.isNumber() || v.kind == nullKind:
		return explicit(widen(v))
	}
	return nil
}

func castToText(v *value, n *cast) *value {
	switch v.kind {
	case integerKind, unsignedKind, nullKind:
		v = apply(opSpell, textKind, v)
	case textKind:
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
