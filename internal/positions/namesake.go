package positions

import (
	"slices"
	"strings"

	"github.com/skyquery-go/skyquery/internal/columns"
	"github.com/skyquery-go/skyquery/table"
)

// stems returns what is left of a name when the axis is taken out of it, as "_j2000" is of RA_J2000, in each way
// that this can be done.
func (a axis) stems(name string) (stems []string) {
	name = strings.ToLower(name)
	for _, word := range a.words {
		for at := range len(name) {
			if strings.HasPrefix(name[at:], word) {
				stems = append(stems, name[:at]+"*"+name[at+len(word):])
			}
		}
	}
	return stems
}

// namesakes returns the columns of this axis that are named like the given column of the other axis.
func (a axis) namesakes(fields []table.Field, other axis, column int) []int {
	theirs := other.stems(fields[column].Name)
	return columns.Where(fields, func(f table.Field) bool {
		return canHoldAngle(f) && slices.ContainsFunc(a.stems(f.Name), func(stem string) bool { return slices.Contains(theirs, stem) })
	})
}
