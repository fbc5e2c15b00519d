package main

import (
	"context"
	"fmt"
	"log/slog"
	"maps"
	"net"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/skyquery-go/skyquery/conf"
	"github.com/skyquery-go/skyquery/gateway"
	"github.com/skyquery-go/skyquery/internal/demo"
)

type serveFlags struct {
	sources         sourceFlags
	listen, dataDir string
	maxUpload       string
	demo            bool
}

func serveCommand() *cobra.Command {
	var f serveFlags
	command := &cobra.Command{
		Use:     "serve [CATALOG...]",
		Short:   "Serve catalogs over HTTP",
		Long:    "Serve offers the named and the configured catalogs at /match and /catalogs.\n\n" + catalogHelp,
		Example: "  skyquery serve gaia.fits twomass.vot\n  skyquery serve --config skyquery.yaml --redis redis://127.0.0.1:6379/0",
		RunE:    func(command *cobra.Command, args []string) error { return f.serve(command.Context(), args) },
	}
	flags := command.Flags()
	flags.StringVar(&f.listen, "listen", "127.0.0.1:8765", "`ADDRESS` to listen on; anyone who can reach it can read every catalog")
	flags.BoolVar(&f.demo, "demo", false, "also serve the three simulated surveys of the demo")
	flags.StringVar(&f.dataDir, "data-dir", "", "`DIR` for uploads and the demo's surveys (default a temporary one)")
	flags.StringVar(&f.maxUpload, "max-upload", "1GiB", "greatest `SIZE` of one request with its uploads")
	f.sources.addTo(flags)
	return command
}

func (f *serveFlags) serve(ctx context.Context, args []string) (err error) {
	if f.dataDir == "" {
		if f.dataDir, err = os.MkdirTemp("", "skyquery-serve-"); err != nil {
			return failed(err)
		}
		defer os.RemoveAll(f.dataDir)
	}
	options := gateway.Options{
		NoCache: f.sources.noCache, UploadDir: filepath.Join(f.dataDir, "uploads"), Logger: slog.New(slog.NewTextHandler(os.Stderr, nil)),
	}
	if err := os.MkdirAll(options.UploadDir, 0o700); err != nil {
		return failed(err)
	}
	if options.Memory, err = f.sources.budget(); err != nil {
		return err
	}
	if options.MaxUploadBytes, err = conf.ParseSize(f.maxUpload); err != nil {
		return fmt.Errorf("--max-upload: %w", err)
	}
	config, err := f.configure(ctx, args)
	if err != nil {
		return err
	}
	g, err := gateway.New(config, options)
	if err != nil {
		return err
	}
	defer g.Close()
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", f.listen)
	if err != nil {
		return failed(err)
	}
	note("listening on http://%s", listener.Addr())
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
		surveys, err := demo.WriteSurveys(ctx, filepath.Join(f.dataDir, "demo"))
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
