package request

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/skyquery-go/skyquery/internal/positions"
	"github.com/skyquery-go/skyquery/planner"
)

// Near holds the options that near has beside region, radius and maxrec, as the user wrote them.
type Near struct {
	RA, Dec, Count string
}

// Parameters returns where each option is kept, by its name in an HTTP request.
func (n *Near) Parameters() map[string]*string {
	return map[string]*string{"ra": &n.RA, "dec": &n.Dec, "count": &n.Count}
}

// Search is for Options.Search.
func (n *Near) Search() (_ planner.Search, err error) {
	var near planner.Near
	if n.RA == "" || n.Dec == "" {
		return nil, errors.New("near needs a position: give ra and dec")
	}
	if near.Center, err = positions.Parse(n.RA, n.Dec); err != nil {
		return nil, err
	}
	if n.Count != "" {
		if near.Count, err = strconv.ParseInt(strings.TrimSpace(n.Count), 10, 64); err != nil || near.Count < 1 {
			return nil, fmt.Errorf("count: %q is not a whole number above 0", n.Count)
		}
	}
	return near, nil
}

// Neighbors holds the options that neighbors has beside region, radius and maxrec. Each is "true" or "false".
type Neighbors struct {
	Groups, Unique string
}

// Parameters returns where each option is kept, by its name in an HTTP request.
func (n *Neighbors) Parameters() map[string]*string {
	return map[string]*string{"groups": &n.Groups, "unique": &n.Unique}
}

// Search is for Options.Search.
func (n *Neighbors) Search() (_ planner.Search, err error) {
	var neighbors planner.Neighbors
	if neighbors.Groups, err = parseSwitch("groups", n.Groups); err != nil {
		return nil, err
	}
	if neighbors.Unique, err = parseSwitch("unique", n.Unique); err != nil {
		return nil, err
	}
	return neighbors, nil
}
