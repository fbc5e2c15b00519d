package main

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/skyquery-go/skyquery/e2e/cluster"
	ct "github.com/skyquery-go/skyquery/internal/catalogtest"
)

// verdict returns the column of the report in which an outcome is counted.
func verdict(err error) string {
	t, kind := newTally(), kinds[0].name
	t.note(kind, 0, err)
	o := t.byKind[kind]
	return strings.Repeat("right", len(o.latencies)) + strings.Repeat("refused", o.refused) + strings.Repeat("error", o.failed) +
		strings.Repeat("wrong", min(o.wrong, len(t.examples)))
}

func TestOnlyTheRightRowsPass(t *testing.T) {
	want := expectation{[]string{"a", "b", "sep"}, []row{{"4000000000000000001 7", 1.5}, {"2 8", 0.25}}}
	const (
		header, first, second = "sep,b,other,a\n", "1.5,7,x,4000000000000000001\n", "0.25,8,y,2\n"

		start       = `<VOTABLE><RESOURCE><INFO name="QUERY_STATUS" value="OK"/><TABLE><FIELD name="a"/><FIELD name="b"/><FIELD name="sep"/><DATA><TABLEDATA>`
		row1, row2  = `<TR><TD>4000000000000000001</TD><TD>7</TD><TD>1.5</TD></TR>`, `<TR><TD>2</TD><TD>8</TD><TD>0.25</TD></TR>`
		tableEnd    = `</TABLEDATA></DATA></TABLE>`
		documentEnd = `</RESOURCE></VOTABLE>`
	)
	for name, c := range map[string]struct{ body, want string }{
		"the rows":                 {header + first + second, "right"},
		"in another order":         {header + second + first, "right"},
		"a row missing":            {header + first, "wrong"},
		"no rows":                  {header, "wrong"},
		"nothing":                  {"", "wrong"},
		"a row twice":              {header + first + second + second, "wrong"},
		"a row twice for another":  {header + first + first, "wrong"},
		"a row too many":           {header + first + second + "1,9,z,3\n", "wrong"},
		"another partner":          {header + first + "0.25,9,y,2\n", "wrong"},
		"an id through a float":    {header + "1.5,7,x,4000000000000000000\n" + second, "wrong"},
		"another separation":       {header + first + "0.250001,8,y,2\n", "wrong"},
		"NaN":                      {header + first + "NaN,8,y,2\n", "wrong"},
		"a null":                   {header + first + ",8,y,2\n", "wrong"},
		"cut inside a row":         {header + first + "0.25,8", "wrong"},
		"a column missing":         {"sep,b,other,c\n" + first + second, "wrong"},
		"a VOTable":                {start + row1 + row2 + tableEnd + documentEnd, "right"},
		"a short VOTable":          {start + row1 + tableEnd + documentEnd, "wrong"},
		"a VOTable without an end": {start + row1 + row2, "wrong"},
		"a VOTable that says why":  {start + row1 + tableEnd + `<INFO name="QUERY_STATUS" value="ERROR">down</INFO>` + documentEnd, "error"},
	} {
		reply := cluster.Reply{Header: http.Header{}, Body: []byte(c.body)}
		if strings.HasPrefix(c.body, "<") {
			reply.Header.Set("Content-Type", "application/x-votable+xml")
		}
		ct.Equal(t, name, verdict(question{want: want}.check(reply)), c.want)
	}
}

func TestARefusalMustSayWhenToComeBack(t *testing.T) {
	status := func(code int, retryAfter string) error {
		return &cluster.StatusError{Reply: cluster.Reply{Status: code, Header: http.Header{"Retry-After": {retryAfter}}}}
	}
	for err, want := range map[error]string{
		status(429, "1"): "refused", status(503, "2"): "refused", status(503, ""): "wrong", status(502, ""): "error",
		errors.New("connection reset"): "error", fmt.Errorf("no answer: %w", context.DeadlineExceeded): "wrong",
	} {
		ct.Equal(t, err.Error(), verdict(err), want)
	}
}

func TestTheBruteForceOnPairsWorkedOutOnPaper(t *testing.T) {
	const arcsecond = 1.0 / 3600
	// At Dec 60 an arcsecond of sky is two of RA. From west to east: 1, 1" to 11, 2" to 2, 3" to 12.
	at := func(id int64, east float64) ct.Star { return ct.Star{ID: id, RA: 2 * east * arcsecond, Dec: 60} }
	across := at(1, -1)
	across.RA += 360
	primary, other := newCatalog("a", []ct.Star{across, at(2, 2)}), newCatalog("b", []ct.Star{at(11, 0), at(12, 5), {ID: 13, Dec: 60.01}})
	for find, want := range map[string][]row{
		"all":    {{"1 11", 1}, {"2 11", 2}, {"2 12", 3}},
		"best":   {{"1 11", 1}, {"2 11", 2}},
		"mutual": {{"1 11", 1}},
	} {
		if err := compare(pairing{primary, other, find, 4}.rows(primary.stars), want); err != nil {
			t.Errorf("%s: %v", find, err)
		}
	}
}

func TestEveryViolationFailsTheRun(t *testing.T) {
	for want, spoil := range map[string]func(*report){
		"":                  func(*report) {},
		"does not belong":   func(r *report) { r.tally.note("job", 0, compare([]row{{}}, nil)) },
		"are missing":       func(r *report) { r.warmUpTally.note("job", 0, compare(nil, []row{{}})) },
		"and 1 errors":      func(r *report) { r.tally.note("upload", 0, errors.New("down")) },
		"1 more goroutines": func(r *report) { r.after.processes[0].goroutines++ },
		"9 descriptors":     func(r *report) { r.after.processes[0].descriptors++ },
		"its pools hold":    func(r *report) { r.after.processes[0].pooled = mostPooled + 1 },
		"such as part":      func(r *report) { r.after.files = []string{"part"} },
		"to 120 MiB":        func(r *report) { r.memory[0].samples[2] = 120 << 20 },
		"exit status 2":     func(r *report) { r.shutdown = errors.New("exit status 2") },
	} {
		atRest := holdings{[]processHoldings{{"gateway", 20, 8, 5}}, []string{"queue.json"}}
		r := &report{
			elapsed: 1, warmUpTally: newTally(), tally: newTally(), before: atRest, after: holdings{slices.Clone(atRest.processes), atRest.files},
			memory: []memorySeries{{"gateway", []float64{50 << 20, 100 << 20, 115 << 20}}},
		}
		for _, k := range kinds {
			r.tally.note(k.name, 0, nil)
		}
		spoil(r)
		if got := r.violations(); len(got) != min(len(want), 1) || !strings.Contains(fmt.Sprint(got), want) {
			t.Errorf("got %v, want %q", got, want)
		}
	}
}
