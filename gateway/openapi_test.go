package gateway

import (
	"crypto/sha256"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/getkin/kin-openapi/openapi3filter"
	"github.com/getkin/kin-openapi/routers"
	"github.com/gorilla/mux"

	"github.com/skyquery-go/skyquery/conf"
	ct "github.com/skyquery-go/skyquery/internal/catalogtest"
	"github.com/skyquery-go/skyquery/internal/formats"
)

// describedSite checks every response of a site against the description that the site serves. Its catalogs have
// the names of the demo's, which the examples use, and its requests are a user's.
type describedSite struct {
	*site
	t           *testing.T
	description *openapi3.T
}

func newDescribedSite(t *testing.T) describedSite {
	s := newSite(t, Options{})
	const token = "a-token-that-is-long-enough-for-a-test"
	ct.Must(t, s.gateway.Reload(&conf.Config{
		Users: map[string]conf.User{"ann": {TokenHashes: []string{fmt.Sprintf("sha256:%x", sha256.Sum256([]byte(token)))}}},
		Catalogs: map[string]conf.Catalog{
			"optical": {Path: s.path("a.fits")}, "infrared": {Path: s.path("b.vot")}, "radio": {URL: "sqlite:" + s.path("db.sqlite")},
			"gone": {Path: s.path("gone.fits")},
		},
	}))
	s.header = http.Header{"Authorization": {"Bearer " + token}}
	description, err := openapi3.NewLoader().LoadFromData([]byte(s.get(t, "/openapi.json").ok(t)))
	ct.Must(t, err)
	return describedSite{s, t, description}
}

// endpoint is a method of a route.
type endpoint struct{ method, template string }

func (d describedSite) endpoints() (all []endpoint) {
	for _, template := range slices.Sorted(maps.Keys(d.description.Paths.Map())) {
		for _, method := range slices.Sorted(maps.Keys(d.description.Paths.Value(template).Operations())) {
			all = append(all, endpoint{method, template})
		}
	}
	return all
}

func (d describedSite) operation(e endpoint) *openapi3.Operation {
	return d.description.Paths.Value(e.template).GetOperation(e.method)
}

// form returns the parameters of an endpoint as one schema, whether they go in the query or in the body.
func (d describedSite) form(e endpoint) *openapi3.Schema {
	operation := d.operation(e)
	if operation.RequestBody != nil {
		return operation.RequestBody.Value.Content["application/x-www-form-urlencoded"].Schema.Value
	}
	form := openapi3.NewObjectSchema()
	for _, p := range operation.Parameters {
		if p.Value.Name != "settings" {
			form.WithPropertyRef(p.Value.Name, p.Value.Schema)
		}
		if p.Value.Required {
			form.Required = append(form.Required, p.Value.Name)
		}
	}
	return form
}

// examples returns those of some parameters.
func (d describedSite) examples(e endpoint, names ...string) url.Values {
	values := url.Values{}
	for _, name := range names {
		schema := d.form(e).Properties[name].Value
		if schema.Items != nil {
			schema = schema.Items.Value
		}
		if schema.Example != nil {
			values.Set(name, fmt.Sprint(schema.Example))
		}
	}
	return values
}

// job makes one in the state that an endpoint needs, and returns its path.
func (d describedSite) job(e endpoint) string {
	list, part, _ := strings.Cut(e.template, "/{id}")
	fields := map[string][]string{"/jobs": {"catalogs=optical,infrared"}, "/tap/async": {"LANG=ADQL", "QUERY=SELECT * FROM optical"}}[list]
	if part == "/error" {
		fields = nil
	}
	mustEnd := part == "/error" || part == "/report" || part == "/results/result"
	if mustEnd {
		fields = append(fields, "PHASE=RUN")
	}
	job := strings.TrimPrefix(d.post(d.t, list, fields...).header.Get("Location"), d.URL)
	for active := mustEnd; active; {
		active = regexp.MustCompile(`>(QUEUED|EXECUTING)<`).MatchString(d.get(d.t, job+"?WAIT=30").ok(d.t))
	}
	d.t.Cleanup(func() { d.send(d.t.Context(), http.MethodDelete, job, "", nil) })
	return job + part
}

func (d describedSite) pathOf(e endpoint) string {
	if strings.Contains(e.template, "{id}") {
		return d.job(e)
	}
	if strings.Contains(e.template, "{file}") {
		return "/" + regexp.MustCompile(`page/[\w.-]+`).FindString(d.get(d.t, "/").ok(d.t))
	}
	return strings.Replace(e.template, "{name}", "optical", 1)
}

