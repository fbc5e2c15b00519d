package votable_test

import (
	"bytes"
	"context"
	"fmt"
	"log"

	"github.com/skyquery-go/skyquery/table"
	"github.com/skyquery-go/skyquery/votable"
)

func Example() {
	header := table.Header{Name: "stars", Fields: []table.Field{{Name: "parallax", Type: table.Float64, Unit: "mas"}}}
	rows := table.NewBatch(header.Fields)
	table.Append(&rows.Columns[0], 768.07)
	table.Append(&rows.Columns[0], 546.98)
	var document bytes.Buffer
	if err := table.Write(votable.NewWriter(&document, votable.Binary2), header, rows); err != nil {
		log.Fatal(err)
	}

	reader, err := votable.NewReader(&document, "stars")
	if err != nil {
		log.Fatal(err)
	}
	err = reader.Scan(context.Background(), []int{0}, func(batch *table.Batch) error {
		fmt.Println(table.Values[float64](&batch.Columns[0]), reader.Header().Fields[0].Unit)
		return nil
	})
	if err != nil { // only now are the rows known to be complete
		log.Fatal(err)
	}
	// Output: [768.07 546.98] mas
}
