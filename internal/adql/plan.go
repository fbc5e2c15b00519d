package adql

import (
	"math"
	"slices"

	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

// Plan is a statement whose names and types are checked, as relational algebra in the order written. Every column
// of every table, and every computed one, has a number of its own, by which all parts of the plan know it.
type Plan struct {
	// Fields describes the columns, by number.
	Fields []table.Field
	Root   Relation
	// Output lists the columns of the result, and Result describes them under their final names.
	Output   []int
	Result   []table.Field
	Warnings []string

	source string
}

// Place is where in the text a part of a plan was written.
type Place = place

// Errorf returns an *Error at a place.
func (p *Plan) Errorf(at Place, format string, args ...any) error {
	f := faults{source: p.source}
	f.fail(at, format, args...)
	return f.err
}

// Relation is a table that a plan reads or makes.
type Relation interface {
	// Columns lists the columns that it can give. The caller must not change them.
	Columns() []int
	// parts returns the relations that it is made from, and the columns that it reads.
	parts() (inputs []Relation, reads []int)
}

// Unlimited is the Count of a Slice that only skips rows.
const Unlimited = math.MaxInt64

type (
	// Scan is the rows of a table.
	Scan struct {
		Table Table
		// Name is what the query calls the table.
		Name string
		// Own lists a column for each of the table's fields, in their order and without gaps.
		Own []int
		// Region, if not nil, holds the rows by the catalog's own position.
		Region sky.Region
	}
	// Filter is the rows for which every term is true.
	Filter struct {
		Input Relation
		Terms []*Predicate
	}
	// Compute adds a column for each value. No value reads the column of another.
	Compute struct {
		Input  Relation
		Added  []int
		Values []*Value
	}
	// Join pairs the rows for which every term of On is true.
	Join struct {
		At          Place
		Kind        JoinKind
		Left, Right Relation
		On          []*Predicate
		// Mark is the boolean column that a MarkJoin adds.
		Mark int
	}
	// Group is one row for each combination of the keys, or just one if there are none.
	Group struct {
		Input      Relation
		Keys       []int
		Aggregates []Aggregate
	}
	// Sort is the rows in order. Null comes after every value, and ties keep their order.
	Sort struct {
		Input Relation
		Keys  []SortKey
	}
	// Slice is at most Count rows, after the first Offset.
	Slice struct {
		Input         Relation
		Offset, Count int64
	}
	// Single is the one row of a subquery that stands for a value, or a row of nulls. A second row is an error.
	Single struct {
		At    Place
		Input Relation
	}
	// Combine is a set operation. Each side lists columns of the types of Output.
	Combine struct {
		Operator string // UNION, INTERSECT or EXCEPT; a UNION keeps repeated rows
		All      bool
		Inputs   [2]Relation
		Sides    [2][]int
		Output   []int
	}
	// CrossMatch is the tuples whose chi-square, by the catalogs' own positions and errors, is at most Sigma squared.
	CrossMatch struct {
		// Members lists the primary first.
		Members   []Member
		Sigma     float64
		ChiSquare int
	}
)

// JoinKind says what becomes of the rows that have no partner.
type JoinKind uint8

// The kinds of join. A right join is a left one with its sides swapped.
const (
	InnerJoin JoinKind = iota
	LeftJoin
	FullJoin
	MarkJoin // each left row once, marked true if it has a partner
)

// Aggregate is a column that sums up the rows of a group.
type Aggregate struct {
	Function string // AVG, COUNT, MAX, MIN or SUM
	Distinct bool
	Argument *Value // nil for COUNT(*)
	Column   int
}

// SortKey is one term of ORDER BY.
type SortKey struct {
	Value      *Value
	Descending bool
}

// Member is a table of a CrossMatch.
type Member struct {
	*Scan
	// Without marks a drop-out. It adds no columns, and only its rows that meet Terms count as counterparts.
	Without bool
	Terms   []*Predicate
}

// Columns implements Relation.
func (r *Scan) Columns() []int { return r.Own }

// Columns implements Relation.
func (r *Filter) Columns() []int { return r.Input.Columns() }

// Columns implements Relation.
func (r *Compute) Columns() []int { return slices.Concat(r.Input.Columns(), r.Added) }

// Columns implements Relation.
func (r *Join) Columns() []int {
	if r.Kind == MarkJoin {
		return append(slices.Clone(r.Left.Columns()), r.Mark)
	}
	return slices.Concat(r.Left.Columns(), r.Right.Columns())
}

// Columns implements Relation.
func (r *Group) Columns() []int {
	columns := slices.Clone(r.Keys)
	for _, a := range r.Aggregates {
		columns = append(columns, a.Column)
	}
	return columns
}

// Columns implements Relation.
func (r *Sort) Columns() []int { return r.Input.Columns() }

// Columns implements Relation.
func (r *Slice) Columns() []int { return r.Input.Columns() }

// Columns implements Relation.
func (r *Single) Columns() []int { return r.Input.Columns() }

// Columns implements Relation.
func (r *Combine) Columns() []int { return r.Output }

// Columns implements Relation.
func (r *CrossMatch) Columns() (columns []int) {
	for _, m := range r.Members {
		if !m.Without {
			columns = append(columns, m.Own...)
		}
	}
	return append(columns, r.ChiSquare)
}

func (*Scan) parts() ([]Relation, []int)       { return nil, nil }
func (*CrossMatch) parts() ([]Relation, []int) { return nil, nil }
func (r *Filter) parts() ([]Relation, []int)   { return []Relation{r.Input}, ColumnsOf(r.Terms...) }
func (r *Compute) parts() ([]Relation, []int)  { return []Relation{r.Input}, ColumnsOf(r.Values...) }
func (r *Join) parts() ([]Relation, []int)     { return []Relation{r.Left, r.Right}, ColumnsOf(r.On...) }
func (r *Slice) parts() ([]Relation, []int)    { return []Relation{r.Input}, nil }
func (r *Single) parts() ([]Relation, []int)   { return []Relation{r.Input}, nil }
func (r *Combine) parts() ([]Relation, []int)  { return r.Inputs[:], slices.Concat(r.Sides[:]...) }

func (r *Group) parts() ([]Relation, []int) {
	reads := slices.Clone(r.Keys)
	for _, a := range r.Aggregates {
		if a.Argument != nil {
			reads = a.Argument.appendColumns(reads)
		}
	}
	return []Relation{r.Input}, reads
}

func (r *Sort) parts() (_ []Relation, reads []int) {
	for _, key := range r.Keys {
		reads = key.Value.appendColumns(reads)
	}
	return []Relation{r.Input}, reads
}

// Inputs returns the relations that r is made from.
func Inputs(r Relation) []Relation {
	inputs, _ := r.parts()
	return inputs
}

// missingColumn returns a column that is wanted of r, or read within it, where nothing gives it.
func missingColumn(wanted []int, relations ...Relation) (column int, found bool) {
	var given []int
	for _, r := range relations {
		inputs, reads := r.parts()
		if column, found = missingColumn(reads, inputs...); found {
			return column, true
		}
		given = append(given, r.Columns()...)
	}
	if i := slices.IndexFunc(wanted, func(column int) bool { return !slices.Contains(given, column) }); i >= 0 {
		return wanted[i], true
	}
	return 0, false
}

// Where returns the rows of r for which all terms are true.
func Where(r Relation, terms ...*Predicate) Relation {
	if len(terms) == 0 {
		return r
	}
	return &Filter{r, terms}
}
