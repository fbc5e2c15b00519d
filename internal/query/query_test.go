package query_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/internal/adql"
	ct "github.com/skyquery-go/skyquery/internal/catalogtest"
	"github.com/skyquery-go/skyquery/internal/query"
	"github.com/skyquery-go/skyquery/internal/tabletest"
	"github.com/skyquery-go/skyquery/planner"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

func row(name string, count int) query.Table {
	return inMemory(name, ct.Fields, ct.Batch(ct.Row(1, count)))
}

func TestEveryCellAndFieldSurvivesEveryOperator(t *testing.T) {
	fields, rows := tabletest.EveryKind()
	tables := []query.Table{inMemory("t", fields, rows)}
	for _, text := range []string{
		"SELECT * FROM t", `SELECT * FROM t ORDER BY unsigned`, "SELECT DISTINCT * FROM t", "SELECT * FROM t INTERSECT ALL SELECT * FROM t",
		"SELECT t.* FROM t LEFT JOIN t AS u ON t.unsigned = u.unsigned", "SELECT t.* FROM t, (SELECT TOP 1 * FROM t) AS u",
		"SELECT t.* FROM t LEFT JOIN t AS u ON DISTANCE(t.byte, 0, u.byte, 0) < 1",
	} {
		for _, memory := range []int64{0, 1} {
			a, err := try(t, query.Request{Text: text, Tables: tables, Options: planner.Options{Memory: memory}})
			ct.Must(t, err)
			ct.Equal(t, text, a.rows(""), slices.Sorted(slices.Values(tabletest.Rows(rows))))
			ct.Equal(t, text, a.Header.Fields, fields)
		}
	}
}

func TestComputedColumnsSayWhatTheyHold(t *testing.T) {
	var got []string
	for _, f := range ask(t, `SELECT a.id, b.id, ROUND(a.ra, 2), a.ra - b.ra, a.ra * 2, DISTANCE(a.ra, a.dec, b.ra, b.dec) * 3600,
		IN_UNIT(a.dec, 'rad'), CAST(a.id AS SMALLINT), POINT(a.ra, a.dec), BOX(a.ra, a.dec, 1, 1), MAX(b.dec), COUNT(*)
		FROM t AS a LEFT JOIN t AS b ON a.id = b.id GROUP BY a.id, b.id, a.ra, a.dec, b.ra, b.dec`, row("t", 1)).Header.Fields {
		got = append(got, strings.Join(strings.Fields(fmt.Sprintln(f.Name, f.TypeName(), f.Unit, f.UCD, f.XType, f.NotNull)), " "))
	}
	ct.Equal(t, "fields", got, []string{
		"id int64 meta.id;meta.main true", "b_id int64 meta.id;meta.main false", "round_value float64 deg pos.eq.ra;meta.main false",
		"expr float64 deg false", "expr_2 float64 false", "expr_3 float64 arcsec pos.angDistance false",
		"in_unit_value float64 rad pos.eq.dec;meta.main false", "id_2 int16 meta.id;meta.main false", "point_value float64[2] deg pos point false",
		"box_value float64[*] deg polygon false", "max_dec float64 deg pos.eq.dec;stat.max false", "count_all int64 meta.number true",
	})
}

func TestOverflowIsSetOnlyWhenMaxRowsDropsARow(t *testing.T) {
	tables := []query.Table{row("t", 20000)}
	for _, from := range []string{"t", "t ORDER BY dec", "t JOIN t AS u ON DISTANCE(t.ra, t.dec, u.ra, u.dec) < 0.001", "t WHERE RAND() < 2"} {
		for _, c := range []struct{ top, most, want int64 }{{10, 10, 10}, {11, 10, 10}, {5, 10, 5}, {9000, 8999, 8999}, {5, 0, 0}} {
			text := fmt.Sprint("SELECT TOP ", c.top, " t.id FROM ", from)
			a, err := try(t, query.Request{Text: text, Tables: tables, MaxRows: &c.most})
			ct.Must(t, err)
			if overflow := c.top > c.most; int64(a.Batch.Len()) != c.want || a.Rows != c.want || a.Trailer.Overflow != overflow || a.Overflow != overflow {
				t.Errorf("%s, at most %d: %d rows, overflow %v", text, c.most, a.Batch.Len(), a.Trailer.Overflow)
			}
			if c.most > 0 && len(a.Steps) == 0 {
				t.Errorf("%s: stopping early lost the report", text)
			}
		}
	}
}

