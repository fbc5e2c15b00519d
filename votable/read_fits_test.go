package votable

import (
	"bytes"
	"encoding/base64"
	"fmt"
	"strings"
	"testing"

	"github.com/skyquery-go/skyquery/internal/fits"
	"github.com/skyquery-go/skyquery/internal/tabletest"
	"github.com/skyquery-go/skyquery/table"
)

const countField = `<FIELD name="n" datatype="long" unit="ct"><VALUES null="1"/></FIELD>`

// embedding returns a document whose rows count from 0, with some bytes cut from the end of its FITS file.
func embedding(t testing.TB, fields string, rows, cut int) string {
	stored := []table.Field{{Name: "stored", Type: table.Int64}}
	batch := table.NewBatch(stored)
	for n := range int64(rows) {
		table.Append(&batch.Columns[0], n)
	}
	var file bytes.Buffer
	tabletest.Write(t, fits.NewWriter(&file), table.Header{Fields: stored}, batch)
	return fmt.Sprintf(`<VOTABLE><RESOURCE><TABLE>%s<DATA><FITS extnum="1"><STREAM encoding="base64">%s</STREAM></FITS></DATA></TABLE></RESOURCE></VOTABLE>`,
		fields, base64.StdEncoding.EncodeToString(file.Bytes()[:file.Len()-cut]))
}

func TestEmbeddedFITSHasTheMetadataOfItsFields(t *testing.T) {
	got := mustRead(t, embedding(t, countField, 3, 0), "")
	same(t, got.printed(), []string{"0", "null", "2"})
	same(t, got.Header().Fields[0].Name+" "+got.Header().Fields[0].Unit, "n ct")
}

func TestLargeEmbeddedFITSIsReadWhole(t *testing.T) {
	const rows = maxFITSInMemory/8 + 50_000
	got, err := read(strings.NewReader(embedding(t, countField, rows, 0)), "", defaultChunkBytes)
	if err != nil {
		t.Fatal(err)
	}
	same(t, got.batch.Len(), rows)
	same(t, tabletest.Cell(&got.batch.Columns[0], rows-1), fmt.Sprint(rows-1))
}

func TestEmbeddedFITSThatDoesNotFitIsAnError(t *testing.T) {
	for want, doc := range map[string]string{
		"truncated":     embedding(t, countField, 3, 2870),
		"has 2 FIELDs":  embedding(t, countField+countField, 3, 0),
		"never fetched": strings.Replace(embedding(t, countField, 3, 0), "<STREAM", `<STREAM href="beside.fits"`, 1),
	} {
		_, err := read(strings.NewReader(doc), "", defaultChunkBytes)
		mustMention(t, err, want)
	}
}
