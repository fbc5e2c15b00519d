package uws

import (
	"strings"
	"testing"
	"time"
)

func TestFiltersAreCombined(t *testing.T) {
	day := func(n int) time.Time { return time.Date(2030, 1, n, 0, 0, 0, 0, time.UTC) }
	jobs := []Summary{{ID: "d", Phase: Pending, Created: day(4)}, {ID: "c", Phase: Error, Created: day(3)}, {ID: "b", Phase: Completed, Created: day(2)}, {ID: "a", Phase: Error, Created: day(1)}}
	for _, c := range []struct{ phases, after, last, want string }{
		{"", "", "", "dcba"},
		{"ERROR completed", "", "", "cba"},
		{"", "2030-01-02", "", "dc"},
		{"", "2030-01-01T23:59:59.999", "", "dcb"},
		{"", "2030-01-03T01:00:00+02:00", "", "dc"},
		{"ERROR", "", "1", "c"},
		{"DONE", "", "", "refused"},
		{"", "yesterday", "", "refused"},
		{"", "", "0", "refused"},
	} {
		got := "refused"
		if filter, err := ParseFilter(strings.Fields(c.phases), c.after, c.last); err == nil {
			got = ""
			for _, job := range filter.Apply(jobs) {
				got += job.ID
			}
		}
		if got != c.want {
			t.Errorf("%+v: got %s", c, got)
		}
	}
}
