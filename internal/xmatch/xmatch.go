// Package xmatch lays out the result of a match as the CDS X-Match service does.
package xmatch

import (
	"fmt"
	"slices"
	"strings"

	"github.com/skyquery-go/skyquery/internal/reshape"
	"github.com/skyquery-go/skyquery/table"
)

// Layout describes the result: angDist, and then the columns of some catalogs under their own names.
type Layout struct {
	// Partner names the second catalog of the match.
	Partner string
	// Shown names the catalogs whose columns are wanted, in the order of the match.
	Shown []string
	// Distinct numbers the names that come twice. The service repeats them, which not every format allows.
	Distinct bool
}

// NewWriter returns a writer that takes the planner's result.
func (l Layout) NewWriter(w table.Writer) table.Writer { return reshape.NewWriter(w, l.plan) }

func (l Layout) plan(header table.Header) (table.Header, func(*table.Batch) *table.Batch) {
	separation := slices.IndexFunc(header.Fields, func(f table.Field) bool { return f.Name == "sep_"+l.Partner })
	columns, fields := []int{separation}, []table.Field{header.Fields[separation]}
	fields[0].Name = "angDist"
	taken := map[string]bool{"angDist": true}
	for _, catalog := range l.Shown {
		for i, f := range header.Fields {
			name, found := strings.CutPrefix(f.Name, catalog+"_")
			if !found {
				continue
			}
			f.Name = name
			for number := 2; l.Distinct && taken[f.Name]; number++ {
				f.Name = fmt.Sprint(name, "_", number)
			}
			columns, fields, taken[f.Name] = append(columns, i), append(fields, f), true
		}
	}
	header.Name, header.Fields = "xmatchResult", fields
	return header, func(batch *table.Batch) *table.Batch { return batch.Project(columns) }
}
