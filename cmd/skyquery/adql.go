package main

import (
	"context"
	"fmt"
	"io"
	"math"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/skyquery-go/skyquery/conf"
	"github.com/skyquery-go/skyquery/internal/adql"
	"github.com/skyquery-go/skyquery/internal/catalogs"
	"github.com/skyquery-go/skyquery/internal/query"
	"github.com/skyquery-go/skyquery/planner"
	"github.com/skyquery-go/skyquery/table"
)

func queryCommand() *cobra.Command {
	var q queryFlags
	var check bool
	command := &cobra.Command{
		Use:   "query 'ADQL' [CATALOG...]",
		Short: "Run an ADQL query on files, databases and archives",
		Long: "Query runs an ADQL 2.1 query, or with - the one on standard input. Its tables are the catalogs listed,\n" +
			"the configured ones and the presets.\n\n" + catalogHelp,
		Example: `  skyquery query 'SELECT TOP 10 * FROM gaia ORDER BY phot_g_mean_mag' gaia.fits
  skyquery query 'SELECT m.*, g.parallax FROM mine AS m
      JOIN gaia_dr3 AS g ON DISTANCE(m.ra, m.dec, g.ra, g.dec) < 1.0/3600' mine.csv -o matches.fits
  skyquery query --check - < query.adql`,
		Args: catalogCount(1, math.MaxInt, "a query, and then any catalogs"),
		RunE: func(command *cobra.Command, args []string) error {
			text, err := queryText(args[0], command.InOrStdin())
			if err != nil {
				return err
			}
			statement, err := adql.Parse(text)
			if err != nil {
				if _, absent := os.Stat(args[0]); absent == nil {
					return fmt.Errorf("%s is a file, where the query belongs: list catalogs after the query, or write - < FILE to read it from one", args[0])
				}
				return err
			}
			if check {
				_, err := fmt.Fprintln(command.OutOrStdout(), statement)
				return failed(err)
			}
			return q.runStatement(command.Context(), text, args[1:])
		},
	}
	q.addTo(command.Flags())
	command.Flags().BoolVar(&check, "check", false, "only parse the query, without resolving its names, and print it as it was understood")
	return command
}

func queryText(argument string, stdin io.Reader) (string, error) {
	const farTooLong = 16 << 20 // the parser names the real limit
	if argument != "-" {
		return argument, nil
	}
	text, err := io.ReadAll(io.LimitReader(stdin, farTooLong))
	return strings.TrimPrefix(string(text), "\uFEFF"), failed(err)
}

// shieldComments keeps a query whose first line is a comment from being taken for a flag.
func shieldComments(args []string) {
	for i, argument := range args {
		if name, _, _ := strings.Cut(argument, "="); strings.HasPrefix(name, "--") && strings.ContainsAny(name, " \n") {
			args[i] = " " + argument
		}
	}
}

func (q *queryFlags) runStatement(ctx context.Context, text string, args []string) error {
	limits, err := q.Query(nil)
	if err != nil {
		return err
	}
	presets := conf.PresetNames()
	return q.sources.connect(slices.Concat(args, presets), true, func(listed []catalogs.Catalog, budget int64) error {
		unused := catalogs.ChangedAmong(listed, "error", "epoch", "pmra", "pmdec")
		if unused != "" && !strings.Contains(strings.ToUpper(text), "XMATCH") {
			note("warning: setting %s has no effect without XMATCH: elsewhere, ivo_epoch_prop_pos moves a position", unused)
		}
		request := func(options planner.Options) query.Request {
			r := query.Request{Text: text, MaxRows: limits.MaxRows, Options: options}
			for i, c := range listed {
				// A preset was renamed if an argument has its name, and then gives way.
				if preset := i - len(args); preset < 0 || preset >= len(presets) || c.Name == presets[preset] {
					r.Tables = append(r.Tables, query.Table{Catalog: c.ForQuery()})
				}
			}
			return r
		}
		return q.do(ctx, listed, budget, job{
			explain: func(ctx context.Context, options planner.Options) (*planner.Report, error) {
				return query.Explain(ctx, request(options))
			},
			run: func(ctx context.Context, options planner.Options, w table.Writer) (*planner.Report, error) {
				return query.Run(ctx, request(options), w)
			},
		})
	})
}
