package e2e

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/dustin/go-humanize"

	ct "github.com/skyquery-go/skyquery/internal/catalogtest"
)

// predictsChance matches catalogs that have nothing in common, so the histogram must be the chance level itself.
// The other catalog misses a part of the primary's sky and is crowded in another, and the region is far larger than
// either, so a density from the catalog's size would be wrong.
func (s pageSuite) predictsChance(t *testing.T) {
	u, random := newUser(t), rand.New(rand.NewPCG(3, 3))
	primary := starsIn(random, 6000, -1, 1, 40, 42)
	ct.Write(t, u.path("primary.fits"), primary)
	other := slices.Concat(starsIn(random, 40_000, -1.1, 0, 39.9, 42.1), starsIn(random, 60_000, 0, 0.4, 39.9, 42.1))
	ct.Write(t, u.path("other.fits"), other)
	// Its columns could pass for the primary's.
	ct.Write(t, u.path("primary_dr2.fits"), starsIn(random, 60_000, -1.1, 1.1, 39.9, 42.1))
	// A third of the primary's rows have a true counterpart here, with ids above all others.
	twins := slices.Clone(primary[:2000])
	for i := range twins {
		twins[i].ID, twins[i].Dec = 1<<40, twins[i].Dec+1e-5
	}
	ct.Write(t, u.path("mixed.fits"), slices.Concat(other, twins))
	gateway := u.serve("primary.fits", "other.fits", "primary_dr2.fits", "mixed.fits")

	p := s.open(t, gateway, "")
	for i, c := range []struct{ link, partner string }{
		{"catalogs=primary,other", "other"},
		{"catalogs=primary,other&find=all&other.where=id<20000", "other"},
		{"catalogs=primary,other,primary_dr2&find=all", "other"},
		{"catalogs=primary,other,primary_dr2&without=primary_dr2", "other"},
		{"catalogs=primary,mixed", "mixed"},
	} {
		link := c.link + "&radius=12"
		p.visit(p.url + "#" + link)
		p.runQuery()
		p.await("#chance-note", "by chance")
		p.screenshot(fmt.Sprint("chance-", i))

		var got, want [3]float64 // in thirds of the radius
		for bin, title := range inPage[[]string](p, `return $$("#separations rect title").map((e) => e.textContent)`) {
			_, chance, _ := strings.Cut(strings.TrimSuffix(title, " by chance"), ", ")
			pairs, err := strconv.ParseFloat(chance, 64)
			ct.Must(t, err)
			got[bin/10] += pairs
		}
		distinct := slices.Compact(slices.Sorted(slices.Values(matchColumns(t, gateway, link, "primary_id", c.partner+"_id", "sep_"+c.partner))))
		ct.Contains(t, p.text("#chance-note"), "of "+humanize.Comma(int64(len(distinct)))+" pairs")
		for _, pair := range distinct {
			var primaryID, id int64
			var separation float64
			_, err := fmt.Sscanf(pair, "%d,%d,%g", &primaryID, &id, &separation)
			if ct.Must(t, err); id != 1<<40 {
				want[int(separation/4)]++
			}
		}
		t.Logf("%s: predicted %.0f, found %.0f", link, got, want)
		for third := range got {
			// Three sigma of the count, and 4% for the rings' sample.
			within(t, link+": chance level", got[third], want[third], 3*math.Sqrt(want[third])+0.04*want[third])
		}
	}
}
