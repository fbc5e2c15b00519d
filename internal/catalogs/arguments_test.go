package catalogs

import (
	"fmt"
	"strings"
	"testing"

	"github.com/skyquery-go/skyquery/conf"
	ct "github.com/skyquery-go/skyquery/internal/catalogtest"
)

func TestDefaultName(t *testing.T) {
	for place, want := range map[string]string{
		"data/Gaia_DR3.fits":     "gaia_dr3",
		"3fhl.fits.gz":           "3fhl",
		"my list (2).vot":        "my_list__2_",
		"release-1.2.fits":       "release_1_2",
		"Étoiles.vot":            "étoiles",
		"-":                      "stdin",
		"hats/Gaia-DR3/":         "gaia_dr3",
		"gaia/hats.properties":   "gaia",
		"bulk/Source_*.csv.gz":   "source",
		"tiles/*.fits":           "tiles",
		"http://127.0.0.1/ps1/":  "ps1",
		".fits":                  "catalog",
		"sqlite:data/Radio.db":   "radio",
		"postgres://127.0.0.1":   "catalog",
		"postgres://u:se/cret@h": "catalog",

		"postgres://u:secret@127.0.0.1/sky?password=secret":  "sky",
		"postgres://u@127.0.0.1/sky?password=se@cret/secret": "sky",
	} {
		ct.Equal(t, place, defaultName(place), want)
	}
}

var configured = map[string]conf.Catalog{"gaia": {Path: "g.fits", RA: "alpha"}, "wise": {Path: "w.fits"}}

func fromCommandLine(arguments, settings string, all bool) ([]Catalog, error) {
	var parsed []Setting
	for text := range strings.FieldsSeq(settings) {
		setting, err := ParseSetting(text)
		if err != nil {
			return nil, err
		}
		parsed = append(parsed, setting)
	}
	return FromArguments(configured, strings.Fields(arguments), parsed, all)
}

func TestArgumentsBecomeNamedCatalogs(t *testing.T) {
	t.Chdir(t.TempDir())
	ct.Write(t, "radio.sqlite", nil)
	ct.Write(t, "epoch=2016.fits", nil)
	for _, c := range []struct {
		arguments, settings string
		all                 bool
		want                string
	}{
		{arguments: "gaia a.fits", want: "gaia=g.fits a=a.fits"},
		{arguments: "x=gaia y=a.fits", want: "x=g.fits y=a.fits"},
		{arguments: "a.fits a.fits a.vot", want: "a=a.fits a_2=a.fits a_3=a.vot"},
		{arguments: "a.fits a.vot a_2.fits", want: "a=a.fits a_3=a.vot a_2=a_2.fits"},
		{arguments: "- b=part*", want: "stdin=- b=part*"},
		{arguments: "radio.sqlite", want: "radio=sqlite:radio.sqlite"},
		{arguments: "epoch=2016.fits", want: "epoch_2016=epoch=2016.fits"},
		{arguments: "postgres://h/sky?sslmode=disable", want: "sky=postgres://h/sky?sslmode=disable"},
		{arguments: "new gaia", settings: "new.path=n.fits gaia.PATH=other.fits", want: "new=n.fits gaia=other.fits"},
		{arguments: "wise", all: true, want: "wise=w.fits gaia=g.fits"},
	} {
		listed, err := fromCommandLine(c.arguments, c.settings, c.all)
		ct.Must(t, err)
		var got []string
		for _, catalog := range listed {
			got = append(got, catalog.Name+"="+catalog.Path+catalog.URL)
		}
		ct.Equal(t, c.arguments, strings.Join(got, " "), c.want)
	}
}

func TestSettingChangesOnlyTheCatalogItNames(t *testing.T) {
	listed, err := fromCommandLine("gaia gaia", "gaia_2.ra=other", false)
	ct.Must(t, err)
	ct.Equal(t, "ra", []string{listed[0].RA, listed[1].RA, configured["gaia"].RA}, []string{"alpha", "other", "alpha"})
}

func TestMistypedArgumentsAreRefused(t *testing.T) {
	for _, c := range []struct{ arguments, settings, want string }{
		{"gaja", "", `did you mean "gaia"?`},
		{"gaia", "wise.ra=x", "wise.ra sets no catalog in use"},
		{"gaia", "gaia.raa=x", `catalog gaia: unknown key "raa"`},
		{"gaia", "ra=x", "not of the form NAME.KEY=VALUE"},
		{"gaia", "gaia.url=sqlite:x", "both a path and a url"},
		{"http://127.0.0.1/tap", "", "needs a table"},
	} {
		_, err := fromCommandLine(c.arguments, c.settings, false)
		if err == nil {
			t.Fatalf("%s %s was accepted", c.arguments, c.settings)
		}
		ct.Contains(t, err.Error(), c.want)
	}
}

func TestFileWithoutItsExtensionIsSuggestedBeforeAPreset(t *testing.T) {
	t.Chdir(t.TempDir())
	ct.Write(t, "gaia.fits", ct.Row(1, 1))
	_, err := FromArguments(nil, []string{"gaia"}, nil, false)
	ct.Contains(t, fmt.Sprint(err), `did you mean "gaia.fits"?`)
}
