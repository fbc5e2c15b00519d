package vosi

import (
	"os"
	"strings"
	"testing"

	"github.com/skyquery-go/skyquery/internal/testenv"
)

const limitsByMode = `<?xml version="1.0" encoding="ISO-8859-1"?><capabilities><capability standardID="ivo://ivoa.net/std/tap">
	<language><description>caf` + "\xe9" + `</description>
	<languageFeatures><feature><form>Q3C_radial_query(ra DOUBLE) -> BOOLEAN</form></feature></languageFeatures></language>
	<outputLimit forMode="sync"><hard unit="row">10</hard></outputLimit><outputLimit><hard unit="row"> 500 </hard></outputLimit>
	<uploadLimit><hard unit="byte">many</hard></uploadLimit></capability></capabilities>`

func TestALimitForOneModeOverridesThatForAll(t *testing.T) {
	got, err := ReadCapabilities(strings.NewReader(limitsByMode))
	if want := (Capabilities{Q3C: true, SyncRows: 10, AsyncRows: 500}); err != nil || got != want {
		t.Errorf("got %+v, %v; want %+v", got, err, want)
	}
}

func TestCapabilitiesOfRealArchives(t *testing.T) {
	for name, want := range map[string]Capabilities{
		"cadc": {Geometry: true, Uploads: true, UploadRows: 100_000},
		"mast": {Geometry: true, SyncRows: 100_000, AsyncRows: 100_000},
		"tap":  {Geometry: true, Binary2Format: "votable/b2", SyncRows: 1e7, AsyncRows: 1e7, Uploads: true, UploadBytes: 1e8},
	} {
		content, err := os.ReadFile(testenv.Data(t, "formats/replies/vosi_capabilities_"+name+".xml"))
		if err != nil {
			t.Fatal(err)
		}
		if got, err := ReadCapabilities(strings.NewReader(string(content))); err != nil || got != want {
			t.Errorf("%s: got %+v, %v; want %+v", name, got, err, want)
		}
	}
}

func TestOtherDocumentsAreRefused(t *testing.T) {
	for _, document := range []string{"", "Not found", "<html><body>Maintenance</body></html>", "<capabilities><capability/></capabilities>"} {
		if got, err := ReadCapabilities(strings.NewReader(document)); err == nil {
			t.Errorf("%q gave %+v", document, got)
		}
	}
}

func FuzzReadCapabilities(f *testing.F) {
	f.Add(limitsByMode)
	f.Fuzz(func(t *testing.T, document string) {
		if c, _ := ReadCapabilities(strings.NewReader(document)); min(c.SyncRows, c.AsyncRows, c.UploadRows, c.UploadBytes) < 0 {
			t.Errorf("a limit is negative: %+v", c)
		}
	})
}
