package adql

import (
	"slices"
	"strings"
)

// Statement is a whole query whose syntax is right. It never changes, and is safe for concurrent use.
type Statement struct {
	source string
	with   []*commonTable
	body   *query
	tables []TableName
}

// Parse reads a query and resolves no names, apart from those of functions. declared names functions to accept
// beside the built-in ones. Its errors are of type *Error.
func Parse(text string, declared ...string) (*Statement, error) {
	p := newParser(text, "query")
	p.statement, p.declared = &Statement{source: text}, wordSet(strings.ToUpper(strings.Join(declared, " ")))
	if p.accept("WITH") {
		p.statement.with = commaList(p, p.commonTable)
	}
	p.statement.body = p.query()
	if p.accept(";"); p.token.kind != endToken {
		p.unexpected("the next clause or the end")
	}
	if p.err != nil {
		return nil, p.err
	}
	return p.statement, nil
}

// Tables returns the names that follow FROM and JOIN, in the order written. Some may be those of WITH.
func (s *Statement) Tables() []TableName { return append([]TableName(nil), s.tables...) }

// CountTables returns how many different tables the query names, apart from those of WITH. It may count a table twice
// that is spelt in two ways.
func (s *Statement) CountTables() int {
	names := map[string]bool{}
	for _, name := range s.tables {
		if len(name.parts) > 1 || !slices.ContainsFunc(s.with, func(t *commonTable) bool { return name.parts[0].names(t.name.text) }) {
			names[name.String()] = true
		}
	}
	return len(names)
}

// TableName is the name of a table as a query writes it.
type TableName struct{ parts []identifier }

func (n TableName) String() string { return formatName(n.parts) }

// Last returns the name without its schema and without quotes.
func (n TableName) Last() string { return n.parts[len(n.parts)-1].text }

// Is reports whether the name can stand for a table of a schema. It need not spell the schema.
func (n TableName) Is(schema, name string) bool {
	return endsWith([]string{schema, name}, n.parts)
}

// endsWith reports whether written stands for the last of the parts of a name.
func endsWith(parts []string, written []identifier) bool {
	skipped := len(parts) - len(written)
	for i, part := range written {
		if skipped < 0 || !part.names(parts[skipped+i]) {
			return false
		}
	}
	return true
}

func (i identifier) names(name string) bool {
	return i.text == name || !i.delimited && strings.EqualFold(i.text, name)
}

// The parts of a statement as they were written.
type (
	commonTable struct {
		place
		name    identifier
		columns []identifier // nil if they keep their names
		body    *query
	}
	// query is rows in order.
	query struct {
		body    queryBody
		orderBy []ordering
		offset  int64
	}
	// queryBody is a *selection, a *setOperation or, in parentheses, a *query.
	queryBody any
	ordering  struct {
		key        node
		descending bool
	}
	setOperation struct {
		place
		operator    string // UNION, INTERSECT or EXCEPT
		all         bool
		left, right queryBody
	}
	selection struct {
		place
		distinct      bool
		top           int64 // Unlimited if not given
		items         []selectItem
		from          []tableExpression
		where, having node // nil if not given
		groupBy       []node
	}
	selectItem struct {
		place
		value      node         // nil for a star
		qualifiers []identifier // of a star
		alias      *identifier
	}

	// tableExpression is a *namedTable, a *derivedTable or a *joinedTables.
	tableExpression interface{ where() place }
	namedTable      struct {
		place
		name  TableName
		alias *identifier
	}
	derivedTable struct {
		place
		body  *query
		alias identifier
	}
	joinedTables struct {
		place
		kind        string // INNER, LEFT, RIGHT, FULL or CROSS
		natural     bool
		left, right tableExpression
		on          node
		using       []*columnReference
	}
)

// The expressions that only a statement can hold.
type (
	aggregateCall struct {
		place
		function string
		distinct bool
		argument node // nil for COUNT(*)
	}
	scalarQuery struct {
		place
		body *query
	}
	inQuery struct {
		place
		negated bool
		operand node
		body    *query
	}
	exists struct {
		place
		body *query
	}
	// crossMatchCall is OpenSkyQuery's XMATCH(a, b, !c).
	crossMatchCall struct {
		place
		tables  []identifier
		without []bool
	}
)
