package main

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"maps"
	"net"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/skyquery-go/skyquery/conf"
	"github.com/skyquery-go/skyquery/gateway"
	"github.com/skyquery-go/skyquery/internal/demo"
)

type serveFlags struct {
	sources           sourceFlags
	options           gateway.Options
	listen, maxUpload string
	demo              bool
}

func serveCommand() *cobra.Command {
	var f serveFlags
	command := &cobra.Command{
		Use:     "serve [CATALOG...]",
		Short:   "Serve catalogs over HTTP",
		Long:    "Serve offers the named and the configured catalogs at /match, by TAP at /tap, by cone search at /scs/NAME,\nand by the CDS X-Match API at /xmatch/api/v1/sync.\n\n" + catalogHelp,
		Example: "  skyquery serve gaia.fits twomass.vot\n  skyquery serve --config skyquery.yaml --redis redis://127.0.0.1:6379/0",
		RunE:    func(command *cobra.Command, args []string) error { return f.serve(command.Context(), args) },
	}
	flags := command.Flags()
	flags.StringVar(&f.listen, "listen", "127.0.0.1:8765", "`ADDRESS` to listen on; anyone who can reach it can read every catalog")
	flags.BoolVar(&f.demo, "demo", false, "also serve the three simulated surveys of the demo")
	flags.StringVar(&f.options.DataDir, "data-dir", "", "`DIR` in which jobs and their results outlast a restart (default a temporary one)")
	flags.StringVar(&f.options.BaseURL, "base-url", "", "`URL` by which clients reach the gateway behind a proxy (default from each request)")
	flags.StringVar(&f.maxUpload, "max-upload", "1GiB", "greatest `SIZE` of one request with its uploads")
	flags.StringSliceVar(&f.options.UploadHosts, "upload-host", nil, "`HOST` or HOST:PORT from which a request may have a table fetched by URL; repeats")
	addJobFlags(flags, &f.options.Jobs)
	f.sources.addTo(flags)
	return command
}

func (f *serveFlags) serve(ctx context.Context, args []string) (err error) {
	if f.options.DataDir == "" {
		if f.options.DataDir, err = os.MkdirTemp("", "skyquery-serve-"); err != nil {
			return failed(err)
		}
		defer os.RemoveAll(f.options.DataDir)
	}
	options := f.options
	options.NoCache, options.Logger = f.sources.noCache, slog.New(slog.NewTextHandler(os.Stderr, nil))
	if err := os.MkdirAll(options.DataDir, 0o700); err != nil {
		return failed(err)
	}
	if options.Memory, err = f.sources.budget(); err != nil {
		return err
	}
	if options.Limits.UploadBytes, err = conf.ParseSize(f.maxUpload); err != nil {
		return fmt.Errorf("--max-upload: %w", err)
	}
	config, err := f.configure(ctx, args)
	if err != nil {
		return err
	}
	// A second server that is started by mistake stops here, before it has taken any job.
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", f.listen)
	if err != nil {
		return failed(err)
	}
	defer listener.Close()
	g, err := gateway.New(config, options)
	if err != nil {
		return err
	}
	defer g.Close()
	note("listening on http://%s", listener.Addr())
	note("the TAP URL, for TOPCAT and pyvo, is %s/tap", strings.TrimRight(cmp.Or(options.BaseURL, "http://"+listener.Addr().String()), "/"))
	if f.demo {
		note("try: curl 'http://%s%s&format=csv'", listener.Addr(), demo.Query)
	}
	return failed(g.Serve(ctx, listener))
}

// configure returns the configuration with the catalogs of the arguments and the demo added.
func (f *serveFlags) configure(ctx context.Context, args []string) (*conf.Config, error) {
	config, err := f.sources.load()
	if err != nil {
		return nil, err
	}
	if f.demo {
		surveys, err := demo.WriteSurveys(ctx, filepath.Join(f.options.DataDir, "demo"))
		if err != nil {
			return nil, failed(err)
		}
		maps.Copy(surveys, config.Catalogs)
		config.Catalogs = surveys
	}
	listed, err := f.sources.list(config, args, true)
	for _, c := range listed {
		config.Catalogs[c.Name] = c.Catalog
	}
	return config, err
}
