package adql

import "cmp"

// spelling holds a template for each language, in the order ADQL, PostgreSQL, SQLite, MySQL.
type spelling [MySQL + 1]string

func everywhere(template string) spelling { return inSQL(template, template) }

func inSQL(adql, sql string) spelling { return spelling{adql, sql, sql, sql} }

// template returns how to print an operation. ADQL has no way to guard one, so there an archive has the last word.
func template(v *Value, language Language) string {
	switch v.kind {
	case integerKind:
		return integerTemplates[v.op][language]
	case textKind:
		return textTemplates[v.op][language]
	}
	text := cmp.Or(realTemplates[v.op][language], v.op+"($1)")
	if language == PostgreSQL && mayGiveNaN[v.op] {
		return "NULLIF(" + text + ", 'NaN')"
	}
	return text
}

// mayGiveNaN holds the operations that can on infinite operands. SQLite makes that null, and MySQL has no infinity.
var mayGiveNaN = wordSet("+ - * / MOD")

const (
	// roundingTemplate follows rounding.apply.
	roundingTemplate = "CASE WHEN abs($1) < $3 THEN sign($1) * floor(abs($1) * $4 + $5) / $6 * $7 ELSE $1 END"
	powerTemplate    = "CASE WHEN $1 > 0 OR $1 = 0 AND $2 >= 0 OR $1 < 0 AND $2 = floor($2) THEN power($1, $2) END"
	postgresFinite   = "NULLIF(NULLIF($1, 'Infinity'), '-Infinity')"
	// sqliteOverflowGuard raises "integer overflow" where SQLite would carry on with a rounded real.
	sqliteOverflowGuard = "CASE typeof($1) WHEN 'real' THEN abs(-9223372036854775807 - 1) ELSE $1 END"
)

// realTemplates leaves out the functions of one argument that every language spells and defines as we do.
var realTemplates = map[string]spelling{
	opWiden:    {"$1", "CAST($1 AS FLOAT8)", "CAST($1 AS REAL)", "($1 + 0e0)"},
	opCastReal: {"CAST($1 AS DOUBLE PRECISION)", "CAST($1 AS FLOAT8)", "CAST($1 AS REAL)", "($1 + 0e0)"},
	opParse: {
		"CAST($1 AS DOUBLE PRECISION)",
		"CAST(CASE WHEN $1 ~ $3 THEN $1 END AS FLOAT8)",
		"CASE WHEN CAST($1 AS NUMERIC) = $1 AND $1 NOT GLOB '*[^-+ .0-9eE]*' THEN CAST($1 AS REAL) END",
		"CASE WHEN $1 REGEXP $3 AND $1 NOT REGEXP '[[:cntrl:]]' THEN $1 + 0e0 END",
	},
	opNegate: everywhere("(- $1)"),
	"+":      everywhere("($1 + $2)"),
	"-":      everywhere("($1 - $2)"),
	"*":      everywhere("($1 * $2)"),
	"/":      {"($1 / $2)", "($1 / NULLIF($2, 0))", "($1 / $2)", "($1 / $2)"},
	"MOD": {
		"MOD($1, $2)", "($1 - trunc($1 / NULLIF($2, 0)) * $2)", "($1 - trunc($1 / $2) * $2)", "($1 - truncate($1 / $2, 0) * $2)",
	},
	"ROUND":    inSQL("ROUND($1, $2)", roundingTemplate),
	"TRUNCATE": inSQL("TRUNCATE($1, $2)", roundingTemplate),
	"POWER":    inSQL("POWER($1, $2)", powerTemplate),
	"EXP":      {PostgreSQL: "CASE WHEN $1 < -745.13 THEN 0 ELSE exp($1) END"}, // underflow would be an error
	"SQRT":     {PostgreSQL: "CASE WHEN $1 >= 0 THEN sqrt($1) END"},
	"LOG":      {"LOG($1)", "ln(NULLIF(GREATEST($1, 0), 0))", "ln($1)", "ln($1)"},
	"LOG10":    {PostgreSQL: "log(NULLIF(GREATEST($1, 0), 0))"},
	"DEGREES":  inSQL("DEGREES($1)", "($1 * $2)"),
	"RADIANS":  inSQL("RADIANS($1)", "($1 * $2)"),
	"SIN":      {PostgreSQL: "sin(" + postgresFinite + ")"},
	"COS":      {PostgreSQL: "cos(" + postgresFinite + ")"},
	"TAN":      {PostgreSQL: "tan(" + postgresFinite + ")"},
	"COT":      {"COT($1)", "(1 / NULLIF(tan(" + postgresFinite + "), 0))", "(1 / tan($1))", "(1 / tan($1))"},
	"ASIN":     {PostgreSQL: "CASE WHEN abs($1) <= 1 THEN asin($1) END"},
	"ACOS":     {PostgreSQL: "CASE WHEN abs($1) <= 1 THEN acos($1) END"},
	"ATAN2":    inSQL("ATAN2($1, $2)", "atan2($1 + 0, $2 + 0)"),
}

