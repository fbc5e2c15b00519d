package catalogs

import (
	"cmp"
	"context"
	"strings"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/conf"
	"github.com/skyquery-go/skyquery/internal/adql"
	"github.com/skyquery-go/skyquery/internal/locate"
	"github.com/skyquery-go/skyquery/planner"
	"github.com/skyquery-go/skyquery/table"
)

// Summary is what is known about a catalog without opening it. It holds nothing of where the catalog lives.
type Summary struct {
	Name        string    `json:"name"`
	Kind        conf.Kind `json:"kind"`
	Description string    `json:"description"`
}

// Details describes an opened catalog.
type Details struct {
	Summary
	// Rows counts those that meet the catalog's conditions. It is exact for a file, and an estimate for a large
	// table of a database.
	Rows int64 `json:"rows"`
	// RA and Dec name the position columns. If they cannot be found, PositionError says why.
	RA            string   `json:"ra,omitempty"`
	Dec           string   `json:"dec,omitempty"`
	PositionError string   `json:"position_error,omitempty"`
	Columns       []Column `json:"columns"`
}

// Column describes one column of a catalog.
type Column struct {
	Name        string `json:"name"`
	Type        string `json:"type"`
	Unit        string `json:"unit,omitempty"`
	UCD         string `json:"ucd,omitempty"`
	Description string `json:"description,omitempty"`
}

// Summaries returns the summary of each catalog.
func Summaries(catalogs []Catalog) []Summary {
	summaries := make([]Summary, len(catalogs))
	for i, c := range catalogs {
		summaries[i] = Summary{c.Name, c.Kind, c.Description}
	}
	return summaries
}

// Describe opens a connected catalog. A served file is thereby read and indexed.
func (c Catalog) Describe(ctx context.Context) (Details, error) {
	opened, err := c.Source.Open(ctx)
	if err != nil {
		return Details{}, &planner.CatalogError{Catalog: c.Name, Err: err}
	}
	defer opened.Close()
	header := opened.Describe().Header
	details := Details{Summary: Summary{c.Name, c.Kind, cmp.Or(c.Description, header.Description)}}
	for _, f := range header.Fields {
		details.Columns = append(details.Columns, Column{f.Name, f.TypeName(), f.Unit, f.UCD, f.Description})
	}
	request := adapters.Request{Columns: []int{0}, Where: c.condition(header.Fields)}
	placed, coordinates, err := locate.Positions(opened, c.coordinates())
	if err != nil {
		details.PositionError = err.Error()
	} else {
		fields := placed.Describe().Fields
		request.Coordinates, details.RA, details.Dec = &coordinates, fields[coordinates.RA].Name, fields[coordinates.Dec].Name
	}
	estimate, err := placed.Estimate(ctx, request)
	if err != nil {
		return Details{}, &planner.CatalogError{Catalog: c.Name, Err: err}
	}
	details.Rows = estimate.Rows
	return details, nil
}

// condition joins the catalog's conditions. It leaves out one that is wrong, since a description is where to look
// for the right names.
func (c Catalog) condition(fields []table.Field) string {
	var valid []string
	for _, text := range c.Where {
		if condition, err := adql.ParseCondition(text, fields); err == nil {
			valid = append(valid, "("+condition.String()+")")
		}
	}
	return strings.Join(valid, " AND ")
}

// WriteSummaries writes a table with a row for each catalog.
func WriteSummaries(w table.Writer, summaries []Summary) error {
	rows := make([][]string, len(summaries))
	for i, s := range summaries {
		rows[i] = []string{s.Name, string(s.Kind), s.Description}
	}
	return writeText(w, "catalogs", []string{"name", "kind", "description"}, rows)
}

// WriteColumns writes a table with a row for each column of the catalog.
func (d Details) WriteColumns(w table.Writer) error {
	rows := make([][]string, len(d.Columns))
	for i, c := range d.Columns {
		rows[i] = []string{c.Name, c.Type, c.Unit, c.UCD, c.Description}
	}
	return writeText(w, d.Name, []string{"name", "type", "unit", "ucd", "description"}, rows)
}

func writeText(w table.Writer, name string, columns []string, rows [][]string) error {
	header := table.Header{Name: name}
	for _, column := range columns {
		header.Fields = append(header.Fields, table.Field{Name: column, Type: table.Text, Unicode: true})
	}
	batch := table.NewBatch(header.Fields)
	for _, row := range rows {
		for i, cell := range row {
			batch.Columns[i].AppendCell([]byte(cell))
		}
	}
	return table.Write(w, header, batch)
}
