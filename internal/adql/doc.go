// Package adql reads and checks ADQL 2.1, evaluates its expressions on batches, and prints conditions for archives and
// databases.
//
// Text passes through the lexer and the parser to a tree, which the checker turns into typed values and
// predicates. The evaluator and the printer both work from those. A Condition or a Number stands by itself, on the
// columns of one catalog. A Statement is checked into a Plan of relations, which package query runs. Only a statement
// can hold what no database would evaluate alike: geometry, RAND, IN_UNIT and some casts.
//
// # Meaning
//
// A condition selects the same rows in a batch, in SQLite, in PostgreSQL and in MariaDB:
//
//   - A row is selected where the condition is true, by three-valued logic. NaN is null. Empty text is not.
//   - Integers have 64 bits. Their quotient drops its fraction, so 7 / 2 is 3 and -7 / 2 is -3. All other
//     arithmetic is in double precision, and REAL is a synonym of DOUBLE PRECISION.
//   - Division by zero and an argument outside a function's domain give null.
//   - An integer that overflows fails the query. A real that overflows is infinite, except that PostgreSQL and
//     MariaDB fail the query, as PostgreSQL also does when a product, quotient or power underflows.
//   - Integers compare exactly, with literals of any length and with reals.
//   - A literal that is compared with a float32 column is rounded to float32, so mag <= 12.3 includes the value
//     shown as 12.3. That holds through a sign, ABS and COALESCE, but not through arithmetic.
//   - ROUND takes halves away from zero, and so does CAST to an integer type. A CAST of what the type cannot hold
//     gives null. A CAST to CHAR(n) cuts and does not pad.
//   - MOD has the sign of its first argument. For reals it is x - TRUNCATE(x / y) * y.
//   - LOG is the natural logarithm, and angles are in radians. The last digits of logarithms, powers and
//     trigonometric functions depend on the library that computes them.
//   - Text is ordered by code point. Letter case and trailing spaces count. LIKE has no escape character. ILIKE,
//     LOWER and UPPER know the case of A to Z only.
//   - A boolean column is a condition by itself, and equals TRUE, 1, 'true' or 't'.
//   - A column of xtype timestamp compares as an instant, to the microsecond, with another or with ISO 8601 text.
//
// ADQL cannot express all these guards. An archive gets the adjusted literals and the integer division, but applies
// its own rules to NaN, collation, rounding, float32 arithmetic and domain errors.
package adql
