package positions

import (
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/skyquery-go/skyquery/internal/columns"
	"github.com/skyquery-go/skyquery/internal/lazy"
	"github.com/skyquery-go/skyquery/table"
)

const (
	minutesWord = `m|mm|mins?|minutes?|am|amin|arcmin(?:utes?)?|['′]`
	secondsWord = `s|ss|secs?|seconds?|as|asec|arcsec(?:onds?)?|["″]|''`
)

var (
	splitName = sync.OnceValue(func() *regexp.Regexp {
		const gap = `[_. (\[)\]]*`
		return regexp.MustCompile(`^(ra|r\.a|decl|dec|de)` + gap + `([jb]?\d{4})?` + gap +
			`(?:(-|_|sign|sgn)|(h|hh|hrs?|hours?|d|dd|deg(?:rees?)?|°)|(dm|` + minutesWord + `)|(ds|` + secondsWord + `))[)\]]?[_. ]?([jb]?\d{4}|\d)?$`)
	})
	// These are the names of parts that leave it to a neighbour to say what they are parts of.
	bareSign    = lazy.Pattern(`(?i)^(d?_?(sign|sgn)(_?dec?)?|[-+/±]+)$`)
	bareMinutes = sync.OnceValue(func() *regexp.Regexp { return bareName(minutesWord) })
	bareSeconds = sync.OnceValue(func() *regexp.Regexp { return bareName(secondsWord) })
)

// bareName matches a word for a part, or what readers call a column that has no name.
func bareName(word string) *regexp.Regexp {
	return regexp.MustCompile(`^((?:` + word + `)([_.]\d)?|col\d+|[Uu]nnamed: \d+)$`)
}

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
		if match == nil || !canHoldAngle(f) || isLowerBound(f, fields) {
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
	for i := range splits {
		splits[i].takeNeighbours(fields)
	}
	splits = slices.DeleteFunc(splits, func(s split) bool { return s.parts[wholePart] == absent || s.parts[minutesPart] == absent })
	if len(splits) == 0 {
		return findHeadedSplits(fields)
	}
	return splits
}

// isLowerBound tells the ra_min that goes with ra_max from minutes.
func isLowerBound(f table.Field, fields []table.Field) bool {
	upper := strings.Replace(strings.ToLower(f.Name), "min", "max", 1)
	return !strings.EqualFold(upper, f.Name) && slices.ContainsFunc(fields, columns.HasName(upper))
}

// takeNeighbours adds the parts that only their place tells: RA before RAm and RAs, and sign before DEd.
func (s *split) takeNeighbours(fields []table.Field) {
	minutes := s.parts[minutesPart]
	if s.parts[wholePart] == absent && minutes > 0 && s.parts[secondsPart] == minutes+1 {
		if before := fields[minutes-1]; canHoldAngle(before) && strings.EqualFold(strings.TrimRight(before.Name, "."), s.name) {
			s.parts[wholePart] = minutes - 1
		}
	}
	whole := s.parts[wholePart]
	if s.parts[signPart] == absent && whole > 0 && strings.HasPrefix(s.name, "de") && bareSign().MatchString(fields[whole-1].Name) && canHoldAngle(fields[whole-1]) {
		s.parts[signPart] = whole - 1
	}
}

// findHeadedSplits finds a position as spreadsheets lay it out, with RA and Dec each over three columns of which only
// the first has that name.
func findHeadedSplits(fields []table.Field) (splits []split) {
	for _, a := range []axis{equatorial.lon, equatorial.lat} {
		at := slices.IndexFunc(fields, a.isSpelled)
		if at < 0 || at+2 >= len(fields) {
			return nil
		}
		whole, minutes, seconds := fields[at], fields[at+1], fields[at+2]
		// Blank columns beside a whole angle are integers with nulls.
		isSplit := whole.Type.IsInteger() && canHoldAngle(minutes) || isText(whole) && (isText(minutes) || minutes.Type.IsInteger() && minutes.NotNull)
		if !isSplit || !canHoldAngle(seconds) || !bareMinutes().MatchString(minutes.Name) || !bareSeconds().MatchString(seconds.Name) {
			return nil
		}
		s := split{strings.ToLower(whole.Name), [partCount]int{absent, at, at + 1, at + 2}}
		s.takeNeighbours(fields)
		splits = append(splits, s)
	}
	return splits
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
