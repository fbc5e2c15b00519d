package download

import (
	"bytes"
	"cmp"
	"encoding/csv"
	"fmt"
	"maps"
	"math"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/adapters/files"
	ct "github.com/skyquery-go/skyquery/internal/catalogtest"
	"github.com/skyquery-go/skyquery/internal/healpix"
	"github.com/skyquery-go/skyquery/internal/parquet"
	"github.com/skyquery-go/skyquery/internal/skytest"
	"github.com/skyquery-go/skyquery/internal/tabletest"
	"github.com/skyquery-go/skyquery/internal/testenv"
	"github.com/skyquery-go/skyquery/internal/zones"
	"github.com/skyquery-go/skyquery/planner"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

// shelfServer serves a folder, and records how many bytes it sends of each file.
type shelfServer struct {
	url  string
	lock sync.Mutex
	sent map[string]int
}

func serveFolder(t *testing.T, folder string, before func(http.ResponseWriter, *http.Request) (answered bool)) *shelfServer {
	s := &shelfServer{sent: map[string]int{}}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if before != nil && before(w, r) {
			return
		}
		reply := httptest.NewRecorder()
		http.FileServer(http.Dir(folder)).ServeHTTP(reply, r)
		s.lock.Lock()
		s.sent[r.URL.Path] += reply.Body.Len()
		s.lock.Unlock()
		maps.Copy(w.Header(), reply.Header())
		w.WriteHeader(reply.Code)
		_, _ = w.Write(reply.Body.Bytes()) // the client may have seen enough
	}))
	t.Cleanup(server.Close)
	s.url = server.URL
	return s
}

// take returns what was sent since the last call.
func (s *shelfServer) take() map[string]int {
	s.lock.Lock()
	defer s.lock.Unlock()
	sent := s.sent
	s.sent = map[string]int{}
	return sent
}

func withoutRanges(_ http.ResponseWriter, r *http.Request) bool {
	r.Header.Del("Range")
	return false
}

func withoutSuffixRanges(w http.ResponseWriter, r *http.Request) bool {
	refused := strings.HasPrefix(r.Header.Get("Range"), "bytes=-")
	if refused {
		w.WriteHeader(http.StatusRequestedRangeNotSatisfiable)
	}
	return refused
}

var starCoordinates = &adapters.Coordinates{RA: 1, Dec: 2, RAUnit: sky.Degree, DecUnit: sky.Degree}

func tryIDs(t *testing.T, source adapters.Source, request adapters.Request) (ids []int64, err error) {
	opened, err := source.Open(t.Context())
	if err != nil {
		return nil, err
	}
	defer opened.Close()
	request.Columns, request.Coordinates = []int{0}, cmp.Or(request.Coordinates, starCoordinates)
	if _, err := opened.Estimate(t.Context(), request); err != nil {
		return nil, err
	}
	_, err = opened.Scan(t.Context(), request, func(batch *table.Batch) error {
		ids = append(ids, table.Values[int64](&batch.Columns[0])...)
		return nil
	})
	slices.Sort(ids)
	return ids, err
}

func wantStars(t *testing.T, source adapters.Source, stars []ct.Star, request adapters.Request) {
	t.Helper()
	var want []int64
	for _, s := range stars {
		if request.Region == nil || request.Region.Contains(sky.NewPosition(sky.Angle(s.RA), sky.Angle(s.Dec))) {
			want = append(want, s.ID)
		}
	}
	got, err := tryIDs(t, source, request)
	if ct.Must(t, err); !slices.Equal(got, want) {
		t.Errorf("%v: %d rows, want %d", request.Region, len(got), len(want))
	}
}

// writeBands writes stars in four row groups that climb in declination, and in one run of negative RA.
func writeBands(t *testing.T, path string) []ct.Star {
	const groupRows = 128 << 10
	random, stars := skytest.NewRand(1), make([]ct.Star, 4*groupRows)
	var batches []*table.Batch
	for i := range stars {
		stars[i] = ct.Star{ID: int64(i), RA: 20*random.Float64() - 10, Dec: float64(i)/groupRows + random.Float64()/1000}
		if (i+1)%groupRows == 0 {
			batches = append(batches, ct.Batch(stars[i+1-groupRows:i+1]))
		}
	}
	var file bytes.Buffer
	tabletest.Write(t, parquet.NewWriter(&file), table.Header{Fields: ct.Fields}, batches...)
	ct.Must(t, os.WriteFile(path, file.Bytes(), 0o600))
	return stars
}

