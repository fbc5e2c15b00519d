// Package pushdown holds what sources share when they leave a row limit or a count to their archive.
package pushdown

import (
	"math"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/sky"
)

// Growth is how many times as many rows to ask for, when too few of those that came lay in the region.
const Growth = 8

// FirstAsk returns how many rows to ask for in order to meet a request's limit. An archive is sent a shape that is
// larger than the region, so some of its rows do not count.
func FirstAsk(request adapters.Request) int64 {
	limit := min(request.Limit, math.MaxInt64/4)
	if sky.IsAllSky(request.Region) {
		return request.Limit
	}
	if _, isCircle := request.Region.(sky.Circle); isCircle {
		return limit + limit/2 + 8 // a box around a circle is 27% larger
	}
	return 2*limit + 16
}
