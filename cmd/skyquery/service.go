package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"os"
	"slices"
	"time"

	"github.com/spf13/pflag"

	"github.com/skyquery-go/skyquery/conf"
	"github.com/skyquery-go/skyquery/gateway"
	"github.com/skyquery-go/skyquery/internal/catalogs"
	"github.com/skyquery-go/skyquery/internal/jobs"
	"github.com/skyquery-go/skyquery/internal/memory"
	"github.com/skyquery-go/skyquery/internal/optiontext"
	"github.com/skyquery-go/skyquery/internal/scratch"
)

// serviceFlags are those that serve and worker share.
type serviceFlags struct {
	sources  sourceFlags
	options  gateway.Options
	entrance entrance
	// listen is empty for a worker that answers no requests.
	listen                    string
	maxUpload, maxQueryLength string
	logFormat, logLevel       string
}

func (f *serviceFlags) addTo(flags *pflag.FlagSet) {
	o, limits := &f.options, &f.options.Limits
	flags.StringVar(&o.DataDir, "data-dir", "", "`DIR` in which jobs and their results outlast a restart (default a temporary one)")
	flags.StringSliceVar(&o.UploadHosts, "upload-host", nil, "`HOST` or HOST:PORT from which a request may have a table fetched by URL; repeats")
	flags.DurationVar(&o.DrainTime, "drain-time", 25*time.Second, "`TIME` that running requests and jobs have to finish after SIGTERM")
	flags.StringVar(&f.logFormat, "log-format", "text", "`FORMAT` of the log on standard error: text or json")
	flags.StringVar(&f.logLevel, "log-level", "info", "least `LEVEL` that is logged: debug, info, warn or error")
	flags.IntVar(&limits.Queries, "max-queries", 0, "`NUMBER` of queries that run at once, apart from jobs (default 4 for each core, at least 16)")
	flags.IntVar(&limits.Waiting, "max-waiting", 128, "`NUMBER` of queries that may wait for their turn")
	flags.StringVar(&f.maxUpload, "max-upload", "1GiB", "greatest `SIZE` of one request with its uploads")
	flags.StringVar(&f.maxQueryLength, "max-query-length", "256KiB", "greatest `SIZE` of an ADQL query, a region or another parameter, up to 1MiB")
	flags.IntVar(&limits.Nesting, "max-nesting", 50, "greatest `DEPTH` of parentheses in a query, a region or a condition, up to 100")
	flags.IntVar(&limits.Catalogs, "max-catalogs", 32, "greatest `NUMBER` of catalogs and uploads in one query, up to 32")
	flags.Int64Var(&limits.Rows, "max-rows", 0, "`NUMBER` of rows at which a result is cut and marked OVERFLOW (default no limit)")
	flags.IntVar(&limits.Jobs, "max-jobs", 100, "greatest `NUMBER` of unfinished jobs of one client")
	flags.DurationVar(&limits.QueryTime, "query-time-limit", 10*time.Minute, "`TIME` after which a query that is not a job is stopped")
	flags.DurationVar(&limits.ClientTimeout, "client-timeout", 30*time.Second, "`TIME` after which a client that has stopped sending or receiving is dropped")
	f.entrance.addTo(flags)
	addJobFlags(flags, &o.Jobs)
	f.sources.addTo(flags)
	flags.Lookup("memory").Usage = "`SIZE` of the memory that all queries and jobs share, such as 8GiB (default half of the machine's)"
}

// complete turns the flags that are text into options.
func (f *serviceFlags) complete() (err error) {
	o := &f.options
	o.NoCache = f.sources.noCache
	if o.Limits.Waiting < 0 || o.DrainTime < 0 {
		return errors.New("--max-waiting and --drain-time cannot be negative")
	}
	// To the gateway, 0 is the default.
	o.Limits.Waiting, o.DrainTime = cmp.Or(o.Limits.Waiting, -1), cmp.Or(o.DrainTime, -1)
	if l := o.Limits; min(l.Nesting, l.Catalogs, l.Jobs) <= 0 || min(l.QueryTime, l.ClientTimeout) <= 0 {
		return errors.New("--max-nesting, --max-catalogs, --max-jobs, --query-time-limit and --client-timeout must be above 0")
	}
	if o.Limits.UploadBytes, err = optiontext.ParseSize(f.maxUpload); err != nil {
		return fmt.Errorf("--max-upload: %w", err)
	}
	if o.Limits.QueryBytes, err = optiontext.ParseSize(f.maxQueryLength); err != nil {
		return fmt.Errorf("--max-query-length: %w", err)
	}
	if err := completeJobOptions(o); err != nil {
		return err
	}
	if o.Logger, err = f.logger(); err != nil {
		return err
	}
	o.Memory, err = f.sources.budget()
	return err
}

