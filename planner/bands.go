package planner

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/dustin/go-humanize"

	"github.com/skyquery-go/skyquery/internal/region"
	"github.com/skyquery-go/skyquery/sky"
)

// matchRowwise runs a row-wise match in one pass if that fits in memory.
func (p *plan) matchRowwise(ctx context.Context, out *result) error {
	if p.bands == 0 {
		r := newRowwisePass(p, true)
		err := r.readWhole(ctx)
		if err == nil && p.fitted != nil { // as in a stripe of a split match
			_, err = r.measureDensities(ctx, nil)
		} else if err == nil && p.Probabilities {
			err = r.fit(ctx)
		}
		if err == nil {
			return r.emit(ctx, out)
		}
		if !errors.Is(err, errOverBudget) {
			return err
		}
		p.bands = 2
	}
	return p.matchInBands(ctx, out)
}

// band is the primary's rows from one declination up to, but not including, another.
//
// It is the stripe of a row-wise match. No margin suits all its rows, so the other catalogs are not sorted into
// stripes beforehand, but read anew near the rows of each band.
type band struct {
	south, north sky.Angle
	// sample holds the declinations of those sampled rows that lie in it, in ascending order.
	sample []sky.Angle
}

func wholeBand() band { return band{south: -90, north: sky.Angle(math.Inf(1))} }

// clip returns the part of a region that lies in the band, or within a margin of it.
func (b band) clip(r sky.Region, margin sky.Angle) sky.Region {
	strip := sky.Range{RAMax: 360, DecMin: b.south, DecMax: min(sky.Angle(math.Nextafter(b.north.Degrees(), -180)), 90)}
	if margin > 0 {
		strip = strip.AppendWidened(nil, margin+sky.Tolerance)[0]
	}
	if sky.IsAllSky(r) {
		return strip
	}
	return &clipped{region.Intersection(r, strip), r, strip}
}

// clipped is an intersection at whose edges its two parts themselves decide, as they do where they are not clipped.
type clipped struct {
	sky.Region
	whole sky.Region
	strip sky.Range
}

func (c *clipped) Contains(p sky.Position) bool { return c.strip.Contains(p) && c.whole.Contains(p) }

func (c *clipped) Cover() (cover []sky.Range) {
	bounds := c.strip.Cover()[0]
	for _, r := range c.Region.Cover() {
		if r.DecMin, r.DecMax = max(r.DecMin, bounds.DecMin), min(r.DecMax, bounds.DecMax); r.DecMin <= r.DecMax {
			cover = append(cover, r)
		}
	}
	return cover
}

// cut returns at most that many bands of about equal rows.
func (b band) cut(count int) (bands []band) {
	rows := len(b.sample)/count + 1
	for rest := b; ; {
		end := min(rows, len(rest.sample))
		for end < len(rest.sample) && rest.sample[end] == rest.sample[end-1] {
			end++
		}
		if end == len(rest.sample) {
			return append(bands, rest)
		}
		bands = append(bands, band{rest.south, rest.sample[end], rest.sample[:end]})
		rest = band{rest.sample[end], rest.north, rest.sample[end:]}
	}
}

func (p *plan) matchInBands(ctx context.Context, out *result) error {
	primary := p.primary()
	if err := p.checkWholeRegion(primary); err != nil {
		return err
	}
	sample, err := p.sampleSources(ctx)
	if err == nil && p.Probabilities && p.fitted == nil {
		err = p.fitTo(ctx, sample.points)
	}
	if err != nil {
		return err
	}
	whole := wholeBand()
	for _, point := range sample.points {
		whole.sample = append(whole.sample, point.Dec)
	}
	slices.Sort(whole.sample)
	for _, in := range p.inputs {
		in.step.TuplesOut = 0 // of a single pass that did not fit
	}
	m := bandMatch{plan: p, out: out, total: len(whole.sample)}
	if err := m.matchAll(ctx, whole.cut(p.bands)); err != nil {
		return err
	}
	if p.keepsUnplaced() && sample.unplaced > 0 {
		if err := m.match(ctx, sky.AllSky{}, func(p sky.Position) bool { return !p.IsValid() }, false); err != nil {
			return err
		}
	}
	if p.bands = m.matched; m.mostHeld > p.Memory {
		p.warn("the match took %s, more than its memory budget of %s: that much lies within reach of a few rows of %s",
			humanize.IBytes(uint64(m.mostHeld)), humanize.IBytes(uint64(p.Memory)), primary.Name())
	}
	return nil
}

// bandMatch is the state of a match in bands. done and total count sampled rows.
type bandMatch struct {
	*plan
	out                  *result
	matched, done, total int
	mostHeld             int64
}

// matchAll halves each band that turns out not to fit, for as long as that can help.
func (m *bandMatch) matchAll(ctx context.Context, bands []band) error {
	const fewestRows = 8
	for _, b := range bands {
		m.Progress("matching stripes", int64(m.done), int64(m.total))
		halves := b.cut(2)
		err := m.match(ctx, b.clip(m.area, 0), nil, len(halves) > 1 && len(b.sample) > fewestRows)
		if errors.Is(err, errOverBudget) && len(halves) > 1 {
			err = m.matchAll(ctx, halves)
		} else {
			m.done += len(b.sample)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (m *bandMatch) match(ctx context.Context, within sky.Region, wanted func(sky.Position) bool, limited bool) error {
	quiet := *m.plan
	quiet.Progress = func(string, int64, int64) {}
	tuples := make([]int64, len(m.inputs))
	for i, in := range m.inputs {
		tuples[i] = in.step.TuplesOut
	}
	r := newRowwisePass(&quiet, limited)
	err := r.readPart(ctx, within, wanted)
	if err == nil && m.Probabilities {
		_, err = r.measureDensities(ctx, nil)
	}
	if err != nil {
		for i, in := range m.inputs {
			in.step.TuplesOut = tuples[i]
		}
		return err
	}
	m.matched, m.mostHeld = m.matched+1, max(m.mostHeld, r.held)
	return r.emit(ctx, m.out)
}
