package tap

import (
	"regexp"
	"slices"
	"testing"

	"github.com/skyquery-go/skyquery/internal/skytest"
	"github.com/skyquery-go/skyquery/internal/taptest"
	"github.com/skyquery-go/skyquery/sky"
)

func TestEstimatesComeFromTheCheapestSourceThatAnswers(t *testing.T) {
	stars := homeStars(200)
	north := sky.Range{RAMin: 0, RAMax: 360, DecMin: 0, DecMax: 90}
	for name, c := range map[string]struct {
		region    sky.Region
		declared  int64
		where     string
		refuses   string
		low, high int64
		never     string
		warns     bool
	}{
		"a count":                    {region: home, declared: 1e9, low: 200, high: 200, never: "TAP_SCHEMA"},
		"the declared number":        {declared: 1e9, low: 1e9, high: 1e9, never: "COUNT"},
		"its share of a wide field":  {region: north, declared: 1e9, low: 5e8, high: 5.001e8, never: "COUNT"},
		"its share for want of more": {region: home, declared: 1e9, refuses: "COUNT", low: 76_000, high: 76_300},
		"a count of a small table":   {region: north, declared: 200, low: 200, high: 200, never: "TOP 2"},
		"a bounded count":            {low: 200, high: 200, never: "AS n FROM sim"},
		"a sampled density":          {region: home, refuses: `20, 1\.00001`, low: 20, high: 2000},
		"a sample of targets":        {region: around(t, stars.positions(inDegrees), sky.Arcsecond), low: 200, high: 200},
		"one cone of many ranges":    {region: cellsOf(skytest.NewRand(1), home, 0.1, 0.3), low: 25, high: 130, never: "BETWEEN"},
		"a guess":                    {region: home, refuses: "COUNT", low: 1000, high: 100_000, warns: true},
		"a guess after empty cones":  {refuses: "AS counted", low: 1e8, high: 1e9, warns: true},
		"a count with a condition":   {where: "ra >= 0 OR ra < 0", declared: 1e9, low: 200, high: 200},
		"nothing":                    {region: sky.Ranges{}, never: "COUNT"},
	} {
		t.Run(name, func(t *testing.T) {
			options := taptest.Options{DeclaredRows: c.declared}
			if c.refuses != "" {
				options.Refuses = regexp.MustCompile(c.refuses)
			}
			archive := stars.serve(t, options)
			request := starsIn(c.region)
			request.Where = c.where
			got, err := openStars(t, archive).Estimate(t.Context(), request)
			traffic := archive.Traffic()
			if err != nil || got.Rows < c.low || got.Rows > c.high || got.Requests != traffic.Requests || c.warns != (len(got.Warnings) > 0) {
				t.Errorf("got %+v, %v; want %d to %d rows in %d requests", got, err, c.low, c.high, traffic.Requests)
			}
			if c.never != "" && slices.ContainsFunc(traffic.Queries, regexp.MustCompile(c.never).MatchString) {
				t.Errorf("the queries were %q", traffic.Queries)
			}
		})
	}
}
