package hats

import (
	"bytes"
	"context"
	"errors"
	"io/fs"
	"testing"

	"github.com/skyquery-go/skyquery/adapters"
	ct "github.com/skyquery-go/skyquery/internal/catalogtest"
	"github.com/skyquery-go/skyquery/internal/healpix"
	"github.com/skyquery-go/skyquery/internal/parquet"
	"github.com/skyquery-go/skyquery/internal/parquetset"
	"github.com/skyquery-go/skyquery/internal/tabletest"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

// Whole catalogs, on disk and on the web, are tested in adapters/download.

type memoryFolder struct {
	testing.TB
	files map[string][]byte
}

type memoryFile struct{ *bytes.Reader }

func (memoryFile) Close() error    { return nil }
func (memoryFile) Version() string { return "" }

func (memoryFolder) List(string) ([]string, error) { return nil, errors.ErrUnsupported }

func (f memoryFolder) Open(_ context.Context, name string) (parquetset.Input, error) {
	if !isInside(name) {
		f.Errorf("%q leads out of the folder", name)
	}
	if content, ok := f.files[name]; ok {
		return memoryFile{bytes.NewReader(content)}, nil
	}
	return nil, fs.ErrNotExist
}

const (
	properties = "obs_collection=a\ndataproduct_type=object\nhats_col_ra=alpha\nhats_col_dec=delta\nhats_nrows=1\n"
	partitions = "Norder,Npix,Dir\n6,12345,10000\n"
)

var center = healpix.Center(6, 12345)

// oneStar is a catalog whose schema has a column that the partition leaves to its path, and a wider type.
func oneStar(t testing.TB, properties, partitions string) Folder {
	encode := func(fields []table.Field, rows ...[]any) []byte {
		var file bytes.Buffer
		tabletest.Write(t, parquet.NewWriter(&file), table.Header{Fields: fields}, tabletest.Batch(fields, rows...))
		return file.Bytes()
	}
	alpha, delta := table.Field{Name: "alpha", Type: table.Float64}, table.Field{Name: "delta", Type: table.Float64}
	return memoryFolder{t, map[string][]byte{
		"properties": []byte(properties), "partition_info.csv": []byte(partitions),
		"dataset/_common_metadata": encode([]table.Field{alpha, delta, {Name: "id", Type: table.Int64}, {Name: "Dir", Type: table.Uint64}}),
		"dataset/Norder=6/Dir=10000/Npix=12345.parquet": encode([]table.Field{{Name: "id", Type: table.Int16}, alpha, delta},
			[]any{int16(-7), center.RA.Degrees(), center.Dec.Degrees()}),
	}}
}

func rowsOf(opened *parquetset.Table) (rows []string, err error) {
	_, err = opened.Scan(context.Background(), adapters.Request{
		Columns: []int{3, 2}, Region: sky.Circle{Center: center, Radius: 1}, Coordinates: &adapters.Coordinates{Dec: 1, RAUnit: 1, DecUnit: 1},
	}, func(batch *table.Batch) error {
		rows = append(rows, tabletest.Rows(batch)...)
		return nil
	})
	return rows, err
}

func TestAPartitionIsFittedToTheCatalogsSchema(t *testing.T) {
	opened, err := Open(t.Context(), oneStar(t, properties, partitions), "")
	ct.Must(t, err)
	rows, err := rowsOf(opened)
	ct.Must(t, err)
	ct.Equal(t, "rows", rows, []string{"10000|-7"})
	ct.Equal(t, "UCD", opened.Describe().Fields[1].UCD, "pos.eq.dec;meta.main")
}

func FuzzOpen(f *testing.F) {
	f.Add(properties, partitions)
	f.Add("obs_collection=a\nhats_primary_table_url=../b\nhats_npix_suffix=/\n", "Norder,Npix\n29,3\n0,11\n")
	f.Fuzz(func(t *testing.T, properties, partitions string) {
		if opened, err := Open(t.Context(), oneStar(t, properties, partitions), ""); err == nil {
			if rows, _ := rowsOf(opened); len(rows) > 1 {
				t.Errorf("the one star came as %q", rows)
			}
		}
	})
}