func TestParquetByURLIsReadOnlyWhereNeeded(t *testing.T) {
	folder := t.TempDir()
	path := filepath.Join(folder, "a.parquet")
	stars := writeBands(t, path)
	ct.Must(t, os.Link(path, filepath.Join(folder, "unnamed")))
	info, err := os.Stat(path)
	ct.Must(t, err)
	server := serveFolder(t, folder, nil)
	for _, name := range []string{"/a.parquet", "/unnamed"} {
		source := newSource(t, server.url+name, t.TempDir())
		wantStars(t, source, stars, adapters.Request{})
		server.take()
		for _, test := range []struct {
			request adapters.Request
			want    []ct.Star
			share   float64
		}{
			{adapters.Request{}, stars, 0.3}, // of ids alone
			{adapters.Request{Region: sky.Circle{Center: sky.Position{RA: 355, Dec: 2.5}, Radius: 0.2}}, stars, 0.3},
			{adapters.Request{Region: sky.Circle{Center: sky.Position{RA: 180, Dec: 2}, Radius: 9}}, stars, 0.03},
			{adapters.Request{Where: "id < 3"}, stars[:3], 0.1},
		} {
			wantStars(t, source, test.want, test.request)
			if share := float64(server.take()[name]) / float64(info.Size()); share > test.share {
				t.Errorf("%s, %+v: %.2f of the file was sent", name, test.request, share)
			}
		}
	}
	cone := adapters.Request{Region: sky.Circle{Center: sky.Position{Dec: 1}, Radius: 0.1}}
	for _, before := range []func(http.ResponseWriter, *http.Request) bool{withoutRanges, withoutSuffixRanges} {
		wantStars(t, newSource(t, serveFolder(t, folder, before).url+"/a.parquet", t.TempDir()), stars, cone)
	}
	for want, fault := range map[string]func(http.ResponseWriter, *http.Request){
		"changed on the server": func(w http.ResponseWriter, _ *http.Request) { w.Header().Set("ETag", `"new"`) },
		"another part":          func(_ http.ResponseWriter, r *http.Request) { r.Header.Set("Range", "bytes=1-9") },
	} {
		faulty := serveFolder(t, folder, func(w http.ResponseWriter, r *http.Request) bool {
			if !strings.HasPrefix(r.Header.Get("Range"), "bytes=-") {
				fault(w, r)
				http.ServeFile(w, r, path)
				return true
			}
			return false
		})
		_, err := tryIDs(t, newSource(t, faulty.url+"/a.parquet", ""), cone)
		ct.Contains(t, fmt.Sprint(err), want, "a.parquet")
	}
}

func TestAURLThatOnlyLooksLikeParquetIsDownloaded(t *testing.T) {
	s := (&site{content: catalog(t, "a.fits", 3), modified: time.Unix(1e9, 0)}).start(t)
	wantRows(t, newSource(t, s.URL+"/a.parquet", t.TempDir()), 3)
}

// writeHATS makes a collection over the whole sky, in cells of orders 0 and 2.
func writeHATS(t *testing.T) (folder string, stars []ct.Star) {
	folder, cells := t.TempDir(), map[healpix.Cell][]ct.Star{}
	random := skytest.NewRand(2)
	for i := range int64(6000) {
		p := skytest.Field{Size: 180}.Position(random)
		cell := healpix.Cell{Order: 2, Index: healpix.Index(2, p)}
		if cell.Index >= 48 {
			cell = healpix.Cell{Index: cell.Index >> 4}
		}
		stars = append(stars, ct.Star{ID: i, RA: p.RA.Degrees(), Dec: p.Dec.Degrees()})
		cells[cell] = append(cells[cell], stars[i])
	}
	list, dataset := "Norder,Npix\n", filepath.Join(folder, "main", "dataset")
	for cell, some := range cells {
		list += fmt.Sprint(cell.Order, ",", cell.Index, "\n")
		path := filepath.Join(dataset, fmt.Sprintf("Norder=%d/Dir=0/Npix=%d.parquet", cell.Order, cell.Index))
		ct.Must(t, os.MkdirAll(filepath.Dir(path), 0o700))
		ct.Write(t, path, some)
	}
	ct.Must(t, os.Rename(ct.Write(t, filepath.Join(dataset, "schema.parquet"), nil), filepath.Join(dataset, "_common_metadata")))
	put(t, folder, "main/partition_info.csv", list)
	put(t, folder, "main/hats.properties", "obs_collection=main\ndataproduct_type=object\nhats_nrows=6000\nhats_col_ra=ra\nhats_col_dec = dec\n")
	put(t, folder, "collection.properties", "obs_collection=all\nhats_primary_table_url=main\n")
	return folder, stars
}

func put(t *testing.T, folder, name, text string) {
	ct.Must(t, os.WriteFile(filepath.Join(folder, name), []byte(text), 0o600))
}

func local(path string) adapters.Source { return files.New(path, files.Options{Trusted: true}) }

