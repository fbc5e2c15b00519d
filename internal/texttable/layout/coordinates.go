package layout

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/skyquery-go/skyquery/internal/lazy"
	"github.com/skyquery-go/skyquery/internal/texttable/cells"
	"github.com/skyquery-go/skyquery/internal/texttable/records"
	"github.com/skyquery-go/skyquery/table"
)

// The spellings of an angle. These only find it in a line: its value is read where positions are.
const (
	sign      = `[-+−–]`
	decimals  = `(?:[.,]\d*)?`
	marked    = `\d{1,3}(?::\d\d?` + decimals + `(?::\d\d?` + decimals + `)?|[hd°º] ?\d\d?` + decimals + `[m'′’](?: ?\d\d?` + decimals + `(?:s|"|″|”|'')?(?:\.\d+)?)?)`
	inThree   = `\d\d? +[0-6]?\d +[0-6]?\d` + decimals
	inTwo     = `\d\d? +[0-6]?\d` + decimals
	inDegrees = `\d{1,3}\.\d*[d°]?`
)

var (
	sexagesimal = lazy.Pattern(`^` + sign + `? ?(?:` + marked + `|` + inThree + `|` + inTwo + `)$`)
	// linePatterns find a name, the two coordinates and what follows. The first that matches a line is taken, so the
	// less ambiguous come first. The last is for decimal degrees.
	linePatterns = sync.OnceValue(func() (patterns []*regexp.Regexp) {
		const rest = `(?:[\s,]+(.*?))?`
		for _, pair := range [][3]string{
			{marked, sign + `?` + marked, rest},
			{inThree, sign + ` ?(?:` + inThree + `|` + inTwo + `)`, rest},
			{inThree, inThree, `()`},
			{`\d\d? +\d\d? +\d\d?\.\d+`, inThree, rest},
			{inTwo, sign + ` ?` + inTwo, `(?:[\s,]+(\D.*?))?`},
			{inDegrees, sign + `?` + inDegrees, rest},
		} {
			patterns = append(patterns, regexp.MustCompile(`^\s*(?:(.*?)[\s,]+)??(`+pair[0]+`)(?:[\s,]+|\b)(`+pair[1]+`)`+pair[2]+`\s*$`))
		}
		return patterns
	})
	// endsInParts is a name that is more likely the hours and minutes of a damaged position.
	endsInParts = lazy.Pattern(`(^|\s)[-+]?\d\d?\s+\d\d?$`)
	otherFrame  = lazy.Pattern(`(?i)galactic co|ecliptic|\b(galactic$|[ge]l(on|at)|fk4|b?1950|b1900|l[ ,]+b|radians?|pixels?|decimal hours)\b`)
)

func isSexagesimal(cell string) bool { return sexagesimal().MatchString(cell) }

// listLine is a line of a list of coordinates, in its parts.
type listLine struct {
	name, ra, dec, rest []byte
	isDecimal           bool
}

func readListLine(text []byte) (_ listLine, ok bool) {
	const longest = 4096
	if len(text) > longest {
		return listLine{}, false
	}
	for i, pattern := range linePatterns() {
		at := pattern.FindSubmatchIndex(text)
		if at == nil || at[5] == at[6] && text[at[6]]-'0' <= 9 { // only a sign can part the two without a space
			continue
		}
		part := func(group int) []byte { return text[max(at[2*group], 0):max(at[2*group+1], 0)] }
		line := listLine{bytes.Trim(part(1), `"`), part(2), part(3), part(4), i == len(linePatterns())-1}
		return line, !line.isDecimal || !endsInParts().Match(line.name)
	}
	return listLine{}, false
}

// coordinateList splits lines that have spaces both between their cells and inside them.
type coordinateList struct {
	records.Lines
	hasName bool
	// after counts the columns after the position. If hasNotes is set, one column takes the rest of the line.
	after    int
	hasNotes bool
}

// Split implements records.Splitter.
func (c coordinateList) Split(cells [][]byte, record []byte) ([][]byte, error) {
	line, ok := readListLine(record)
	if !ok {
		return cells, errors.New("it holds no right ascension and declination like those of the other lines")
	}
	if c.hasName || len(line.name) > 0 {
		cells = append(cells, line.name)
	}
	if cells = append(cells, line.ra, line.dec); c.hasNotes {
		return append(cells, line.rest), nil
	}
	return spaces.Split(cells, line.rest)
}

