package cache

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
)

// Usage is an amount of cached data.
type Usage struct {
	Entries, Bytes int64
}

func (u *Usage) add(bytes int64) {
	u.Entries++
	u.Bytes += bytes
}

// Usage returns what the folder or Redis holds of the catalog with an identity, or of all catalogs if it is empty.
func (c *Cache) Usage(ctx context.Context, identity string) (Usage, error) {
	return c.survey(ctx, identity, false)
}

// Purge removes what Usage counts, and nothing else, and returns how much that was.
func (c *Cache) Purge(ctx context.Context, identity string) (Usage, error) {
	return c.survey(ctx, identity, true)
}

func (c *Cache) survey(ctx context.Context, identity string, remove bool) (Usage, error) {
	var source string
	if identity != "" {
		source = sourceDigest(identity)
	}
	usage, err := c.store.survey(ctx, source, remove)
	if err != nil {
		return usage, fmt.Errorf("cache: %w", err)
	}
	return usage, nil
}

// Place returns the folder, or the URL of Redis without credentials, for display.
func (c *Cache) Place() string { return c.store.place() }

// Folder returns the folder of the embedded cache, whether or not the options name a Redis. It need not exist. The
// cache leaves alone whatever else is kept there, such as the subfolder "downloads".
func Folder(options Options) (string, error) {
	if options.Dir != "" {
		return options.Dir, nil
	}
	base, err := os.UserCacheDir()
	if err != nil {
		return "", fmt.Errorf("there is no folder for the cache: %w", err)
	}
	return filepath.Join(base, "skyquery"), nil
}
