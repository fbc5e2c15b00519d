package adql

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/skyquery-go/skyquery/table"
)

// Table is a table that a query can read.
type Table interface {
	// Names returns the schema and the name by which columns may be qualified.
	Names() (schema, name string)
	Fields() []table.Field
}

// Lookup finds a table. An error of type UnknownTableError is given its place; any other is returned as it is.
type Lookup func(TableName) (Table, error)

// UnknownTableError tells why a name stands for no one table.
type UnknownTableError string

func (e UnknownTableError) Error() string { return string(e) }

// statementChecker is what a checker needs for a whole statement.
type statementChecker struct {
	lookup Lookup
	common []*commonTable
	scope  *scope
	// definitions holds the value of each computed column.
	definitions map[int]*Value
	// partlyComputed holds the columns of set operations that one side computes.
	partlyComputed map[int]bool
	references     int
	warnings       []string
}

// Check resolves the names of the statement and checks its types. The faults of the query are of type *Error.
func (s *Statement) Check(lookup Lookup) (*Plan, error) {
	c := checker{faults: faults{source: s.source}}
	c.statementChecker = &statementChecker{lookup: lookup, common: s.with, definitions: map[int]*Value{}, partlyComputed: map[int]bool{}}
	for i, t := range s.with {
		if slices.ContainsFunc(s.with[:i], func(earlier *commonTable) bool { return t.name.names(earlier.name.text) }) {
			c.fail(t.place, "WITH defines %s twice", t.name)
		}
	}
	result := c.query(s.body)
	if c.err != nil {
		return nil, c.err
	}
	if column, found := missingColumn(result.numbers(), result.Relation); found {
		c.fail(0, "column %s is of a drop-out, which has no row in the result: it can only be in a term of WHERE on that table alone",
			c.fields[column].Name)
		return nil, c.err
	}
	return &Plan{c.fields, result.Relation, result.numbers(), c.resultFields(result.columns), c.warnings, s.source}, nil
}

func (c *checker) warn(format string, args ...any) {
	if warning := fmt.Sprintf(format, args...); !slices.Contains(c.warnings, warning) {
		c.warnings = append(c.warnings, warning)
	}
}

// resultFields makes names distinct whatever their case, apart from those that one table itself has. A column whose
// name is taken gets that of its table before it, as in a match, and then a number after it.
func (c *checker) resultFields(columns []namedColumn) []table.Field {
	fields, owners := make([]table.Field, len(columns)), map[string][]namedColumn{}
	claim := func(i int, name string) {
		key, column := strings.ToLower(name), columns[i]
		column.name = name
		clashes := func(owner namedColumn) bool {
			return owner.name == name || owner.table != column.table || owner.table == ""
		}
		if fields[i].Name == "" && !slices.ContainsFunc(owners[key], clashes) {
			fields[i], owners[key] = c.fields[column.number], append(owners[key], column)
			fields[i].Name = name
		}
	}
	for i, column := range columns {
		if !column.madeUp {
			claim(i, column.name)
		}
	}
	for i, column := range columns {
		name := cmp.Or(onlyIf(column.table != "", column.table+"_")+column.name, "col")
		claim(i, name)
		for number := 2; fields[i].Name == ""; number++ {
			claim(i, fmt.Sprint(name, "_", number))
		}
	}
	return fields
}

func (c *checker) addColumn(f table.Field) int {
	c.fields = append(c.fields, f)
	return len(c.fields) - 1
}

// nothing stands in for rows after a fault.
func nothing() rows { return rows{Relation: &Scan{}} }

func (c *checker) query(q *query) rows {
	if s, ok := q.body.(*selection); ok {
		return c.selection(s, q.orderBy, q.offset)
	}
	result := c.queryBody(q.body)
	s := &scope{columns: result.columns}
	defer c.enter(s)()
	selected := c.star(result.columns)
	keys := c.sortKeys(q.orderBy, selected)
	result.Relation = ordered(attach(result.Relation, s.subqueries), keys, q.offset, Unlimited)
	return result
}

func (c *checker) queryBody(body queryBody) rows {
	switch body := body.(type) {
	case *selection:
		return c.selection(body, nil, 0)
	case *setOperation:
		return c.setOperation(body)
	}
	return c.query(body.(*query))
}

func ordered(r Relation, keys []SortKey, offset, count int64) Relation {
	if len(keys) > 0 {
		r = &Sort{r, keys}
	}
	if offset > 0 || count != Unlimited {
		r = &Slice{r, offset, count}
	}
	return r
}

