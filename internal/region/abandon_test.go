package region_test

import (
	"context"
	"errors"
	"testing"

	"github.com/skyquery-go/skyquery/internal/region"
)

func TestAbandonedRenderingIsAnErrorAndNeverAnEmptyRegion(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := region.ParseContext(ctx, "BUFFER(NOT(UNION(CIRCLE 0 0 1, CIRCLE 1 0 1)), 1arcsec)"); !errors.Is(err, context.Canceled) {
		t.Errorf("a buffer gave %v", err)
	}
	for _, format := range []string{"json", "moc", "fits", "htm", "healpix"} {
		body, _, err := region.Render(ctx, parse(t, "UNION(CIRCLE 0 0 1, CIRCLE 1 0 1)"), region.RenderOptions{Format: format})
		if !errors.Is(err, context.Canceled) {
			t.Errorf("%s: got %.100s, %v", format, body, err)
		}
	}
}
