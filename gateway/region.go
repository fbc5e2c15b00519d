package gateway

import (
	"cmp"
	"context"
	"net/http"

	"github.com/skyquery-go/skyquery/internal/region"
)

// describeRegion answers as the region command does.
func (g *Gateway) describeRegion(w *response, r *http.Request, f *form) error {
	p := f.parameters()
	text, options := p.text("region"), region.RenderOptions{
		Format: p.word("format"), Simplify: p.choice("simplify", "false", "true") == "true",
		Order: p.wholeNumber("order"), RA: p.word("ra-column"), Dec: p.word("dec-column"),
	}
	if ranges := p.wholeNumber("ranges"); ranges != nil {
		options.Ranges = *ranges
	}
	if text == "" {
		p.fail("region is missing: give it as text, such as region=CIRCLE 10 20 0.5")
	}
	if p.fault != nil {
		return p.fault
	}
	return g.admitted(w, r, f, func(ctx context.Context) error {
		parsed, err := region.ParseContext(ctx, text)
		if err != nil {
			return cmp.Or(ctx.Err(), badRequest(err))
		}
		body, mediaType, err := region.Render(ctx, parsed, options)
		if err != nil {
			return cmp.Or(ctx.Err(), badRequest(err))
		}
		_, err = w.as(mediaType).Write(body)
		return err
	})
}
