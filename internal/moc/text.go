package moc

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"

	"github.com/skyquery-go/skyquery/internal/healpix"
	"github.com/skyquery-go/skyquery/internal/mesh"
)

// Parse reads a map's text form, such as "3/5 9 4/100-102 10/". Commas may stand for spaces, as in MOC 1.0.
func Parse(text string) (Map, error) {
	words := strings.FieldsFunc(text, func(r rune) bool { return r == ',' || unicode.IsSpace(r) })
	var leaves []mesh.Range
	order, deepest := -1, -1
	for i, word := range words {
		if strings.HasPrefix(word, "t") && strings.Contains(word, "/") {
			return Map{}, fmt.Errorf("%.40q begins a MOC of time, and only those of space are read", word)
		}
		cells := word
		if i == 0 {
			cells = strings.TrimPrefix(word, "s")
		}
		if before, after, found := strings.Cut(cells, "/"); found {
			number, err := strconv.ParseUint(before, 10, 8)
			if err != nil || number > healpix.MaxOrder {
				return Map{}, fmt.Errorf("%.40q does not begin with a MOC order, from 0 to %d", word, healpix.MaxOrder)
			}
			order, deepest, cells = int(number), max(deepest, int(number)), after
		}
		if cells == "" {
			continue
		}
		r, err := parseCells(order, cells)
		if err != nil {
			return Map{}, err
		}
		leaves = append(leaves, r)
	}
	if deepest < 0 {
		return Map{}, fmt.Errorf("the MOC is blank: write %s", example)
	}
	return New(deepest, leaves), nil
}

const example = "an order, a slash and cells, such as 3/5 4/100-102"

func parseCells(order int, word string) (mesh.Range, error) {
	from, to, isRange := strings.Cut(word, "-")
	if !isRange {
		to = from
	}
	first, firstErr := strconv.ParseUint(from, 10, 63)
	last, lastErr := strconv.ParseUint(to, 10, 63)
	switch {
	case order < 0 || firstErr != nil || lastErr != nil:
		return mesh.Range{}, fmt.Errorf("%.40q is not part of a MOC: write %s", word, example)
	case first > last:
		return mesh.Range{}, fmt.Errorf("the MOC cells %s run backward", word)
	case int64(last) >= healpix.Count(order):
		return mesh.Range{}, fmt.Errorf("there is no MOC cell %d/%d: the last is %d", order, last, healpix.Count(order)-1)
	}
	shift := 2 * (healpix.MaxOrder - order)
	return mesh.Range{Start: int64(first) << shift, End: int64(last+1) << shift}, nil
}

// String returns the canonical text form.
func (m Map) String() string {
	var text []byte
	for order, indices := range m.byOrder() {
		if len(indices) == 0 && order < m.order {
			continue
		}
		text = fmt.Appendf(text, " %d/", order)
		for i, index := range indices {
			switch {
			case i == 0:
			case indices[i-1] != index-1:
				text = append(text, ' ')
			case i+1 < len(indices) && indices[i+1] == index+1:
				continue
			default:
				text = append(text, '-')
			}
			text = strconv.AppendInt(text, index, 10)
		}
	}
	return string(text[1:])
}
