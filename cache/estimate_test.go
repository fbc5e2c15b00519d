package cache

import (
	"testing"

	"github.com/skyquery-go/skyquery/sky"
)

func TestAnEstimateTellsHowMuchIsCached(t *testing.T) {
	c, a := newCache(t, Options{Dir: t.TempDir()}), newSurvey()
	share := func(region sky.Region) float64 {
		r := request(region, 0)
		r.WantsCachedShare = true
		estimate, err := open(t, c, a).Estimate(t.Context(), r)
		if err != nil || estimate.CachedShare == nil {
			t.Fatalf("%v: %+v, error %v", region, estimate, err)
		}
		return *estimate.CachedShare
	}
	small, large := circle(30, 30, 5), circle(30, 30, 80)
	before := share(small)
	query(t, c, a, small, 0)
	if after, around := share(small), share(large); before != 0 || after != 1 || around <= 0 || around >= 1 {
		t.Errorf("the share was %v and is %v, and %v of a larger region", before, after, around)
	}
}
