package files

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/skyquery-go/skyquery/internal/fileio"
	"github.com/skyquery-go/skyquery/internal/hats"
	"github.com/skyquery-go/skyquery/internal/parquetset"
)

// origin is what a snapshot was made of.
type origin struct {
	version string
	// isCurrent reports whether the path still holds this version.
	isCurrent func() bool
	// isSpent is set if it cannot be read a second time.
	isSpent bool
	close   func() error
}

func openOrigin(ctx context.Context, path string, options Options) (origin, parsed, error) {
	if !options.Trusted {
		return openFile(ctx, path, options)
	}
	if path == standardInput {
		c, err := copyContent(ctx, os.Stdin)
		if err != nil {
			return origin{}, parsed{}, err
		}
		return parseFile(ctx, c, "", options)
	}
	if slices.Contains(hats.PropertyFiles, filepath.Base(path)) {
		return openHATS(ctx, filepath.Dir(path), options)
	}
	info, err := os.Stat(path)
	switch {
	case err == nil && info.IsDir():
		if o, p, err := openHATS(ctx, path, options); !errors.Is(err, hats.ErrNotHATS) {
			return o, p, err
		}
		return openSeveral(ctx, options, func() ([]string, error) { return filesBelow(path) })
	case err != nil && strings.ContainsAny(path, "*?["):
		return openSeveral(ctx, options, func() ([]string, error) { return filesMatching(path) })
	}
	return openFile(ctx, path, options)
}

func openFile(ctx context.Context, path string, options Options) (origin, parsed, error) {
	c, err := openContent(ctx, path)
	if err != nil {
		return origin{}, parsed{}, err
	}
	if !c.info.Mode().IsRegular() {
		path = ""
	}
	return parseFile(ctx, c, path, options)
}

// parseFile takes over the content. It has no path if it came through a pipe.
func parseFile(ctx context.Context, c *content, path string, options Options) (origin, parsed, error) {
	p, err := parse(ctx, c, path, options)
	if err != nil {
		return origin{}, parsed{}, errors.Join(err, c.Close())
	}
	isCurrent := func() bool { return path == "" || c.isAt(path) }
	return origin{version: c.Version(), isCurrent: isCurrent, isSpent: path == "", close: c.Close}, p, nil
}

// openHATS gives a catalog that is never kept, since nothing short of a look at every partition shows a change.
func openHATS(ctx context.Context, path string, options Options) (origin, parsed, error) {
	set, err := hats.Open(ctx, folder(path), options.Table)
	if err != nil {
		return origin{}, parsed{}, err
	}
	o := origin{version: set.Description.Version, isCurrent: func() bool { return false }, close: set.Close}
	return o, parsed{header: set.Description.Header, set: set, warnings: set.Warnings}, nil
}

// folder is a hats.Folder on disk.
type folder string

func (f folder) Open(ctx context.Context, name string) (parquetset.Input, error) {
	return openInput(ctx, filepath.Join(string(f), filepath.FromSlash(name)))
}

func openInput(ctx context.Context, path string) (parquetset.Input, error) {
	c, err := openContent(ctx, path)
	if err != nil {
		return nil, err
	}
	return c, nil
}

// List passes over what is hidden, and what writers of data sets leave beside them, such as _SUCCESS.
func (f folder) List(name string) (names []string, err error) {
	root := os.DirFS(filepath.Join(string(f), filepath.FromSlash(name)))
	err = fs.WalkDir(root, ".", func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil || name == ".":
			return err
		case isAside(entry.Name()) && entry.IsDir():
			return fs.SkipDir
		case !isAside(entry.Name()) && !entry.IsDir():
			names = append(names, name)
		}
		return nil
	})
	return names, fileio.WithoutPath(err)
}

func isAside(name string) bool {
	return name[0] == '.' || name[0] == '_' && !strings.Contains(name, "=") || strings.HasPrefix(strings.ToLower(name), "readme")
}

func filesBelow(path string) ([]string, error) {
	names, err := folder(path).List(".")
	if err == nil && len(names) == 0 {
		err = errors.New("the folder holds no files")
	}
	for i, name := range names {
		names[i] = filepath.Join(path, filepath.FromSlash(name))
	}
	return names, err
}

// filesMatching passes over hidden files unless the pattern asks for them, as a shell does.
func filesMatching(pattern string) ([]string, error) {
	paths, err := filepath.Glob(pattern)
	if !strings.HasPrefix(filepath.Base(pattern), ".") {
		paths = slices.DeleteFunc(paths, func(path string) bool { return filepath.Base(path)[0] == '.' })
	}
	if err == nil && len(paths) == 0 {
		err = errors.New("no file has that name or matches it as a pattern")
	}
	return paths, err
}
