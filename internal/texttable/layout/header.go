package layout

import (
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

var (
	positionName = lazy.Pattern(`(?i)^_?((ra|r\.a\.|dec?l?|alpha|delta|α|δ)(_?[jb]?\d{4}|jd?|_?icrs|_?deg|[hd]ms|[hdms])?|right.?ascension|declination|` +
		`[ge]?lon|[ge]?lat|[lb](ii)?)($|[^a-z0-9])`)
	unit = sync.OnceValue(func() *regexp.Regexp {
		const one = `((mas|uas|[mk]?m|cm|nm|um|µm|[mu]?mag|deg(rees?)?|°|rad(ians?)?|arc(sec|min)|h|hrs?|hours?|hourangle|min|s|sec|d|days?|[kMG]?yr|year|` +
			`[kMG]?pc|au|[mu]?Jy|K|[kMG]?Hz|[kMG]?eV|erg|W|dex|pix(els?)?|counts?|ct|adu|Angstrom|[MLR]sun|sol(Mass|Lum|Rad)|%|` +
			`hh?[: ]?mm?[: ]?ss?(\.s+)?|[+-]?dd?[: ]?mm?[: ]?ss?(\.s+)?|[JB]\d{4}(\.0)?)(\^|\*\*)?-?\d?)`
		return regexp.MustCompile(`(?i)^(` + one + `([ ./*]+` + one + `)*|\[.*\]|\(.*\))$`)
	})
	proseWord = lazy.Pattern(`(?i)(^|\s)(my|our|the|of|for|from|and|with|some|this|list|targets|sources|stars|objects|coordinates|positions|` +
		`catalog(ue)?|exported|generated|created)[.:,]?(\s|$)`)
	rdbType = lazy.Pattern(`^\d*[NSns][<>]?$`)
)

func hasPositionName(names []string) bool {
	return slices.ContainsFunc(names, positionName().MatchString)
}

func hasPositionNames(names []string) bool { return countIf(names, positionName().MatchString) > 1 }

func isIdentifierName(name string) bool {
	return slices.Contains([]string{"name", "id", "target", "object", "designation"}, strings.ToLower(name))
}

func isSaid(cell string) bool { return !cells.IsMissing(cell) }

// isUnits reports whether a line gives units: most that it says is a known one or in brackets, and none is a number.
func isUnits(line sampleLine) bool {
	return 2*countIf(line.cells, unit().MatchString) > countIf(line.cells, isSaid) && !slices.ContainsFunc(line.cells, isValue)
}

// isProse reports whether a line is a title, even if it happens to have a word for each column.
func isProse(line sampleLine) bool {
	return !hasPositionName(line.cells) && proseWord().MatchString(line.text)
}

// withUnitsJoined puts each unit in brackets back beside its name, in a line such as "RA (deg) Dec (deg)".
func withUnitsJoined(words []string) (names []string) {
	for _, word := range words {
		if len(names) > 0 && trimBrackets(word) != word {
			names[len(names)-1] += " " + word
		} else {
			names = append(names, word)
		}
	}
	return names
}

// fits reports whether a line could name the columns. Lines may differ in the delimiters at their ends.
func (s *sample) fits(line sampleLine) bool {
	if s.isSpaced() && isProse(line) {
		return false
	}
	filled := len(line.cells)
	for filled > 0 && line.cells[filled-1] == "" {
		filled--
	}
	last := s.lines[len(s.lines)-1].cells
	return filled <= s.width && (len(line.cells) >= s.width || len(line.cells) == s.width-1 && len(last) == s.width && last[s.width-1] == "")
}

// merit ranks the lines that could be the header. Titles, and headings over groups of columns, leave cells empty.
func merit(line sampleLine) int {
	score := countIf(line.cells, isFilled)
	if hasPositionName(line.cells) {
		score += records.MaxColumns * min(countIf(line.cells, positionName().MatchString), 2)
	}
	return score
}

// findHeader picks the line of names from those above the first row, where a comment comes second to any other.
func (s *sample) findHeader(above []sampleLine, firstRow int) (header sampleLine, found bool) {
	candidates := slices.DeleteFunc(slices.Clone(above), func(line sampleLine) bool { return !s.fits(line) })
	if !slices.Contains(s.numeric, true) { // nothing tells the rows from the header, so it is the first full line
		full := slices.IndexFunc(candidates, func(line sampleLine) bool { return 2*countIf(line.cells, isFilled) > s.width })
		candidates = candidates[:min(max(full, 0)+1, len(candidates))]
	}
	isAllNames := func(line sampleLine) bool {
		return countIf(line.cells, isFilled) == s.width && !isUnits(line) && !slices.ContainsFunc(line.cells, isValue)
	}
	if !slices.ContainsFunc(candidates, func(line sampleLine) bool { return hasPositionNames(line.cells) || isAllNames(line) }) {
		for _, comment := range slices.Backward(s.comments) {
			isAbove := comment.number < firstRow && (len(above) == 0 || comment.number < above[0].number || len(candidates) == 0)
			if isAbove && s.fits(comment) && !s.isRow(comment) && (len(above) == 0 || s.width > 1 && hasPositionNames(comment.cells)) {
				candidates = append(candidates, comment)
			}
		}
	}
	if named := slices.DeleteFunc(slices.Clone(candidates), isUnits); len(named) > 0 && !hasPositionName(candidates[0].cells) {
		candidates = named
	}
	if len(candidates) == 0 {
		return header, false
	}
	return slices.MaxFunc(candidates, func(a, b sampleLine) int {
		if merit(a) == merit(b) && hasPositionNames(a.cells) {
			return a.number - b.number // a title may speak of RA and Dec too
		}
		return merit(a) - merit(b)
	}), true
}

// dropTitles sets aside the lines above one that names a position, if they are all shorter, as "Night,3" is.
func (s *sample) dropTitles() {
	at := slices.IndexFunc(s.lines, func(line sampleLine) bool { return hasPositionName(line.cells) })
	if at <= 0 || !hasPositionNames(s.lines[at].cells) || !s.fits(s.lines[at]) || s.isRow(s.lines[at]) {
		return
	}
	names := countIf(s.lines[at].cells, isFilled)
	if !slices.ContainsFunc(s.lines[:at], func(line sampleLine) bool { return countIf(line.cells, isFilled) >= names }) {
		s.titles, s.lines = s.lines[:at], s.lines[at:]
	}
}

// nameRowLabels adds the name that R's write.table and a printed pandas frame leave off for their column of row numbers.
func (s *sample) nameRowLabels() {
	header, rows := &s.lines[0], s.lines[1:]
	if len(header.cells) != s.width-1 || !hasPositionNames(header.cells) || len(rows) == 0 {
		return
	}
	for i, row := range rows {
		isLabelled := len(row.cells) == s.width && (header.text[0] == '"' && row.text[0] == '"' && isInteger(row.cells[0]) ||
			header.text[0] == ' ' && row.text[0] != ' ' && row.cells[0] == strconv.Itoa(i))
		if !isLabelled {
			return
		}
	}
	header.cells = slices.Insert(header.cells, 0, "")
}

// widenToHeader takes the width from the names where most rows leave off their last cells, but not all do.
func (s *sample) widenToHeader() {
	at := slices.IndexFunc(s.lines, func(line sampleLine) bool {
		return hasPositionNames(line.cells) && !slices.ContainsFunc(line.cells, isValue)
	})
	if at < 0 || s.isSpaced() {
		return
	}
	names := s.lines[at].cells
	if slices.ContainsFunc(s.lines[at+1:], func(line sampleLine) bool {
		return len(line.cells) == len(names) && slices.ContainsFunc(line.cells, isValue)
	}) {
		s.width = max(s.width, len(names))
	}
}

func (s *sample) asTable() (*Layout, error) {
	s.dropTitles()
	rowsFrom := slices.IndexFunc(s.lines, s.isRow)
	above, firstRow := s.lines, s.lines[len(s.lines)-1].number+1
	if rowsFrom >= 0 {
		above, firstRow = s.lines[:rowsFrom], s.lines[rowsFrom].number
	}
	l := &Layout{Splitter: s.splitter, Informal: true}
	if delimited, ok := s.splitter.(records.Delimited); ok && !s.isSpaced() {
		delimited.OneLine = false
		if l.Splitter = delimited; !s.numeric[0] {
			l.Comments = ShortComments
		}
	}
	header, found := s.findHeader(above, firstRow)
	if !found {
		return s.withoutHeader(l, above, rowsFrom)
	}
	isSentence := strings.TrimRight(header.text, ".!?:") != header.text
	if s.isSpaced() && rowsFrom < 0 && !hasPositionName(header.cells) && (isSentence || !s.isUniform()) {
		return nil, ErrNotTable // prose
	}
	l.LinesAbove, l.WidthFrom = header.number+strings.Count(header.text, "\n"), fmt.Sprint("the header on line ", header.number)
	l.Columns = make([]cells.Column, min(s.width, len(header.cells)))
	for i := range l.Columns {
		l.Columns[i].Name, l.Columns[i].Guarded = header.cells[i], !s.isSpaced()
		l.Names = append(l.Names, []byte(header.cells[i]))
	}
	// Between spaces an empty cell leaves no trace, so a short row does not show which one is missing.
	l.MayStopEarly = !s.isSpaced()
	s.readBelowHeader(l, header.number)
	s.warnOfNotes(l, header)
	return l, nil
}

var (
	positionNote = lazy.Pattern(`(?i)\b(fk4|b1950|b1900|(equinox|epoch|coord[a-z]*)\W+1950|(ra|ascension)\W+((is|in|decimal) )*(hours|radians))\b`)
	tellingName  = lazy.Pattern(`(?i)19[05]0|2000|icrs|fk4|hours|radians`)
)

// warnOfNotes points out a title or a comment that says of the positions what the names do not.
func (s *sample) warnOfNotes(l *Layout, header sampleLine) {
	if !hasPositionNames(header.cells) || tellingName().MatchString(header.text) {
		return
	}
	for _, line := range slices.Concat(s.comments, s.titles, s.lines) {
		if line.number >= header.number {
			continue
		}
		if note := positionNote().FindString(line.text); note != "" {
			l.Warnings = append(l.Warnings, fmt.Sprintf("line %d speaks of %q, but notes are not read: if that is true of the positions, "+
				"it must be in the setting frame, or in their names or units", line.number, note))
			return
		}
	}
}

func (s *sample) isUniform() bool {
	return !slices.ContainsFunc(s.lines, func(line sampleLine) bool { return len(line.cells) != s.width })
}

// readBelowHeader takes in the lines of units and of RDB's types, either of which may follow the names.
func (s *sample) readBelowHeader(l *Layout, headerLine int) {
	below := slices.DeleteFunc(slices.Concat(s.lines, s.comments), func(line sampleLine) bool { return line.number <= headerLine })
	slices.SortFunc(below, func(a, b sampleLine) int { return a.number - b.number })
	hasUnits := false
	for i, line := range below[:min(len(below), 2)] {
		if len(line.cells) < len(l.Columns) {
			return
		}
		switch words := line.cells[:len(l.Columns)]; {
		case i == 0 && l.Delimiter() == '\t' && len(words) > 1 && countIf(words, rdbType().MatchString) == len(words):
			for i, word := range words {
				if strings.ContainsAny(word, "Ss") {
					l.Columns[i].Type = table.Text
				}
			}
		case isUnits(line) && s.hasOverNumbers(words, isSaid) && !hasUnits:
			for i, word := range words {
				if isSaid(word) {
					l.Columns[i].Unit, hasUnits = strings.TrimSpace(trimBrackets(word)), true
				}
			}
		case strings.Trim(strings.Join(words, ""), "-") == "" && s.hasOverNumbers(words, isFilled): // dashes for no units
		default:
			return
		}
		l.LinesAbove = line.number
	}
}

func (s *sample) hasOverNumbers(words []string, test func(string) bool) bool {
	for i, word := range words {
		if s.numeric[i] && test(word) {
			return true
		}
	}
	return false
}

func trimBrackets(word string) string {
	if last := len(word) - 1; last > 0 && (word[0] == '[' && word[last] == ']' || word[0] == '(' && word[last] == ')') {
		return word[1:last]
	}
	return word
}

// withoutHeader numbers the columns, and names a position if there is one. What stands above must be only titles.
func (s *sample) withoutHeader(l *Layout, above []sampleLine, rowsFrom int) (*Layout, error) {
	if rowsFrom < 0 {
		return nil, ErrNotTable
	}
	rows := s.lines[rowsFrom:]
	for _, line := range above {
		if countIf(line.cells, isValue) == countIf(line.cells, isFilled) {
			return nil, WidthError(line.number, len(line.cells), usualLine, s.width)
		}
		if hasPositionNames(line.cells) || !s.isSpaced() && countIf(line.cells, isFilled) > 1 && 2*len(line.cells) > s.width {
			wrong := rows[max(0, slices.IndexFunc(rows, func(row sampleLine) bool { return len(row.cells) != len(line.cells) }))]
			return nil, WidthError(wrong.number, len(wrong.cells), fmt.Sprint("the header on line ", line.number), len(line.cells))
		}
	}
	l.LinesAbove, l.WidthFrom, l.Columns = rows[0].number-1, usualLine, make([]cells.Column, s.width)
	if len(above) > 0 {
		l.Warnings = append(l.Warnings, fmt.Sprintf("the text above line %d is passed over as a title", rows[0].number))
	}
	s.namePosition(l, rows)
	return l, nil
}
