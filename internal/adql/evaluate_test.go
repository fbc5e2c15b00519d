package adql

import (
	"math"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/skyquery-go/skyquery/internal/tabletest"
	"github.com/skyquery-go/skyquery/table"
)

// truths and unknowns state the meaning of operations. The databases are held to them too.
var (
	truths = []string{
		"1 + 2 * 3 = 7", "10 - 3 - 2 = 5", "24 / 4 / 2 = 3", "- -2 = +2", "7 / 2 = 3", "-7 / 2 = -3", "7 / 2.0 = 3.5", "32767 * 32767 * 32767 > 0",
		"0.1 + 0.2 <> 0.3", "9007199254740993 > 9007199254740992.0", "9007199254740992 + 1 > 9007199254740992 * 1.0",
		"9223372036854775807 + 0 < 9223372036854775807 * 1.0", "-9223372036854775808 + 1 = -9223372036854775807",
		"MOD(-7, 3) = -1", "MOD(7, -3) = 1", "MOD(-7.5, 2) = -1.5", "MOD(4295806720123456789, 10) = 9",
		"ROUND(2.5) = 3", "ROUND(-2.5) = -3", "ROUND(0.49999999999999994) = 0", "ROUND(2.675, 2) = 2.68", "ROUND(1250.0, -2) = 1300",
		"ROUND(-1250, -2) = -1300", "ROUND(4295806720123456789, -1) = 4295806720123456790", "ROUND(1e300, 18) = 1e300", "ROUND(7, 2) / 2 = 3",
		"TRUNCATE(0.29, 2) = 0.29", "TRUNCATE(-2.79, 1) = -2.7", "TRUNCATE(-199, -2) = -100", "FLOOR(-0.5) = -1", "CEILING(1.5) / 4 = 0.5",
		"ABS(LOG(100) - 4.605170185988092) < 1e-14", "LOG10(1000) = 3", "LOG10(0.001) = -3", "EXP(0) = 1", "EXP(-1000) = 0",
		"POWER(2, 10) = 1024", "POWER(-2, 3) = -8", "POWER(0, 0) = 1", "SQRT(16) = 4", "DEGREES(PI()) = 180", "RADIANS(180) = PI()",
		"ABS(SIN(PI() / 6) - 0.5) < 1e-15", "ABS(COS(PI() / 3) - 0.5) < 1e-15", "ABS(TAN(1) * COT(1) - 1) < 1e-15", "TAN(1) > 1.5",
		"ASIN(1) = PI() / 2", "ACOS(1) = 0", "ATAN(1) = PI() / 4", "ATAN2(1, 0) = PI() / 2", "ATAN2(0, 0) = 0",
		"CAST(2.5 AS INTEGER) = 3", "CAST(7 AS REAL) / 2 = 3.5", "CAST(' -12 ' AS BIGINT) = -12", "CAST('1.5e1' AS DOUBLE PRECISION) = 15",
		"CAST(-12 AS VARCHAR) = '-12'", "CAST('αβγ' AS CHAR(2)) = 'αβ'", "CAST('2016-01-31' AS TIMESTAMP) = '2016-01-31T00:00:00Z'",
		"COALESCE(NULL, 1 / 0, 7, 2.5) / 2 = 3.5", "COALESCE(7, NULL * 1.0) / 2 = 3.5",
		"'a' <> 'A'", "'a' <> 'a '", "'Z' < 'a'", "'z' < 'é'", "'a' || 'b' = 'ab'", "'' IS NOT NULL", "UPPER('aé') = 'Aé'", "LOWER('AÉ') = 'aÉ'",
		"'abc' LIKE 'a%'", "'abc' NOT LIKE 'A%'", "'abc' ILIKE 'A_C'", "'é' LIKE '_'", `'a\b' LIKE 'a\_'`, `'a%' NOT LIKE 'a\%'`, "'a ' NOT LIKE 'a'",
		"'a'\n'b' = 'ab'", "1 = 1 -- OR nothing\n AND TRUE",
		"2 BETWEEN 2 AND 2", "2 NOT BETWEEN 3 AND 1", "1 NOT BETWEEN 2 AND NULL", "1 IN (NULL, 1)", "NULL IS NULL", "1 = NULL OR TRUE",
		"NOT (1 = NULL AND FALSE)", "TRUE OR TRUE AND FALSE", "NOT 1 = 2",
	}
	unknowns = []string{
		"NULL", "NULL = NULL", "1 = NULL AND TRUE", "1 = NULL OR FALSE", "2 IN (1, NULL)", "3 BETWEEN 2 AND NULL", "'a' || NULL LIKE '%'",
		"1 / 0 = 0", "1.5 / 0 > 0", "MOD(1, 0) = 0", "MOD(1.5, 0) = 0", "SQRT(-1) = 0", "LOG(0) < 0", "LOG10(-1) < 0", "ASIN(2) > 0", "ACOS(-2) > 0",
		"COT(0) > 0", "POWER(0, -1) > 0", "POWER(-8, 0.5) > 0", "POWER(SQRT(-1), 0) = 1", "POWER(1, SQRT(-1)) = 1",
		"CAST(32768 AS SMALLINT) > 0", "CAST(1e19 AS BIGINT) > 0", "CAST('1.5' AS INTEGER) > 0", "CAST('12abc' AS REAL) > 0", "CAST('' AS INTEGER) = 0",
	}
)

