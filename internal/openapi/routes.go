package openapi

import (
	"net/http"
	"slices"

	"github.com/skyquery-go/skyquery/internal/formats"
)

func get(o operation) map[string]operation {
	return map[string]operation{http.MethodGet: o, http.MethodHead: o}
}

func getOrPost(o operation) map[string]operation {
	return map[string]operation{http.MethodGet: o, http.MethodPost: o}
}

// plain is an operation that has one answer.
func plain(summary string, status int, answer object, parameters ...parameter) operation {
	return operation{summary: summary, parameters: parameters, answers: map[int]object{status: answer}}
}

func document(summary, mediaType string, parameters ...parameter) operation {
	return plain(summary, http.StatusOK, content(summary, mediaType), parameters...)
}

// reading marks an operation that opens catalogs, any of which may fail.
func (o operation) reading() operation {
	o.failures = append(o.failures, http.StatusBadGateway)
	return o
}

func query(summary string, parameters []parameter) operation {
	o := plain(summary, http.StatusOK, result(), parameters...).reading()
	o.takesFiles = true
	return o
}

func command(summary string, parameters []parameter) map[string]operation {
	o := query(summary, parameters)
	o.takesSettings = true
	return getOrPost(o)
}

func routes() []route {
	anyCommand := optional(
		[]parameter{choice("command", "The route whose parameters the job has", "match", "near", "neighbors")},
		matchParameters(), nearParameters(), neighborsParameters(),
	)
	return slices.Concat(
		queryRoutes(), jobRoutes("/jobs", "Job", operation{parameters: anyCommand, takesSettings: true}),
		protocolRoutes(), jobRoutes("/tap/async", "TapJob", operation{parameters: optional(tapParameters())}),
		serviceRoutes(),
	)
}

func queryRoutes() []route {
	listing := func(summary string, schema object) operation {
		return plain(summary, http.StatusOK, withJSON(content(summary, tableMediaTypes()...), schema),
			value("format", "json", "json, or the format of a table: "+joined(formats.Names())))
	}
	region := withJSON(content("The region", "text/plain", "text/csv", "application/fits"), schemaNamed("Region"))
	return []route{
		{"/match", "queries", "Match", command("Match catalogs or, with one, select its rows", matchParameters())},
		{"/near", "queries", "Near", command("Find the rows around a position, the nearest first", nearParameters())},
		{"/neighbors", "queries", "Neighbors", command("Match a catalog with itself", neighborsParameters())},
		{"/region", "queries", "Region", getOrPost(plain("Measure a region, or write it in another form", http.StatusOK, region, regionParameters()...))},
		{"/catalogs", "catalogs", "Catalogs", get(listing("The catalogs that the caller may read", listOf(schemaNamed("CatalogSummary"))))},
		{"/catalogs/{name}", "catalogs", "Catalog", get(listing("A catalog's size, position columns and other columns", schemaNamed("Catalog")).reading())},
	}
}

func protocolRoutes() []route {
	cone := query("Simple Cone Search 1.03", coneParameters())
	cone.takesFiles = false
	names := withJSON(content("One name on each line, or a list", "text/plain"), listOf(typed("string")))
	return []route{
		{"/tap", "TAP", "Tap", get(plain("The URL to give a TAP client", http.StatusSeeOther, redirection("To the examples")))},
		{"/tap/sync", "TAP", "TapSync", getOrPost(query("Run an ADQL query", tapParameters()))},
		{"/tap/capabilities", "TAP", "TapCapabilities", get(document("VOSI capabilities", xml))},
		{"/tap/availability", "TAP", "TapAvailability", get(document("VOSI availability", xml))},
		{"/tap/tables", "TAP", "TapTables", get(document("VOSI tables", xml, tablesParameters()...))},
		{"/tap/tables/{name}", "TAP", "TapTable", get(document("One table with its columns", xml).reading())},
		{"/tap/examples", "TAP", "TapExamples", get(document("DALI examples", "application/xhtml+xml"))},
		{"/scs/{name}", "cone search", "Cone", getOrPost(cone)},
		{"/xmatch/api/v1/sync", "X-Match", "XMatch", getOrPost(query("Match two catalogs, as the CDS X-Match service does", xmatchParameters()))},
		{"/xmatch/api/v1/sync/tables", "X-Match", "XMatchTables", getOrPost(plain("The names that cat1 and cat2 take", http.StatusOK, names,
			choice("action", "What is asked for", "getVizieRTableNames"), choice("RESPONSEFORMAT", "The format", "txt", "json")))},
	}
}

func serviceRoutes() []route {
	readiness := document("Whether it can take work: ready, or degraded and why", "text/plain")
	readiness.answers[http.StatusServiceUnavailable] = content("It is not ready, and says why", "text/plain")
	login := plain("Ask a browser for credentials. A gateway that has no users answers 404.", http.StatusSeeOther, redirection("To the page"))
	login.failures = []int{http.StatusNotFound}
	return []route{
		{"/", "service", "Page", get(document("The web page", "text/html"))},
		{"/page/{file}", "service", "PageFile", get(document("A script, style sheet or image of the page", "*/*"))},
		{"/login", "service", "Login", get(login)},
		{"/healthz", "service", "Health", get(document("Whether the process is alive", "text/plain"))},
		{"/readyz", "service", "Readiness", get(readiness)},
		{"/metrics", "service", "Metrics", get(document("Metrics for Prometheus", "text/plain"))},
		{"/openapi.json", "service", "OpenAPI", get(plain("This description", http.StatusOK, withJSON(content("OpenAPI 3.0"), typed("object"))))},
	}
}
