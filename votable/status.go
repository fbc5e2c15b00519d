package votable

import (
	"cmp"
	"errors"
	"slices"
	"strings"

	"github.com/beevik/etree"
)

const queryStatus = "QUERY_STATUS"

func isNamed(e *etree.Element, name string) bool {
	return strings.EqualFold(attribute(e, "name"), name) || strings.EqualFold(attribute(e, "ID"), name)
}

func hasStatus(e *etree.Element, status string) bool {
	return e.Tag == "INFO" && isNamed(e, queryStatus) && strings.EqualFold(attribute(e, "value"), status)
}

// isConeSearchError recognises the error report of Simple Cone Search. Inside a table, or on a number, the name
// Error is more likely an uncertainty.
func isConeSearchError(e *etree.Element) bool {
	if parent := e.Parent().Tag; parent == "TABLE" || parent == "GROUP" || !isNamed(e, "Error") {
		return false
	}
	return slices.Contains([]string{"", "char", "unicodeChar"}, attribute(e, "datatype"))
}

// reportedError returns the failure that the document has reported so far, in the archive's words.
func (d *document) reportedError() error {
	if d.root == nil {
		return nil
	}
	var failed bool
	var status, coneSearch string
	for _, e := range descendants(d.root, "INFO", "PARAM") {
		if hasStatus(e, "ERROR") {
			failed, status = true, cmp.Or(status, prose(e))
		} else if isConeSearchError(e) {
			failed, coneSearch = true, cmp.Or(coneSearch, attribute(e, "value"), prose(e))
		}
	}
	if !failed {
		return nil
	}
	// A report can hold a whole stack trace, of which the start tells the cause.
	const mostBytes = 1000
	message := strings.Join(strings.Fields(cmp.Or(coneSearch, status, "no reason is given")), " ")
	if len(message) > mostBytes {
		message = strings.ToValidUTF8(message[:mostBytes], "") + "..."
	}
	return errors.New("the document reports an error: " + message)
}

// reportsOverflow reports whether the document says that rows of a table were left out.
func (d *document) reportsOverflow(table *etree.Element) bool {
	hasTable := map[*etree.Element]bool{}
	for _, t := range d.tables {
		hasTable[t], hasTable[t.Parent()] = true, true
	}
	return slices.ContainsFunc(descendants(d.root, "INFO"), func(e *etree.Element) bool {
		// VizieR said it with a warning before it took up QUERY_STATUS.
		truncated := isNamed(e, "Warning") && strings.HasPrefix(attribute(e, "value"), "truncated result")
		if !truncated && !hasStatus(e, "OVERFLOW") {
			return false
		}
		return appliesTo(e, table) || !hasTable[e.Parent()]
	})
}
