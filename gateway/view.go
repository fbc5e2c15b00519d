package gateway

import (
	"context"
	"fmt"
	"slices"

	"github.com/skyquery-go/skyquery/internal/catalogs"
	"github.com/skyquery-go/skyquery/internal/jobs"
	"github.com/skyquery-go/skyquery/internal/suggest"
	"github.com/skyquery-go/skyquery/internal/tapdoc"
)

// view is the gateway as one user sees it. It holds no catalog that the user may not read, so no answer that is
// made from it can tell of one.
type view struct {
	user                string
	canLogIn, mustLogIn bool

	connector *catalogs.Connector
	catalogs  []catalogs.Catalog
	directory *tapdoc.Directory
}

type viewKey struct{}

func withView(ctx context.Context, v *view) context.Context {
	return context.WithValue(ctx, viewKey{}, v)
}

// viewOf returns the view that the context of every request and job has.
func viewOf(ctx context.Context) *view { return ctx.Value(viewKey{}).(*view) }

func (v *view) served(name string) (catalogs.Catalog, error) {
	i := slices.IndexFunc(v.catalogs, func(c catalogs.Catalog) bool { return c.Name == name })
	if i < 0 {
		return catalogs.Catalog{}, fmt.Errorf("no catalog %q: %s", name, suggest.Among(name, "catalogs", catalogs.Names(v.catalogs)))
	}
	return v.catalogs[i], nil
}

// openUpload gives a catalog the source of a file, which lasts as long as the form.
func (v *view) openUpload(f *form, c *catalogs.Catalog, u jobs.Upload) {
	c.Path = u.Path
	c.Source = v.connector.Upload(c.Catalog, u.FileName)
	f.opened = append(f.opened, *c)
}
