package conf_test

import (
	"slices"
	"testing"
	"time"

	"github.com/skyquery-go/skyquery/conf"
	"github.com/skyquery-go/skyquery/internal/adql"
	ct "github.com/skyquery-go/skyquery/internal/catalogtest"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

func TestEveryPresetIsCompleteAndConsistent(t *testing.T) {
	ct.Equal(t, "presets", conf.PresetNames(), []string{
		"allwise", "catwise2020", "first", "gaia_dr3", "legacy_dr10", "nvss", "panstarrs_dr2", "sdss_dr16", "simbad", "twomass", "xmm",
	})
	filterColumns := []table.Field{{Name: "mode", Type: table.Int16}, {Name: "nDetections", Type: table.Int16}, {Name: "brick_primary", Type: table.Int16}}
	for _, name := range conf.PresetNames() {
		c := conf.Catalog{Preset: name}
		ct.Must(t, c.Complete())
		for _, column := range []string{c.ID, c.RA, c.Dec} {
			if !slices.Contains(c.Columns, column) {
				t.Errorf("%s: %q is not among its columns", name, column)
			}
		}
		for _, condition := range c.Where {
			_, err := adql.ParseCondition(condition, filterColumns)
			ct.Must(t, err)
		}
	}
}

func TestSettingsOverrideAPresetButOnlyNarrowItsCondition(t *testing.T) {
	t.Setenv("TOKEN", "secret")
	config, err := load(t, t.TempDir(), `
catalogs:
  ps1:
    where: ng > 2
    columns: "*"
    url: http://127.0.0.1:1/tap
    credentials: {token: "${TOKEN}"}
    limits: {rows: 5e7, timeout: 90s}
    preset: panstarrs_dr2
`)
	ct.Must(t, err)
	c := config.Catalogs["ps1"]
	ct.Must(t, c.Set("where", "nr > 2"))
	ct.Must(t, c.Complete())
	ct.Equal(t, "where", c.Where, []string{"ng > 2", "nDetections > 1", "nr > 2"})
	ct.Equal(t, "the configured where", len(config.Catalogs["ps1"].Where), 2)
	ct.Equal(t, "place", []string{c.URL, c.Table, c.Columns[0], c.Credentials.Token}, []string{"http://127.0.0.1:1/tap", "dbo.MeanObjectView", "*", "secret"})
	ct.Equal(t, "limits", c.Limits, conf.Limits{Concurrency: 4, Timeout: 90 * time.Second, Rows: 50_000_000})
}

func TestAPresetsUnitAndFloorStayWithItsOwnError(t *testing.T) {
	c := conf.Catalog{Preset: "gaia_dr3"}
	ct.Must(t, c.Complete())
	want := conf.Astrometry{Error: "ra_error,dec_error,ra_dec_corr", ErrorUnit: sky.Milliarcsecond, Epoch: "2016.0", PMRA: "pmra", PMDec: "pmdec"}
	ct.Equal(t, "the preset's", c.AstrometryInForce(), want)
	ct.Must(t, c.Set("error", "0.1"))
	want.Error, want.ErrorUnit = "0.1", 0
	ct.Equal(t, "with another error", c.AstrometryInForce(), want)
}

func TestTheKindFollowsFromTheURL(t *testing.T) {
	for url, want := range map[string]conf.Kind{
		"mysql://127.0.0.1/sky": conf.SQL, "https://127.0.0.1/TAP/": conf.TAP, "http://127.0.0.1/scs.xml?": conf.SCS, "http://127.0.0.1/a.fits": conf.File,
	} {
		c := conf.Catalog{URL: url, Table: "t"}
		ct.Must(t, c.Complete())
		ct.Equal(t, url, c.Kind, want)
	}
}

func TestFaultsInRemoteSettingsAreNamed(t *testing.T) {
	for settings, want := range map[string]string{
		`{preset: gaia_dr4}`:                            `did you mean "gaia_dr3"`,
		`{kind: tap, url: "http://127.0.0.1/x"}`:        "needs a table",
		`{kind: scs, url: "sqlite:a.db"}`:               "needs an http or https url",
		`{preset: nvss, dialect: [q3c, ranges]}`:        "only one of standard, q3c, ranges",
		`{preset: nvss, dialect: comma_join}`:           `did you mean "comma_joins"`,
		`{preset: nvss, limits: {rows: 1.5}}`:           "not a whole number",
		`{preset: nvss, limits: {row: 1}}`:              `did you mean "limits.rows"`,
		`{preset: nvss, error_confidence: 95}`:          "write 0.95 or 95%",
		`{preset: nvss, error_unit: parsec}`:            "not a unit of angle",
		`{preset: nvss, radius: 2parsec}`:               "unknown unit",
		`{url: "sqlite:a.db", credentials: {user: me}}`: "a database takes them in its url",
	} {
		if _, err := load(t, t.TempDir(), "catalogs:\n  a: "+settings); err == nil {
			t.Errorf("%s is accepted", settings)
		} else {
			ct.Contains(t, err.Error(), "line 2", want)
		}
	}
}
