package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"

	"github.com/skyquery-go/skyquery/cache"
	"github.com/skyquery-go/skyquery/internal/catalogs"
)

func cacheCommand() *cobra.Command {
	command := &cobra.Command{
		Use:     "cache",
		Short:   "Show or empty the cache",
		Example: "  skyquery cache stats\n  skyquery cache purge gaia_dr3 --redis redis://127.0.0.1:6379/0",
		Args:    refuseUnknownCommand,
		RunE:    func(*cobra.Command, []string) error { return errors.New("cache takes stats or purge") },
	}
	command.AddCommand(
		cacheAction("stats", "Count the cached entries, of one catalog or of all", "holds", (*cache.Cache).Usage),
		cacheAction("purge", "Remove the cached entries, of one catalog or of all, and nothing else", "was rid of", (*cache.Cache).Purge),
	)
	return command
}

func cacheAction(name, short, verb string, act func(*cache.Cache, context.Context, string) (cache.Usage, error)) *cobra.Command {
	var sources sourceFlags
	command := &cobra.Command{
		Use:     name + " [CATALOG]",
		Short:   short,
		Example: fmt.Sprintf("  skyquery cache %s\n  skyquery cache %[1]s survey --config skyquery.yaml", name),
		Args:    catalogCount(0, 1, "at most one catalog"),
	}
	sources.addTo(command.Flags())
	command.RunE = func(command *cobra.Command, args []string) error {
		config, err := sources.load()
		if err != nil {
			return err
		}
		store, err := cache.New(catalogs.CacheOptions(config.Cache))
		if err != nil {
			return err
		}
		defer store.Close()
		identity, whose := "", ""
		if sources.noCache = true; len(args) == 1 {
			err = sources.withCatalogs(args, func(listed []catalogs.Catalog, _ int64) (err error) {
				identity, err = listed[0].Identity(command.Context())
				whose = " for " + listed[0].Name
				return failed(err)
			})
		}
		if err != nil {
			return err
		}
		usage, err := act(store, command.Context(), identity)
		if err == nil {
			_, err = fmt.Printf("%s %s %d entries (%s)%s\n", store.Place(), verb, usage.Entries, humanize.IBytes(uint64(usage.Bytes)), whose)
		}
		return failed(err)
	}
	return command
}
