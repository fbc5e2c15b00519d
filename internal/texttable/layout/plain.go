package layout

import (
	"fmt"
	"slices"
	"strings"

	"github.com/skyquery-go/skyquery/internal/lazy"
	"github.com/skyquery-go/skyquery/internal/texttable/cells"
	"github.com/skyquery-go/skyquery/internal/texttable/records"
)

// sampleLine is one of the first lines that are not blank.
type sampleLine struct {
	number int
	text   string
	cells  []string
}

// sample is the start of a table that declares nothing, as people and spreadsheets save them.
type sample struct {
	// lines are neither comments nor rules. Comments are without their #.
	lines, comments, rules []sampleLine
	titles                 []sampleLine
	splitter               records.Splitter
	// width is the usual number of cells in a line, and numeric tells which columns hold numbers or angles.
	width   int
	numeric []bool
}

func readSample(h *head) *sample {
	s := new(sample)
	next := 0
	for i, line := range h.from(0) {
		switch text := strings.TrimSpace(line); {
		case i < next:
		case strings.Trim(text, " \t,;|\"") == "":
		case text[0] == '#':
			s.comments = append(s.comments, sampleLine{number: i + 1, text: strings.TrimLeft(strings.TrimLeft(line, " \t"), "#")})
		case IsRule([]byte(text)):
			s.rules = append(s.rules, sampleLine{number: i + 1, text: line})
		default:
			line, next = h.record(i)
			s.lines = append(s.lines, sampleLine{number: i + 1, text: line})
		}
		// A spreadsheet may save a million blank rows below a short table.
		const sampleLines, blankLines = 200, 10_000
		if len(s.lines) == sampleLines || len(s.lines) > 2 && h.isLong() || len(s.lines) > 0 && i > next+blankLines {
			break
		}
	}
	return s
}

// record returns the line at a place, joined with those below if a quoted cell goes on there, and the next place.
func (h *head) record(start int) (text string, next int) {
	const mostLines, mostBytes = 100, 64 << 10
	for _, delimiter := range []byte{',', ';', '\t'} {
		var joined []byte
		for i, line := range h.from(start) {
			if joined = append(append(joined, line...), '\n'); i > start+mostLines || len(joined) > mostBytes {
				break
			}
			if (records.Delimited{Delimiter: delimiter}).End(joined) >= 0 {
				if i > start {
					return string(joined[:len(joined)-1]), i + 1
				}
				break
			}
		}
	}
	return h.lines[start], start + 1
}

func findPlain(h *head) (*Layout, error) {
	s := readSample(h)
	if len(s.lines) == 0 && len(s.comments) > 0 { // a table without rows, whose names are a comment
		s.lines = slices.Clone(s.comments[len(s.comments)-1:])
		if !hasPositionName(strings.FieldsFunc(s.lines[0].text, func(r rune) bool { return strings.ContainsRune(" \t,;|", r) })) {
			return nil, fmt.Errorf("%w: it holds only comments", ErrNotTable)
		}
	}
	if len(s.lines) == 0 {
		return nil, ErrNotTable
	}
	isAgreed := s.chooseSplitter()
	if s.width > records.MaxColumns {
		return nil, errTooWide
	}
	s.nameRowLabels()
	s.widenToHeader()
	if s.isSpaced() || s.width == 1 {
		if l := s.asCoordinateList(); l != nil {
			return l, nil
		}
	}
	if !isAgreed {
		return nil, ErrNotTable
	}
	s.findNumericColumns()
	return s.asTable()
}

func (s *sample) isSpaced() bool { return s.splitter == records.Splitter(spaces) }

var spaces = records.Delimited{Delimiter: ' '}

// agreement returns the most usual number of cells in the lines, if it is more than 1, and how many lines have it.
func (s *sample) agreement(splitter records.Splitter) (width, lines int) {
	counts := map[int]int{}
	for _, line := range s.lines {
		count := len(split(splitter, line.text))
		if counts[count]++; count > 1 && counts[count] >= lines {
			width, lines = count, counts[count]
		}
	}
	return width, lines
}

var commaDecimal = lazy.Pattern(`^[-+−]?\d+,\d+$`)

