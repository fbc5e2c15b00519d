package conf_test

import (
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"

	"github.com/skyquery-go/skyquery/conf"
	ct "github.com/skyquery-go/skyquery/internal/catalogtest"
	"github.com/skyquery-go/skyquery/internal/optiontext"
	"github.com/skyquery-go/skyquery/sky"
)

func load(t *testing.T, folder, text string) (*conf.Config, error) {
	t.Helper()
	path := filepath.Join(folder, "skyquery.yaml")
	ct.Must(t, os.WriteFile(path, []byte(text), 0o600))
	return conf.Load(path)
}

func TestExampleLoads(t *testing.T) {
	t.Setenv("DB_PASSWORD", "secret")
	t.Setenv("ADA_HASH", someHash)
	config, err := conf.Load("example.yaml")
	ct.Must(t, err)
	gaia := conf.Catalog{Preset: "gaia_dr3", Where: []string{"phot_g_mean_mag < 18"}}
	ct.Must(t, gaia.Complete())
	ct.Equal(t, "example", config, &conf.Config{
		Cache: conf.Cache{TTL: 24 * time.Hour},
		Users: map[string]conf.User{"ada": {PasswordHash: someHash}},
		Catalogs: map[string]conf.Catalog{
			"mine": {Kind: conf.File, Path: filepath.Join("data", "mine.fits"), Description: "Our own detections", Readers: []string{"ada"}},
			"survey": {
				Kind: conf.SQL, URL: "postgres://reader:secret@127.0.0.1/sky", Table: "sources",
				RA: "alpha", Dec: "delta", Columns: []string{"source_id", "alpha", "delta", "mag"},
			},
			"gaia":  gaia,
			"radio": {Kind: conf.SQL, URL: "sqlite:" + filepath.Join("data", "radio.sqlite"), Radius: 5 * sky.Arcsecond},
		},
	})
}

var faults = []struct{ name, text, want string }{
	{"unknown section", "\ncatalog:\n", `line 2: unknown key "catalog": did you mean "catalogs"?`},
	{"unknown cache key", "cache:\n  ttl: 1h\n  reddis: x\n", `line 3: unknown key "reddis": did you mean "redis"?`},
	{"unknown catalog key", "catalogs:\n  a:\n    path: a.fits\n    raduis: 2\n", `line 4: catalog a: unknown key "raduis"`},
	{"repeated section", "cache:\ncatalogs:\ncache:\n", `line 3: the key "cache" is already on line 1`},
	{"repeated catalog", "catalogs:\n  a: {path: x}\n  a: {path: y}\n", `line 3: the key "a" is already on line 2`},
	{"repeated setting", "catalogs:\n  a:\n    ra: x\n    ra: y\n", `line 4: the key "ra" is already on line 3`},
	{"second document", "cache:\n---\ncatalogs:\n", "line 2: a second YAML document"},
	{"list of catalogs", "catalogs:\n  - a.fits\n", "line 2: expected keys with values"},
	{"no value", "catalogs:\n  a:\n    path:\n", "line 3: path needs a plain value"},
	{"no place", "catalogs:\n  a: {ra: x}\n", "line 2: catalog a: it needs a path, a url or a preset"},
	{"two places", "catalogs:\n  a: {path: x, url: y}\n", "both a path and a url"},
	{"kind against place", "catalogs:\n  a: {kind: sql, path: x}\n", "kind sql needs a url"},
	{"name with a dot", "catalogs:\n  a.b: {path: x}\n", `line 2: "a.b" cannot name a catalog`},
	{"other frame", "catalogs:\n  a: {path: x, frame: barycentric}\n", `frame: "BARYCENTRIC" is not a frame`},
	{"zero radius", "catalogs:\n  a: {path: x, radius: 0}\n", "radius: 0 is not above 0"},
	{"decimal comma", "catalogs:\n  a:\n    path: x\n    radius: 1,5\n", "line 4: catalog a: radius:"},
	{"time without a unit", "cache: {ttl: 24}\n", `ttl: "24" is not a time`},
	{"size without a unit", "cache: {memory: 512}\n", "512 needs a unit"},
	{"empty cache folder", "cache: {dir: ''}\n", "dir: it is empty"},
	{"unset variable", "cache:\n  redis: ${SKYQUERY_UNSET}\n", "line 2: redis: the environment variable SKYQUERY_UNSET is not set"},
	{"alias of itself", "catalogs: &x\n  a: *x\n", "line 2: a needs a plain value"},
	{"mistyped kind", "catalogs:\n  a: {kind: tapp}\n", `did you mean "tap"?`},
	{"mistyped preset", "catalogs:\n  a: {preset: gaia_dr}\n", `did you mean "gaia_dr3"?`},
	{"mistyped readers", "catalogs:\n  a: {path: x, reader: ada}\n", `did you mean "readers"?`},
	{"no readers", "catalogs:\n  a: {path: x, readers: []}\n", "readers: the list is empty"},
	{"readers without a comma", "catalogs:\n  a: {path: x, readers: ada bob}\n", `"ada bob" cannot name a user`},
	{"other login", "\nlogin: yes\n", `line 2: login is "yes": it must be optional or required`},
	{"user without a secret", "users:\n  ada:\n", "line 2: user ada: a user needs a password or tokens"},
	{"mistyped user key", "users:\n  ada:\n    token: x\n", `line 3: user ada: unknown key "token": did you mean "tokens"?`},
	{"Latin-1", "catalogs:\n  a:\n    description: \xe9t\xe9\n", "line 3: the text is not UTF-8"},
	{"tab", "cache:\n\tttl: 1h\n", "line 2 is indented with a tab"},
	{"no-break space", "cache:\n  ttl:\u00a01h\n  disk: 1GB\n", "line 2 has a no-break space"},
}

