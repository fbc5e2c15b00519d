package tap

import (
	"net/http"
	"strings"
	"sync"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/internal/locate"
	"github.com/skyquery-go/skyquery/internal/tabletest"
	"github.com/skyquery-go/skyquery/internal/taptest"
	"github.com/skyquery-go/skyquery/table"
)

func TestMetadataAreAskedForOnceUntilTheyExpire(t *testing.T) {
	archive := homeStars(3).serve(t, taptest.Options{})
	s := newSource(t, archive.URL+"/sync/", "sim.stars", Dialect{})
	if archive.Traffic().Requests > 0 {
		t.Error("New asked the archive")
	}
	var opening sync.WaitGroup
	for range 5 {
		opening.Go(func() {
			if opened, err := s.Open(t.Context()); err != nil || opened.Describe().Identity != s.Identity() {
				t.Errorf("got %v, or another identity", err)
			}
		})
	}
	if opening.Wait(); archive.Traffic().Requests != 2 {
		t.Errorf("five opens took %d requests, want 2", archive.Traffic().Requests)
	}
	s.described.Load().expires = s.described.Load().expires.Add(-s.limits.metadataLife)
	if open(t, s); archive.Traffic().Requests != 4 {
		t.Error("expired metadata were used")
	}
}

func TestColumnsHaveUnitsAndUCDsWhereverTheArchiveKeepsThem(t *testing.T) {
	for _, bare := range []bool{false, true} {
		got := openStars(t, homeStars(0).serve(t, taptest.Options{BareFields: bare})).Describe().Fields
		if diff := cmp.Diff(starFields, got, cmpopts.IgnoreFields(table.Field{}, "Unicode"), cmpopts.EquateEmpty()); diff != "" {
			t.Errorf("bare fields %v: %s", bare, diff)
		}
	}
}

func TestRepliesOfRealArchivesDescribeATable(t *testing.T) {
	isSample := func(r *http.Request) bool { return strings.Contains(r.FormValue("QUERY"), "TOP 1 *") }
	for name, ra := range map[string]string{"gaia_result.vot": "ra", "mast_tap_results.vot": "ra", "tap_obscore.xml": "s_ra", "tap_2mass.vot.gz": "raj2000"} {
		archive := homeStars(0).serve(t, taptest.Options{Intercept: answering(isSample, http.StatusOK, realReply(t, name))})
		header := openStars(t, archive).Describe().Header
		if c, err := locate.PlainCoordinates(header, adapters.CoordinateSettings{}); err != nil || !strings.EqualFold(header.Fields[c.RA].Name, ra) {
			t.Errorf("%s: got %s and %v, want the RA in %s", name, header.Fields[c.RA].Name, err, ra)
		}
	}
}

func TestAMissingTableIsSaidToBeMissing(t *testing.T) {
	_, err := newSource(t, homeStars(1).serve(t, taptest.Options{}).URL, "sim.galaxies", Dialect{}).Open(t.Context())
	checkError(t, err, "sim.galaxies", "seems to have no such table")
}

func TestAnArchiveWithoutCapabilitiesIsAskedPlainly(t *testing.T) {
	stars := homeStars(20)
	isCapabilities := func(r *http.Request) bool { return strings.HasSuffix(r.URL.Path, "capabilities") }
	archive := stars.serve(t, taptest.Options{Intercept: answering(isCapabilities, http.StatusNotFound, "")})
	if stats := checkScan(t, openStars(t, archive), stars, starsIn(home)); anyHas(stats.Queries, "CONTAINS") || !anyHas(stats.Warnings, "capabilities") {
		t.Errorf("got %+v", stats)
	}
}

