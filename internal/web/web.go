// Package web holds the gateway's web page: one HTML template, and scripts and styles that are served as they stand.
package web

import (
	"cmp"
	"embed"
	"html/template"
	"io"
	"io/fs"
	"path"
	"strings"
	"sync"

	"github.com/skyquery-go/skyquery/internal/formats"
)

// Policy is the page's content security policy. Trusted Types make the browser refuse any text as markup.
const Policy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
	"base-uri 'none'; form-action 'self'; frame-ancestors 'none'; require-trusted-types-for 'script'; trusted-types xml"

//go:embed index.html page
var files embed.FS

var index = sync.OnceValue(func() *template.Template { return template.Must(template.ParseFS(files, "index.html")) })

// WritePage writes the HTML of a page that opens with a query, given as the parameters of /match.
func WritePage(w io.Writer, query string) error {
	// Naming every module spares the browser a round trip for each level of imports.
	modules, err := fs.Glob(files, "page/*.js")
	if err != nil {
		return err
	}
	return index().Execute(w, struct {
		Query     string
		Downloads []download
		Modules   []string
	}{query, downloads(), modules})
}

type download struct{ Format, Title, Extension string }

func downloads() (all []download) {
	titles := map[string]string{"votable": "VOTable", "votable/b2": "VOTable, binary", "parquet": "Parquet", "text": "Aligned text"}
	for _, f := range formats.All() {
		if f.Name != "votable/td" { // another name for votable
			all = append(all, download{f.Name, cmp.Or(titles[f.Name], strings.ToUpper(f.Name)), f.Extensions[0]})
		}
	}
	return all
}

// mediaTypes stands in for the system's table, which on Windows may call a script plain text.
var mediaTypes = map[string]string{
	".js": "text/javascript; charset=utf-8", ".css": "text/css; charset=utf-8", ".svg": "image/svg+xml",
}

// File returns one of the files to which the page refers as page/NAME.
func File(name string) (content []byte, mediaType string, found bool) {
	content, err := files.ReadFile("page/" + name)
	return content, mediaTypes[path.Ext(name)], err == nil
}
