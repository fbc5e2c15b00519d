package main

import (
	"context"
	"fmt"

	"github.com/skyquery-go/skyquery/sky"
)

// job is one part of the benchmark. Its name is what -only selects.
type job struct {
	name string
	run  func(*bench, context.Context) error
}

var jobs = []job{
	{"galaxy-1e6", raceSciPy(galaxy, 8, astropy, stilts, q3c)},
	{"field-1e6", raceSciPy(field, 6)},
	{"pole-1e6", raceSciPy(pole, 6)},
	{"galaxy-1e7", (*bench).largeGalaxy},
	{"three-way", (*bench).threeWay},
	{"paper", (*bench).paper},
	{"read-tabledata", conversion{"read", tableDataFormat, fitsFormat, 4}.run},
	{"read-binary2", conversion{"read", binary2Format, fitsFormat, 4}.run},
	{"read-csv", conversion{"read", csvFormat, fitsFormat, 10}.run},
	{"write-tabledata", conversion{"write", fitsFormat, tableDataFormat, 3}.run},
	{"serve", (*bench).smallRegions},
	{"cores-1e6", compareCores(1e6)},
	{"cores-1e7", compareCores(1e7)},
	{"growth", (*bench).growth},
	{"memory", (*bench).boundedMemory},
	{"targets", (*bench).fewTargets},
	{"one-position", crowding("one position", point, (*bench).checkAllTied)},
	{"clump", crowding("dense clump", clump, (*bench).checkSample)},
	{"self-match", (*bench).selfMatch},
	{"zone-pyramid", (*bench).zonePyramid},
	{"archive", (*bench).federation},
	{"cones", (*bench).coneSearches},
	{"indexes", (*bench).compareIndexes},
	{"adql-join", (*bench).adqlJoin},
	{"deep", (*bench).deepFields},
	{"stripe", (*bench).stripeCosts},
	{"huge", (*bench).hugeGalaxy},
}

func (m match) title() string {
	return fmt.Sprintf("%s, %s x %s", m.surveys[0].shape.name, count(m.surveys[0].rows), count(m.surveys[1].rows))
}

func raceSciPy(shape shape, speedup float64, others ...peer) func(*bench, context.Context) error {
	return func(b *bench, ctx context.Context) error {
		m := b.twoWay(shape, 1e6)
		r, err := b.race(ctx, m.title(), m, append([]peer{scipy, presortedSciPy}, others...)...)
		if err == nil {
			b.report.wantSpeedup(r, scipy, speedup)
		}
		return err
	}
}

func (b *bench) largeGalaxy(ctx context.Context) error {
	peers := []peer{scipy, presortedSciPy}
	if b.slow {
		peers = append(peers, stilts)
	}
	m := b.twoWay(galaxy, 1e7)
	r, err := b.race(ctx, m.title(), m, peers...)
	if err != nil {
		return err
	}
	b.report.wantSpeedup(r, scipy, 12)
	if theirs, ok := r.rival(scipy); ok && theirs.peakBytes > 0 {
		b.report.wantAtMost(r.title+": memory over SciPy's", float64(r.peakBytes)/float64(theirs.peakBytes), 0.5, "x")
	}
	return nil
}

func (b *bench) threeWay(ctx context.Context) error {
	m := match{surveys: newSurveys(b.skyDir, galaxy, b.scaled(1e6), 3), radius: sky.Arcsecond}
	r, err := b.race(ctx, m.title()+" x "+count(m.surveys[2].rows), m, stilts)
	if err == nil {
		b.report.wantSpeedup(r, stilts, 30)
	}
	return err
}

// paper is as large as the example of Gray, Nieto-Santisteban and Szalay (2006), on simulated points.
func (b *bench) paper(ctx context.Context) error {
	const cities, streamGauges = 22_993, 17_245
	m := b.twoWay(country, cities)
	m.surveys[0].rows, m.surveys[1].rows = b.scaled(cities), b.scaled(streamGauges)
	m.radius, m.findAll = sky.Degree, true
	r, err := b.race(ctx, fmt.Sprintf("all within 1 degree, %s x %s", count(m.surveys[0].rows), count(m.surveys[1].rows)), m, scipy)
	if err == nil {
		b.report.wantSpeedup(r, scipy, 4)
	}
	return err
}
