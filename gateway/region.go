package gateway

import (
	"cmp"
	"context"
	"net/http"
	"strconv"

	"github.com/skyquery-go/skyquery/internal/region"
)

// describeRegion answers as the region command does.
func (g *Gateway) describeRegion(w *response, r *http.Request, f *form) error {
	p := f.parameters()
	text, options := p.text("region"), region.RenderOptions{
		Format: p.word("format"), Simplify: p.choice("simplify", "false", "true") == "true",
		Order: wholeNumber(p, "order"), RA: p.word("ra-column"), Dec: p.word("dec-column"),
	}
	if ranges := wholeNumber(p, "ranges"); ranges != nil {
		options.Ranges = *ranges
	}
	if text == "" {
		p.fail("region is missing: give it as text, such as region=CIRCLE 10 20 0.5")
	}
	if p.fault != nil {
		return p.fault
	}
	return g.admitted(r, f, func(ctx context.Context) error {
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

// wholeNumber returns nil if the parameter is not given.
func wholeNumber(p *parameters, name string) *int {
	text := p.word(name)
	if text == "" {
		return nil
	}
	number, err := strconv.Atoi(text)
	if err != nil {
		p.fail("%s is %q: it must be a whole number", name, text)
	}
	return &number
}
