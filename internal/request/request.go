// Package request turns the options of a match, as text from a command line or an HTTP request, into the
// planner's query.
package request

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/skyquery-go/skyquery/internal/catalogs"
	"github.com/skyquery-go/skyquery/internal/optiontext"
	"github.com/skyquery-go/skyquery/internal/region"
	"github.com/skyquery-go/skyquery/internal/suggest"
	"github.com/skyquery-go/skyquery/planner"
)

// Options holds each option as the user wrote it. An empty one takes its default.
type Options struct {
	Region, Radius, Find, MaxRec, Sigma string
	// Probabilities and FalseMatches are "true" or "false".
	Probabilities, FalseMatches string
	// Optional and Without hold catalog names, or comma-separated lists of them.
	Optional, Without []string
	// LocalFiles lets a region be @FILE. Only the command line may set it.
	LocalFiles bool
	// Search, if not nil, gives the search that the options of near or neighbors ask for.
	Search func() (planner.Search, error)
}

// Parameters returns where each option is kept, by its name in an HTTP request.
func (o *Options) Parameters() (singles map[string]*string, lists map[string]*[]string) {
	singles = map[string]*string{
		"region": &o.Region, "radius": &o.Radius, "find": &o.Find, "maxrec": &o.MaxRec,
		"sigma": &o.Sigma, "probabilities": &o.Probabilities, "false-matches": &o.FalseMatches,
	}
	return singles, map[string]*[]string{"optional": &o.Optional, "without": &o.Without}
}

// Query returns the query over connected catalogs, the primary first. Its errors are *planner.QueryError.
func (o Options) Query(listed []catalogs.Catalog) (planner.Query, error) {
	query := planner.Query{Find: planner.Find(strings.ToLower(strings.TrimSpace(o.Find)))}
	for _, c := range listed {
		query.Catalogs = append(query.Catalogs, c.ForQuery())
	}
	if err := o.parseInto(&query, catalogs.Names(listed)); err != nil {
		return planner.Query{}, &planner.QueryError{Reason: err.Error()}
	}
	query.Warnings = unusedSettings(query, listed)
	return query, nil
}

// unusedSettings returns a warning for each option that some settings of this run need, and that it lacks. Those of a
// configuration serve many queries, and pass in silence.
func unusedSettings(query planner.Query, listed []catalogs.Catalog) (warnings []string) {
	for _, need := range []struct {
		isMet bool
		what  string
		keys  []string
	}{
		{query.Sigma > 0 || query.Probabilities, "sigma or probabilities", []string{"error", "error_unit", "error_confidence", "error_floor"}},
		{query.Probabilities, "probabilities", []string{"prior"}},
		{len(listed) > 1, "another catalog to match", []string{"epoch", "pmra", "pmdec"}},
	} {
		if unused := catalogs.ChangedAmong(listed, need.keys...); unused != "" && !need.isMet {
			warnings = append(warnings, fmt.Sprintf("setting %s has no effect without %s", unused, need.what))
		}
	}
	return warnings
}

func (o Options) parseInto(query *planner.Query, names []string) (err error) {
	if o.Region != "" {
		parse := region.Parse
		if o.LocalFiles {
			parse = region.ParseArgument
		}
		if query.Region, err = parse(o.Region); err != nil {
			return err
		}
	}
	if o.Radius != "" {
		if query.Radius, err = optiontext.ParseRadius(o.Radius); err != nil {
			return fmt.Errorf("radius: %w", err)
		}
	}
	if o.MaxRec != "" {
		limit, err := strconv.ParseInt(strings.TrimSpace(o.MaxRec), 10, 64)
		if err != nil || limit < 0 {
			return fmt.Errorf("maxrec: %q is not a number of rows", o.MaxRec)
		}
		query.MaxRows = &limit
	}
	if o.Search != nil {
		if query.Search, err = o.Search(); err != nil {
			return err
		}
	}
	if o.Sigma != "" {
		if query.Sigma, err = strconv.ParseFloat(strings.TrimSpace(o.Sigma), 64); err != nil || !(query.Sigma > 0) {
			return fmt.Errorf("sigma: %q is not a number above 0", o.Sigma)
		}
	}
	if query.Probabilities, err = parseSwitch("probabilities", o.Probabilities); err != nil {
		return err
	}
	if query.FalseMatches, err = parseSwitch("false-matches", o.FalseMatches); err != nil {
		return err
	}
	if err := assign(query, names, planner.Optional, o.Optional); err != nil {
		return err
	}
	return assign(query, names, planner.Without, o.Without)
}

func parseSwitch(name, value string) (bool, error) {
	on, err := strconv.ParseBool(cmp.Or(strings.TrimSpace(value), "false"))
	if err != nil {
		return false, fmt.Errorf("%s is %q: it must be true or false", name, value)
	}
	return on, nil
}

func assign(query *planner.Query, names []string, role planner.Role, lists []string) error {
	for _, name := range optiontext.SplitList(strings.Join(lists, ",")) {
		i := slices.Index(names, name)
		if i < 0 {
			return fmt.Errorf("%s: %q is not among the catalogs listed: %s", role, name, suggest.Among(name, "names", names))
		}
		if earlier := query.Catalogs[i].Role; earlier != "" && earlier != role {
			return fmt.Errorf("%s is listed under both %s and %s", name, earlier, role)
		}
		query.Catalogs[i].Role = role
	}
	return nil
}
