package e2e

import (
	"html"
	"io"
	"net/http"
	"testing"

	ct "github.com/skyquery-go/skyquery/internal/catalogtest"
)

// Those of the command line are in testdata/script/hints.txtar.
func TestSlipsOverHTTPGetAHint(t *testing.T) {
	u := newUser(t)
	address := u.serve(ct.Write(t, u.path("survey.fits"), ct.Row(1, 3)))
	for target, meant := range map[string]string{
		"/mtach":                                           "/match",
		"/catalogs/survy":                                  "survey",
		"/scs/survy?RA=0&DEC=0&SR=1":                       "survey",
		"/tap/tables/survy":                                "survey",
		"/match?catalogs=survy":                            "survey",
		"/match?catalogs=survey&raduis=1":                  "radius",
		"/match?catalogs=survey&format=cvs":                "csv",
		"/match?catalogs=survey,survey&find=mutal":         "mutual",
		"/match?catalogs=survey&survey.colums=id":          "columns",
		"/match?catalogs=survey&survey.columns=dce":        "dec",
		"/region?region=ALLSKY&format=stsc":                "stcs",
		"/tap/sync?LANG=AQDL&QUERY=SELECT":                 "ADQL",
		"/tap/sync?LANG=ADQL&QUERY=SELECT+*+FROM+survy":    "survey",
		"/tap/sync?LANG=ADQL&QUERY=SELECT+dce+FROM+survey": "dec",
	} {
		response, err := http.Get(address + target)
		ct.Must(t, err)
		body, err := io.ReadAll(response.Body)
		response.Body.Close()
		ct.Must(t, err)
		ct.Contains(t, html.UnescapeString(string(body)), `did you mean "`+meant+`"?`)
	}
}
