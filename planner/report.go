package planner

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/internal/columns"
	"github.com/skyquery-go/skyquery/internal/region"
	"github.com/skyquery-go/skyquery/table"
)

// Report is the plan of a query and, once it has run, what happened.
type Report struct {
	// Catalogs names the catalogs as they were listed.
	Catalogs []string `json:"catalogs"`
	// Region is the region as it was understood, in degrees.
	Region string  `json:"region"`
	Find   Find    `json:"find,omitempty"`
	Sigma  float64 `json:"sigma,omitempty"`
	// FittedSources is how many primary rows the probabilities were fitted to.
	FittedSources int `json:"fitted_sources,omitempty"`
	// FalseMatches is nil unless the query asked for it, and has run.
	FalseMatches *FalseMatches `json:"false_matches,omitempty"`
	// Stripes is the number of declination stripes, or 0 for a match in one pass.
	Stripes int `json:"stripes,omitempty"`
	// Steps are in the order run.
	Steps    []Step   `json:"steps"`
	Warnings []string `json:"warnings,omitempty"`
	// Totals is nil for a query that was only explained.
	*Totals
}

// Totals sums up a query that has run.
type Totals struct {
	Rows int64 `json:"rows"`
	// Overflow is set if the row limit left rows out.
	Overflow bool    `json:"overflow"`
	Seconds  float64 `json:"seconds"`
	// CacheAgeSeconds is the age of the oldest cached data in the result. It is nil if none was used.
	CacheAgeSeconds *float64 `json:"cache_age_seconds,omitempty"`
}

// Step is the reading and matching of one catalog.
type Step struct {
	Catalog string `json:"catalog"`
	Role    Role   `json:"role"`
	// Strategy is how the source gave its rows, or "skipped" if no tuple was left to read it for.
	Strategy string `json:"strategy"`
	// Scope is where the catalog was read: in the whole "region", or only near the "survivors".
	Scope string `json:"scope"`
	// EstimatedRows is the rows expected in the region. It is nil for a selection, which needs no estimate.
	EstimatedRows *int64 `json:"estimated_rows"`
	// CachedShare, in a plan, is the share of the region's partitions that the cache holds. It is nil without a cache.
	CachedShare *float64 `json:"cached_share,omitempty"`
	// RA and Dec name the position columns.
	RA           string  `json:"ra,omitempty"`
	Dec          string  `json:"dec,omitempty"`
	RadiusArcsec float64 `json:"radius_arcsec,omitempty"`
	// RowRadius, Error, Epoch, PMRA and PMDec are those settings, where the query uses them.
	RowRadius string `json:"radius,omitempty"`
	Error     string `json:"error,omitempty"`
	Epoch     string `json:"epoch,omitempty"`
	PMRA      string `json:"pmra,omitempty"`
	PMDec     string `json:"pmdec,omitempty"`
	// Footprint is the footprint as it was understood.
	Footprint string `json:"footprint,omitempty"`
	// Mask names the table of regions that were left out.
	Mask string `json:"mask,omitempty"`
	// Completeness is the fitted share of the primary's rows that have a counterpart in the catalog, and Prior lists
	// the columns from which a prior was learned.
	Completeness *float64 `json:"completeness,omitempty"`
	Prior        []string `json:"prior,omitempty"`
	// Where is the condition that rows had to meet, as it was understood.
	Where string `json:"where,omitempty"`
	// Outcome is nil for a query that was only explained.
	*Outcome

	estimating time.Duration
	ran        bool
}

const (
	scopeRegion    = "region"
	scopeSurvivors = "survivors"
)

// Outcome is what a step did.
type Outcome struct {
	// RowsRead counts the rows that the source handed over.
	RowsRead int64 `json:"rows_read"`
	// UnplacedRows counts the rows found to have no usable position.
	UnplacedRows int64 `json:"unplaced_rows"`
	// Requests counts the queries sent to the archive, and Queries holds the text of the first few.
	Requests    int       `json:"requests"`
	Queries     []string  `json:"queries,omitempty"`
	CacheHits   int       `json:"cache_hits"`
	CacheMisses int       `json:"cache_misses"`
	CachedAt    time.Time `json:"cached_at,omitzero"`
	// TuplesOut counts the primary rows that survive the step or, before the primary is read, the rows of the
	// first catalog that do.
	TuplesOut int64   `json:"tuples_out"`
	Seconds   float64 `json:"seconds"`
}