func TestHATSGivesTheRowsOfARegionFromItsPartitionsAlone(t *testing.T) {
	folder, stars := writeHATS(t)
	server, random := serveFolder(t, folder, nil), skytest.NewRand(3)
	regions := []sky.Region{nil, sky.Circle{Center: sky.Position{Dec: 90}, Radius: 9}, sky.Range{RAMin: 350, RAMax: 10, DecMin: -50, DecMax: 50}}
	targets, err := zones.New(t.Context(), skytest.Field{Size: 180}.Positions(random, 9), zones.Options{})
	ct.Must(t, err)
	regions = append(regions, targets.Neighborhood(4))
	for _, source := range []adapters.Source{
		local(folder), local(filepath.Join(folder, "main", "hats.properties")),
		newSource(t, server.url, ""), newSource(t, server.url+"/main/hats.properties", ""),
		newSource(t, serveFolder(t, folder, withoutRanges).url+"/main/", ""),
	} {
		for _, region := range regions {
			wantStars(t, source, stars, adapters.Request{Region: region})
		}
	}
	server.take()
	wantStars(t, newSource(t, server.url+"/main", ""), stars, adapters.Request{Region: sky.Circle{Center: healpix.Center(2, 20), Radius: 3}})
	partitions := slices.DeleteFunc(slices.Collect(maps.Keys(server.take())), func(path string) bool { return !strings.Contains(path, "Npix") })
	ct.Equal(t, "partitions", partitions, []string{"/main/dataset/Norder=2/Dir=0/Npix=20.parquet"})

	// Partitions say nothing of where other columns lie.
	swapped := slices.Clone(stars)
	for i, s := range stars {
		swapped[i].RA = s.Dec
	}
	wantStars(t, local(folder), swapped, adapters.Request{
		Region: sky.Circle{Radius: 20}, Coordinates: &adapters.Coordinates{RA: 2, Dec: 2, RAUnit: 1, DecUnit: 1},
	})
}

func TestADamagedHATSCatalogIsAnErrorAndNeverFewerRows(t *testing.T) {
	folder, _ := writeHATS(t)
	server := serveFolder(t, folder, nil)
	for _, test := range [][3]string{
		{"main/partition_info.csv", "Norder,Npix\n0,11\n", "declares 6000 rows"},
		{"main/partition_info.csv", "Norder,Npix\n1,40\n", "Norder=1/Dir=0/Npix=40.parquet"},
		{"main/partition_info.csv", "Norder,Npix\n0,1\n2,20\n", "overlap"},
		{"main/partition_info.csv", "Norder,Npix\n0,12\n", "row 1: order"},
		{"main/dataset/Norder=0/Dir=0/Npix=11.parquet", "PAR1", "Npix=11.parquet: the file is truncated"},
		{"main/hats.properties", "obs_collection=m\ndataproduct_type=margin\n", "give the catalog itself"},
		{"main/hats.properties", "obs_collection=m\nhats_npix_suffix=/../x\n", "hats_npix_suffix"},
		{"collection.properties", "obs_collection=all\nhats_primary_table_url=../other\n", `no catalog "other" in its folder`},
	} {
		sound, err := os.ReadFile(filepath.Join(folder, test[0]))
		ct.Must(t, err)
		put(t, folder, test[0], test[1])
		for _, source := range []adapters.Source{local(folder), newSource(t, server.url+"/collection.properties", "")} {
			_, err := tryIDs(t, source, adapters.Request{})
			ct.Contains(t, fmt.Sprint(err), test[2])
		}
		put(t, folder, test[0], string(sound))
	}
}

func TestLSDBsExpectedMatchIsReproduced(t *testing.T) {
	folder := testenv.Data(t, "formats/parquet/hats")
	text, err := os.ReadFile(filepath.Join(folder, "expected", "xmatch_correct.csv"))
	ct.Must(t, err)
	lines, err := csv.NewReader(bytes.NewReader(text)).ReadAll()
	ct.Must(t, err)
	want := map[string]float64{}
	for _, line := range lines[1:] {
		degrees, err := strconv.ParseFloat(line[3], 64)
		ct.Must(t, err)
		want[line[1]+"|"+strings.TrimSuffix(line[2], ".0")] = degrees * 3600
	}
	server := serveFolder(t, folder, nil)
	for _, name := range []string{"small_sky_order1_collection", "small_sky_npix_as_dir"} {
		for _, open := range []func(string) adapters.Source{
			func(name string) adapters.Source { return local(filepath.Join(folder, name)) },
			func(name string) adapters.Source { return newSource(t, server.url+"/"+name, "") },
		} {
			var result tabletest.Collector
			_, err := planner.Run(t.Context(), planner.Query{Radius: 0.01, Catalogs: []planner.Catalog{
				{Name: "a", Source: open(name), Columns: []string{"id"}},
				{Name: "b", Source: open("small_sky_xmatch"), Columns: []string{"id"}},
			}}, planner.Options{}, &result)
			ct.Must(t, err)
			ct.Equal(t, "rows", result.Batch.Len(), len(want))
			for row, pair := range tabletest.Rows(result.Batch.Project([]int{0, 1})) {
				if got := table.Values[float64](&result.Batch.Columns[2])[row]; math.Abs(got-want[pair]) > 1e-6 {
					t.Errorf("%s: %s are %v apart, want %v", name, pair, got, want[pair])
				}
			}
		}
	}
}
