package gateway

import (
	"maps"
	"net/http"
	"slices"
	"strings"

	"github.com/skyquery-go/skyquery/internal/adql"
	"github.com/skyquery-go/skyquery/internal/jobs"
	"github.com/skyquery-go/skyquery/internal/optiontext"
)

// checkLimits refuses a query of any protocol that is too large. It opens nothing, so that it can come before the
// query waits for its turn or becomes a job. Other faults are left to the protocol.
func (g *Gateway) checkLimits(values map[string][]string, uploads []jobs.Upload) error {
	if err := checkCount(values); err != nil {
		return err
	}
	p := parameters{values: values}
	tables := p.tapUploads()
	for _, name := range slices.Sorted(maps.Keys(values)) {
		isQuery := strings.EqualFold(name, "QUERY") || strings.EqualFold(name, "region")
		if !isQuery && slices.ContainsFunc(tables, func(u tapUpload) bool { return u.uri == "param:"+name }) {
			continue // a table, although it has no file name
		}
		if err := g.options.Limits.checkText(name, values[name]); err != nil {
			return err
		}
	}
	count := max(len(uploads), len(tables), len(optiontext.SplitList(strings.Join(p.all("catalogs"), ","))))
	for _, text := range p.all("QUERY") {
		if statement, err := adql.Parse(text); err == nil {
			count = max(count, statement.CountTables())
		}
	}
	return g.options.Limits.checkCatalogs(count)
}

// checkCount bounds the parameters, since the cost of applying them grows with the square of their number.
func checkCount(values map[string][]string) error {
	const most = 2000 // more than every setting of as many catalogs and masks as a query may have
	var count int
	for _, repeated := range values {
		count += len(repeated)
	}
	if count > most {
		return beyond("query_length", "the request has more than %d parameters", most)
	}
	return nil
}

func (l Limits) tooLarge(what string) error {
	large := beyond("upload", "%s is too large: the limit is %d bytes (--max-upload)", what, l.UploadBytes)
	large.status = http.StatusRequestEntityTooLarge
	return large
}

func (l Limits) checkCatalogs(count int) error {
	if count > l.Catalogs {
		return beyond("catalogs", "the query has more catalogs and uploads than the limit of %d (--max-catalogs)", l.Catalogs)
	}
	return nil
}

// checkText measures the values of one parameter together.
func (l Limits) checkText(name string, values []string) error {
	isRegion := strings.EqualFold(name, "region") || strings.HasSuffix(strings.ToLower(name), ".footprint")
	var length int64
	for _, value := range values {
		if length += int64(len(value)); length > l.QueryBytes {
			return beyond("query_length", "%.80s is longer than the limit of %d bytes (--max-query-length)", name, l.QueryBytes)
		}
		if depth := nesting(value, !isRegion); depth > l.Nesting {
			return beyond("nesting", "%.80s is nested %d deep, and the limit is %d (--max-nesting)", name, depth, l.Nesting)
		}
	}
	return nil
}

// nesting returns the greatest depth of parentheses in a text. In ADQL, a comment has none, and those between quotes
// count there, since the string may be a region, but neither open nor close any beyond it.
func nesting(text string, isADQL bool) (deepest int) {
	for depth := 0; text != ""; {
		first, rest := text[0], text[1:]
		switch {
		case first == '(':
			depth++
			deepest = max(deepest, depth)
		case first == ')':
			depth = max(depth-1, 0)
		case isADQL && (first == '\'' || first == '"'):
			var quoted string
			quoted, rest, _ = strings.Cut(rest, text[:1])
			deepest = max(deepest, depth+nesting(quoted, false))
		case isADQL && strings.HasPrefix(text, "--"):
			rest = strings.TrimLeftFunc(rest, func(r rune) bool { return r != '\n' && r != '\r' })
		}
		text = rest
	}
	return deepest
}