func (s *Step) record(stats adapters.Stats) {
	if stats.Strategy != "" {
		s.Strategy = stats.Strategy
	}
	s.Requests += stats.Requests
	s.Queries = append(s.Queries, stats.Queries...)
	s.CacheHits += stats.CacheHits
	s.CacheMisses += stats.CacheMisses
	if s.CachedAt.IsZero() {
		s.CachedAt = stats.CachedAt
	}
}

// report describes the plan and, unless out is nil, its result.
func (p *plan) report(out *result) *Report {
	r := &Report{Region: region.Summary(p.Region), Stripes: p.stripes + p.bands, Warnings: p.warnings, Sigma: p.Sigma, FalseMatches: p.falseMatches}
	if p.fitted != nil {
		r.FittedSources = p.fitted.sources
	}
	if len(p.inputs) > 1 {
		r.Find = p.Find
	}
	if out != nil {
		r.Totals = &Totals{Rows: out.rows, Overflow: out.overflow, Seconds: time.Since(p.started).Seconds()}
	}
	for _, in := range p.inputs {
		r.Catalogs = append(r.Catalogs, in.Name())
		r.addWarnings(in)
	}
	for _, in := range p.order {
		step := *in.step
		step.Where = in.where
		if in.coordinates != nil {
			step.RA, step.Dec = in.Fields[in.coordinates.RA].Name, in.Fields[in.coordinates.Dec].Name
		}
		p.describeSettings(&step, in)
		if out != nil {
			r.completeStep(&step, in)
		}
		r.Steps = append(r.Steps, step)
	}
	return r
}

// describeSettings adds to a step the settings that decide its matches, and what was fitted.
func (p *plan) describeSettings(step *Step, in *input) {
	if in != p.primary() {
		step.RadiusArcsec = p.pairings[p.pairingOf(in)].radius.Arcseconds()
	}
	m := &in.measures
	if m.radius != nil {
		step.RowRadius = in.RowRadius
	}
	if m.errors != nil {
		step.Error = in.Errors.describe()
	}
	if m.epoch != nil {
		step.Epoch = in.Motion.Epoch
	}
	if m.motion == nil {
		step.PMRA, step.PMDec = "", ""
	}
	if in.Mask != nil {
		step.Mask = in.Mask.Name
	}
	if in.Footprint != nil && len(p.inputs) > 1 {
		step.Footprint = region.Summary(in.Footprint)
	}
	if catalog := slices.Index(p.partners(), in); p.fitted != nil && catalog >= 0 {
		if step.Completeness = new(p.fitted.model.Completeness(catalog)); p.fitted.model.HasPrior(catalog) {
			step.Prior = in.Prior
		}
	}
}

func (e Errors) describe() string {
	text := e.Size
	if e.Unit != 0 {
		text += ", unit " + columns.AngleUnitName(e.Unit)
	}
	if e.Confidence != 0 {
		text += fmt.Sprint(", confidence ", e.Confidence)
	}
	if e.Floor != 0 {
		text += fmt.Sprint(", floor ", e.Floor)
	}
	return text
}

func (r *Report) completeStep(step *Step, in *input) {
	step.UnplacedRows = in.unplaced
	if !step.ran && step.RowsRead == 0 {
		step.Strategy = "skipped"
	}
	// Rows that this very query put in the cache, and then read again, are fresh.
	if age := time.Since(step.CachedAt).Seconds(); !step.CachedAt.IsZero() && age > r.Seconds && (r.CacheAgeSeconds == nil || age > *r.CacheAgeSeconds) {
		r.CacheAgeSeconds = &age
	}
}

