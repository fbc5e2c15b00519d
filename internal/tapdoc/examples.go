package tapdoc

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"slices"

	"github.com/skyquery-go/skyquery/internal/query"
	"github.com/skyquery-go/skyquery/internal/textout"
	"github.com/skyquery-go/skyquery/internal/xmldoc"
)

// Example is a query that runs as it stands.
type Example struct {
	ID, Name, Query string
	Tables          []string
}

// Examples returns queries on the catalogs that can be reached, preferring those that are no archive's.
func (d *Directory) Examples(ctx context.Context) ([]Example, error) {
	if err := d.refresh(ctx, d.entries); err != nil {
		return nil, err
	}
	examples := []Example{{"tables", "List the tables", "SELECT table_name, description\nFROM TAP_SCHEMA.tables", []string{tapSchema + ".tables"}}}
	var placed []*entry
	for _, archives := range []bool{false, true} {
		for _, e := range d.entries {
			if e.isArchive() == archives && d.lastSighting(e).ra != "" {
				placed = append(placed, e)
			}
		}
	}
	if len(placed) == 0 {
		return examples, nil
	}
	a := d.lastSighting(placed[0])
	ra, dec := placed[0].somewhere(ctx, a)
	cone := fmt.Sprintf("1 = CONTAINS(POINT('ICRS', a.%s, a.%s), CIRCLE('ICRS', %.4f, %.4f, 0.1))", a.ra, a.dec, ra, dec)
	examples = append(examples,
		Example{"rows", "See a few rows", "SELECT TOP 10 *\nFROM " + a.Name, []string{a.Name}},
		Example{"cone", "Search a cone", fmt.Sprintf("SELECT *\nFROM %s AS a\nWHERE %s", a.Name, cone), []string{a.Name}},
		Example{"count", "Count the rows in a cone", fmt.Sprintf("SELECT COUNT(*) AS n\nFROM %s AS a\nWHERE %s", a.Name, cone), []string{a.Name}})

	b := d.lastSighting(placed[min(1, len(placed)-1)])
	pair := fmt.Sprintf("POINT('ICRS', a.%s, a.%s), POINT('ICRS', b.%s, b.%s)", a.ra, a.dec, b.ra, b.dec)
	join := fmt.Sprintf("SELECT a.%s AS a_ra, a.%s AS a_dec, b.%s AS b_ra, b.%s AS b_dec,\n  3600 * DISTANCE(%s) AS sep\n", a.ra, a.dec, b.ra, b.dec, pair) +
		fmt.Sprintf("FROM %s AS a\nJOIN %s AS b\n  ON DISTANCE(%s) < 2.0 / 3600\nWHERE %s", a.Name, b.Name, pair, cone)
	return append(examples, Example{"match", "Cross-match within 2 arcseconds", join, slices.Compact([]string{a.Name, b.Name})}), nil
}

// somewhere returns the position of one of the catalog's rows if that is cheap to find, and else any position. It
// asks as a client would, so the row is none that the catalog's condition or mask leaves out.
func (e *entry) somewhere(ctx context.Context, s sighting) (ra, dec float64) {
	const anyRA, anyDec = 180, 10
	if e.isArchive() {
		return anyRA, anyDec
	}
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	var csv bytes.Buffer
	_, err := query.Run(ctx, query.Request{
		Text:   fmt.Sprintf("SELECT TOP 1 %[1]s AS x, %[2]s AS y FROM %[3]s WHERE %[1]s BETWEEN 0 AND 360 AND %[2]s BETWEEN -90 AND 90", s.ra, s.dec, s.Name),
		Tables: []query.Table{{Catalog: e.catalog.ForQuery()}},
	}, textout.NewCSV(&csv))
	if _, unread := fmt.Fscanf(&csv, "x,y\n%g,%g", &ra, &dec); err != nil || unread != nil {
		return anyRA, anyDec
	}
	return ra, dec
}

// WriteExamples writes the page of DALI, which both people and clients read.
func WriteExamples(w io.Writer, examples []Example) error {
	const title = "Example queries"
	root := xmldoc.Root("html", "xmlns", "http://www.w3.org/1999/xhtml", "xml:lang", "en")
	xmldoc.Text(xmldoc.Add(root, "head"), "title", title)
	body := xmldoc.Add(root, "body", "vocab", "http://www.ivoa.net/rdf/examples#")
	xmldoc.Text(body, "h1", title)
	for _, e := range examples {
		example := xmldoc.Add(body, "div", "typeof", "example", "id", e.ID, "resource", "#"+e.ID)
		xmldoc.Text(example, "h2", e.Name, "property", "name")
		xmldoc.Text(example, "pre", e.Query, "property", "query")
		for _, name := range e.Tables {
			xmldoc.Text(example, "p", name, "property", "table")
		}
	}
	return xmldoc.Write(w, root)
}
