package scs

import (
	"slices"
	"testing"

	"github.com/skyquery-go/skyquery/sky"
)

func TestALimitIsMetByOneConeOrElseByAllRows(t *testing.T) {
	field := sky.Circle{Center: sky.Position{RA: 40, Dec: 10}, Radius: 20}
	stars := scatter(1, field, 4000)
	for name, c := range map[string]struct {
		archive     *archive
		region      sky.Region
		where       string
		limit       int64
		mostQueries int
	}{
		"a wide cone":           {&archive{}, field, "", 10, 1},
		"with a condition":      {&archive{}, field, "mag > 2", 10, 1},
		"the whole sky":         {&archive{}, nil, "", 10, 4},
		"a limited radius":      {&archive{maxRadius: 1.5}, sky.Circle{Center: field.Center, Radius: 4}, "", 10, 100},
		"a silent cap below it": {&archive{limit: 5}, sky.Circle{Center: field.Center, Radius: 1.5}, "", 10, 100},
		"fewer rows than that":  {&archive{}, sky.Circle{Center: field.Center, Radius: 1}, "", 1000, 3},
	} {
		c.archive.stars = stars
		opened, request := c.archive.open(t), idsRequest(c.region)
		request.Where, request.Limit = c.where, c.limit
		described := int(c.archive.requests.Load())
		ids, stats, err := scanIDs(t, opened, request)
		all := c.archive.idsIn(c.region)
		stray := slices.ContainsFunc(ids, func(id int64) bool { return !slices.Contains(all, id) || c.where != "" && id%10 <= 2 })
		if err != nil || stray || len(slices.Compact(ids)) < min(int(c.limit), len(all)) || stats.Requests-described > c.mostQueries {
			t.Errorf("%s: %d of %d rows in %d queries, error %v", name, len(ids), len(all), stats.Requests-described, err)
		}
	}
}
