// Package formats lists the formats in which a result can be written.
package formats

import (
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"github.com/skyquery-go/skyquery/internal/fits"
	"github.com/skyquery-go/skyquery/internal/suggest"
	"github.com/skyquery-go/skyquery/internal/textout"
	"github.com/skyquery-go/skyquery/table"
	"github.com/skyquery-go/skyquery/votable"
)

// Format is one way to write a table.
type Format struct {
	Name      string
	MediaType string
	// Extensions are those of its files, the usual one first.
	Extensions []string
	// Binary formats would garble a terminal.
	Binary bool
	// FlagsFailure is set if the format can say that its rows ended early.
	FlagsFailure bool
	NewWriter    func(io.Writer) table.Writer
}

// VOTableMediaType is that of every VOTable, error documents included.
const VOTableMediaType = "application/x-votable+xml"

func votableFormat(name, mediaType string, serialization votable.Serialization) Format {
	return Format{
		Name: name, MediaType: mediaType, Extensions: []string{".vot", ".votable", ".xml"}, FlagsFailure: true,
		NewWriter: func(w io.Writer) table.Writer { return votable.NewWriter(w, serialization) },
	}
}

var all = []Format{
	votableFormat("votable", VOTableMediaType, votable.TableData),
	votableFormat("votable/td", VOTableMediaType+";serialization=TABLEDATA", votable.TableData),
	votableFormat("votable/b2", VOTableMediaType+";serialization=BINARY2", votable.Binary2),
	{
		Name: "fits", MediaType: "application/fits", Extensions: []string{".fits", ".fit", ".fts"}, Binary: true,
		NewWriter: func(w io.Writer) table.Writer { return fits.NewWriter(w) },
	},
	{
		Name: "csv", MediaType: "text/csv;header=present;charset=utf-8", Extensions: []string{".csv"},
		NewWriter: func(w io.Writer) table.Writer { return textout.NewCSV(w) },
	},
}

// Names returns the name of every format.
func Names() (names []string) {
	for _, f := range all {
		names = append(names, f.Name)
	}
	return names
}

// ByName returns the format with a name or media type, in any letter case.
func ByName(name string) (Format, error) {
	for _, f := range all {
		baseType, _, _ := strings.Cut(f.MediaType, ";")
		if slices.ContainsFunc([]string{f.Name, f.MediaType, baseType}, func(known string) bool { return strings.EqualFold(known, name) }) {
			return f, nil
		}
	}
	return Format{}, fmt.Errorf("unknown format %q: %s", name, suggest.Among(name, "formats", Names()))
}

// ByExtension returns the format that a file's name stands for.
func ByExtension(path string) (Format, error) {
	for _, f := range all {
		if slices.Contains(f.Extensions, strings.ToLower(filepath.Ext(path))) {
			return f, nil
		}
	}
	return Format{}, fmt.Errorf("the name %s tells no format that can be written: end it in .vot, .fits or .csv, or give --format", path)
}