func TestAConfiguredConditionAlwaysApplies(t *testing.T) {
	narrowed := row("t", 10)
	narrowed.Where, narrowed.Columns, narrowed.Radius, narrowed.Motion = []string{"id <= 2"}, []string{"id"}, sky.Degree, planner.Motion{Epoch: "2000"}
	for _, text := range []string{
		"SELECT COUNT(*) FROM t", "SELECT MAX(id) FROM t WHERE id > 5 OR ra = ra", "SELECT COUNT(*) FROM t AS a FULL JOIN t AS b USING (id)",
		"SELECT COUNT(*) FROM t AS a, t AS b WHERE DISTANCE(a.ra, a.dec, b.ra, b.dec) < 0.001",
	} {
		ct.Equal(t, text, ask(t, text, narrowed).rows(""), []string{"2"})
	}
}

func TestAMaskAppliesByTheCatalogsOwnPosition(t *testing.T) {
	masked, mask := row("t", 3), row("mask", 1).Catalog
	masked.Mask, mask.Radius = &mask, sky.Arcsecond
	for _, text := range []string{
		"SELECT COUNT(*) FROM t", "SELECT COUNT(*) FROM t WHERE DISTANCE(ra, dec, 10, 0) < 1", "SELECT COUNT(*) FROM t WHERE DISTANCE(dec, ra, 0, 10) < 1",
		"SELECT COUNT(*) FROM t AS a JOIN t AS b ON DISTANCE(a.dec, a.ra, b.dec, b.ra) < 0.001",
	} {
		ct.Equal(t, text, ask(t, text, masked).rows(""), []string{"2"})
	}
}

// The chi-square of these offsets and errors, in arcseconds, is 2.5 for a and b, and 3.7755 with c.
func TestXMatchKeepsTuplesByTheirChiSquare(t *testing.T) {
	catalog := func(name, size string, offset float64, rows int) query.Table {
		stars := ct.Row(1, rows)
		for i := range stars {
			stars[i].RA += offset / 3600
		}
		c := inMemory(name, ct.Fields, ct.Batch(stars))
		c.Errors.Size = size
		return c
	}
	tables := []query.Table{catalog("a", "0.1", 0, 3), catalog("b", "0.3", 0.5, 3), catalog("c", "0.2", -0.2, 1)}
	for text, want := range map[string][]string{
		"SELECT a.id, ROUND(POWER(XMATCH(a, b, c), 2), 4) FROM a, b, c WHERE XMATCH(a, b, c) < 1.95": {"1|3.7755"},
		"SELECT a.id FROM a, b, c WHERE XMATCH(a, b, c) < 1.94":                                      nil,
		"SELECT a.id, b.id FROM a, b, c WHERE XMATCH(a, b, !c) < 3.5":                                {"2|2", "3|3"},
		"SELECT a.id FROM c, a, b WHERE 3.5 >= XMATCH(a, b, !c) AND c.id > 1 AND b.id < 3":           {"1", "2"},
		"SELECT o.id FROM a o, b t WHERE XMATCH(o, t) < 1.6 AND Region('CIRCLE J2000 10 0 1')":       {"1", "2"},
		"SELECT a.id FROM a, b, c WHERE XMATCH(a, b) < 2 AND c.id + 1 = b.id":                        {"2"},
	} {
		ct.Equal(t, text, ask(t, text, tables...).rows(""), want)
	}
}

