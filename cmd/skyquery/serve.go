package main

import (
	"cmp"
	"context"
	"maps"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/skyquery-go/skyquery/conf"
	"github.com/skyquery-go/skyquery/internal/demo"
)

type serveFlags struct {
	serviceFlags
	demo bool
	// surveys are those of the demo, once they are written.
	surveys map[string]conf.Catalog
}

func serveCommand() *cobra.Command {
	var f serveFlags
	command := &cobra.Command{
		Use:     "serve [CATALOG...]",
		Short:   "Serve catalogs over HTTP",
		Long:    "Serve offers the named and the configured catalogs in a web page at /, at /match, by TAP at /tap,\nby cone search at /scs/NAME, and by the CDS X-Match API at /xmatch/api/v1/sync.\n\n" + catalogHelp,
		Example: "  skyquery serve gaia.fits twomass.vot\n  skyquery serve --config skyquery.yaml --redis redis://127.0.0.1:6379/0",
		RunE:    func(command *cobra.Command, args []string) error { return f.serve(command.Context(), args) },
	}
	flags := command.Flags()
	flags.StringVar(&f.listen, "listen", "127.0.0.1:8765", "`ADDRESS` to listen on; anyone who can reach it can read the public catalogs")
	flags.BoolVar(&f.demo, "demo", false, "also serve the three simulated surveys of the demo")
	flags.StringVar(&f.options.BaseURL, "base-url", "", "`URL` by which clients reach the gateway behind a proxy (default from each request)")
	flags.StringSliceVar(&f.options.TrustedProxies, "trusted-proxy", nil, "`ADDRESS` or network of a proxy whose X-Forwarded-For names the client; repeats")
	f.addTo(flags)
	return command
}

func (f *serveFlags) serve(ctx context.Context, args []string) error {
	if f.demo {
		f.options.PageQuery = demo.Parameters
	}
	return f.run(ctx, func() (*conf.Config, error) { return f.configure(ctx, args) }, func(url string) {
		base := strings.TrimRight(cmp.Or(f.options.BaseURL, url), "/")
		f.announce("the web page is at %s/", base)
		f.announce("the TAP URL, for TOPCAT and pyvo, is %s/tap", base)
		if f.demo {
			f.announce("try: curl '%s%s&format=csv'", url, demo.Query)
		}
	})
}

// configure returns the configuration with the catalogs of the arguments and the demo added.
func (f *serveFlags) configure(ctx context.Context, args []string) (*conf.Config, error) {
	config, err := f.sources.load()
	if err != nil {
		return nil, err
	}
	if f.demo && f.surveys == nil {
		if f.surveys, err = demo.WriteSurveys(ctx, filepath.Join(f.options.DataDir, "demo")); err != nil {
			return nil, failed(err)
		}
	}
	configured := config.Catalogs
	config.Catalogs = map[string]conf.Catalog{}
	maps.Copy(config.Catalogs, f.surveys)
	maps.Copy(config.Catalogs, configured)
	return config, f.addArguments(config, args)
}
