package texttable

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/skyquery-go/skyquery/table"
)

func BenchmarkReadCSV(b *testing.B) {
	random, text := rand.New(rand.NewPCG(1, 2)), []byte("id,ra,dec,err,mag,obj\n")
	for row := range 200_000 {
		text = fmt.Appendf(text, "%d,%v,%v,%v,%v,%d\n", row, random.Float64()*360, random.Float64()*180-90, random.Float32(), random.Float32()*20, random.Int32())
	}
	b.SetBytes(int64(len(text)))
	for b.Loop() {
		opened, err := Open(b.Context(), bytes.NewReader(text), int64(len(text)), Options{})
		if err == nil {
			_, err = opened.Scan(b.Context(), []int{0, 1, 2, 3, 4, 5}, func(*table.Batch) error { return nil })
		}
		if err != nil {
			b.Fatal(err)
		}
	}
}
