// Package openapi describes the gateway's routes in OpenAPI 3.0. The gateway's tests hold it to the router and to the
// handlers.
package openapi

import (
	"maps"
	"net/http"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// object is any JSON object of the document.
type object = map[string]any

// route is a path with what each of its methods does.
type route struct {
	path, tag string
	// name is made into the id of each operation.
	name       string
	operations map[string]operation
}

type operation struct {
	summary string
	// parameters are in the query of a GET, and in the body of a POST.
	parameters []parameter
	// takesFiles and takesSettings allow fields whose names the client chooses.
	takesFiles, takesSettings bool
	answers                   map[int]object
	// failures are the statuses of errors beyond those that any request can meet.
	failures []int
}

// Document returns the description of the gateway at a URL, to be encoded as JSON.
func Document(baseURL string) any {
	paths := object{}
	for _, r := range routes() {
		paths[r.path] = r.describe()
	}
	return object{
		"openapi": "3.0.3",
		"info": object{
			"title": "skyquery", "version": "1",
			"description": "Cross-matches astronomical catalogs. The names of parameters ignore letter case, and every response has an X-Request-Id. " +
				"Every route is also served under /login, where it always asks for credentials.",
		},
		"servers":  []object{{"url": baseURL}},
		"security": []object{{}, {"basic": []string{}}, {"bearer": []string{}}},
		"paths":    paths,
		"components": object{
			"securitySchemes": object{"basic": object{"type": "http", "scheme": "basic"}, "bearer": object{"type": "http", "scheme": "bearer"}},
			"schemas":         schemas(),
			"responses":       failureResponses(),
		},
	}
}

func (r route) describe() object {
	item := object{}
	var inPath []object
	for _, found := range regexp.MustCompile(`\{(\w+)\}`).FindAllStringSubmatch(r.path, -1) {
		inPath = append(inPath, object{"name": found[1], "in": "path", "required": true, "schema": typed("string")})
	}
	if inPath != nil {
		item["parameters"] = inPath
	}
	for method, o := range r.operations {
		described := o.describe(method)
		if inPath != nil {
			described["responses"].(object)["404"] = failure(http.StatusNotFound)
		}
		described["tags"], described["operationId"] = []string{r.tag}, strings.ToLower(method)+r.name
		item[strings.ToLower(method)] = described
	}
	return item
}

func (o operation) describe(method string) object {
	responses := object{}
	described := object{"summary": o.summary, "responses": responses}
	failures := slices.Concat(o.failures, commonFailures)
	switch {
	case method == http.MethodPost:
		described["requestBody"] = o.body()
		failures = append(failures, http.StatusRequestTimeout, http.StatusRequestEntityTooLarge, http.StatusUnsupportedMediaType)
	case o.parameters != nil:
		described["parameters"] = o.query()
	}
	for _, status := range failures {
		responses[strconv.Itoa(status)] = failure(status)
	}
	for status, answer := range o.answers {
		if answer = maps.Clone(answer); method == http.MethodHead {
			delete(answer, "content")
		}
		responses[strconv.Itoa(status)] = answer
	}
	return described
}

const settingsHelp = "Catalog settings as NAME.KEY=VALUE, such as gaia.columns=source_id,ra,dec"

func (o operation) query() (described []object) {
	for _, p := range o.parameters {
		described = append(described, object{"name": p.name, "in": "query", "description": p.description, "required": p.isRequired, "schema": p.schema})
	}
	if o.takesSettings {
		described = append(described, object{
			"name": "settings", "in": "query", "description": settingsHelp, "style": "form", "explode": true,
			"schema": object{"type": "object", "additionalProperties": typed("string")},
		})
	}
	return described
}

func (o operation) body() object {
	properties, required := object{}, []string(nil)
	for _, p := range o.parameters {
		properties[p.name] = with(p.schema, "description", p.description)
		if p.isRequired {
			required = append(required, p.name)
		}
	}
	form := object{"type": "object", "properties": properties}
	if required != nil {
		form["required"] = required
	}
	var others []string
	if o.takesSettings {
		others = append(others, settingsHelp)
		form["additionalProperties"] = with(typed("string"), "description", settingsHelp)
	}
	multipart := form
	if o.takesFiles {
		others = append(others, "A table, in a file field of any name")
		multipart = with(form, "additionalProperties", object{"type": "string", "format": "binary", "description": strings.Join(others, ". ")})
	}
	return object{"required": required != nil, "content": object{
		"application/x-www-form-urlencoded": object{"schema": form}, "multipart/form-data": object{"schema": multipart},
	}}
}

// with returns a copy of an object that has one more member.
func with(o object, key string, value any) object {
	o = maps.Clone(o)
	o[key] = value
	return o
}
