package tapdoc

import (
	"cmp"
	"context"
	"log/slog"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/skyquery-go/skyquery/internal/catalogs"
	"github.com/skyquery-go/skyquery/internal/locate"
	"github.com/skyquery-go/skyquery/internal/parallel"
	"github.com/skyquery-go/skyquery/internal/query"
	"github.com/skyquery-go/skyquery/sky"
)

const (
	// A listing waits this long for a catalog, and less for one that failed the last time.
	patience             = 5 * time.Second
	patienceAfterFailure = 500 * time.Millisecond
	// longestLook ends a look at a catalog that no listing waits for any more.
	longestLook = 5 * time.Minute

	unreachable = "This catalog cannot be reached just now, so its columns are not listed."
)

// Directory describes the served catalogs without letting one that is slow or down hold up the others. Such a
// catalog is described as it last was, or else without columns. It is safe for concurrent use.
type Directory struct {
	*lookout
	entries []*entry
	// spelling depends on the other catalogs of the directory, so it is no part of an entry.
	spelling map[*entry]string
}

// lookout is what a directory shares with those that are made of it.
type lookout struct {
	logger  *slog.Logger
	closed  context.Context
	close   context.CancelFunc
	looking sync.WaitGroup
	mutex   sync.Mutex // guards the changing part of every entry
}

type entry struct {
	catalog catalogs.Catalog

	known  sighting
	failed bool
	// done is closed when the look that is under way ends, and is nil if there is none. Listings wait until due.
	done chan struct{}
	due  time.Time
}

// sighting is what a look at a catalog showed.
type sighting struct {
	Table
	// ra and dec spell the position columns, if they hold ICRS degrees.
	ra, dec string
}

// NewDirectory returns the directory of connected catalogs. It touches none of them yet.
func NewDirectory(served []catalogs.Catalog, logger *slog.Logger) *Directory {
	l := &lookout{logger: logger}
	l.closed, l.close = context.WithCancel(context.Background())
	all := &Directory{lookout: l}
	for _, c := range served {
		all.entries = append(all.entries, &entry{catalog: c})
	}
	return all.Of(catalogs.Names(served))
}

// Of returns a directory that knows of no catalogs but the named ones. It is closed with this one.
func (d *Directory) Of(names []string) *Directory {
	part := &Directory{lookout: d.lookout, spelling: map[*entry]string{}}
	for i, spelling := range spellings(names) {
		e := d.entries[d.index(names[i])]
		part.entries, part.spelling[e] = append(part.entries, e), spelling
	}
	return part
}

func (d *Directory) index(name string) int {
	return slices.IndexFunc(d.entries, func(e *entry) bool { return e.catalog.Name == name })
}

// Close returns once no catalog is in use.
func (d *Directory) Close() error {
	d.close()
	d.looking.Wait()
	return nil
}

// Schemas describes every table that a query can name.
func (d *Directory) Schemas(ctx context.Context) ([]Schema, error) {
	return d.schemas(ctx, d.entries)
}

// Outline is Schemas for a caller that needs no columns. It troubles no archive.
func (d *Directory) Outline(ctx context.Context) ([]Schema, error) {
	return d.schemas(ctx, slices.DeleteFunc(slices.Clone(d.entries), (*entry).isArchive))
}

func (e *entry) isArchive() bool { return e.catalog.IsArchive() }

func (d *Directory) schemas(ctx context.Context, fresh []*entry) ([]Schema, error) {
	if err := d.refresh(ctx, fresh); err != nil {
		return nil, err
	}
	served := Schema{Name: query.CatalogSchema, Description: "The catalogs of this gateway, any of which a query may join"}
	for _, e := range d.entries {
		served.Tables = append(served.Tables, d.lastSighting(e).Table)
	}
	own, err := describeTAPSchema()
	return []Schema{served, own}, err
}

// Table describes one table, named with or without its schema and its quotes.
func (d *Directory) Table(ctx context.Context, name string) (_ Table, found bool, err error) {
	own, err := describeTAPSchema()
	if err != nil {
		return Table{}, false, err
	}
	if i := slices.IndexFunc(own.Tables, func(t Table) bool { return strings.EqualFold(t.Name, name) }); i >= 0 {
		return own.Tables[i], true, nil
	}
	name = strings.Trim(strings.TrimPrefix(name, query.CatalogSchema+"."), `"`)
	i := d.index(name)
	if i < 0 {
		return Table{}, false, nil
	}
	err = d.refresh(ctx, d.entries[i:i+1])
	return d.lastSighting(d.entries[i]).Table, true, err
}

func (d *Directory) lastSighting(e *entry) sighting {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	s := e.known
	s.Name, s.Description = d.spelling[e], cmp.Or(e.catalog.Description, s.Description)
	if s.Columns == nil && (e.failed || e.done != nil) {
		s.Description = strings.TrimSpace(s.Description + " [" + unreachable + "]")
	}
	return s
}

// refresh looks at catalogs, all at once, and waits for as long as each deserves.
func (d *Directory) refresh(ctx context.Context, entries []*entry) error {
	looks := make([]entry, len(entries))
	d.mutex.Lock()
	for i, e := range entries {
		if e.done == nil {
			d.startLook(ctx, e)
		}
		looks[i] = entry{done: e.done, due: e.due}
	}
	d.mutex.Unlock()
	for _, look := range looks {
		select {
		case <-look.done:
		case <-time.After(time.Until(look.due)):
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return nil
}

// startLook begins a look that outlasts the request, so that a later listing profits from it.
func (d *Directory) startLook(ctx context.Context, e *entry) {
	if e.done, e.due = make(chan struct{}), time.Now().Add(patience); e.failed {
		e.due = time.Now().Add(patienceAfterFailure)
	}
	d.looking.Go(func() {
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), longestLook)
		defer cancel()
		defer context.AfterFunc(d.closed, cancel)()
		var s sighting
		err := parallel.Safely(func() (err error) {
			s, err = look(ctx, e.catalog)
			return err
		})
		d.mutex.Lock()
		defer d.mutex.Unlock()
		if err == nil {
			e.known = s
		} else if !e.failed && d.closed.Err() == nil {
			d.logger.WarnContext(ctx, "catalog cannot be described", "catalog", e.catalog.Name, "error", err)
		}
		close(e.done)
		e.failed, e.done = err != nil, nil
	})
}

func look(ctx context.Context, c catalogs.Catalog) (s sighting, err error) {
	opened, err := c.Source.Open(ctx)
	if err != nil {
		return s, err
	}
	defer opened.Close()
	description, settings := opened.Describe(), c.ForQuery()
	s.Description = description.Description
	if s.Columns, err = describeColumns(description.Fields); err != nil {
		return s, err
	}
	for i, f := range description.Fields {
		s.Columns[i].Principal = settings.Columns == nil || slices.ContainsFunc(settings.Columns, func(name string) bool { return strings.EqualFold(name, f.Name) })
	}
	// Positions that need converting are no columns that a query could name.
	if found, err := locate.PlainCoordinates(description.Header, settings.Coordinates); err == nil && found.RAUnit == sky.Degree && found.DecUnit == sky.Degree {
		ra, dec := &s.Columns[found.RA], &s.Columns[found.Dec]
		s.ra, s.dec = ra.Name, dec.Name
		ra.Indexed, dec.Indexed = description.Local, description.Local
	}
	return s, nil
}
