package e2e

import (
	"fmt"
	"io"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"path/filepath"
	"strings"
	"testing"

	ct "github.com/skyquery-go/skyquery/internal/catalogtest"
	"github.com/skyquery-go/skyquery/internal/testenv"
)

// browser keeps cookies and follows redirections.
type browser struct {
	t      *testing.T
	client *http.Client
}

func newBrowser(t *testing.T) browser {
	jar, err := cookiejar.New(nil)
	ct.Must(t, err)
	return browser{t, &http.Client{Jar: jar}}
}

func (b browser) get(address string) string {
	b.t.Helper()
	response, err := b.client.Get(address)
	ct.Must(b.t, err)
	defer response.Body.Close()
	content, err := io.ReadAll(response.Body)
	ct.Must(b.t, err)
	return string(content)
}

// submit makes a job and returns its URL.
func (b browser) submit(list string, parameters url.Values) string {
	b.t.Helper()
	response, err := b.client.PostForm(list, parameters)
	ct.Must(b.t, err)
	defer response.Body.Close()
	ct.Equal(b.t, "status of the new job", response.StatusCode, http.StatusOK)
	return response.Request.URL.String()
}

// finish returns the URL of a job once it has ended.
func (b browser) finish(job string) string {
	b.t.Helper()
	for phase := "QUEUED"; phase == "QUEUED" || phase == "EXECUTING"; phase = b.get(job + "/phase") {
		b.get(job + "?WAIT=-1&PHASE=" + phase)
	}
	return job
}

// writeSchema joins the schemas of the IVOA into one. Each is imported after those that it needs, so that xmllint
// has no cause to look for them on the network.
func writeSchema(u user) (path string) {
	const ivoa = "http://www.ivoa.net/xml/"
	var imports strings.Builder
	for _, schema := range [][2]string{
		{"http://www.w3.org/XML/1998/namespace", "xmlnamespace"}, {"http://www.w3.org/1999/xlink", "xlink"},
		{ivoa + "STC/stc-v1.30.xsd", "stc-v1.30"}, {ivoa + "VOResource/v1.0", "VOResource-v1.1"},
		{ivoa + "VODataService/v1.1", "VODataService-v1.1"}, {ivoa + "TAPRegExt/v1.0", "TAPRegExt-v1.0-Erratum1"},
		{ivoa + "VOSICapabilities/v1.0", "VOSICapabilities-v1.0"}, {ivoa + "VOSIAvailability/v1.0", "VOSIAvailability-v1.0"},
		{ivoa + "VOSITables/v1.0", "VOSITables-v1.1"}, {ivoa + "UWS/v1.0", "UWS-v1.1"}, {ivoa + "VOTable/v1.3", "VOTable-v1.4"},
	} {
		location, err := filepath.Abs(testenv.Data(u.t, "xsd/"+schema[1]+".xsd"))
		ct.Must(u.t, err)
		fmt.Fprintf(&imports, "<import namespace=%q schemaLocation=%q/>\n", schema[0], filepath.ToSlash(location))
	}
	u.write("all.xsd", `<schema xmlns="http://www.w3.org/2001/XMLSchema">`+imports.String()+"</schema>")
	return u.path("all.xsd")
}

func TestDocumentsAreValid(t *testing.T) {
	xmllint := testenv.Program(t, "xmllint")
	o, b := newObservatory(t), newBrowser(t)
	arguments := []string{"--nonet", "--noout", "--schema", writeSchema(o.user)}
	query := func(text, phase string) url.Values {
		return url.Values{"LANG": {"ADQL"}, "QUERY": {text}, "MAXREC": {"1"}, "PHASE": {phase}, "RUNID": {"<a & b>\x01"}, "": {"]]>"}}
	}
	jobs := o.url + "/tap/async"
	pending := b.submit(jobs, query(coneQuery, ""))
	completed, failed := b.finish(b.submit(jobs, query(`SELECT * FROM "2mass"`, "RUN"))), b.finish(b.submit(jobs, query("SELECT <", "RUN")))
	for i, address := range []string{
		o.url + "/tap/capabilities", o.url + "/tap/availability", o.url + "/tap/tables", o.url + "/tap/tables?detail=min",
		o.url + "/tap/tables/2mass", o.url + "/tap/tables/TAP_SCHEMA.keys", o.url + "/tap/sync",
		o.url + "/tap/sync?LANG=ADQL&FORMAT=votable/b2&QUERY=SELECT+*+FROM+TAP_SCHEMA.columns",
		jobs, pending, pending + "/parameters", pending + "/results", failed, failed + "/error",
		completed, completed + "/results", completed + "/results/result",
		b.finish(b.submit(o.url+"/jobs", url.Values{"catalogs": {"stars,2mass"}, "PHASE": {"RUN"}})),
		o.url + "/scs/2mass?RA=0&DEC=20&SR=1", o.url + "/scs/select?RA=0&DEC=20&SR=0", o.url + "/scs/stars?RA=x",
		o.url + "/xmatch/api/v1/sync?cat1=2mass&cat2=2mass&distMaxArcsec=5",
	} {
		name := fmt.Sprint(i, ".xml")
		o.write(name, b.get(address))
		arguments = append(arguments, o.path(name))
	}
	ct.Equal(t, "phases", []string{b.get(completed + "/phase"), b.get(failed + "/phase")}, []string{"COMPLETED", "ERROR"})
	ct.Equal(t, "valid documents", strings.Count(testenv.Output(t, xmllint, arguments...), " validates"), len(arguments)-4)
}