func TestBadSettingsAreRefused(t *testing.T) {
	for want, settings := range map[string][3]string{
		"geometry \"htm\"": {"http://127.0.0.1/tap", "a", "htm"},
		"name of its":      {"http://127.0.0.1/tap", " ", ""},
		"http://":          {"ftp://127.0.0.1/tap", "a", ""},
		"no query":         {"http://127.0.0.1/tap/sync?LANG=ADQL", "a", ""},
	} {
		_, err := New(settings[0], settings[1], Dialect{Geometry: settings[2]}, adapters.Access{})
		checkError(t, err, want)
	}
}

func TestTableNamesAreQuotedOnceAndOnlyIfNeedBe(t *testing.T) {
	for name, want := range map[string][2]string{
		`gaiadr3.gaia_source`: {`gaiadr3.gaia_source`, `"gaiadr3"."gaia_source"`},
		`first`:               {`first`, `"first"`},
		`J/other/1.2/t`:       {`"J/other/1.2/t"`, `"J/other/1.2/t"`},
		`viz."II/246/out"`:    {`viz."II/246/out"`, `"viz"."II/246/out"`},
		`a" WHERE 1=1 --`:     {`"a"" WHERE 1=1 --"`, `"a"" WHERE 1=1 --"`},
	} {
		if got := [2]string{Dialect{}.tableName(name), Dialect{QuotedNames: true}.tableName(name)}; got != want {
			t.Errorf("%s: got %q, want %q", name, got, want)
		}
	}
}

func TestOtherTypesAreConvertedExactlyOrRefused(t *testing.T) {
	for _, c := range []struct {
		from, to table.Type
		value    any
		want     string // empty for an error
	}{
		{table.Int16, table.Int64, int16(-7), "-7"},
		{table.Int64, table.Int16, int64(300), "300"},
		{table.Int64, table.Int16, int64(1 << 15), ""},
		{table.Int16, table.Uint8, int16(-1), ""},
		{table.Int64, table.Float64, int64(1<<53 + 1), ""},
		{table.Int32, table.Float32, int32(1<<24 + 1), ""},
		{table.Float64, table.Int64, 12.0, "12"},
		{table.Float64, table.Int64, 12.5, ""},
		{table.Float64, table.Int64, float64(1 << 53), ""},
		{table.Float32, table.Float64, float32(0.5), "0.5"},
		{table.Float64, table.Float32, 0.1, ""},
		{table.Text, table.Int32, "12", ""},
		{table.Text, table.Int32, nil, "null"},
	} {
		got, want := []table.Field{{Name: "C0", Type: c.from}}, []table.Field{{Name: "flux", Type: c.to}}
		batch, err := (&reply{header: table.Header{Fields: got}, rows: tabletest.Batch(got, []any{c.value})}).conform(want)
		if c.want == "" {
			checkError(t, err, "flux", c.from.String(), c.to.String())
		} else if err != nil || batch.Columns[0].Type() != c.to || tabletest.Rows(batch)[0] != c.want {
			t.Errorf("%+v: got %v, %v", c, batch, err)
		}
	}
}

func TestColumnsAreFoundByNameAndKeepTheirUnit(t *testing.T) {
	want := []table.Field{{Name: "a", Type: table.Int32, Unit: "mas"}, {Name: "b", Type: table.Int32}}
	conform := func(first, second, unit string) (*table.Batch, error) {
		got := []table.Field{{Name: first, Type: table.Int32}, {Name: second, Type: table.Int32, Unit: unit}}
		return (&reply{header: table.Header{Fields: got}, rows: tabletest.Batch(got, []any{int32(2), int32(1)})}).conform(want)
	}
	for _, names := range [][2]string{{"c1", "c0"}, {"b", "a"}} {
		if batch, err := conform(names[0], names[1], ""); err != nil || tabletest.Cell(&batch.Columns[0], 0) != "1" {
			t.Errorf("%q: got %v, %v", names, batch, err)
		}
	}
	_, err := conform("c0", "x", "")
	checkError(t, err, "lacks the column b")
	_, err = conform("c1", "c0", "arcsec")
	checkError(t, err, "column a", "arcsec", "mas")
}
