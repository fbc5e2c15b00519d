package query_test

import (
	"slices"
	"strings"
	"testing"

	"go.uber.org/goleak"

	"github.com/skyquery-go/skyquery/internal/interim"
	"github.com/skyquery-go/skyquery/internal/query"
	"github.com/skyquery-go/skyquery/internal/tabletest"
	"github.com/skyquery-go/skyquery/planner"
	"github.com/skyquery-go/skyquery/table"
)

func TestMain(m *testing.M) {
	goleak.VerifyTestMain(m, goleak.IgnoreAnyFunction("net/http.(*persistConn).readLoop"), goleak.IgnoreAnyFunction("net/http.(*persistConn).writeLoop"))
}

func inMemory(name string, fields []table.Field, rows *table.Batch) query.Table {
	return query.Table{Catalog: planner.Catalog{Name: name, Source: interim.Of(table.Header{Fields: fields}, rows)}}
}

// answer is a result with its report.
type answer struct {
	tabletest.Collector
	*planner.Report
}

func try(t *testing.T, request query.Request) (a answer, err error) {
	a.Report, err = query.Run(t.Context(), request, &a.Collector)
	return a, err
}

func ask(t *testing.T, text string, tables ...query.Table) answer {
	t.Helper()
	a, err := try(t, query.Request{Text: text, Tables: tables})
	if err != nil {
		t.Fatalf("%s: %v", text, err)
	}
	return a
}

// rows returns the rows in order, if the query ends with one of its own, and else sorted.
func (a answer) rows(text string) []string {
	rows := tabletest.Rows(a.Batch)
	if !isOrdered(text) {
		slices.Sort(rows)
	}
	return rows
}

func isOrdered(text string) bool {
	at := strings.LastIndex(text, "ORDER BY")
	return at >= 0 && strings.Count(text[at:], "(") == strings.Count(text[at:], ")")
}

func (a answer) names() (names []string) {
	for _, f := range a.Header.Fields {
		names = append(names, f.Name)
	}
	return names
}

func (a answer) used(strategy string) bool {
	return slices.ContainsFunc(a.Steps, func(s planner.Step) bool { return s.Strategy == strategy })
}
