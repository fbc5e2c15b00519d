package hats

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path"
	"regexp"
	"strings"
)

// maxTextBytes bounds a file of properties or partitions. It allows several million of the latter.
const maxTextBytes = 64 << 20

// PropertyFiles are the names of the file that marks a catalog or a collection, in the order tried.
var PropertyFiles = []string{"hats.properties", "properties", "collection.properties"}

// ErrNotHATS means that a folder has none of PropertyFiles.
var ErrNotHATS = errors.New("it is not a HATS catalog: it has neither hats.properties, properties nor collection.properties")

func readText(ctx context.Context, folder Folder, name string) (string, error) {
	input, err := folder.Open(ctx, name)
	if err != nil {
		return "", fmt.Errorf("%s: %w", name, err)
	}
	defer input.Close()
	if input.Size() > maxTextBytes {
		return "", fmt.Errorf("%s is larger than the limit of %d MiB", name, maxTextBytes>>20)
	}
	text := make([]byte, input.Size())
	if _, err := io.ReadFull(io.NewSectionReader(input, 0, input.Size()), text); err != nil {
		return "", fmt.Errorf("%s: %w", name, err)
	}
	return strings.TrimPrefix(string(text), "\uFEFF"), nil
}

// findCatalog returns the properties of the catalog and its place in the folder, which may be a collection.
func findCatalog(ctx context.Context, folder Folder, wanted string) (root string, _ map[string]string, err error) {
	properties, err := readProperties(ctx, folder, ".")
	if err != nil {
		return "", nil, err
	}
	primary := properties["hats_primary_table_url"]
	if properties["dataproduct_type"] != "" || primary == "" {
		if wanted != "" && wanted != "1" && wanted != properties["obs_collection"] {
			return "", nil, fmt.Errorf("no table %q: a HATS catalog holds just one", wanted)
		}
		return ".", properties, nil
	}
	if wanted != "" && wanted != "1" {
		primary = wanted
	}
	// A collection may name its catalog by the path at which it was built. Nothing outside the folder is read.
	if root = path.Clean(primary); !isInside(root) {
		root = path.Base(root)
	}
	if properties, err = nil, ErrNotHATS; isInside(root) {
		properties, err = readProperties(ctx, folder, root)
	}
	if errors.Is(err, ErrNotHATS) {
		return "", nil, fmt.Errorf("the collection has no catalog %q in its folder", root)
	}
	return root, properties, err
}

func isInside(name string) bool { return fs.ValidPath(name) && !strings.ContainsAny(name, `\:`) }

func readProperties(ctx context.Context, folder Folder, root string) (map[string]string, error) {
	for _, name := range PropertyFiles {
		text, err := readText(ctx, folder, path.Join(root, name))
		if errors.Is(err, fs.ErrNotExist) {
			continue
		} else if err != nil {
			return nil, err
		}
		// Some servers answer any path with a page.
		if properties := parseProperties(text); properties["obs_collection"] != "" || properties["hats_col_ra"] != "" {
			return properties, nil
		}
	}
	return nil, ErrNotHATS
}

// parseProperties reads Java's format, but for continued lines and \u, which HATS does not use in what is read here.
func parseProperties(text string) map[string]string {
	escape := regexp.MustCompile(`\\(.)`)
	properties := map[string]string{}
	for line := range strings.Lines(text) {
		line = strings.TrimSpace(line)
		if at := strings.IndexAny(line, "=:"); at > 0 && line[0] != '#' && line[0] != '!' {
			properties[strings.TrimSpace(line[:at])] = escape.ReplaceAllString(strings.TrimSpace(line[at+1:]), "$1")
		}
	}
	return properties
}
