package adql

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/skyquery-go/skyquery/internal/lazy"
)

// expand puts operands in place of $1 to $9. It never looks into them, so the user's text stays as it is.
func (p *printer) expand(at place, template string, operands ...string) string {
	var text strings.Builder
	for p.fits(at, text.Len()) {
		before, after, found := strings.Cut(template, "$")
		text.WriteString(before)
		if !found {
			return text.String()
		}
		text.WriteString(operands[after[0]-'1'])
		template = after[1:]
	}
	return ""
}

func (p *printer) name(column *Value) string {
	name := p.fields[column.column].Name
	switch {
	case p.Column != nil:
		return p.Column(column.column)
	case p.Language == ADQL:
		return QuoteIdentifier(name)
	case p.Language == PostgreSQL:
		return Enclose(name, `"`)
	}
	return Enclose(name, "`") // SQLite takes an unknown name in double quotes for a string
}

// value returns text that needs no further parentheses, and has exactly the kind of v.
func (p *printer) value(v *Value) string {
	if p.Language == SQLite && isIntegerArithmetic(v) {
		return p.expand(v.place, sqliteOverflowGuard, p.unguarded(v))
	}
	return p.unguarded(v)
}

func isIntegerArithmetic(v *Value) bool {
	return v.kind == integerKind && integerOperations[v.op] != nil
}

func (p *printer) unguarded(v *Value) string {
	switch {
	case v.isConstant():
		return p.constant(v)
	case v.op == opColumn:
		return p.expand(v.place, columnValues[v.kind][p.Language], p.name(v))
	case p.Language == MySQL && (v.op == "LOWER" || v.op == "UPPER"):
		return p.replaced(v.operands[0], letterPairs(v.op))
	}
	operands, length := make([]string, len(v.operands)), 0
	for i, operand := range v.operands {
		if isIntegerArithmetic(v) {
			operands[i] = p.integerOperand(operand)
		} else {
			operands[i] = p.value(operand)
		}
		if length += len(operands[i]); !p.fits(v.place, length) {
			return ""
		}
	}
	switch {
	case v.op == "COALESCE":
		return "COALESCE(" + strings.Join(operands, ", ") + ")"
	case v.op == opNarrow && v.operands[2].integer == math.MaxInt16:
		operands = append(operands, "SMALLINT")
	case v.op == opNarrow:
		operands = append(operands, "INTEGER")
	case v.op == opParse:
		operands = append(operands, "'"+integerText+"'", "'"+realText+"'")
	case v.op == "DEGREES" || v.op == "RADIANS":
		operands = append(operands, p.reals(unaryReal[v.op](1))...)
	case v.op == "ROUND" || v.op == "TRUNCATE":
		operands = append(operands, p.roundingOperands(v)...)
	}
	return p.expand(v.place, template(v, p.Language), operands...)
}

// integerOperand makes a column a signed 64-bit integer, so that arithmetic overflows no sooner than ours.
func (p *printer) integerOperand(v *Value) string {
	text := p.unguarded(v)
	if v.kind == unsignedKind || isIntegerArithmetic(v) || v.isConstant() && p.Language != PostgreSQL {
		return text
	}
	return p.expand(v.place, asInt64[p.Language], text)
}

func (p *printer) roundingOperands(v *Value) []string {
	places := v.operands[1].integer
	if v.kind == integerKind {
		return []string{strconv.FormatInt(roundingUnit(places), 10)}
	}
	r := newRounding(v.op, places)
	return p.reals(r.limit, r.scale, r.offset, r.divisor, r.multiplier)
}

func (p *printer) reals(numbers ...float64) []string {
	texts := make([]string, len(numbers))
	for i, x := range numbers {
		texts[i] = p.constant(realConstant(x))
	}
	return texts
}

// letterPairs lists what LOWER or UPPER changes. MySQL's own functions change letters beyond ASCII too.
func letterPairs(op string) (pairs [][2]string) {
	for letter := 'A'; letter <= 'Z'; letter++ {
		upper, lower := string(letter), string(letter-'A'+'a')
		if op == "UPPER" {
			upper, lower = lower, upper
		}
		pairs = append(pairs, [2]string{upper, lower})
	}
	return pairs
}

func (p *printer) constant(v *Value) string {
	text := p.bareConstant(v)
	switch {
	case v.kind == realKind && p.Language == PostgreSQL:
		return "CAST(" + text + " AS FLOAT8)"
	case v.kind == realKind && !strings.ContainsAny(text, ".e"):
		return text + ".0"
	case v.kind == textKind && p.Language == MySQL:
		return "(_utf8mb4 " + text + " COLLATE utf8mb4_bin)"
	case v.kind == timestampKind:
		return p.expand(v.place, timestampConstant[p.Language], text)
	}
	return text
}

// bareConstant prints a constant that takes its type from what it is compared with.
func (p *printer) bareConstant(v *Value) string {
	switch v.kind {
	case booleanKind:
		return booleanConstants[v.integer][p.Language]
	case integerKind:
		return strconv.FormatInt(v.integer, 10)
	case unsignedKind:
		return strconv.FormatUint(uint64(v.integer), 10)
	case realKind:
		text := strconv.FormatFloat(v.real, 'g', -1, 64)
		if p.Language == MySQL && !strings.Contains(text, "e") {
			return text + "e0" // or it would be a decimal
		}
		return text
	case timestampKind:
		if p.Language == ADQL {
			return "'" + strings.TrimSuffix(v.text, ".000000") + "'"
		}
		return "'" + v.text + "'"
	}
	return p.stringLiteral(v.text)
}

// plainText matches text that, in quotes, means itself to MySQL in every character set and SQL mode. Empty text
// does not: one mode reads it as null.
var plainText = lazy.Pattern(`^[A-Za-z0-9 .,:;_%+*/()=<>!?#-]+$`)

// stringLiteral means the same whether or not the server takes backslashes for escapes.
func (p *printer) stringLiteral(text string) string {
	switch {
	case p.Language == MySQL && !plainText().MatchString(text):
		return fmt.Sprintf("X'%x'", text)
	case p.Language == PostgreSQL && strings.Contains(text, `\`):
		return "E" + Enclose(strings.ReplaceAll(text, `\`, `\\`), "'")
	}
	return Enclose(text, "'")
}
