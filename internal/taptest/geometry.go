package taptest

import (
	"database/sql/driver"
	"math"
	"regexp"

	"modernc.org/sqlite"
)

func init() {
	// SQLite's functions are global, hence a name that no other query uses.
	sqlite.MustRegisterDeterministicScalarFunction("taptest_near", 5, near)
}

// near takes two positions and a radius. Like a careless archive it works with the arccosine, which is off by
// some milliarcseconds.
func near(_ *sqlite.FunctionContext, arguments []driver.Value) (driver.Value, error) {
	var radians [5]float64
	for i, argument := range arguments {
		switch degrees := argument.(type) {
		case float64:
			radians[i] = degrees * math.Pi / 180
		case int64:
			radians[i] = float64(degrees) * math.Pi / 180
		default:
			return nil, nil
		}
	}
	ra1, dec1, ra2, dec2, radius := radians[0], radians[1], radians[2], radians[3], radians[4]
	cosine := math.Sin(dec1)*math.Sin(dec2) + math.Cos(dec1)*math.Cos(dec2)*math.Cos(ra1-ra2)
	return math.Acos(min(cosine, 1)) < radius, nil
}

var translations = []struct {
	adql *regexp.Regexp
	sql  string
}{
	{regexp.MustCompile(`CONTAINS\(POINT\('ICRS', ([^()]*)\), CIRCLE\('ICRS', ([^()]*)\)\) = 1`), `taptest_near($1, $2)`},
	{regexp.MustCompile(`'t' = q3c_(?:radial_query|join)\(`), `taptest_near(`},
	{regexp.MustCompile(`^SELECT TOP (\d+) (.*)$`), `SELECT $2 LIMIT $1`},
	{regexp.MustCompile(`\(SELECT TOP (\d+) (.*)\) AS (\w+)$`), `(SELECT $2 LIMIT $1) AS $3`},
}

// toSQL translates as much of ADQL as skyquery writes.
func toSQL(query string) string {
	for _, t := range translations {
		query = t.adql.ReplaceAllString(query, t.sql)
	}
	return query
}
