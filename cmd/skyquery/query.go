package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/skyquery-go/skyquery/internal/catalogs"
	"github.com/skyquery-go/skyquery/internal/progress"
	"github.com/skyquery-go/skyquery/internal/request"
	"github.com/skyquery-go/skyquery/internal/textout"
	"github.com/skyquery-go/skyquery/planner"
	"github.com/skyquery-go/skyquery/table"
)

func matchCommand() *cobra.Command {
	var q queryFlags
	command := q.command(&cobra.Command{
		Use:   "match CATALOG CATALOG...",
		Short: "Find each row's counterparts in other catalogs",
		Long:  "Match finds, for each row of the first catalog, its counterparts in the others.\n\n" + catalogHelp,
		Example: `  skyquery match gaia.fits twomass.vot -o matches.fits
  skyquery match gaia.fits twomass.vot wise.fits --optional wise --region 'CIRCLE 12.1 85.25 0.2'
  skyquery match mine.fits db=postgres://reader@localhost/sky --set db.table=sources --without db`,
		SuggestFor: []string{"crossmatch", "join"},
		Args:       catalogCount(2, math.MaxInt, "two or more catalogs"),
	})
	flags := command.Flags()
	flags.StringVar(&q.Radius, "radius", "", "greatest separation from the first catalog, an `ANGLE` such as 1.5arcsec or 2arcmin (default 1arcsec, or what the errors call for)")
	flags.StringVar(&q.Find, "find", "", "`MODE`: best (the nearest; default), all (every combination) or mutual")
	flags.StringVar(&q.Sigma, "sigma", "", "keep tuples whose chi-square is at most `N` squared; needs --set NAME.error=...")
	flags.StringVar(&q.Probabilities, "probabilities", "", "rank by Bayesian probability, and add p_any and p_match; needs --set NAME.error=...")
	flags.StringVar(&q.FalseMatches, "false-matches", "", "estimate how many matches are chance, and suggest a cut")
	for _, name := range []string{"probabilities", "false-matches"} {
		flags.Lookup(name).Value, flags.Lookup(name).NoOptDefVal = switchValue{flags.Lookup(name).Value}, "true"
	}
	flags.StringArrayVar(&q.Optional, "optional", nil, "`NAME` of a listed catalog that may have no counterpart (repeats)")
	flags.StringArrayVar(&q.Without, "without", nil, "`NAME` of a listed catalog that must have no counterpart (repeats)")
	return command
}

// switchValue is an option that is kept as text, and that help shows as a switch.
type switchValue struct{ pflag.Value }

func (switchValue) Type() string { return "bool" }

func selectCommand() *cobra.Command {
	return new(queryFlags).command(&cobra.Command{
		Use:   "select CATALOG",
		Short: "Write the rows of one catalog, or those in a region",
		Long:  "Select writes the rows of one catalog. Without --region it needs no positions.\n\n" + catalogHelp,
		Example: `  skyquery select gaia.fits --region 'CIRCLE 12.1 85.25 2arcmin' --set gaia.columns=source_id,ra,dec
  skyquery select twomass.vot -o twomass.fits`,
		SuggestFor: []string{"convert"},
		Args:       catalogCount(1, 1, "one catalog"),
	})
}

// queryFlags are those of every command that runs a query.
type queryFlags struct {
	request.Options
	sources sourceFlags
	output  outputFlags
	report  outputFlags
	explain bool
}

// job is a query of any kind, ready to be explained or run.
type job struct {
	explain func(context.Context, planner.Options) (*planner.Report, error)
	run     func(context.Context, planner.Options, table.Writer) (*planner.Report, error)
}

// addTo adds the flags that every job takes. They do not include --region.
func (q *queryFlags) addTo(flags *pflag.FlagSet) {
	flags.StringVar(&q.MaxRec, "maxrec", "", "write at most `N` rows")
	flags.BoolVar(&q.explain, "explain", false, "print the plan as JSON, and do not run it")
	flags.StringVar(&q.report.path, "report", "", "write what each step did to `FILE`, as JSON")
	q.sources.addTo(flags)
	q.output.addTo(flags)
}

func (q *queryFlags) addRegionTo(flags *pflag.FlagSet) {
	flags.StringVar(&q.Region, "region", "", "`REGION` of the first catalog, such as 'CIRCLE 12.1 85.25 0.2' (degrees), a POLYGON, UNION(a, b), a MOC, or @FILE for a DS9 or MOC file")
	q.LocalFiles = true
}

