package tap

import (
	"testing"

	"github.com/skyquery-go/skyquery/internal/region"
	"github.com/skyquery-go/skyquery/internal/taptest"
)

func TestAThinSlantedStripTakesFewQueries(t *testing.T) {
	strip, err := region.Parse("POLYGON 359.4 19.5 0.6 20.5 0.6 20.52 359.4 19.52")
	if err != nil {
		t.Fatal(err)
	}
	const rows = 3000
	stars := homeStars(rows)
	archive := stars.serve(t, taptest.Options{})
	stats := checkScan(t, openStars(t, archive), stars, starsIn(strip))
	if sent := archive.Traffic().RowsSent; stats.Requests > metadataRequests+4 || sent > rows/5 {
		t.Errorf("%d requests sent %d rows", stats.Requests, sent)
	}
}
