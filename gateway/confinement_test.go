package gateway

import (
	"context"
	"fmt"
	"maps"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"testing"

	"github.com/skyquery-go/skyquery/conf"
	ct "github.com/skyquery-go/skyquery/internal/catalogtest"
)

func (s *site) write(t *testing.T, name, content string) (path string) {
	t.Helper()
	ct.Must(t, os.WriteFile(s.path(name), []byte(content), 0o600))
	return s.path(name)
}

func TestUploadMakesTheServerReadNothingElse(t *testing.T) {
	s := newSite(t, Options{})
	elsewhere := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) { t.Errorf("%s was fetched", r.URL) }))
	defer elsewhere.Close()
	other := s.write(t, "other.txt", "canary")
	document := func(prologue, data string) string {
		return prologue + `<VOTABLE><RESOURCE><TABLE><FIELD name="x" datatype="char" arraysize="6"/><DATA>` + data + `</DATA></TABLE></RESOURCE></VOTABLE>`
	}
	uploads := map[string]string{
		s.path("db.sqlite"): "as text",
		s.write(t, "hats.properties", "obs_collection=x\nhats_primary_table_url="+s.folder+"\n"): "",
		s.write(t, "list.txt", s.path("*.fits")+"\n"):                                            "",
	}
	for i, place := range []string{other, "file://" + other, elsewhere.URL} {
		for _, form := range []string{"BINARY", "BINARY2", "FITS"} {
			uploads[s.write(t, fmt.Sprint(form, i), document("", fmt.Sprintf(`<%s><STREAM href="%s"/></%[1]s>`, form, place)))] = "never fetched"
		}
		entity := fmt.Sprintf(`<!DOCTYPE VOTABLE SYSTEM "%s" [<!ENTITY e SYSTEM "%[1]s">]>`, place)
		uploads[s.write(t, fmt.Sprint("entity", i), document(entity, "<TABLEDATA><TR><TD>&e;</TD></TR></TABLEDATA>"))] = "unknown entity"
	}
	for path, refusal := range uploads {
		r := s.upload(t, "catalogs=mine", "mine=@"+path, "format=csv")
		lacks(t, path, r.body, "canary", "id,ra,dec", s.gateway.uploadDir())
		// The answer may repeat the upload's own folder or port, whose random digits may hold the id.
		lacks(t, path, strings.NewReplacer(s.folder, "FOLDER", elsewhere.URL, "URL").Replace(r.body), "201")
		if refusal != "" {
			r.fails(t, http.StatusBadRequest, refusal)
		}
	}
}

func TestClientsTextNeverRunsAsSQL(t *testing.T) {
	s := newSite(t, Options{})
	made := s.path("made.sqlite")
	for _, text := range []string{
		"1=1; ATTACH '" + made + "' AS x", "1=1; VACUUM INTO '" + made + "'", "load_extension('" + made + "') IS NULL",
		"sqlite_version() > ''", "id IN (SELECT rootpage FROM sqlite_master)", "EXISTS (SELECT * FROM pragma_database_list)",
	} {
		s.adql(t, "SELECT COUNT(*) FROM db WHERE "+text+" GROUP BY id").fails(t, http.StatusBadRequest)
		for _, key := range []string{"where", "columns", "ra", "id"} {
			s.upload(t, "catalogs=db,a", "db."+key+"="+text).fails(t, http.StatusBadRequest)
		}
	}
	// Quotes in a literal, an alias and an uploaded column's name stay text, in the catalog's database and in the embedded one.
	const awkward = `x"') OR 1=1 --`
	name, literal := `"`+strings.ReplaceAll(awkward, `"`, `""`)+`"`, "'"+strings.ReplaceAll(awkward, "'", "''")+"'"
	r := s.adql(t, fmt.Sprintf(`SELECT MAX(u.%s) AS %[1]s, COUNT(*) AS n FROM db JOIN TAP_UPLOAD.u AS u ON db.id = u.id
		WHERE CAST(db.id AS VARCHAR) <> %s GROUP BY u.id`, name, literal),
		"UPLOAD=u,param:u", "u=@"+s.write(t, "u.csv", "id,"+name+"\n201,"+name+"\n"), "FORMAT=csv")
	ct.Equal(t, "rows", r.ok(t), name+",n\n"+name+",1\n")
	if _, err := os.Stat(made); err == nil {
		t.Error("a file was made")
	}
}

func TestFailuresShowClientsNoPathAddressOrSecret(t *testing.T) {
	s, log := &site{folder: t.TempDir()}, new(logged)
	database := httptest.NewUnstartedServer(nil)
	database.Config.ConnState = func(connection net.Conn, _ http.ConnState) { _ = connection.Close() }
	database.Start()
	defer database.Close()
	archive := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		http.Error(w, fmt.Sprint("refused ", r.URL, r.Header["Authorization"]), http.StatusForbidden)
	}))
	defer archive.Close()
	address, stars := database.Listener.Addr().String(), "sqlite:"+ct.Write(t, s.path("db.sqlite"), ct.Row(1, 2))
	failing := map[string]conf.Catalog{
		"file": {Path: s.path("none.fits")}, "folder": {Path: t.TempDir()}, "lost": {URL: "sqlite:" + s.path("none.sqlite")},
		"renamed":  {URL: stars, Table: "former"},
		"postgres": {URL: "postgres://dbuser:opensesame@" + address + "/sky?sslmode=require"},
		"archive":  {Kind: conf.SCS, URL: archive.URL + "/cone?token=opensesame&", Credentials: conf.Credentials{Token: "opensesame2"}},
		"masked":   {URL: stars, Mask: s.path("holes.fits")},
		"overflow": {URL: stars, Where: []string{"id * 9223372036854775807 > 0"}},
	}
	config := &conf.Config{Catalogs: map[string]conf.Catalog{"db": {URL: stars}}, Cache: conf.Cache{Redis: "redis://:opensesame@" + address}}
	maps.Copy(config.Catalogs, failing)
	s.start(t, config, Options{Logger: newTextLogger(log)})

	private := []string{s.folder, address, "dbuser", "opensesame", "former"}
	for name := range failing {
		r := s.get(t, "/match?catalogs="+name+"&region=CIRCLE+10+0+1")
		r.fails(t, http.StatusBadGateway, name)
		lacks(t, name, r.body+s.get(t, "/scs/"+name+"?RA=10&DEC=0&SR=1").body+s.get(t, "/catalogs/"+name).body, private...)
	}
	warned := s.get(t, "/match?catalogs=db")
	ct.Contains(t, warned.ok(t), "the result is not affected")
	lacks(t, "a warning", warned.timeless()+s.get(t, "/tap/tables").ok(t), private...)
	ct.Contains(t, log.String(), s.path("none.sqlite"), address, "former")
	lacks(t, "the log", log.String(), "opensesame")
}

func TestFailureAfterRowsAndInAJobShowsNoPath(t *testing.T) {
	s := newSite(t, Options{})
	_, cause := os.Open(s.path("none"))
	s.gateway.serveScripted(scripted{50_000, func(context.Context) error { return cause }})
	body := s.get(t, "/match?catalogs=scripted&format=votable/td").ok(t)
	status, message := queryStatus(t, body)
	ct.Equal(t, "status", status, "ERROR")
	lacks(t, "the trailer", message, s.folder)

	job := s.submit(t, "/jobs", "catalogs=scripted", "PHASE=RUN")
	ct.Equal(t, "phase", s.finish(t, job), "ERROR")
	lacks(t, "the job", s.get(t, job).ok(t)+s.get(t, job+"/error").body, s.folder)
}