func TestAHugeCrossProductIsRefusedWithTheLimit(t *testing.T) {
	tables := []query.Table{row("t", 20000)}
	for _, on := range []string{"a.id < b.id", "a.dec = b.dec", "DISTANCE(a.ra, a.dec, b.ra, b.dec) > 1", "DISTANCE(a.ra, a.dec, b.ra, b.dec) < 90"} {
		a, err := try(t, query.Request{Text: "SELECT TOP 1 a.id FROM t AS a JOIN t AS b ON " + on, Tables: tables})
		if _, typed := errors.AsType[*adql.Error](err); !typed || !strings.Contains(err.Error(), "cross product is 100,000,000") || a.Batch != nil {
			t.Errorf("%s: %v", on, err)
		}
	}
	plan, err := query.Explain(t.Context(), query.Request{Text: "SELECT * FROM t AS a, t AS b", Tables: tables})
	ct.Must(t, err)
	ct.Contains(t, strings.Join(plan.Warnings, "\n"), "it will be refused", "20,000 rows of (t)")
}

type broken struct{ adapters.Source }

func (broken) Open(context.Context) (adapters.Table, error) { return nil, errors.New("it is down") }

func TestOnlyTheTablesThatAreNamedAreOpened(t *testing.T) {
	upload, down := row("t", 2), query.Table{Catalog: planner.Catalog{Name: "down", Source: broken{}}}
	upload.Schema = "TAP_UPLOAD"
	tables := []query.Table{down, upload, row("t", 1)}
	ct.Equal(t, "rows", ask(t, "SELECT tap_upload.t.id, catalogs.t.id FROM tap_upload.t, t", tables...).rows(""), []string{"1|1", "2|1"})
	_, err := try(t, query.Request{Text: "SELECT * FROM down", Tables: tables})
	if failure, typed := errors.AsType[*planner.CatalogError](err); !typed || failure.Catalog != "down" {
		t.Errorf("got %v", err)
	}
}

func TestAFailureAfterRowsHaveBegunEndsTheTable(t *testing.T) {
	a, err := try(t, query.Request{Text: "SELECT id + 9223372036854756000 FROM t", Tables: []query.Table{row("t", 20000)}})
	if err == nil || !errors.Is(a.Trailer.Err, err) || a.Batch.Len() == 0 {
		t.Errorf("the error is %v, and that of the table %v", err, a.Trailer.Err)
	}
}

type cancelling struct {
	tabletest.Collector
	cancel context.CancelFunc
}

func (c *cancelling) Begin(header table.Header) error {
	c.cancel()
	return c.Collector.Begin(header)
}

func TestEveryOperatorStopsWithItsContext(t *testing.T) {
	tables := []query.Table{row("t", 9000)}
	for _, from := range []string{"t, t AS u", "t JOIN t AS u USING (dec)", "t LEFT JOIN t AS u ON DISTANCE(t.ra, t.dec, u.ra, u.dec) < 1"} {
		ctx, cancel := context.WithCancel(t.Context())
		_, err := query.Run(ctx, query.Request{Text: "SELECT t.id FROM " + from, Tables: tables}, &cancelling{cancel: cancel})
		if !errors.Is(err, context.Canceled) {
			t.Errorf("%s: %v", from, err)
		}
	}
}

func TestEveryDeclaredFunctionIsKnown(t *testing.T) {
	for _, f := range query.Features() {
		if name, _, _ := strings.Cut(f.Form, "("); strings.HasSuffix(f.Type, "udf") || strings.HasSuffix(f.Type, "adqlgeo") {
			if _, err := adql.Parse("SELECT " + name + "() FROM t"); err == nil || !strings.Contains(err.Error(), " takes ") {
				t.Errorf("%s: %v", f.Form, err)
			}
		}
	}
}
