package positions

import (
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/skyquery-go/skyquery/table"
)

var splitName = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`^(ra|decl|dec|de)[_. ]?([jb]?\d{4})?[_. ]?` +
		`(?:(-|_|sign|sgn)|(h|hh|hr|hours?|d|dd|deg)|(m|mm|min|arcmin|dm)|(s|ss|sec|arcsec|ds))[_. ]?([jb]?\d{4}|\d)?$`)
})

// The parts of a sexagesimal value, in the order written.
const (
	signPart = iota
	wholePart
	minutesPart
	secondsPart
	partCount
)

// split is a coordinate that has a column for each part, as DE-, DEd, DEm and DEs.
type split struct {
	// name is what the coordinate would be called in one column.
	name  string
	parts [partCount]int // absent where there is no such column
}

const absent = -1

// findSplits returns each coordinate that has at least whole units and minutes.
func findSplits(fields []table.Field) (splits []split) {
	for column, f := range fields {
		match := splitName().FindStringSubmatch(strings.ToLower(f.Name))
		if match == nil || !canHoldAngle(f) {
			continue
		}
		const firstPart = 3
		name, part := match[1]+match[2]+match[firstPart+partCount], slices.IndexFunc(match[firstPart:], func(s string) bool { return s != "" })
		at := slices.IndexFunc(splits, func(s split) bool { return s.name == name })
		if at < 0 {
			at, splits = len(splits), append(splits, split{name, [partCount]int{absent, absent, absent, absent}})
		}
		// Beside RAh or DEd, a column RAdeg or DEdeg is the whole angle.
		if earlier := splits[at].parts[part]; earlier == absent || strings.Contains(strings.ToLower(fields[earlier].Name), "deg") {
			splits[at].parts[part] = column
		}
	}
	return slices.DeleteFunc(splits, func(s split) bool { return s.parts[wholePart] == absent || s.parts[minutesPart] == absent })
}

func (s split) columns() []int {
	return slices.DeleteFunc(s.parts[:], func(column int) bool { return column == absent })
}

// joined returns the fields as they would be if each split coordinate were one column of text, in the place of its
// whole units. Its other parts can then be taken for nothing.
func joined(fields []table.Field, splits []split) []table.Field {
	seen := slices.Clone(fields)
	for _, s := range splits {
		for _, column := range s.columns() {
			seen[column] = table.Field{}
		}
		whole := fields[s.parts[wholePart]]
		seen[s.parts[wholePart]] = table.Field{Name: s.name, Type: table.Text, UCD: whole.UCD, Frame: whole.Frame}
	}
	return seen
}