// chooseSplitter picks the delimiter on whose count of cells most lines agree, and reports whether enough do.
func (s *sample) chooseSplitter() (isAgreed bool) {
	var best records.Delimited
	agreeing := 0
	for _, delimiter := range []byte{'\t', ';', '|', ','} { // commas last, since they may be decimal ones
		candidate := records.Delimited{Delimiter: delimiter, OneLine: true}
		if width, lines := s.agreement(candidate); lines > agreeing {
			best, s.width, agreeing = candidate, width, lines
		}
	}
	first, last := s.lines[0].text, s.lines[len(s.lines)-1].text
	spacedWidth, spacedLines := s.agreement(spaces)
	isSpacedThroughout := spacedLines == len(s.lines) && agreeing < spacedLines &&
		(best.Delimiter == '\t' || strings.IndexByte(first, best.Delimiter) < 0)
	hasDecimalCommas := best.Delimiter == ',' && countIf(strings.Fields(last), commaDecimal().MatchString) > 1
	isNamed := agreeing > 0 && slices.ContainsFunc(s.lines, func(line sampleLine) bool { return hasPositionNames(split(best, line.text)) })
	if 2*agreeing < len(s.lines) && !isNamed || isSpacedThroughout || hasDecimalCommas {
		best, s.width, agreeing = spaces, spacedWidth, spacedLines
	}
	s.splitter = best
	switch ruled := s.ruledColumns(); {
	case best == spaces && ruled != nil:
		s.splitter, s.width, agreeing = records.Fixed{Spans: ruled}, len(ruled), len(s.lines)
	case best == spaces && (agreeing == 0 && len(s.lines) > 1 || isIdentifierName(strings.TrimSpace(first))):
		s.width, agreeing = 1, len(s.lines)
		if s.splitter = (records.Delimited{Delimiter: '\t'}); strings.Contains(last, "\t") {
			agreeing = 0
		}
	}
	for _, lines := range [][]sampleLine{s.lines, s.comments} {
		for i := range lines {
			if lines[i].cells = split(s.splitter, lines[i].text); s.isSpaced() && hasPositionNames(lines[i].cells) {
				lines[i].cells = withUnitsJoined(lines[i].cells)
			}
		}
	}
	return 2*agreeing >= len(s.lines) || isNamed && best != spaces
}

var dashes = lazy.Pattern(`[-=]+`)

// ruledColumns returns the columns that the runs of a rule under the names mark out, if every line keeps to them.
func (s *sample) ruledColumns() (spans []records.Span) {
	if len(s.rules) == 0 || strings.Trim(s.rules[0].text, "-= ") != "" || s.rules[0].number < s.lines[0].number-1 {
		return nil
	}
	runs := dashes().FindAllStringIndex(s.rules[0].text, records.MaxColumns+1)
	if len(runs) < 2 {
		return nil
	}
	for _, line := range s.lines {
		characters := []rune(line.text)
		for _, run := range runs[1:] {
			if run[0] <= len(characters) && characters[run[0]-1] != ' ' && line.number >= s.rules[0].number-1 {
				return nil
			}
		}
	}
	from := 0
	for _, run := range runs[1:] {
		spans, from = append(spans, records.Span{From: from, To: run[0]}), run[0]
	}
	return append(spans, records.Span{From: from, To: records.MaxBytes})
}

func countIf[T any](items []T, test func(T) bool) (count int) {
	for _, item := range items {
		if test(item) {
			count++
		}
	}
	return count
}

func isFilled(cell string) bool { return cell != "" }

// isValue reports whether a cell is a number or an angle, as no name is likely to be.
func isValue(cell string) bool { return cells.IsNumber(cell) || isSexagesimal(cell) }

// findNumericColumns goes by the later half of the lines, where titles and headers have ended.
func (s *sample) findNumericColumns() {
	balance := make([]int, s.width)
	isSeen := make([]bool, s.width)
	for _, line := range s.lines[len(s.lines)/2:] {
		for i, cell := range line.cells[:min(len(line.cells), s.width)] {
			if isValue(cell) {
				balance[i], isSeen[i] = balance[i]+1, true
			} else if !cells.IsMissing(cell) {
				balance[i]--
			}
		}
	}
	s.numeric = make([]bool, s.width)
	for i := range s.numeric {
		s.numeric[i] = isSeen[i] && balance[i] >= -2 // there may be a header and units among few lines
	}
}

// isRow reports whether a line is data, by how it compares with the numeric columns.
func (s *sample) isRow(line sampleLine) bool {
	if len(line.cells) != s.width {
		values := countIf(line.cells, isValue)
		return values >= 2 && 2*values >= countIf(line.cells, isFilled) && 2*len(line.cells) > s.width
	}
	values, words := 0, 0
	for i, cell := range line.cells {
		switch {
		case !s.numeric[i] || cells.IsMissing(cell):
		case isValue(cell):
			values++
		default:
			words++
		}
	}
	return values > words && (words == 0 || !hasPositionName(line.cells))
}