func TestOperationsMeanWhatIsDocumented(t *testing.T) {
	fields := []table.Field{{Name: "k", Type: table.Int32}}
	batch := tabletest.Batch(fields, []any{int32(0)})
	holds := func(text string) bool {
		rows, err := selected(mustParse(t, text, fields), batch)
		if err != nil {
			t.Fatalf("%s: %v", text, err)
		}
		return len(rows) == 1
	}
	for _, text := range slices.Concat(truths, unknowns) {
		if holds(text) != slices.Contains(truths, text) || holds("NOT ("+text+")") {
			t.Errorf("%s is %v, and its negation %v", text, holds(text), holds("NOT ("+text+")"))
		}
	}
}

func TestColumnsCompareByTheirType(t *testing.T) {
	fields := []table.Field{
		{Name: "id", Type: table.Int64}, {Name: "u", Type: table.Uint64}, {Name: "x", Type: table.Float64}, {Name: "mag", Type: table.Float32},
		{Name: "flag", Type: table.Bool}, {Name: "mode", Type: table.Uint8}, {Name: "flux", Type: table.Int16, Shape: []int{table.Variable}},
		{Name: "seen", Type: table.Text, XType: "timestamp"},
	}
	batch := tabletest.Batch(fields,
		[]any{int64(1 << 53), uint64(math.MaxUint64), 0x1p53, float32(12.3), true, uint8(1), []int16{1}, "2016-01-31"},
		[]any{int64(1<<53 + 1), uint64(1<<53 + 1), 0x1p53, float32(12.300001), false, uint8(255), []int16{}, "2016-01-31T00:00:00.25Z"},
		[]any{int64(-1), uint64(0), math.Inf(1), float32(0.7), true, uint8(0), nil, ""},
		[]any{nil, nil, math.NaN(), nil, nil, nil, nil, nil},
	)
	for text, want := range map[string][]int{
		"id = 9007199254740993": {1}, "id = 9007199254740993.0": {1}, "id > 9007199254740992.5": {1}, "id = x": {0}, "x < id": {1},
		"id <> 0.5": {0, 1, 2}, "id < 1e30": {0, 1, 2}, "id >= -0.5": {0, 1}, "id NOT IN (-1, 9007199254740992)": {1},
		"u = 18446744073709551615": {0}, "u > -1": {0, 1, 2}, "u > id": {0, 2}, "u > x": {0, 1}, "u * 1.0 > 1e19": {0}, "u IN (0, 18446744073709551615)": {0, 2},
		"x IS NULL": {3}, "x <> 0": {0, 1, 2}, "NOT x < 1e300": {2}, "x - x IS NULL": {2, 3},
		"mag = 12.3": {0}, "mag <= 12.3": {0, 2}, "mag > 12.3": {1}, "mag >= 0.7": {0, 1, 2}, "mag NOT IN (12.3, 0.7)": {1},
		"-mag = -12.3": {0}, "COALESCE(mag, 12.3) = 12.3": {0, 3}, "mag < 1e300": {0, 1, 2}, "mag + 0 > 12.3": {0, 1},
		"flag": {0, 2}, "NOT flag": {1}, "flag = 1": {0, 2}, "'False' = flag": {1}, "NOT COALESCE(flag, 0)": {1, 3},
		"mode = 1": {0}, "mode = TRUE": {0}, "mode + 1 = 256": {1}, "flux IS NULL": {2, 3},
		"seen = '2016-01-31T00:00:00'": {0}, "seen > '2016-01-31'": {1}, "seen IS NULL": {2, 3},
		"id < 5 AND id * id = 1": {2}, "id > 5 OR id * id = 1": {0, 1, 2},
	} {
		if got, err := selected(mustParse(t, text, fields), batch); err != nil || !slices.Equal(got, want) {
			t.Errorf("%s selects %v, %v; want %v", text, got, err, want)
		}
	}
}