var integerTemplates = map[string]spelling{
	opSigned: {"$1", "CAST($1 AS BIGINT)", "$1", "(CAST($1 AS DECIMAL(20)) DIV 1)"},
	opWhole: {
		"CAST($1 AS BIGINT)",
		"CAST(CASE WHEN abs($1) < 9223372036854775808 THEN $1 END AS BIGINT)",
		"CASE WHEN abs($1) < 9223372036854775808 THEN CAST($1 AS INTEGER) END",
		"CASE WHEN abs($1) < 9223372036854775808e0 THEN CAST($1 AS SIGNED) END",
	},
	opParse: {
		"CAST($1 AS BIGINT)",
		"CAST(CASE WHEN CAST(CASE WHEN $1 ~ $2 THEN $1 END AS NUMERIC) BETWEEN -9223372036854775808 AND 9223372036854775807 THEN $1 END AS BIGINT)",
		"CASE WHEN CAST($1 AS INTEGER) = $1 AND $1 NOT GLOB '*[^-+ 0-9]*' THEN CAST($1 AS INTEGER) END",
		"CASE WHEN $1 REGEXP $2 AND $1 NOT REGEXP '[[:cntrl:]]' AND " +
			"CAST($1 AS DECIMAL(65)) BETWEEN -9223372036854775808 AND 9223372036854775807 THEN CAST($1 AS SIGNED) END",
	},
	opNarrow: inSQL("CAST($1 AS $4)", "CASE WHEN $1 BETWEEN $2 AND $3 THEN $1 END"),
	opNegate: everywhere("(- $1)"),
	"ABS":    everywhere("ABS($1)"),
	"+":      everywhere("($1 + $2)"),
	"-":      everywhere("($1 - $2)"),
	"*":      everywhere("($1 * $2)"),
	// Some archives keep the fraction of a quotient of integers, so the ADQL leaves none.
	"/":        {"(($1 - MOD($1, $2)) / $2)", "($1 / NULLIF($2, 0))", "($1 / $2)", "($1 DIV $2)"},
	"MOD":      {"MOD($1, $2)", "($1 % NULLIF($2, 0))", "($1 % $2)", "($1 % $2)"},
	"TRUNCATE": inSQL("($1 - MOD($1, $3))", "($1 - $1 % $3)"),
	"ROUND": {
		"ROUND($1, $2)", "($1 - $1 % $3 + $1 % $3 * 2 / $3 * $3)", "($1 - $1 % $3 + $1 % $3 * 2 / $3 * $3)",
		"($1 - $1 % $3 + $1 % $3 * 2 DIV $3 * $3)",
	},
}

const mysqlText = "(CONVERT($1 USING utf8mb4) COLLATE utf8mb4_bin)"

var textTemplates = map[string]spelling{
	opSpell: {"CAST($1 AS VARCHAR)", `(CAST($1 AS TEXT) COLLATE "C")`, "CAST($1 AS TEXT)", mysqlText},
	opCut:   inSQL("CAST($1 AS VARCHAR($2))", "substr($1, 1, $2)"),
	"||":    {"$1 || $2", "($1 || $2)", "($1 || $2)", "CONCAT($1, $2)"}, // ADQL 2.0 has no parentheses around text
	"LOWER": {"LOWER($1)", `lower($1 COLLATE "C")`, "lower($1)"},
	"UPPER": {"UPPER($1)", `upper($1 COLLATE "C")`, "upper($1)"},
}

// columnValues read a column as the SQL adapter does. In SQLite, blank text stands for null in a column of any
// other type.
var columnValues = map[kind]spelling{
	booleanKind: {
		"$1", "$1", "CASE WHEN lower($1) IN ('1', 't', 'true') THEN 1 WHEN lower($1) IN ('0', 'f', 'false') THEN 0 END", "($1 <> 0)",
	},
	integerKind:  {"$1", "$1", "CASE WHEN typeof($1) <> 'text' THEN CAST($1 AS INTEGER) END", "$1"},
	unsignedKind: everywhere("$1"),
	realKind:     {"$1", "NULLIF(CAST($1 AS FLOAT8), 'NaN')", "CASE WHEN typeof($1) <> 'text' THEN CAST($1 AS REAL) END", "($1 + 0e0)"},
	textKind:     {"$1", `(CAST($1 AS TEXT) COLLATE "C")`, "CAST($1 AS TEXT)", mysqlText},
	timestampKind: {
		"$1", "CAST($1 AS TIMESTAMP)",
		"CASE WHEN trim($1) <> '' THEN substr(replace(rtrim($1, 'Z'), ' ', 'T') || substr('" + earliestTimestamp +
			"', length(rtrim($1, 'Z')) + 1), 1, 26) END",
		"CAST($1 AS DATETIME(6))",
	},
	opaqueKind: {"$1", "$1", "CASE WHEN typeof($1) <> 'text' THEN $1 END", "$1"},
}

var (
	asInt64           = spelling{"$1", "CAST($1 AS BIGINT)", "$1", "CAST($1 AS SIGNED)"}
	timestampConstant = spelling{"$1", "CAST($1 AS TIMESTAMP)", "$1", "CAST($1 AS DATETIME(6))"}
	// bytewise orders text by code point. Even MySQL's binary collations ignore trailing spaces.
	bytewise = spelling{"$1", `$1 COLLATE "C"`, "$1 COLLATE BINARY", "CAST($1 AS BINARY)"}
	// booleanConstants are strings in ADQL, which has no such literals.
	booleanConstants = [2]spelling{{"'false'", "FALSE", "0", "0"}, {"'true'", "TRUE", "1", "1"}}
)

// patternSyntaxes match with regard to case and with no escape character, once the replacements are made in the
// pattern. SQLite's LIKE ignores case, and MySQL's cannot be without an escape in every mode.
var patternSyntaxes = map[Language]struct {
	template     string
	replacements [][2]string
}{
	PostgreSQL: {"$1$2 LIKE $3 ESCAPE ''", nil},
	SQLite:     {"$1$2 GLOB $3", [][2]string{{"[", "[[]"}, {"*", "[*]"}, {"?", "[?]"}, {"%", "*"}, {"_", "?"}}},
	MySQL:      {"$1$2 LIKE $3 ESCAPE '!'", [][2]string{{"!", "!!"}}},
}
