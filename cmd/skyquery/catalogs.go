package main

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/skyquery-go/skyquery/internal/catalogs"
	"github.com/skyquery-go/skyquery/internal/textout"
	"github.com/skyquery-go/skyquery/planner"
	"github.com/skyquery-go/skyquery/table"
)

func catalogsCommand() *cobra.Command {
	var (
		sources sourceFlags
		output  outputFlags
		check   bool
	)
	command := &cobra.Command{
		Use:        "catalogs [CATALOG]",
		Short:      "List the configured catalogs, or describe one",
		Long:       "Catalogs lists the configured catalogs or, if there are none, the presets. Given one, it lists its columns.\n\n" + catalogHelp,
		Example:    "  skyquery catalogs --config skyquery.yaml --check\n  skyquery catalogs gaia.fits",
		SuggestFor: []string{"columns", "describe", "info", "list"},
		Args:       catalogCount(0, 1, "at most one catalog"),
	}
	sources.addTo(command.Flags())
	output.addTo(command.Flags())
	command.Flags().BoolVar(&check, "check", false, "open each catalog, and fail unless its settings hold")
	command.RunE = func(command *cobra.Command, args []string) error {
		sources.noCache = sources.noCache || check // a check must ask the archive itself
		return sources.withCatalogs(args, func(listed []catalogs.Catalog, _ int64) error {
			if err := checkOverwrites(listed, output.path); err != nil {
				return err
			}
			if check {
				if err := checkCatalogs(command.Context(), listed); err != nil {
					return failed(err)
				}
			}
			if len(args) == 1 && listed[0].Preset != "" && !check {
				note("%s is a preset, untested against its archive; --check asks the archive, and lists all its columns", listed[0].Name)
				settings := listed[0].PresetSettings()
				return writeListing(output, settings, settings.Write)
			}
			if len(args) == 1 {
				return describeCatalog(command.Context(), listed[0], output)
			}
			if len(listed) == 0 {
				if check {
					return errors.New("nothing to check: name a catalog, or give --config FILE")
				}
				var err error
				if listed, err = catalogs.Presets(); err != nil {
					return failed(err)
				}
			}
			summaries := catalogs.Summaries(listed)
			return writeListing(output, summaries, func(w table.Writer) error { return catalogs.WriteSummaries(w, summaries) })
		})
	}
	return command
}

func checkCatalogs(ctx context.Context, listed []catalogs.Catalog) error {
	faulty := 0
	for _, c := range listed {
		details, err := c.Describe(ctx)
		if err == nil && details.PositionError != "" {
			err = &planner.CatalogError{Catalog: c.Name, Err: errors.New(details.PositionError)}
		}
		if err == nil {
			var warnings []string
			warnings, err = c.Try(ctx)
			for _, warning := range warnings {
				note("warning: catalog %s: %s", c.Name, textout.Printable(warning))
			}
		}
		if err != nil {
			faulty++
			note("%s", textout.Printable(err.Error()))
		}
	}
	if faulty > 0 {
		return fmt.Errorf("%d of %d catalogs failed the check", faulty, len(listed))
	}
	return nil
}

func describeCatalog(ctx context.Context, c catalogs.Catalog, output outputFlags) error {
	details, err := c.Describe(ctx)
	if err != nil {
		return failed(err)
	}
	positions := fmt.Sprintf("positions from %s and %s", details.RA, details.Dec)
	if details.PositionError != "" {
		positions = "no positions: " + details.PositionError
	}
	note("%s: %s, %s", c.Name, countedRows(details.Rows), textout.Printable(positions))
	return writeListing(output, details, details.WriteColumns)
}

func writeListing(output outputFlags, listing any, writeTable func(table.Writer) error) error {
	if format, err := output.chosenFormat(); err == nil && format.Name == "json" {
		return failed(output.write(writeJSON(listing)))
	}
	newWriter, err := output.writerMaker()
	if err != nil {
		return err
	}
	return failed(output.write(func(w io.Writer) error { return writeTable(newWriter(w)) }))
}
