package main

import (
	"fmt"
	"math"
	"net/url"

	"github.com/skyquery-go/skyquery/e2e/cluster"
	"github.com/skyquery-go/skyquery/internal/catalogtest"
)

// question is a request and its right answer.
type question struct {
	// route answers it at once, and list as a job.
	route, list string
	form        cluster.Form
	want        expectation
}

func (q question) String() string { return fmt.Sprint(q.route, " ", q.form.Parameters) }

func oneOf[T any](v *visit, choices ...T) T { return choices[v.random.IntN(len(choices))] }

func (v *visit) format() []string { return []string{oneOf(v, "csv", "votable/td")} }

// circle returns one that may lie across RA 0 or the edge of the field, with up to some 700 objects.
func (v *visit) circle() (center catalogtest.Star, degrees float64) {
	offset := func() float64 { return cluster.FieldHalfWidth * (2*v.random.Float64() - 1) }
	return catalogtest.Star{RA: math.Mod(360+offset(), 360), Dec: cluster.FieldDec + offset()}, 0.02 + 0.13*v.random.Float64()
}

func (v *visit) cone(c *catalog) question {
	center, degrees := v.circle()
	parameters := url.Values{"RA": {fmt.Sprint(center.RA)}, "DEC": {fmt.Sprint(center.Dec)}, "SR": {fmt.Sprint(degrees)}, "RESPONSEFORMAT": v.format()}
	return question{
		route: "/scs/" + c.name, form: cluster.Form{Parameters: parameters},
		want: expectation{[]string{"id", "ra"}, rowsOfStars(c.within(center, degrees))},
	}
}

// match asks for the counterparts of some stars, to which the caller has yet to restrict the request.
func (v *visit) match(primary, other *catalog, stars []catalogtest.Star) question {
	p := pairing{primary, other, oneOf(v, "best", "all", "mutual"), 1 + 29*v.random.Float64()}
	parameters := url.Values{"catalogs": {primary.name + "," + other.name}, "find": {p.find}, "radius": {fmt.Sprint(p.arcseconds)}, "format": v.format()}
	return question{
		route: "/match", list: "/jobs", form: cluster.Form{Parameters: parameters},
		want: expectation{[]string{primary.name + "_id", other.name + "_id", "sep_" + other.name}, p.rows(stars)},
	}
}

func (v *visit) matchInCircle(primary, other *catalog) question {
	center, degrees := v.circle()
	q := v.match(primary, other, primary.within(center, degrees))
	q.form.Parameters.Set("region", fmt.Sprint("CIRCLE ", center.RA, center.Dec, degrees))
	return q
}

// matchOfUpload uploads so many stars from all over the field.
func (v *visit) matchOfUpload(rows int, other *catalog) question {
	first := v.random.IntN(len(v.targets) - rows)
	stars := v.targets[first : first+rows]
	q := v.match(newCatalog("mine", stars), other, stars)
	q.form.Uploads = map[string][]byte{"mine": cluster.CSV(stars)}
	return q
}

// join sorts its rows half of the time, which takes it through the embedded SQLite.
func (v *visit) join(primary, other *catalog) question {
	center, degrees := v.circle()
	p := pairing{primary, other, "all", 1 + 29*v.random.Float64()}
	query := fmt.Sprintf(`SELECT a.id AS a_id, b.id AS b_id, 3600 * DISTANCE(a.ra, a.dec, b.ra, b.dec) AS apart
		FROM %s AS a JOIN %s AS b ON DISTANCE(a.ra, a.dec, b.ra, b.dec) < %v
		WHERE 1 = CONTAINS(POINT(a.ra, a.dec), CIRCLE(%v, %v, %v))%s`,
		primary.name, other.name, p.arcseconds/3600, center.RA, center.Dec, degrees, oneOf(v, "", " ORDER BY apart"))
	return question{
		route: "/tap/sync", list: "/tap/async", form: adqlForm(query, v.format()),
		want: expectation{[]string{"a_id", "b_id", "apart"}, p.rows(primary.within(center, degrees))},
	}
}

func adqlForm(query string, format []string) cluster.Form {
	return cluster.Form{Parameters: url.Values{"LANG": {"ADQL"}, "QUERY": {query}, "FORMAT": format}}
}