// asCoordinateList returns the layout of a list that cannot simply be split at spaces, or nil.
func (s *sample) asCoordinateList() *Layout {
	var (
		list                 coordinateList
		first                = -1
		matched, spaced      int
		widths, afterColumns = map[int]bool{}, map[int]bool{}
	)
	for i, text := range s.lines {
		line, ok := readListLine([]byte(text.text))
		if !ok {
			continue
		}
		if matched++; first < 0 {
			first = i
		}
		if bytes.Contains(line.ra, []byte(" ")) || len(text.cells) == 1 {
			spaced++
		}
		words := split(spaces, string(line.rest))
		after := len(words)
		list.hasNotes = list.hasNotes || countIf(words, isValue) < countIf(words, isSaid)
		widths[len(text.cells)], afterColumns[after] = true, true
		list.hasName, list.after = list.hasName || len(line.name) > 0, max(list.after, after)
	}
	if first < 0 || 2*matched < len(s.lines)-first || 2*spaced <= matched && len(widths) == 1 {
		return nil
	}
	if list.hasNotes = list.hasNotes && len(afterColumns) > 1; list.hasNotes {
		list.after = 1
	}
	l := &Layout{Splitter: list, LinesAbove: s.lines[first].number - 1, Informal: true, WidthFrom: usualLine}
	if list.hasName {
		l.Columns = []cells.Column{{Field: table.Field{Name: "name"}}}
	}
	ra := len(l.Columns)
	l.Columns = append(l.Columns, make([]cells.Column, 2+list.after)...)

	above := slices.DeleteFunc(slices.Concat(s.comments, s.lines[:first]), func(line sampleLine) bool { return line.number > l.LinesAbove })
	for _, line := range slices.Backward(above) {
		isNamed := len(line.cells) == len(l.Columns) && hasPositionNames(line.cells[ra:ra+2])
		switch {
		case isNamed:
			for i, name := range line.cells {
				l.Columns[i].Name = name
			}
			return l
		case len(line.cells) == s.width && !isProse(line) && (len(widths) == 1 || spaced == 0 || hasPositionNames(line.cells)):
			return nil // it names every word of a line
		}
	}
	for _, line := range s.lines[:first] {
		if countIf(line.cells, isValue) > 1 {
			l.LinesAbove = min(l.LinesAbove, line.number-1) // a damaged row, which must not pass for a title
		} else if hasPositionNames(line.cells) && spaced == 0 {
			return nil
		}
	}
	s.nameRADec(l, ra)
	return l
}

// namePosition looks for a position among columns without names: hours to seconds in six of them, or else the first
// two that are angles. Integers before them are taken for ids.
func (s *sample) namePosition(l *Layout, rows []sampleLine) {
	rows = slices.DeleteFunc(slices.Clone(rows), func(row sampleLine) bool { return len(row.cells) != s.width })
	most := func(test func(cells []string) bool) bool {
		return 2*countIf(rows, func(row sampleLine) bool { return test(row.cells) }) > len(rows)
	}
	parts := []string{"RAh", "RAm", "RAs", "DEd", "DEm", "DEs"}
	for at := 0; at < 2 && at+len(parts) <= s.width; at++ {
		if most(func(c []string) bool {
			return isSexagesimal(strings.Join(c[at:at+3], " ")) && isSexagesimal(strings.Join(c[at+3:at+6], " ")) && isWithin(c[at], 0, 23)
		}) {
			s.nameColumns(l, at, parts...)
			return
		}
	}
	isLatitude := func(cell string) bool { return isSexagesimal(cell) || isWithin(cell, -90, 90) }
	isLongitude := func(cell string) bool { return isSexagesimal(cell) || isWithin(cell, -180, 360) }
	at := -1
	for i := range s.width - 1 {
		if s.numeric[i] && (i == s.width-2 || slices.ContainsFunc(rows, func(row sampleLine) bool { return isValue(row.cells[i]) && !isInteger(row.cells[i]) })) {
			at = i
			break
		}
	}
	for i := s.width - 2; i >= 0; i-- {
		if most(func(c []string) bool { return isSexagesimal(c[i]) && isSexagesimal(c[i+1]) }) {
			at = i
		}
	}
	if at >= 0 && most(func(c []string) bool { return isLongitude(c[at]) && isLatitude(c[at+1]) }) {
		if s.nameRADec(l, at); at == 1 && slices.ContainsFunc(rows, func(row sampleLine) bool { return row.cells[0] != "" }) {
			l.Columns[0].Name = "name"
		}
		return
	}
	l.Warnings = append(l.Warnings, "no line names the columns, so they are called col1, col2 and so on")
}

func isInteger(cell string) bool { return strings.Trim(cell, "+-0123456789") == "" }

func isWithin(cell string, least, most float64) bool {
	value, err := strconv.ParseFloat(strings.NewReplacer(",", ".", "−", "-").Replace(cell), 64)
	return err == nil && value >= least && value <= most
}

func (s *sample) nameRADec(l *Layout, at int) { s.nameColumns(l, at, "ra", "dec") }

// nameColumns names a position from a column on, unless the text above the rows hints that it is something else.
func (s *sample) nameColumns(l *Layout, at int, names ...string) {
	for _, line := range slices.Concat(s.comments, s.lines) {
		if hint := otherFrame().FindString(line.text); line.number <= l.LinesAbove && hint != "" {
			l.Warnings = append(l.Warnings, fmt.Sprintf("no line names the columns, and line %d speaks of %q, so none is taken for an ICRS position", line.number, hint))
			return
		}
	}
	for i, name := range names {
		l.Columns[at+i].Name = name
	}
	l.Warnings = append(l.Warnings, fmt.Sprintf("no line names the columns, so columns %d to %d are taken for right ascension and declination (ICRS)", at+1, at+len(names)))
}