func (r *Report) addWarnings(in *input) {
	for _, warning := range slices.Concat(in.notes, in.gaps.warnings(), in.warnings) {
		// A cache that is down is one fault, however many catalogs meet it.
		if !slices.ContainsFunc(r.Warnings, func(earlier string) bool { return !in.Local && strings.HasSuffix(earlier, warning) }) {
			r.Warnings = append(r.Warnings, fmt.Sprintf("catalog %s: %s", in.Name(), warning))
		}
	}
	if in.unplaced > 0 {
		rows := fmt.Sprintf("%d rows have no usable position and match nothing", in.unplaced)
		if in.unplaced == 1 {
			rows = "1 row has no usable position and matches nothing"
		}
		r.Warnings = append(r.Warnings, fmt.Sprintf("catalog %s: %s (%s or %s is blank, unreadable or out of range, as a declination beyond 90 is)",
			in.Name(), rows, in.Fields[in.coordinates.RA].Name, in.Fields[in.coordinates.Dec].Name))
	}
	r.Warnings = slices.Compact(r.Warnings)
}

// queryInfos states the query, for the header of its result.
func (p *plan) queryInfos() []table.Info {
	infos := []table.Info{
		{Name: "creator", Value: "skyquery"},
		{Name: "request_date", Value: p.started.UTC().Format(time.RFC3339)},
		{Name: "region", Value: region.Summary(p.Region)},
	}
	for _, in := range p.inputs {
		if in.where != "" {
			infos = append(infos, table.Info{Name: "where", Value: in.Name() + ": " + in.where})
		}
		if in.Mask != nil {
			infos = append(infos, table.Info{Name: "mask", Value: in.Name() + ": " + in.Mask.Name})
		}
	}
	if len(p.inputs) == 1 {
		return append(infos, table.Info{Name: "catalog", Value: p.primary().Name()})
	}
	infos = append(infos, table.Info{Name: "find", Value: string(p.Find)}, table.Info{Name: "primary", Value: p.primary().Name()})
	for _, rule := range p.pairings {
		infos = append(infos, table.Info{Name: string(rule.partner.Role), Value: rule.describe()})
	}
	if p.Sigma > 0 {
		infos = append(infos, table.Info{Name: "sigma", Value: fmt.Sprint(p.Sigma)})
	}
	return infos
}

func (s *Step) settingInfos() (infos []table.Info) {
	settings := []table.Info{
		{Name: "radius", Value: s.RowRadius}, {Name: "error", Value: s.Error}, {Name: "epoch", Value: s.Epoch}, {Name: "pmra", Value: s.PMRA},
		{Name: "pmdec", Value: s.PMDec}, {Name: "footprint", Value: s.Footprint}, {Name: "prior", Value: strings.Join(s.Prior, ", ")},
	}
	if s.Completeness != nil {
		settings = append(settings, table.Info{Name: "completeness", Value: fmt.Sprintf("%.4f", *s.Completeness)})
	}
	for _, setting := range settings {
		if setting.Value != "" {
			infos = append(infos, table.Info{Name: "catalog_" + setting.Name, Value: s.Catalog + ": " + setting.Value})
		}
	}
	return infos
}

// Infos states what happened, for the trailer of the result.
func (r *Report) Infos() (infos []table.Info) {
	for i, s := range r.Steps {
		facts := fmt.Sprintf("catalog=%s strategy=%s scope=%s", s.Catalog, s.Strategy, s.Scope)
		if s.EstimatedRows != nil {
			facts += fmt.Sprintf(" estimated_rows=%d ra=%s dec=%s", *s.EstimatedRows, s.RA, s.Dec)
		}
		facts += fmt.Sprintf(" rows_read=%d requests=%d cache_hits=%d cache_misses=%d tuples_out=%d seconds=%.3f",
			s.RowsRead, s.Requests, s.CacheHits, s.CacheMisses, s.TuplesOut, s.Seconds)
		infos = append(infos, table.Info{Name: fmt.Sprint("step_", i+1), Value: facts})
		infos = append(infos, s.settingInfos()...)
		for _, query := range s.Queries {
			infos = append(infos, table.Info{Name: fmt.Sprint("step_", i+1, "_query"), Value: query})
		}
	}
	if r.FalseMatches != nil {
		infos = append(infos, table.Info{Name: "false_matches", Value: r.FalseMatches.String()})
	}
	if r.CacheAgeSeconds != nil {
		infos = append(infos, table.Info{Name: "cache_age_seconds", Value: fmt.Sprintf("%.0f", *r.CacheAgeSeconds)})
	}
	for _, warning := range r.Warnings {
		infos = append(infos, table.Info{Name: "warning", Value: warning})
	}
	return infos
}
