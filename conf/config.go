package conf

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"

	"go.yaml.in/yaml/v4"

	"github.com/skyquery-go/skyquery/internal/optiontext"
)

// Config is a configuration file.
type Config struct {
	Cache    Cache
	Catalogs map[string]Catalog
	// Users can log in to a gateway. With LoginRequired, nobody else can use it.
	Users         map[string]User
	LoginRequired bool
}

// Cache is the settings of the partition cache. Zero values leave the cache's defaults.
type Cache struct {
	// Redis is the URL of a server to use instead of the embedded cache.
	Redis string
	TTL   time.Duration
	// Dir, MemoryBytes and DiskBytes are the folder and the bounds of the embedded cache.
	Dir                    string
	MemoryBytes, DiskBytes int64
}

// Load reads a YAML configuration. Relative paths in it start from its own folder, and ${NAME} stands for an
// environment variable. An error gives the line.
func Load(path string) (*Config, error) {
	content, err := os.ReadFile(path)
	if err != nil {
		return nil, fmt.Errorf("configuration: %w", err)
	}
	l := loader{folder: filepath.Dir(path), config: &Config{Catalogs: map[string]Catalog{}}}
	root, err := parseYAML(content)
	if err == nil {
		err = eachKey(root, l.section)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return l.config, nil
}

type loader struct {
	folder string
	config *Config
}

func (l loader) section(key string, value *yaml.Node) error {
	switch key {
	case "cache":
		return eachSetting(value, l.cacheSetting)
	case "catalogs":
		return eachKey(value, l.catalog)
	case "users":
		return eachKey(value, l.user)
	case "login":
		return l.login(value)
	}
	return unknownKey(key, []string{"cache", "catalogs", "login", "users"})
}

func (l loader) cacheSetting(key, value string) (err error) {
	switch c := &l.config.Cache; key {
	case "redis":
		c.Redis = value
	case "dir":
		if c.Dir = l.path(value); value == "" {
			err = errors.New("it is empty: name a folder, or leave the key out")
		}
	case "memory":
		c.MemoryBytes, err = optiontext.ParseSize(value)
	case "disk":
		c.DiskBytes, err = optiontext.ParseSize(value)
	case "ttl":
		c.TTL, err = parseDuration(value)
	default:
		return unknownKey(key, []string{"dir", "disk", "memory", "redis", "ttl"})
	}
	if err != nil {
		return fmt.Errorf("%s: %w", key, err)
	}
	return nil
}

func (l loader) catalog(name string, settings *yaml.Node) error {
	if err := optiontext.CheckCatalogName(name); err != nil {
		return err
	}
	var c Catalog
	inCatalog := func(err error) error {
		if err != nil {
			return fmt.Errorf("catalog %s: %w", name, err)
		}
		return nil
	}
	set := func(key, value string) error {
		if file, isFile := strings.CutPrefix(value, "@"); isFile && key == "footprint" {
			value = "@" + l.path(file)
		}
		return inCatalog(c.SetLocal(key, value))
	}
	if err := eachSetting(settings, set); err != nil {
		return err
	}
	if c.Path != "" {
		c.Path = l.path(c.Path)
	}
	if c.Mask != "" && optiontext.CheckCatalogName(c.Mask) != nil && !isHTTP(c.Mask) {
		c.Mask = l.path(c.Mask)
	}
	if database, isSQLite := strings.CutPrefix(c.URL, "sqlite:"); isSQLite && database != "" && !strings.HasPrefix(database, "//") {
		c.URL = "sqlite:" + l.path(database)
	}
	err := c.Complete()
	l.config.Catalogs[name] = c
	return inCatalog(err)
}

func (l loader) path(path string) string {
	if rest, inHome := strings.CutPrefix(path, "~/"); inHome {
		if home, err := os.UserHomeDir(); err == nil {
			return filepath.Join(home, rest)
		}
	}
	if filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(l.folder, path)
}
