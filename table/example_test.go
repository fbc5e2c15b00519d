package table_test

import (
	"fmt"

	"github.com/skyquery-go/skyquery/table"
)

func Example() {
	stars := table.NewBatch([]table.Field{{Name: "id", Type: table.Int64}, {Name: "name", Type: table.Text}})
	ids, names := &stars.Columns[0], &stars.Columns[1]
	table.Append[int64](ids, 9007199254740993)
	names.AppendCell([]byte("Polaris"))
	table.Append[int64](ids, 2)
	names.AppendNull()

	for row, id := range table.Values[int64](ids) {
		fmt.Printf("%d %q null=%v\n", id, names.Cell(row), names.IsNull(row))
	}
	// Output:
	// 9007199254740993 "Polaris" null=false
	// 2 "" null=true
}