func (d describedSite) call(e endpoint, path string, values url.Values) reply {
	d.t.Helper()
	var r reply
	if e.method == http.MethodPost {
		r = d.send(d.t.Context(), e.method, path, "application/x-www-form-urlencoded", strings.NewReader(values.Encode()))
	} else {
		r = d.send(d.t.Context(), e.method, path+"?"+values.Encode(), "", nil)
	}
	ct.Must(d.t, r.err)
	err := openapi3filter.ValidateResponse(d.t.Context(), &openapi3filter.ResponseValidationInput{
		RequestValidationInput: &openapi3filter.RequestValidationInput{
			Request: &http.Request{Method: e.method}, Route: &routers.Route{Spec: d.description, Operation: d.operation(e)},
		},
		Status: r.status, Header: r.header, Body: io.NopCloser(strings.NewReader(r.body)), Options: &openapi3filter.Options{IncludeResponseStatus: true},
	})
	if err != nil {
		d.t.Errorf("%v with %.200s: status %d: %.1000v", e, values.Encode(), r.status, err)
	}
	return r
}

func TestOpenAPIIsValidAndHasJustTheRoutersRoutesAndMethods(t *testing.T) {
	d := newDescribedSite(t)
	ct.Must(t, d.description.Validate(t.Context()))
	ct.Equal(t, "server", d.description.Servers[0].URL, d.URL)
	routed, described := map[string][]string{}, map[string][]string{}
	ct.Must(t, d.gateway.router.Walk(func(route *mux.Route, _ *mux.Router, _ []*mux.Route) error {
		template, err := route.GetPathTemplate()
		refusal := d.send(t.Context(), http.MethodTrace, strings.NewReplacer("{", "", "}", "").Replace(template), "", nil)
		routed[template] = refusal.header.Values("Allow")
		return err
	}))
	for _, e := range d.endpoints() {
		described[e.template] = append(described[e.template], e.method)
	}
	ct.Equal(t, "described routes", described, routed)
}

func TestOpenAPIRequiresJustWhatEachOperationNeeds(t *testing.T) {
	d := newDescribedSite(t)
	for _, e := range d.endpoints() {
		required := d.form(e).Required
		values := d.examples(e, required...)
		if e.template == "/near" {
			values.Set("count", "1") // or a radius
		}
		for _, name := range required {
			without := maps.Clone(values)
			without.Del(name)
			ct.Equal(t, fmt.Sprint(e, " without ", name), d.call(e, d.pathOf(e), without).status, http.StatusBadRequest)
		}
		if r := d.call(e, d.pathOf(e), values); r.status >= http.StatusBadRequest {
			t.Errorf("%v with %v: status %d: %s", e, values, r.status, r.body)
		}
	}
}

func TestOpenAPIDescribesRealResultsAndErrors(t *testing.T) {
	d := newDescribedSite(t)
	check := func(template, target string, status int) {
		t.Helper()
		path, query, _ := strings.Cut(target, "?")
		values, err := url.ParseQuery(query)
		ct.Must(t, err)
		ct.Equal(t, target, d.call(endpoint{http.MethodGet, template}, path, values).status, status)
	}
	for _, format := range append(formats.Names(), "votable_gzip", "text/xml") {
		check("/match", "/match?catalogs=optical,infrared&maxrec=2&format="+format, http.StatusOK)
	}
	check("/match", "/match?catalogs=optical,radio&explain=true&sigma=3&optical.error=1&radio.error=1", http.StatusOK)
	check("/tap/sync", "/tap/sync?LANG=ADQL&QUERY=SELECT+*+FROM+optical&EXPLAIN=true", http.StatusOK)
	check("/tap/sync", "/tap/sync?LANG=ADQL&QUERY=SELECT+1/0,POINT(ra,dec)+FROM+optical&FORMAT=json", http.StatusOK)
	for _, format := range d.form(endpoint{http.MethodGet, "/region"}).Properties["format"].Value.Enum {
		check("/region", fmt.Sprint("/region?region=CIRCLE+1+2+3&format=", format), http.StatusOK)
	}
	check("/region", "/region?region=MOC+3/5", http.StatusOK)
	check("/region", "/region?region=NOT(ALLSKY)", http.StatusOK)
	check("/catalogs", "/catalogs?format=fits", http.StatusOK)
	check("/xmatch/api/v1/sync/tables", "/xmatch/api/v1/sync/tables?RESPONSEFORMAT=json", http.StatusOK)
	check("/match", "/match?catalogs=optical,gone", http.StatusBadGateway)
	check("/catalogs/{name}", "/catalogs/gone", http.StatusBadGateway)
	check("/scs/{name}", "/scs/absent", http.StatusNotFound)
	check("/jobs/{id}", "/jobs/absent", http.StatusNotFound)
	d.header.Del("Authorization")
	check("/login", "/login", http.StatusUnauthorized)
}

