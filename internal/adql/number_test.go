package adql

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/skyquery-go/skyquery/internal/tabletest"
	"github.com/skyquery-go/skyquery/table"
)

func TestANumberIsEvaluatedForEachRow(t *testing.T) {
	fields := []table.Field{{Name: "name", Type: table.Text}, {Name: "n", Type: table.Int32}}
	batch := tabletest.Batch(fields, []any{"a", int32(4)}, []any{"b", nil})
	for text, want := range map[string]string{"N": "[4 NaN]", "1/sqrt(n)": "[0.5 NaN]", "2": "[2 2]", "NULL": "[NaN NaN]"} {
		n, err := ParseNumber(text, fields)
		if err != nil {
			t.Fatal(err)
		}
		got, err := n.Append(nil, batch, []int{0, 1})
		if _, bare := n.Column(); err != nil || fmt.Sprint(got) != want || bare != (text == "N") {
			t.Errorf("%s: got %v (bare column: %v), error %v; want %s", text, got, bare, err, want)
		}
	}
	if _, err := ParseNumber("name", fields); err == nil || !strings.Contains(err.Error(), "needs a number") {
		t.Errorf("text as a number: %v", err)
	}
}

func TestBoundsNeverExcludeARowThatIsSelected(t *testing.T) {
	s, excluded := newSample(true, true), 0
	for seed := range *randomConditions {
		c := mustParse(t, newGenerator(seed, s).condition(), s.fields)
		rows, _ := selected(c, s.batch)
		for _, row := range rows {
			if c.Excludes(boundsOfRow(s.rows[row])) {
				t.Fatalf("seed %d: %v selects row %v, and its bounds exclude it", seed, c, s.rows[row])
			}
		}
	}
	for _, row := range s.rows {
		if mustParse(t, "k BETWEEN 10.5 AND 19.5 OR k IN (3, 150)", s.fields).Excludes(boundsOfRow(row)) {
			excluded++
		}
	}
	if want := len(s.rows) - 12; excluded != want { // row 10 is on a bound
		t.Errorf("%d rows are excluded, want %d", excluded, want)
	}
}

func boundsOfRow(row []any) Bounds {
	return func(column int) (lowest, highest float64, known bool) {
		if single, ok := row[column].(float32); ok {
			return float64(single), float64(single), true
		}
		_, err := fmt.Sscan(fmt.Sprint(row[column]), &lowest)
		return lowest, lowest, err == nil && !math.IsNaN(lowest)
	}
}
