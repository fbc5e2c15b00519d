package openapi

import (
	"net/http"
	"strconv"
	"strings"

	"github.com/skyquery-go/skyquery/internal/formats"
)

const (
	xml     = "text/xml"
	votable = formats.VOTableMediaType
)

func joined(words []string) string { return strings.Join(words, ", ") }

// content is an answer whose body has one of some media types, and no schema.
func content(description string, mediaTypes ...string) object {
	bodies := object{}
	for _, mediaType := range mediaTypes {
		bodies[mediaType] = object{}
	}
	return object{"description": description, "content": bodies}
}

func withJSON(answer, schema object) object {
	return with(answer, "content", with(answer["content"].(object), "application/json", object{"schema": schema}))
}

func header(description string) object {
	return object{"description": description, "schema": typed("string")}
}

func redirection(description string) object {
	return object{"description": description, "headers": object{"Location": with(header("Where to go"), "required", true)}}
}

func tableMediaTypes() (mediaTypes []string) {
	for _, format := range formats.All() {
		for _, name := range append([]string{format.MediaType}, format.Aliases...) {
			if bare, _, _ := strings.Cut(name, ";"); strings.Contains(bare, "/") {
				mediaTypes = append(mediaTypes, bare)
			}
		}
	}
	return mediaTypes
}

func result() object {
	const description = "The rows, or the plan if that was asked for. If a query fails after its rows have begun, a VOTable ends with " +
		"a QUERY_STATUS of ERROR, and in other formats the connection is broken. Beyond 256 KiB the Skyquery headers come as trailers."
	answer := withJSON(content(description, append(tableMediaTypes(), "application/gzip")...), object{"oneOf": []object{schemaNamed("Table"), schemaNamed("Report")}})
	return with(answer, "headers", object{
		"Skyquery-Status":        header("OVERFLOW, if a limit left rows out"),
		"Skyquery-Warning":       header("A warning. It repeats."),
		"Skyquery-False-Matches": header("The estimate of chance matches"),
		"Skyquery-Cache-Age":     header("The age in seconds of the oldest cached rows that were used"),
	})
}

var commonFailures = []int{
	http.StatusBadRequest, http.StatusUnauthorized, http.StatusForbidden, http.StatusMisdirectedRequest, http.StatusTooManyRequests,
	http.StatusInternalServerError, http.StatusServiceUnavailable, http.StatusLoopDetected,
}

func failure(status int) object {
	return object{"$ref": "#/components/responses/" + strconv.Itoa(status)}
}

func failureResponses() object {
	responses := object{}
	for status, cause := range map[int]string{
		http.StatusBadRequest:            "A wrong parameter, query or upload, an unknown catalog or column, or a request beyond a limit",
		http.StatusUnauthorized:          "Credentials are wrong, or needed",
		http.StatusForbidden:             "The job's phase does not allow the change, or another site's page asked for it",
		http.StatusNotFound:              "No such catalog, job or result, or none that the caller may see",
		http.StatusRequestTimeout:        "The body stalled",
		http.StatusRequestEntityTooLarge: "The body is too large",
		http.StatusUnsupportedMediaType:  "The body is not a form",
		http.StatusMisdirectedRequest:    "The gateway is not known by the name in Host",
		http.StatusTooManyRequests:       "The client has too many queries, jobs or failed logins",
		http.StatusInternalServerError:   "The gateway failed",
		http.StatusBadGateway:            "A served file, database or archive failed",
		http.StatusServiceUnavailable:    "The gateway is busy, stopping, or cut off from its queue",
		http.StatusLoopDetected:          "A loop of gateways",
	} {
		response := content(cause+". The message is the text of the VOTable's QUERY_STATUS.", votable, xml)
		switch status {
		case http.StatusTooManyRequests, http.StatusServiceUnavailable:
			response["headers"] = object{"Retry-After": header("Seconds after which to try again")}
		case http.StatusUnauthorized:
			response["headers"] = object{"WWW-Authenticate": header("The schemes that are taken")}
		}
		responses[strconv.Itoa(status)] = response
	}
	return responses
}
