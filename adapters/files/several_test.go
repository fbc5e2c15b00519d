package files

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/klauspost/compress/zstd"

	"github.com/skyquery-go/skyquery/adapters"
	ct "github.com/skyquery-go/skyquery/internal/catalogtest"
	"github.com/skyquery-go/skyquery/internal/tabletest"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

var trusted = Options{Trusted: true}

// folderOf takes the names of files and their contents in turn.
func folderOf(t *testing.T, files ...string) string {
	folder := t.TempDir()
	for pair := range slices.Chunk(files, 2) {
		path := filepath.Join(folder, pair[0])
		ct.Must(t, os.MkdirAll(filepath.Dir(path), 0o700))
		save(t, path, []byte(pair[1]))
	}
	return folder
}

func TestAFolderOrGlobOfLikeFilesIsOneCatalog(t *testing.T) {
	const files = maxOpenMembers + 2
	for _, extension := range []string{".fits", ".vot", ".parquet", ".csv"} {
		folder := folderOf(t, "_SUCCESS", "", ".hidden", "x", "README.md", "x")
		for i := range files {
			ct.Write(t, filepath.Join(folder, fmt.Sprintf("part%03d%s", i, extension)), ct.Row(int64(2*i), 2))
		}
		for path, want := range map[string]int{folder: 2 * files, filepath.Join(folder, "part00?.*"): 20} {
			ids := load(t, path, trusted).words(0)
			if len(ids) != want || ids[want-1] != fmt.Sprint(want-1) {
				t.Errorf("%s of %s: ids %v", path, extension, ids)
			}
		}
	}
}

func TestTypesWidenToHoldEveryFile(t *testing.T) {
	got := load(t, folderOf(t, "a.csv", "id,mag,note\n1,12,\n", "more/b.csv", "id,mag,note\n9007199254740993,1.5,faint\n", "z.csv", "id,mag,note\n3,,\n"), trusted)
	ct.Equal(t, "rows", tabletest.Rows(got.rows), []string{"1|12|null", `9007199254740993|1.5|"faint"`, "3|null|null"})
}

func TestUnlikeFilesAreAnErrorThatNamesThem(t *testing.T) {
	const first = "id,mag\n9007199254740993,2\n"
	for second, want := range map[string]string{
		"id,flux\n1,2\n":           "a.csv and b are not alike: column 2 is mag in one and flux in the other",
		"id,mag,x\n1,2,3\n":        "a.csv and b are not alike: one has 2 columns",
		"id,mag\n1,faint\n":        "a.csv and b are not alike: column mag is",
		"id,mag\n1.5,2\n":          "a.csv: column id is float64 in other files, which cannot hold 9007199254740993",
		string(rowsAtOrigin(t, 1)): "a.csv and b are not alike: one is text and the other FITS",
		"SIMPLE  =":                "b: HDU 0",
	} {
		_, err := tryLoad(t, folderOf(t, "a.csv", first, "b", second), trusted)
		ct.Contains(t, fmt.Sprint(err), want)
	}
	folder := t.TempDir()
	for path, want := range map[string]string{folder: "holds no files", filepath.Join(folder, "*.fits"): "no file has that name or matches"} {
		_, err := tryLoad(t, path, trusted)
		ct.Contains(t, fmt.Sprint(err), want)
	}
	for _, unit := range []string{"deg", "rad"} {
		fields := []table.Field{{Name: "ra", Type: table.Float64, Unit: unit}}
		loaded{Header: table.Header{Fields: fields}, rows: table.NewBatch(fields)}.save(t, filepath.Join(folder, unit), "parquet")
	}
	_, err := tryLoad(t, folder, trusted)
	ct.Contains(t, fmt.Sprint(err), `deg and rad are not alike: column ra has the unit "deg" in one and "rad"`)
}

func TestAServedFolderNoticesANewFile(t *testing.T) {
	folder := folderOf(t, "a", string(rowsAtOrigin(t, 2)))
	source := New(folder, Options{Trusted: true, Resident: true, Budget: NewBudget(1 << 20)})
	defer source.Close()
	for _, want := range []int64{2, 5} {
		opened := mustOpen(t, source)
		wantCount(t, opened, want)
		ct.Must(t, opened.Close())
		save(t, filepath.Join(folder, "b"), rowsAtOrigin(t, 3))
	}
}

