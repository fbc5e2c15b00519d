package adql

import (
	"fmt"
	"math/rand/v2"
	"regexp"
	"strings"
)

// grammar gives the forms of each sort of expression over a sample. A form is a leaf unless it names a sort
// between braces.
var grammar = map[string][]string{
	"condition": {
		"flag", "{condition} AND {condition}", "({condition} OR {condition})", "NOT ({condition})", "NOT {test}", "{test}", "{test}", "{test}",
	},
	"test": {
		"x > 1", "{number} {relation} {number}", "{number} {relation} {number}", "{integer} {relation} {integer}", "{wide} {relation} {real}",
		"{number} {relation} {literal}", "{wide} {relation} {literal}", "{literal} {relation} mag", "{wide} {relation} {wide}",
		"{number} {not} BETWEEN {number} AND {number}", "{number} {not} IN ({literal}, {literal}, {number})",
		"{wide} {not} IN ({literal}, {literal})", "{number} IS {not} NULL", "{text} IS {not} NULL", "{inexact} IS {not} NULL",
		"{inexact} {relation} 0.4321", "{text} {relation} {text}", "s {relation} {string}", "{text} {not} IN ({string}, {string}, {text})",
		"{text} {not} LIKE {pattern}", "{text} {not} ILIKE {pattern}", "s LIKE {pattern}", "{text} {not} LIKE {text}",
		"{boolean} = {boolean}", "{boolean} <> 'true'", "{boolean} IS {not} NULL", "seen {relation} {instant}",
		"COALESCE(seen, {instant}) {not} IN ({instant}, {instant})", "seen IS {not} NULL",
	},
	"number": {"mag", "{integer}", "{real}", "{real}"},
	"integer": {
		"n", "size", "k", "0", "2", "-3", "10", "NULL", "({integer} {operator} {integer})", "({integer} {operator} {integer})", "-({integer})",
		"MOD({integer}, {integer})", "MOD({wide}, 10)", "({wide} / 1000)", "ABS({integer})", "FLOOR({integer})", "COALESCE({integer}, {integer})",
		"ROUND({integer}, {places})", "TRUNCATE({integer}, {places})", "CAST({number} AS SMALLINT)", "CAST({number} AS INTEGER)",
		"CAST({text} AS INTEGER)",
	},
	"wide": {"id", "id", "COALESCE(id, {integer})", "CAST({real} AS BIGINT)", "CAST({text} AS BIGINT)", "(id - {integer})"},
	"real": {
		"x", "dec", "mag", "0.1", "2.5", "-1.", "0e0", "PI()", "({real} {operator} {number})", "({number} {operator} {real})", "-({real})",
		"MOD({real}, {number})", "ABS({real})", "FLOOR({real})", "CEILING({real})", "SQRT({number})", "DEGREES({number})", "RADIANS({number})",
		"ROUND({real})", "ROUND({real}, {places})", "TRUNCATE({real}, {places})", "COALESCE({real}, {number})", "COALESCE(mag, 12.3)",
		"CAST({wide} AS DOUBLE PRECISION)", "CAST({text} AS REAL)",
	},
	// The last digits of these depend on the library, so they are compared only with a number that none comes near.
	"inexact": {
		"LOG(x)", "LOG({number})", "LOG10({number})", "EXP(-ABS({number}))", "POWER({number}, {exponent})", "POWER(mag, mag - ROUND(mag))",
		"SIN({number})", "COS({number})", "TAN({number})", "COT({number})", "ASIN({number})", "ACOS({number})", "ATAN({number})",
		"ATAN2({number}, {number})",
	},
	"text": {
		"s", "s", "\"B-V's \"\"`$1\"", "{string}", "({text} || {text})", "LOWER({text})", "UPPER({text})", "COALESCE({text}, {text})",
		"CAST({integer} AS VARCHAR)", "CAST({wide} AS VARCHAR(5))", "CAST({text} AS CHAR)",
	},
	"boolean":  {"flag", "flag", "TRUE", "FALSE", "COALESCE(flag, {boolean})"},
	"relation": {"=", "<>", "!=", "<", "<=", ">", ">="},
	"operator": {"+", "-", "*", "/"},
	"not":      {"", "NOT"},
	"places":   {"0", "1", "2", "-1", "-2"},
	"exponent": {"0", "2", "-1", "0.5", "3"},
	"instant":  {"'2016-01-31'", "'2016-01-31T12:00:00'", "'2016-01-31 12:00:00.500Z'", "'2000-01-01T00:00'"},
	"literal": strings.Fields(`0 1 7 -7 7.0 0.1 -0.1 2.5 -2.5 12.3 0.29 1e-9 16777217 9007199254740993 9007199254740993.0 9007199254740992.5
		4295806720123456789 4.295806720123456789e18 9223372036854775807 9223372036854775808 -9223372036854775808 18446744073709551615 1e300 -1e30 NULL`),
	"pattern": {
		"'a%'", "'A%'", "'%'", "''", "'_'", "'__'", "'%b'", "'a_b'", `'a\%'`, `'%\'`, `'a\b'`, "'a!%'", "'[a]'", "'a*'", "'?'", "'é'", "'a'",
		"'% '", "'%''%'", "'%a%b%'", "'_β'",
	},
}

var sortName = regexp.MustCompile(`\{[a-z]+\}`)

type generator struct {
	*rand.Rand
	unsigned bool
}

func newGenerator(seed uint64, s sample) generator {
	return generator{rand.New(rand.NewPCG(seed, 0)), s.fields[len(s.fields)-1].Name == "u"}
}

func (g generator) condition() string { return g.expand("condition", 4+g.IntN(2)) }

func (g generator) expand(sort string, depth int) string {
	switch {
	case sort == "string":
		return Enclose(fmt.Sprint(pick(g.Rand, awkwardTexts...)), "'")
	case sort == "wide" && g.unsigned && g.IntN(3) == 0:
		return "u"
	}
	form := pick(g.Rand, grammar[sort]...)
	for depth <= 0 && sortName.MatchString(form) {
		form = pick(g.Rand, grammar[sort]...)
	}
	return sortName.ReplaceAllStringFunc(form, func(name string) string { return g.expand(strings.Trim(name, "{}"), depth-1) })
}
