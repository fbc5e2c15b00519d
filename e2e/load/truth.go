package main

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"sort"

	"github.com/skyquery-go/skyquery/internal/catalogtest"
)

// catalog answers questions by brute force. It shares no geometry and no index with skyquery.
type catalog struct {
	name  string
	stars []catalogtest.Star // by rising Dec
}

func newCatalog(name string, stars []catalogtest.Star) *catalog {
	return &catalog{name, slices.SortedFunc(slices.Values(stars), func(a, b catalogtest.Star) int { return cmp.Compare(a.Dec, b.Dec) })}
}

// degreesApart is the haversine formula, which is good to some 1e-14 degrees at the small angles met here.
func degreesApart(a, b catalogtest.Star) float64 {
	const radian = 180 / math.Pi
	inDec, inRA := math.Sin((a.Dec-b.Dec)/radian/2), math.Sin((a.RA-b.RA)/radian/2)
	return 2 * radian * math.Asin(math.Sqrt(inDec*inDec+math.Cos(a.Dec/radian)*math.Cos(b.Dec/radian)*inRA*inRA))
}

// within measures every star that is close enough in Dec. Positions are random to the last digit, so none ties with
// another or lies on an edge.
func (c *catalog) within(center catalogtest.Star, degrees float64) (found []catalogtest.Star) {
	first := sort.Search(len(c.stars), func(i int) bool { return c.stars[i].Dec >= center.Dec-degrees })
	for _, star := range c.stars[first:] {
		if star.Dec > center.Dec+degrees {
			break
		}
		if degreesApart(center, star) <= degrees {
			found = append(found, star)
		}
	}
	return found
}

// nearest returns one star or none.
func (c *catalog) nearest(center catalogtest.Star, degrees float64) []catalogtest.Star {
	found := c.within(center, degrees)
	slices.SortFunc(found, func(a, b catalogtest.Star) int { return cmp.Compare(degreesApart(center, a), degreesApart(center, b)) })
	return found[:min(len(found), 1)]
}

// pairing is a question about two catalogs.
type pairing struct {
	primary, other *catalog
	find           string
	arcseconds     float64
}

// rows returns the ids and separations for some stars of the primary.
func (p pairing) rows(stars []catalogtest.Star) (rows []row) {
	degrees, search := p.arcseconds/3600, p.other.nearest
	if p.find == "all" {
		search = p.other.within
	}
	for _, star := range stars {
		for _, partner := range search(star, degrees) {
			if p.find != "mutual" || p.primary.nearest(partner, degrees)[0] == star {
				rows = append(rows, row{fmt.Sprint(star.ID, " ", partner.ID), 3600 * degreesApart(star, partner)})
			}
		}
	}
	return rows
}

// rowsOfStars returns the id and the RA of each.
func rowsOfStars(stars []catalogtest.Star) (rows []row) {
	for _, star := range stars {
		rows = append(rows, row{fmt.Sprint(star.ID), star.RA})
	}
	return rows
}