func distinct(r Relation, columns []int) Relation {
	return &Group{Input: r, Keys: slices.Compact(slices.Sorted(slices.Values(columns)))}
}

func (c *checker) setOperation(n *setOperation) rows {
	sides := [2]rows{c.queryBody(n.left), c.queryBody(n.right)}
	if len(sides[0].columns) != len(sides[1].columns) {
		c.fail(n.place, "%s needs as many columns on both sides, and has %d and %d", n.operator, len(sides[0].columns), len(sides[1].columns))
	}
	if c.err != nil {
		return nothing()
	}
	combined := &Combine{Operator: n.operator, All: n.all}
	result := rows{combined, slices.Clone(sides[0].columns)}
	conversions := [2]*Compute{{Input: sides[0].Relation}, {Input: sides[1].Relation}}
	for i := range result.columns {
		values := [2]*Value{c.columnValue(sides[0].columns[i].number), c.columnValue(sides[1].columns[i].number)}
		f := c.commonField(n, values, [2]table.Field{c.fields[sides[0].columns[i].number], c.fields[sides[1].columns[i].number]})
		for side, v := range values {
			number := sides[side].columns[i].number
			if c.fields[number].TypeName() != f.TypeName() {
				number = c.addColumn(f)
				conversions[side].add(number, c.converted(v, f))
			}
			combined.Sides[side] = append(combined.Sides[side], number)
		}
		result.columns[i].number = c.addColumn(f)
		c.partlyComputed[result.columns[i].number] = c.isComputed(sides[0].columns[i].number) || c.isComputed(sides[1].columns[i].number)
		combined.Output = append(combined.Output, result.columns[i].number)
	}
	combined.Inputs = [2]Relation{conversions[0].orInput(), conversions[1].orInput()}
	if n.operator == "UNION" && !n.all {
		result.Relation = distinct(combined, combined.Output)
	}
	return result
}

func (r *Compute) add(column int, v *Value) {
	r.Added, r.Values = append(r.Added, column), append(r.Values, v)
}

func (r *Compute) orInput() Relation {
	if len(r.Added) == 0 {
		return r.Input
	}
	return r
}

func (c *checker) converted(v *Value, to table.Field) *Value {
	switch {
	case alwaysNull(v):
		return &Value{op: opNull, kind: kindOf(to)}
	case to.Type.IsFloat():
		return explicit(widen(v))
	case to.Type == table.Int64:
		return c.number(v, "a set operation")
	}
	return v
}

// commonField describes a column that holds the values of two, and keeps of their metadata what is true of both.
func (c *checker) commonField(n *setOperation, values [2]*Value, fields [2]table.Field) table.Field {
	f, other := fields[0], fields[1]
	if values[0].kind == nullKind {
		f, other = other, f
	}
	switch f.NotNull = f.NotNull && other.NotNull; {
	case values[0].kind == nullKind || values[1].kind == nullKind:
		return f
	case f.TypeName() == other.TypeName() && (f.IsScalar() || markerOf(f) == markerOf(other)):
	case f.IsNumber() && other.IsNumber() && (f.Type.IsFloat() || other.Type.IsFloat()):
		f.Type = table.Float64
	case f.IsNumber() && other.IsNumber():
		f.Type = min(max(f.Type, other.Type), table.Int64)
	case values[0].kind != booleanKind || values[1].kind != booleanKind:
		c.fail(n.place, "%s cannot put %s (%s) and %s (%s) in one column", n.operator, f.Name, f.TypeName(), other.Name, other.TypeName())
	}
	if f.Unit != other.Unit && f.Unit != "" && other.Unit != "" {
		c.warn("%s mixes %s in %s with %s in %s, and converts neither: see IN_UNIT", n.operator, f.Name, f.Unit, other.Name, other.Unit)
	}
	f.Unit, f.UCD, f.UType, f.XType = same(f.Unit, other.Unit), same(f.UCD, other.UCD), same(f.UType, other.UType), same(f.XType, other.XType)
	f.Description, f.Frame, f.MaxBytes = same(f.Description, other.Description), same(f.Frame, other.Frame), same(f.MaxBytes, other.MaxBytes)
	if f.Unicode = f.Unicode || other.Unicode; markerOf(f) != markerOf(other) {
		f.NullMarker = nil
	}
	return f
}

func markerOf(f table.Field) any {
	if f.NullMarker == nil {
		return nil
	}
	return *f.NullMarker
}

func same[T comparable](a, b T) (shared T) {
	if a == b {
		return a
	}
	return shared
}