func TestAnUntrustedPathOpensNoOtherFile(t *testing.T) {
	folder := folderOf(t, "a.fits", string(rowsAtOrigin(t, 2)), "hats.properties", "obs_collection=x\n")
	t.Chdir(folder)
	for path, want := range map[string]string{".": "is a folder", "*.fits": "", "-": ""} {
		_, err := tryLoad(t, path, Options{})
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: error %v", path, err)
		}
	}
	if _, err := tryLoad(t, "hats.properties", Options{}); strings.Contains(fmt.Sprint(err), "partition") {
		t.Errorf("the folder was searched: %v", err)
	}
}

func TestStandardInputServesEveryQueryThoughItIsReadOnce(t *testing.T) {
	reader, writer, err := os.Pipe()
	ct.Must(t, err)
	defer func(saved *os.File) { os.Stdin = saved }(os.Stdin)
	defer reader.Close()
	os.Stdin = reader
	packer, _ := zstd.NewWriter(nil)
	_, err = writer.Write(packer.EncodeAll(rowsAtOrigin(t, 200), nil))
	ct.Must(t, err)
	ct.Must(t, writer.Close())
	source := New("-", trusted)
	defer source.Close()
	for range 2 {
		opened := mustOpen(t, source)
		wantCount(t, opened, 200)
		ct.Must(t, opened.Close())
	}
}

func TestBzip2IsUnpacked(t *testing.T) {
	packed := "\x42\x5a\x68\x39\x31\x41\x59\x26\x53\x59\xbf\x87\x40\x7f\x00\x00\x03\x59\x00\x00\x10\x00\x04\x30" +
		"\x00\x30\x00\x20\x00\x30\xc0\x08\x69\xb2\x88\x23\x27\x8b\xb9\x22\x9c\x28\x48\x5f\xc3\xa0\x3f\x80"
	ct.Equal(t, "rows", tabletest.Rows(load(t, folderOf(t, "a.bz2", packed), trusted).rows), []string{"1|2"})
}

// watched counts the positions that are tested.
type watched struct {
	sky.Circle
	tests *atomic.Int64
}

func (w watched) Contains(p sky.Position) bool {
	w.tests.Add(1)
	return w.Circle.Contains(p)
}

func TestPositionsAreTestedOnceAndALimitEndsTheScan(t *testing.T) {
	const rows = 40_000
	stars := make([]ct.Star, rows)
	for i := range stars {
		stars[i] = ct.Star{ID: int64(i), RA: float64(i % 4)}
	}
	for _, name := range []string{"a.fits", "a.parquet", "a.vot"} {
		opened := mustOpen(t, New(ct.Write(t, filepath.Join(t.TempDir(), name), stars), Options{Budget: NewBudget(1 << 30)}))
		defer opened.Close()
		region := watched{sky.Circle{Radius: 1.5}, new(atomic.Int64)}
		request := adapters.Request{
			Columns: []int{0}, Region: region, Where: "id >= 4", Coordinates: &adapters.Coordinates{RA: 1, Dec: 2, RAUnit: 1, DecUnit: 1},
		}
		count := func() (handed int) {
			_, err := opened.Scan(t.Context(), request, func(batch *table.Batch) error {
				handed += batch.Len()
				return nil
			})
			ct.Must(t, err)
			return handed
		}
		estimate, err := opened.Estimate(t.Context(), request)
		ct.Must(t, err)
		ct.Equal(t, name, []int{int(estimate.Rows), count(), int(region.tests.Load())}, []int{rows/2 - 2, rows/2 - 2, rows})
		request.Where = "id >= 8"
		ct.Equal(t, name+" under another condition", count(), rows/2-4)
		request.Limit = 5
		if handed := count(); handed < 5 || handed > rows/4 {
			t.Errorf("%s: %d rows under a limit of 5", name, handed)
		}
	}
}

func TestATruncatedMemberIsAnError(t *testing.T) {
	whole := rowsAtOrigin(t, 400)
	_, err := tryLoad(t, folderOf(t, "a", string(whole), "b", string(whole[:len(whole)-3000])), trusted)
	ct.Contains(t, fmt.Sprint(err), "b: ", "truncated")
}