func TestIntegerOverflowFailsAndSaysWhere(t *testing.T) {
	fields := []table.Field{{Name: "most", Type: table.Int64}, {Name: "least", Type: table.Int64}, {Name: "u", Type: table.Uint64}}
	batch := tabletest.Batch(fields, []any{int64(math.MaxInt64), int64(math.MinInt64), uint64(1 << 63)})
	for _, text := range []string{
		"most + 1", "least + -1", "least - 1", "0 - least", "most * 2", "-1 * least", "least * -1", "least / -1", "-least", "ABS(least)", "ROUND(most, -1)", "u - 1",
	} {
		_, err := selected(mustParse(t, "0 <\n"+text, fields), batch)
		if err == nil || !strings.HasPrefix(err.Error(), "line 2, column ") || !strings.Contains(err.Error(), "64-bit") {
			t.Errorf("%s: got %v", text, err)
		}
	}
}

func TestRowsTakesAnyProjectionThatHasItsColumns(t *testing.T) {
	s := newSample(true, true)
	c := mustParse(t, "x > n OR k = 0 AND x IS NULL", s.fields)
	if got := c.Columns(); !slices.Equal(got, []int{0, 2, 4}) {
		t.Errorf("Columns() = %v", got)
	}
	want, _ := selected(c, s.batch)
	columns := []int{4, 7, 0, 2}
	if got, err := c.Rows([]int{-1}, s.batch.Project(columns), columns); err != nil || !slices.Equal(got, append([]int{-1}, want...)) {
		t.Errorf("got %v, %v; want -1 and %v", got, err, want)
	}
	if _, err := c.Rows(nil, s.batch.Project(columns[:3]), columns[:3]); err == nil || !strings.Contains(err.Error(), "column n") {
		t.Errorf("without a column: %v", err)
	}
}

func TestRowsDependOnNeitherBatchSizeNorOtherGoroutines(t *testing.T) {
	const copies = 13 // several steps, which begin at different rows of the sample
	s := newSample(true, true)
	long := table.NewBatch(s.fields)
	for range copies {
		long.AppendRange(s.batch, 0, s.batch.Len())
	}
	for seed := range uint64(200) {
		c := mustParse(t, newGenerator(seed, s).condition(), s.fields)
		once, wantErr := selected(c, s.batch)
		var want []int
		for i := range copies * len(once) {
			want = append(want, once[i%len(once)]+i/len(once)*s.batch.Len())
		}
		var group sync.WaitGroup
		for range 2 {
			group.Go(func() {
				if got, err := selected(c, long); (err == nil) != (wantErr == nil) || !slices.Equal(got, want) {
					t.Errorf("seed %d: %v selects other rows in a long batch (%v)", seed, c, err)
				}
			})
		}
		group.Wait()
	}
}

func TestLikeAgreesWithRegularExpressions(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	word := func() (text string) {
		for range random.IntN(7) {
			text += pick(random, "a", "b", "é", "%", "_")
		}
		return text
	}
	for range 5000 {
		text, pattern := word(), word()
		want := regexp.MustCompile("^" + strings.NewReplacer("%", ".*", "_", ".").Replace(pattern) + "$").MatchString(text)
		if matchesPattern([]byte(text), []byte(pattern)) != want {
			t.Fatalf("%q LIKE %q should be %v", text, pattern, want)
		}
	}
}

func BenchmarkRows(b *testing.B) {
	s := newSample(false, false)
	random, rows := rand.New(rand.NewPCG(5, 6)), make([]int, 1<<16)
	for i := range rows {
		rows[i] = random.IntN(s.batch.Len())
	}
	batch := table.NewBatch(s.fields)
	batch.Take(s.batch, rows)
	for _, text := range []string{"mag < 12.3", "x / dec > 5 AND n > 1 OR flag", "s LIKE 'a%'"} {
		b.Run(text, func(b *testing.B) {
			c := mustParse(b, text, s.fields)
			projected := batch.Project(c.columns)
			for b.Loop() {
				rows, _ = c.Rows(rows[:0], projected, c.columns)
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*batch.Len()), "ns/row")
		})
	}
}