func TestFaultsAreNamedWithTheirLine(t *testing.T) {
	for _, fault := range faults {
		t.Run(fault.name, func(t *testing.T) {
			_, err := load(t, t.TempDir(), fault.text)
			if err == nil {
				t.Fatal("the file was accepted")
			}
			ct.Contains(t, err.Error(), "skyquery.yaml: ", fault.want)
		})
	}
}

func TestRelativePathsStartFromTheFile(t *testing.T) {
	folder, home := t.TempDir(), t.TempDir()
	t.Setenv("HOME", home)
	t.Setenv("USERPROFILE", home)
	config, err := load(t, folder, `
cache: {dir: cache}
catalogs:
  near: {path: ../a.fits}
  home: {path: ~/a.fits}
  absolute: {path: "${HOME}"}
  database: {url: "sqlite:a.db"}`)
	ct.Must(t, err)
	ct.Equal(t, "configuration", config, &conf.Config{
		Cache: conf.Cache{Dir: filepath.Join(folder, "cache")},
		Catalogs: map[string]conf.Catalog{
			"near":     {Kind: conf.File, Path: filepath.Join(filepath.Dir(folder), "a.fits")},
			"home":     {Kind: conf.File, Path: filepath.Join(home, "a.fits")},
			"absolute": {Kind: conf.File, Path: home},
			"database": {Kind: conf.SQL, URL: "sqlite:" + filepath.Join(folder, "a.db")},
		},
	})
}

func TestPasswordFromTheEnvironmentMayHoldAnyCharacter(t *testing.T) {
	const password = "p@ss:/?#% \"é\n${HOST}"
	t.Setenv("PASSWORD", password)
	t.Setenv("HOST", "127.0.0.1:5432")
	config, err := load(t, t.TempDir(), `catalogs: {a: {url: "postgres://reader:${PASSWORD}@${HOST}/sky"}}`)
	ct.Must(t, err)
	parsed, err := url.Parse(config.Catalogs["a"].URL)
	ct.Must(t, err)
	got, _ := parsed.User.Password()
	ct.Equal(t, "password and host", []string{got, parsed.Host}, []string{password, "127.0.0.1:5432"})
}

func TestFileMeansTheSameHoweverItWasSaved(t *testing.T) {
	const text = "catalogs:\n  a:\n    url: postgres:///sky\n    description: été\n    table: 010\n    columns: [no, 1e3]\n"
	utf16, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(text)
	ct.Must(t, err)
	// YAML would take the table for a number and the first column for false.
	want := conf.Catalog{Kind: conf.SQL, URL: "postgres:///sky", Description: "été", Table: "010", Columns: []string{"no", "1e3"}}
	for name, saved := range map[string]string{
		"plain": text, "byte-order mark": "\ufeff" + text, "CRLF": strings.ReplaceAll(text, "\n", "\r\n"),
		"UTF-16": utf16, "document marks": "---\n" + text + "---\n",
	} {
		config, err := load(t, t.TempDir(), saved)
		ct.Must(t, err)
		ct.Equal(t, name, config.Catalogs["a"], want)
	}
}

func FuzzLoad(f *testing.F) {
	f.Add("cache: {ttl: 1h, disk: 1GiB}\ncatalogs:\n  a: &a {path: a.fits, radius: 2arcmin, columns: [x, y]}\n  b: *a\n")
	for _, fault := range faults {
		f.Add(fault.text)
	}
	folder := f.TempDir()
	f.Fuzz(func(t *testing.T, text string) {
		config, err := load(t, folder, text)
		if err != nil {
			return
		}
		if c := config.Cache; c.TTL < 0 || c.MemoryBytes < 0 || c.DiskBytes < 0 {
			t.Errorf("accepted the cache %+v", c)
		}
		for name, c := range config.Catalogs {
			if optiontext.CheckCatalogName(name) != nil || c.Complete() != nil || !(c.Radius >= 0 && c.Radius <= 180) {
				t.Errorf("accepted the catalog %q: %+v", name, c)
			}
		}
	})
}
