package adql

// node is an expression as it was written, apart from parentheses. The place of an operation is that of its operator.
type node interface{ where() place }

type (
	numberLiteral struct {
		place
		digits string // unsigned, as written, so that no digit is lost
	}
	stringLiteral struct {
		place
		text string
	}
	keywordLiteral struct {
		place
		word string // NULL, TRUE or FALSE
	}
	columnReference struct {
		place
		qualifiers []identifier
		name       identifier // the checker respells it as the catalog does
	}
	signed struct {
		place
		sign    string
		operand node
	}
	binary struct {
		place
		operator    string // + - * / ||
		left, right node
	}
	call struct {
		place
		function  string // in upper case
		arguments []node
	}
	cast struct {
		place
		operand node
		target  string // in upper case
		length  int    // of CHAR or VARCHAR; 0 if not given
	}
	comparison struct {
		place
		relation    relation
		left, right node
	}
	between struct {
		place
		negated            bool
		operand, low, high node
	}
	inList struct {
		place
		negated bool
		operand node
		items   []node
	}
	like struct {
		place
		negated          bool
		operator         string // LIKE or ILIKE
		operand, pattern node
	}
	nullTest struct {
		place
		negated bool
		operand node
	}
	negation struct {
		place
		operand node
	}
	junction struct {
		place
		operator string // AND or OR
		terms    []node // at least two, none a junction with the same operator
	}
)

type identifier struct {
	text      string
	delimited bool
}

// relation is the set of outcomes for which a comparison is true.
type relation uint8

const (
	less relation = 1 << iota
	equal
	greater
	unequal = less | greater
)

var relations = map[string]relation{
	"<": less, "<=": less | equal, "=": equal, ">=": greater | equal, ">": greater, "<>": unequal, "!=": unequal,
}

func (r relation) String() string {
	return [...]string{less: "<", less | equal: "<=", equal: "=", greater | equal: ">=", greater: ">", unequal: "<>"}[r]
}

// negatedIf returns the opposite relation if negated is set.
func (r relation) negatedIf(negated bool) relation {
	if negated {
		return r ^ (less | equal | greater)
	}
	return r
}

// mirrored returns the relation that holds with the operands swapped.
func (r relation) mirrored() relation { return r&equal | r&less<<2 | r&greater>>2 }
