package planner

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/skyquery-go/skyquery/internal/bayes"
	"github.com/skyquery-go/skyquery/internal/split"
	"github.com/skyquery-go/skyquery/sky"
)

// splitPlan is a match that is split into stripes for several processes, as it is stored.
type splitPlan struct {
	Started time.Time `json:"started"`
	// Program and Query, like each catalog's digest, must be the same in every phase.
	Program  string           `json:"program"`
	Query    string           `json:"query"`
	Catalogs []plannedCatalog `json:"catalogs"`
	Order    []string         `json:"order"`
	// Cuts holds the declination in degrees at which each stripe after the first begins.
	Cuts []float64 `json:"cuts"`
	// AllPlaced is set if every row of the primary is known to have a position.
	AllPlaced bool `json:"all_placed,omitempty"`

	// What needs a sample of the whole primary is done once, beforehand.
	Model         *bayes.Model  `json:"model,omitempty"`
	FittedSources int           `json:"fitted_sources,omitempty"`
	FalseMatches  *FalseMatches `json:"false_matches,omitempty"`
}

type plannedCatalog struct {
	Digest string `json:"digest"`
	Rows   int64  `json:"rows"`
	// Seekable is set if its rows could be had by number once it was estimated.
	Seekable bool `json:"seekable,omitempty"`
	// Tally is what planning did with it.
	Tally tally `json:"tally"`
}

func (s *splitPlan) stripes() int { return len(s.Cuts) + 1 }

// split returns split.ErrDiverted once it has set the plan of a phase, or nil if the match is better left whole.
func (p *plan) split(ctx context.Context, phase *split.Planning) error {
	stored := &splitPlan{Started: p.started, Query: p.digest()}
	if err := p.chooseCuts(ctx, phase.StripeRows, stored); err != nil || stored.stripes() == 1 {
		return err
	}
	stored.Program = split.Program() // it reads the whole binary, which a job that stays whole need not wait for
	if p.Probabilities {
		sample, err := p.sampleSources(ctx)
		if err == nil {
			err = p.fitTo(ctx, sample.points)
		}
		if err != nil {
			return err
		}
		stored.Model, stored.FittedSources = p.fitted.model, p.fitted.sources
	}
	if p.FalseMatches {
		if err := p.estimateFalseMatches(ctx); err != nil {
			return err
		}
		stored.FalseMatches = p.falseMatches
	}
	for i, in := range p.inputs {
		stored.Catalogs = append(stored.Catalogs, plannedCatalog{in.digest(phase.Uploads), in.estimate.Rows, in.store() != nil, in.tally()})
		stored.Order = append(stored.Order, p.order[i].Name())
	}
	encoded, err := split.EncodePlan(stored)
	if err != nil {
		return err
	}
	phase.Plan, phase.Stripes = encoded, stored.stripes()
	return split.ErrDiverted
}

// resumePlan opens the catalogs of a match that was split. It fails with a *split.UnusableError if anything that decides
// the rows is not as it was.
func resumePlan(ctx context.Context, query Query, options Options, encoded []byte, uploads split.Uploads) (*plan, *splitPlan, error) {
	stored := new(splitPlan)
	if err := split.DecodePlan(encoded, stored); err != nil {
		return nil, nil, err
	}
	if stored.Program != split.Program() {
		return nil, nil, &split.UnusableError{Reason: "its processes run different builds of skyquery"}
	}
	p, err := newPlan(ctx, query, options, false)
	if err != nil {
		return nil, nil, err
	}
	if reason := p.differenceFrom(stored, uploads); reason != "" {
		p.close()
		return nil, nil, &split.UnusableError{Reason: reason}
	}
	p.started, p.Order, p.falseMatches = stored.Started, stored.Order, stored.FalseMatches
	if p.chooseOrder(); stored.Model != nil {
		p.fitted = &fitted{stored.Model, stored.FittedSources}
	}
	for _, in := range p.inputs {
		in.step.Outcome = &Outcome{}
	}
	return p, stored, nil
}

func (p *plan) differenceFrom(stored *splitPlan, uploads split.Uploads) string {
	if stored.Query != p.digest() || len(stored.Catalogs) != len(p.inputs) {
		return "the server's settings changed while it ran, or differ between its processes"
	}
	for i, in := range p.inputs {
		if stored.Catalogs[i].Digest != in.digest(uploads) {
			return fmt.Sprintf("catalog %s, its mask or its settings changed while it ran, or differ between the server's processes", in.Name())
		}
	}
	return ""
}

// digestOf takes values without cycles or NaN, which always marshal.
func digestOf(values ...any) string {
	digest := sha256.New()
	if err := json.NewEncoder(digest).Encode(values); err != nil {
		panic(err)
	}
	return fmt.Sprintf("%.16x", digest.Sum(nil))
}

// digest covers what decides the rows, apart from the catalogs.
func (p *plan) digest() string {
	return digestOf(p.Region.String(), fmt.Sprint(p.Radius.Degrees(), p.Find, p.Sigma, p.Probabilities, p.FalseMatches), p.MaxRows)
}

// digest covers the catalog's settings, columns and version, and those of its mask.
func (in *input) digest(uploads split.Uploads) string {
	settings, identity, version := in.Catalog, in.Identity, in.Version
	settings.Source, settings.Mask, settings.Footprint = nil, nil, nil
	if slices.ContainsFunc(uploads, func(path string) bool { return strings.Contains(identity, strconv.Quote(path)) }) {
		identity, version = "", ""
	}
	var footprint, mask string
	if !sky.IsAllSky(in.Footprint) {
		footprint = in.Footprint.String()
	}
	if in.mask != nil {
		mask = in.mask.source.digest(uploads)
	}
	return digestOf(fmt.Sprintf("%#v", settings), footprint, mask, identity, version, in.Fields, in.Frame, in.Local)
}