// command makes a command match or select the catalogs of its arguments.
func (q *queryFlags) command(command *cobra.Command) *cobra.Command {
	q.addTo(command.Flags())
	q.addRegionTo(command.Flags())
	command.RunE = func(command *cobra.Command, args []string) error {
		return q.sources.withCatalogs(args, func(listed []catalogs.Catalog, budget int64) error {
			query, err := q.Query(listed)
			if err != nil {
				return err
			}
			return q.do(command.Context(), listed, budget, job{
				explain: func(ctx context.Context, options planner.Options) (*planner.Report, error) {
					return planner.Explain(ctx, query, options)
				},
				run: func(ctx context.Context, options planner.Options, w table.Writer) (*planner.Report, error) {
					return planner.Run(ctx, query, options, w)
				},
			})
		})
	}
	return command
}

// do explains or runs a job that reads the listed catalogs, as the flags say.
func (q *queryFlags) do(ctx context.Context, listed []catalogs.Catalog, budget int64, j job) error {
	if err := checkOverwrites(catalogs.WithMasks(listed), q.output.path, q.report.path); err != nil {
		return err
	}
	if q.explain {
		return failed(q.explainJob(ctx, j, planner.Options{Memory: budget}))
	}
	return q.runJob(ctx, j, planner.Options{Memory: budget})
}

func (q *queryFlags) explainJob(ctx context.Context, j job, options planner.Options) error {
	report, err := j.explain(ctx, options)
	if err == nil && !q.report.toStdout() {
		err = q.report.write(writeJSON(report))
	}
	if err != nil {
		return err
	}
	return writeJSON(report)(os.Stdout)
}

func (q *queryFlags) runJob(ctx context.Context, j job, options planner.Options) error {
	newWriter, err := q.output.writerMaker()
	if err != nil {
		return err
	}
	if q.report.path == "" {
		_, err := q.writeResult(ctx, j, options, newWriter)
		return failed(err)
	}
	if q.report.sharesPlaceWith(q.output) {
		return errors.New("--report and the result would go to the same place: give each a file of its own")
	}
	// The report is opened first, so that a wrong path fails before the work and not after it.
	return failed(q.report.write(func(w io.Writer) error {
		report, err := q.writeResult(ctx, j, options, newWriter)
		if err != nil {
			return err
		}
		return writeJSON(report)(w)
	}))
}

func (q *queryFlags) writeResult(
	ctx context.Context, j job, options planner.Options, newWriter func(io.Writer) table.Writer,
) (report *planner.Report, err error) {
	err = q.output.write(func(w io.Writer) error {
		if isTerminal(os.Stderr) {
			bar := progress.Start(os.Stderr)
			defer bar.Stop()
			if options.Progress = bar.Update; q.output.toStdout() {
				w = bar.Until(w)
			}
		}
		report, err = j.run(ctx, options, newWriter(w))
		return err
	})
	if err == nil {
		q.tell(report)
	}
	return report, err
}

// tell gives the user what the result cannot say in every format and, on a terminal, a summary.
func (q *queryFlags) tell(report *planner.Report) {
	for _, warning := range report.Warnings {
		note("warning: %s", textout.Printable(warning))
	}
	if report.Overflow {
		note("warning: the result is incomplete: --maxrec %d left rows out", report.Rows)
	}
	if age := report.CacheAgeSeconds; age != nil {
		note("used cached rows up to %v old; --no-cache reads them afresh", time.Duration(*age)*time.Second)
	}
	for _, step := range report.Steps {
		if step.RA != "" {
			note("%s", textout.Printable(fmt.Sprintf("%s: positions from %s and %s", step.Catalog, step.RA, step.Dec)))
		}
	}
	for _, step := range report.Steps {
		if step.PMRA != "" {
			note("%s", textout.Printable(fmt.Sprintf("%s: proper motions from %s and %s", step.Catalog, step.PMRA, step.PMDec)))
		}
		if step.Completeness != nil {
			note("%s: holds a counterpart for %.1f%% of %s, as fitted", step.Catalog, 100**step.Completeness, report.Catalogs[0])
		}
	}
	if report.FalseMatches != nil {
		note("false matches: %v", report.FalseMatches)
	}
	if isTerminal(os.Stderr) {
		note("%s in %.2f s", countedRows(report.Rows), report.Seconds)
	}
}