// quotedWords returns every word that stands in quotes in the package's source. Any parameter that it reads is one.
func quotedWords(t *testing.T) (words []string) {
	files, err := filepath.Glob("*.go")
	ct.Must(t, err)
	for _, file := range slices.DeleteFunc(files, func(name string) bool { return strings.HasSuffix(name, "_test.go") }) {
		source, err := os.ReadFile(file)
		ct.Must(t, err)
		for _, found := range regexp.MustCompile(`"([A-Za-z][\w-]*)"(\s*\+\s*side)?`).FindAllStringSubmatch(string(source), -1) {
			if words = append(words, found[1]); found[2] != "" {
				words = append(words, found[1]+"1", found[1]+"2")
			}
		}
	}
	return words
}

func TestOpenAPIHasJustTheParametersThatTheHandlersRead(t *testing.T) {
	d, words := newDescribedSite(t), quotedWords(t)
	for _, e := range d.endpoints() {
		names := slices.Sorted(maps.Keys(d.form(e).Properties))
		switch {
		case e.method == http.MethodHead:
		case e.template == "/match" || e.template == "/near" || e.template == "/neighbors":
			d.compareWithRefusal(e, names)
		default:
			d.compareByNonsense(e, names, words)
		}
	}
}

// compareWithRefusal is for the routes that answer an unknown parameter with a list of those that they know.
func (d describedSite) compareWithRefusal(e endpoint, described []string) {
	_, message := queryStatus(d.t, d.call(e, e.template, url.Values{"zzzzzz": {"1"}}).body)
	_, list, _ := strings.Cut(message, "the parameters are ")
	// They take command and catalogs only so that one form serves for a job too.
	known := slices.DeleteFunc(strings.Split(list, ", "), func(name string) bool {
		return name == "NAME.KEY" || name == "command" || name == "catalogs" && e.template != "/match"
	})
	slices.Sort(known)
	ct.Equal(d.t, fmt.Sprint("parameters of ", e), described, known)
}

// compareByNonsense is for the routes that ignore unknown parameters: one is read if nonsense in it changes the answer.
func (d describedSite) compareByNonsense(e endpoint, described, candidates []string) {
	path := d.pathOf(e)
	outcome := func(nonsense ...string) string {
		if e.method != http.MethodGet { // the last call may have changed the job
			path = d.pathOf(e)
		}
		values := d.examples(e, d.form(e).Required...)
		if slices.ContainsFunc(nonsense, func(name string) bool { return strings.HasPrefix(name, "cone") }) && slices.Contains(described, "area") {
			maps.Copy(values, d.examples(e, "coneRA", "coneDec", "coneRadiusDeg"))
			values.Set("area", "cone")
		}
		for _, name := range nonsense {
			values[name] = []string{"?", "!"}
		}
		if len(nonsense) == 1 && e.template == "/tap/tables" { // which forgives nonsense, but heeds these
			values[nonsense[0]] = []string{map[string]string{"detail": "min", "only_tables": "true", "tables": "optical"}[nonsense[0]]}
		}
		r := d.call(e, path, values)
		if e.template == "/tap/tables" {
			return r.body
		}
		return http.StatusText(r.status)
	}
	usual := outcome()
	// A job keeps the parameters of its query unread until it runs. They are those of the route that runs it at once.
	keepsForLater := e.method == http.MethodPost && slices.Contains([]string{"/jobs", "/async", "/parameters"}, e.template[strings.LastIndex(e.template, "/"):])
	for _, name := range described {
		if (!keepsForLater || slices.Contains(controlNames, name)) && outcome(name) == usual {
			d.t.Errorf("%v does not read %s", e, name)
		}
	}
	others := slices.DeleteFunc(slices.Clone(candidates), func(word string) bool {
		return slices.ContainsFunc(described, func(name string) bool { return strings.EqualFold(name, word) })
	})
	if outcome(others...) != usual {
		d.t.Errorf("%v reads %q, which is not described", e, slices.DeleteFunc(others, func(name string) bool { return outcome(name, name) == usual }))
	}
}
