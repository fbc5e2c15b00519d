// Package formats lists the formats in which a result can be written.
package formats

import (
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"github.com/skyquery-go/skyquery/internal/fits"
	"github.com/skyquery-go/skyquery/internal/parquet"
	"github.com/skyquery-go/skyquery/internal/suggest"
	"github.com/skyquery-go/skyquery/internal/textout"
	"github.com/skyquery-go/skyquery/table"
	"github.com/skyquery-go/skyquery/votable"
)

// Format is one way to write a table.
type Format struct {
	Name      string
	MediaType string
	// Aliases are the other names and media types by which TAP clients ask for it.
	Aliases []string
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

func votableFormat(name, mediaType string, serialization votable.Serialization, aliases ...string) Format {
	return Format{
		Name: name, MediaType: mediaType, Aliases: aliases, Extensions: []string{".vot", ".votable", ".xml"}, FlagsFailure: true,
		NewWriter: func(w io.Writer) table.Writer { return votable.NewWriter(w, serialization) },
	}
}

var all = []Format{
	votableFormat("votable", VOTableMediaType, votable.TableData, "text/xml", "application/xml", "vot", "xml"),
	votableFormat("votable/td", VOTableMediaType+";serialization=TABLEDATA", votable.TableData,
		"text/xml;serialization=TABLEDATA", "votabletd", "votable_plain"),
	votableFormat("votable/b2", VOTableMediaType+";serialization=BINARY2", votable.Binary2, "text/xml;serialization=BINARY2", "votableb2"),
	{
		Name: "fits", MediaType: "application/fits", Extensions: []string{".fits", ".fit", ".fts"}, Binary: true,
		NewWriter: func(w io.Writer) table.Writer { return fits.NewWriter(w) },
	},
	{
		Name: "csv", MediaType: "text/csv;header=present;charset=utf-8", Extensions: []string{".csv"},
		NewWriter: func(w io.Writer) table.Writer { return textout.NewCSV(w) },
	},
	{
		Name: "tsv", MediaType: "text/tab-separated-values;charset=utf-8", Extensions: []string{".tsv", ".tab"},
		NewWriter: func(w io.Writer) table.Writer { return textout.NewTSV(w) },
	},
	{
		Name: "ecsv", MediaType: "text/x-ecsv;charset=utf-8", Aliases: []string{"text/ecsv"}, Extensions: []string{".ecsv"},
		NewWriter: func(w io.Writer) table.Writer { return textout.NewECSV(w) },
	},
	{
		Name: "parquet", MediaType: "application/vnd.apache.parquet", Extensions: []string{".parquet", ".parq", ".pq"}, Binary: true,
		NewWriter: func(w io.Writer) table.Writer { return parquet.NewWriter(w) },
	},
	{
		Name: "json", MediaType: "application/json", Extensions: []string{".json"},
		NewWriter: func(w io.Writer) table.Writer { return textout.NewJSON(w) },
	},
	{
		Name: "text", MediaType: "text/plain;charset=utf-8", Aliases: []string{"txt"}, Extensions: []string{".txt"},
		NewWriter: func(w io.Writer) table.Writer { return textout.NewAligned(w) },
	},
	{
		Name: "html", MediaType: "text/html;charset=utf-8", Extensions: []string{".html"},
		NewWriter: func(w io.Writer) table.Writer { return textout.NewHTML(w) },
	},
}

// Names returns the name of every format.
func Names() (names []string) {
	for _, f := range all {
		names = append(names, f.Name)
	}
	return names
}

// All returns every format, the default first.
func All() []Format { return slices.Clone(all) }

// Extensions returns the usual extension of each kind of file.
func Extensions() (extensions []string) {
	for _, f := range all {
		extensions = append(extensions, f.Extensions[0])
	}
	return slices.Compact(extensions)
}

// ByName returns the format with a name, alias or media type, in any letter case. If it is asked for by a media
// type that is an alias, it has that one, as DALI requires of a response.
func ByName(name string) (Format, error) {
	wanted := essence(name)
	for _, f := range all {
		if wanted == f.Name || wanted == essence(f.MediaType) {
			return f, nil
		}
		if i := slices.IndexFunc(f.Aliases, func(alias string) bool { return essence(alias) == wanted }); i >= 0 {
			if strings.Contains(wanted, "/") {
				f.MediaType = f.Aliases[i]
			}
			return f, nil
		}
	}
	return Format{}, fmt.Errorf("unknown format %q: %s", name, suggest.Among(name, "formats", Names()))
}

// essence returns a name or media type without its letter case, spacing and the parameters that hold anyway.
func essence(name string) string {
	name = strings.ToLower(name)
	name = strings.Replace(name, "votable xml", "votable+xml", 1) // a plus that was not escaped in a URL
	name = strings.NewReplacer(" ", "", `"`, "").Replace(name)
	return strings.NewReplacer(";charset=utf-8", "", ";header=present", "").Replace(name)
}

// ByExtension returns the format that a file's name stands for.
func ByExtension(path string) (Format, error) {
	for _, f := range all {
		if slices.Contains(f.Extensions, strings.ToLower(filepath.Ext(path))) {
			return f, nil
		}
	}
	return Format{}, fmt.Errorf("the name %s tells no format that can be written: end it in one of %s, or give --format",
		path, strings.Join(Extensions(), " "))
}
