package main

import (
	"cmp"
	"fmt"
	"os"

	"github.com/spf13/pflag"

	"github.com/skyquery-go/skyquery/conf"
	"github.com/skyquery-go/skyquery/internal/catalogs"
	"github.com/skyquery-go/skyquery/internal/memory"
	"github.com/skyquery-go/skyquery/internal/optiontext"
)

const catalogHelp = `A CATALOG is a name from the configuration, a preset such as gaia_dr3 (see 'skyquery catalogs'),
a FITS, VOTable, Parquet, text or SQLite file, a folder, or a URL. A file is named after itself,
so that data/My-List.csv is my_list; write name=CATALOG to choose another name.`

// sourceFlags say which catalogs there are and how they are read.
type sourceFlags struct {
	config, redis, memory string
	settings              []string
	noCache               bool
}

func (f *sourceFlags) addTo(flags *pflag.FlagSet) {
	flags.StringVar(&f.config, "config", "", "YAML `FILE` of catalogs and cache settings")
	flags.StringArrayVar(&f.settings, "set", nil, "catalog setting `NAME.KEY=VALUE`, such as gaia.ra=RAdeg (repeats)")
	flags.StringVar(&f.redis, "redis", "", "cache rows of databases and archives in the Redis at `URL`, not in the embedded cache (default $SKYQUERY_REDIS)")
	flags.BoolVar(&f.noCache, "no-cache", false, "neither read nor fill the cache")
	flags.StringVar(&f.memory, "memory", "", "memory budget `SIZE`, such as 512MiB (default half of the machine's)")
}

func (f *sourceFlags) load() (config *conf.Config, err error) {
	config = &conf.Config{Catalogs: map[string]conf.Catalog{}}
	if f.config != "" {
		if config, err = conf.Load(f.config); err != nil {
			return nil, err
		}
	}
	config.Cache.Redis = cmp.Or(f.redis, os.Getenv("SKYQUERY_REDIS"), config.Cache.Redis)
	return config, nil
}

func (f *sourceFlags) budget() (int64, error) {
	if f.memory == "" {
		return memory.DefaultBudget(), nil
	}
	budget, err := optiontext.ParseSize(f.memory)
	if err != nil {
		return 0, fmt.Errorf("--memory: %w", err)
	}
	return budget, nil
}

// list returns the catalogs that the arguments name and, with all set, the other configured ones, and their masks.
func (f *sourceFlags) list(config *conf.Config, args []string, all bool) (listed []catalogs.Catalog, masks map[string]catalogs.Catalog, err error) {
	settings, err := f.parseSettings()
	if err != nil {
		return nil, nil, err
	}
	return catalogs.FromArgumentsWithMasks(config.Catalogs, args, settings, all)
}

func (f *sourceFlags) parseSettings() (settings []catalogs.Setting, err error) {
	settings = make([]catalogs.Setting, len(f.settings))
	for i, text := range f.settings {
		if settings[i], err = catalogs.ParseSetting(text); err != nil {
			return nil, err
		}
		// Expanded here, a secret does not show in the list of processes.
		if settings[i].Value, err = optiontext.ExpandEnvironment(settings[i].Value); err != nil {
			return nil, fmt.Errorf("%s.%s: %w", settings[i].Catalog, settings[i].Key, err)
		}
	}
	return settings, nil
}

// withCatalogs calls use with the named catalogs connected, or with all that are configured if none is named.
func (f *sourceFlags) withCatalogs(args []string, use func(listed []catalogs.Catalog, budget int64) error) error {
	return f.connect(args, len(args) == 0, use)
}

// connect calls use with the named catalogs and their masks connected and, with all set, the other configured ones.
func (f *sourceFlags) connect(args []string, all bool, use func(listed []catalogs.Catalog, budget int64) error) error {
	config, err := f.load()
	if err != nil {
		return err
	}
	budget, err := f.budget()
	if err != nil {
		return err
	}
	listed, masks, err := f.list(config, args, all)
	if err != nil {
		return err
	}
	memory.LimitHeap(budget)
	connector, err := catalogs.NewConnector(catalogs.Options{Cache: config.Cache, NoCache: f.noCache, Memory: budget})
	if err != nil {
		return err
	}
	defer connector.Close()
	if err := connector.ConnectWithMasks(listed, masks); err != nil {
		return err
	}
	return explainMissingFile(use(listed, budget), catalogs.WithMasks(listed))
}