func (f *serviceFlags) logger() (*slog.Logger, error) {
	var level slog.Level
	if level.UnmarshalText([]byte(f.logLevel)) != nil {
		return nil, fmt.Errorf("--log-level is %q: it must be debug, info, warn or error", f.logLevel)
	}
	switch options := (&slog.HandlerOptions{Level: level}); f.logFormat {
	case "text":
		return slog.New(slog.NewTextHandler(os.Stderr, options)), nil
	case "json":
		return slog.New(slog.NewJSONHandler(os.Stderr, options)), nil
	}
	return nil, fmt.Errorf("--log-format is %q: it must be text or json", f.logFormat)
}

// announce tells the operator something at any log level, and keeps a log in JSON free of other lines.
func (f *serviceFlags) announce(format string, args ...any) {
	if f.logFormat == "json" {
		slog.New(slog.NewJSONHandler(os.Stderr, nil)).Info(fmt.Sprintf(format, args...))
	} else {
		note(format, args...)
	}
}

// configuration returns that of the flags, with the catalogs of the arguments added.
func (f *serviceFlags) configuration(args []string) (*conf.Config, error) {
	config, err := f.sources.load()
	if err != nil {
		return nil, err
	}
	return config, f.addArguments(config, args)
}

// addArguments puts into a configuration what the arguments and --set say, and refuses what it has no place for.
func (f *serviceFlags) addArguments(config *conf.Config, args []string) error {
	listed, masks, err := f.sources.list(config, args, true)
	if err != nil {
		return err
	}
	for _, c := range listed {
		if config.Catalogs[c.Name].Readers != nil && c.Readers == nil {
			return fmt.Errorf("an argument would make the private catalog %s public by taking its name: give it another, as in name=CATALOG", c.Name)
		}
		// A configuration holds the settings of a mask only under a catalog's name.
		if mask := masks[c.Mask]; mask.Changed != nil {
			if !slices.ContainsFunc(listed, func(l catalogs.Catalog) bool { return l.Name == mask.Name && l.Path == mask.Path && l.URL == mask.URL }) {
				return fmt.Errorf("the mask %s of %s has settings, so it must be served too: list it among the catalogs", mask.Name, c.Name)
			}
			c.Mask = mask.Name
		}
		config.Catalogs[c.Name] = c.Catalog
	}
	return nil
}

// limitHeap keeps garbage from doubling what a server holds: its budget, its files and its cache.
func limitHeap(budget int64, cache conf.Cache) {
	const usualCache = 256 << 20
	if os.Getenv("GOMEMLIMIT") == "" {
		memory.LimitHeap(budget + budget/2 + cmp.Or(cache.MemoryBytes, usualCache))
	}
}

// run runs a gateway until ctx ends and it has drained. configure is called once the data folder exists, and again
// at each SIGHUP. started, if not nil, is told the URL on which the gateway listens.
func (f *serviceFlags) run(ctx context.Context, configure func() (*conf.Config, error), started func(url string)) (err error) {
	if err := f.complete(); err != nil {
		return err
	}
	if f.options.DataDir == "" {
		temporary, err := scratch.NewFolder("")
		if err != nil {
			return failed(err)
		}
		defer temporary.Close()
		f.options.DataDir = temporary.Path
	}
	if err := os.MkdirAll(f.options.DataDir, 0o700); err != nil {
		return failed(err)
	}
	config, err := configure()
	if err != nil {
		return err
	}
	limitHeap(f.options.Memory, config.Cache)
	// A second server that is started by mistake stops here, before it has taken any job.
	var (
		listener net.Listener
		url      string
	)
	if f.listen != "" {
		if listener, url, err = f.entrance.listen(ctx, f.listen, config, f.options.Logger); err != nil {
			return err
		}
		defer listener.Close()
	}
	g, err := gateway.New(config, f.options)
	if errors.Is(err, jobs.ErrCannotOpen) {
		return failed(err)
	} else if err != nil {
		return err
	}
	defer g.Close()
	defer f.entrance.reloadOnHangup(g, configure, f.options.Logger)()
	if listener != nil {
		if f.announce("listening on %s", url); started != nil {
			started(url)
		}
	}
	return failed(g.Serve(ctx, listener))
}
