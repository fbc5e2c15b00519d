package layout

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/skyquery-go/skyquery/internal/lazy"
	"github.com/skyquery-go/skyquery/internal/texttable/cells"
	"github.com/skyquery-go/skyquery/internal/texttable/records"
	"github.com/skyquery-go/skyquery/table"
)

var (
	describedFiles  = lazy.Pattern(`(?i)^\s*byte-(?:by|per)-byte description(?: of(?: files?)?)?\s*:?(.*)`)
	describedColumn = lazy.Pattern(`^\s*(\d{1,7})(?:\s*-\s*(\d{1,7}))?\s+(\d{0,4})([AIFED])(\d{1,5})(?:\.\d+)?\s+(\S+)\s+(\S+)\s*(.*)`)
	// explanationMarks are the mark of a note, limits, then ? if the value may be missing with its mark, then an order.
	explanationMarks = lazy.Pattern(`^\*?(?:[\[\]][^\[\]]*[\[\]])?(\?)(?:=(\S*))?(?:[-+]=?)?\s*`)
)

func isSectionRule(line string) bool {
	line = strings.TrimSpace(line)
	return len(line) >= 6 && (strings.Trim(line, "-") == "" || strings.Trim(line, "=") == "")
}

// findMRT reads a table that follows its own byte-by-byte description, as the AAS journals publish them.
func findMRT(h *head) (*Layout, error) {
	const latestStart = 400
	start, title := -1, ""
	for i, line := range h.from(0) {
		if text, found := strings.CutPrefix(line, "Table:"); found {
			title = strings.TrimSpace(text)
		}
		if describedFiles().MatchString(line) {
			start = i
		}
		if start >= 0 || i > latestStart || h.isLong() {
			break
		}
	}
	if start < 0 {
		return nil, nil
	}
	l, end, err := readByteByByte(h, start)
	if err != nil {
		return nil, err
	}
	// Notes may follow, with rules among them. The rows are below the last rule.
	const longestNote = 5000
	l.Header.Description, l.LinesAbove = title, end+1
	isReadMe := false
	for i, line := range h.from(end + 1) {
		if isSectionRule(line) {
			l.LinesAbove, isReadMe = i+1, false
		}
		if isReadMe = isReadMe || strings.HasPrefix(line, "(End)"); describedFiles().MatchString(line) {
			isReadMe = true
			break
		}
		if i > l.LinesAbove+longestNote || h.isLong() {
			break
		}
	}
	if isReadMe {
		return nil, errors.New("the file is the ReadMe of a CDS catalog: give one of the data files that it describes, and keep it beside that")
	}
	return l, nil
}

// readByteByByte reads the description whose title is at a place, and returns the place of the rule that ends it.
func readByteByByte(h *head, start int) (_ *Layout, end int, err error) {
	l := &Layout{Comments: NoComments}
	var fixed records.Fixed
	for i, line := range h.from(start + 1) {
		match := describedColumn().FindStringSubmatch(line)
		switch {
		case l.Columns != nil && isSectionRule(line):
			l.Splitter = fixed
			return l, i, checkOverlap(fixed.Spans)
		case match != nil:
			if err := l.addCDSColumn(&fixed, match); err != nil {
				return nil, 0, fmt.Errorf("line %d: %w", i+1, err)
			}
		case l.Columns != nil && len(line)-len(strings.TrimLeft(line, " ")) < 8 && strings.TrimSpace(line) != "" && line[0] != '\t':
			return nil, 0, fmt.Errorf("line %d: %.60q does not describe a column by bytes, format, unit and label", i+1, line)
		case l.Columns != nil:
			const longEnough = 4096
			if last := &l.Columns[len(l.Columns)-1]; len(last.Description) < longEnough {
				last.Description = strings.TrimSpace(last.Description + " " + strings.TrimSpace(line))
			}
		}
	}
	return nil, 0, fmt.Errorf("the file is truncated: it ends on line %d, inside its byte-by-byte description", len(h.lines))
}

// checkOverlap allows a few columns to share bytes, as a name and its parts do, but not to multiply a line at will.
func checkOverlap(spans []records.Span) error {
	const mostTimes = 8
	edges := map[int]int{}
	for _, span := range spans {
		edges[span.From]++
		edges[span.To]--
	}
	times := 0
	for _, place := range slices.Sorted(maps.Keys(edges)) {
		if times += edges[place]; times > mostTimes {
			return fmt.Errorf("byte %d lies in more than the limit of %d columns", place+1, mostTimes)
		}
	}
	return nil
}

// fortranType returns the type of a format such as F5.2 by its letter, or 0 if it has none.
func fortranType(letter string) table.Type {
	return map[string]table.Type{"A": table.Text, "I": table.Int64, "F": table.Float64, "E": table.Float64, "D": table.Float64}[strings.ToUpper(letter)]
}

func (l *Layout) addCDSColumn(fixed *records.Fixed, match []string) error {
	number := func(text string) int { n, _ := strconv.Atoi(text); return n }
	from, to, repeats := number(match[1])-1, number(cmp.Or(match[2], match[1])), max(number(match[3]), 1)
	if from < 0 || to <= from || (to-from)%repeats != 0 {
		return fmt.Errorf("column %s cannot lie in the bytes %d to %d", match[7], from+1, to)
	}
	if len(l.Columns) > records.MaxColumns {
		return errTooWide
	}
	c := cells.Column{Field: table.Field{Name: match[7], Type: fortranType(match[4]), Unit: match[6], Description: strings.TrimSpace(match[8])}}
	if strings.Trim(c.Unit, "-") == "" {
		c.Unit = ""
	}
	if marks := explanationMarks().FindStringSubmatch(c.Description); marks != nil {
		c.Null, c.Description = marks[2], c.Description[len(marks[0]):]
	} else if c.Type != table.Text {
		l.LeastBytes = max(l.LeastBytes, to)
	}
	c.Frame = frameInDescription(c.Field)
	for i, width := 0, (to-from)/repeats; i < repeats; i++ {
		fixed.Spans = append(fixed.Spans, records.Span{From: from + i*width, To: from + (i+1)*width})
		if l.Columns = append(l.Columns, c); repeats > 1 {
			l.Columns[len(l.Columns)-1].Name = fmt.Sprint(c.Name, "_", i+1)
		}
	}
	return nil
}

var (
	equatorialName = lazy.Pattern(`(?i)^_?(ra|de)`)
	// statedEquinox is such as (B1950), (1900), 1950.0 or Equinox=J2000, and what marks it as an epoch or as converted from.
	statedEquinox = lazy.Pattern(`(?i)(\bep(?:och)?\W{0,3}|\bfrom\W{0,3})?\b(ICRS|[BJ]?(?:18[57]5|19[05]0|1975|2000))\b`)
	statedEpoch   = lazy.Pattern(`(?i)\bep(?:och)?\W{0,3}([BJ]?\d{4}(?:\.\d+)?)`)
)

// frameInDescription returns the frame of a right ascension or declination, which CDS states only in words.
func frameInDescription(f table.Field) (frame table.Frame) {
	words := strings.ToLower(f.Description)
	if !equatorialName().MatchString(f.Name) || !strings.Contains(words, "ascension") && !strings.Contains(words, "declination") &&
		!slices.Contains([]string{"h", "min", "s", "deg", "arcmin", "arcsec", "rad", "h:m:s", "d:m:s"}, f.Unit) && f.Name != "DE-" {
		return frame
	}
	if epoch := statedEpoch().FindStringSubmatch(f.Description); epoch != nil {
		frame.Epoch = strings.ToUpper(epoch[1])
	}
	isNamedModern := strings.Contains(f.Name, "2000") || strings.Contains(strings.ToUpper(f.Name), "ICRS")
	for _, match := range statedEquinox().FindAllStringSubmatch(f.Description, -1) {
		switch year := strings.TrimLeft(strings.ToUpper(match[2]), "BJ"); {
		case strings.HasPrefix(strings.ToLower(match[1]), "from"), match[1] != "" && year == "1975":
			continue
		case year == "ICRS":
			frame.System, frame.Equinox = "ICRS", ""
		case year == "2000":
			frame.System, frame.Equinox = "FK5", "J2000"
		case isNamedModern:
			continue
		case strings.HasPrefix(match[2], "J"):
			frame.System, frame.Equinox = "FK5", match[2]
		default:
			frame.System, frame.Equinox = "FK4", "B"+year
		}
		if match[1] == "" { // old catalogs say epoch for equinox, so that counts only if nothing else is said
			break
		}
	}
	return frame
}

// findInReadMe reads the description of a local file from the ReadMe beside it, if there is one that names the file.
func findInReadMe(dataPath string) (*Layout, error) {
	if dataPath == "" {
		return nil, nil
	}
	folder, name := filepath.Split(strings.TrimSuffix(dataPath, ".gz"))
	// The files of several catalogs can share a folder as NAME_ReadMe and NAME_table1.dat.
	prefixes := []string{""}
	for i, r := range name {
		if r == '_' {
			prefixes = append(prefixes, name[:i+1])
		}
	}
	for _, prefix := range prefixes {
		for _, readMe := range []string{"ReadMe", "ReadMe.txt"} {
			l, err := describedIn(filepath.Join(folder, prefix+readMe), name[len(prefix):])
			if err != nil {
				return nil, fmt.Errorf("%s: %w", prefix+readMe, err)
			}
			if l != nil {
				return l, nil
			}
		}
	}
	return nil, nil
}

func describedIn(readMePath, name string) (*Layout, error) {
	if info, err := os.Stat(readMePath); err != nil || !info.Mode().IsRegular() {
		return nil, nil //nolint:nilerr // most files have no ReadMe
	}
	file, err := os.Open(readMePath)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	h, rows := &head{reader: records.NewReader(file)}, 0
	isName := func(pattern string) bool {
		whole, _ := path.Match(pattern, name)
		part, _ := path.Match(pattern+".[0-9][0-9]", name) // large files come in numbered parts
		return whole || part || pattern+".dat" == name
	}
	for i, line := range h.from(0) {
		if summary := strings.Fields(line); len(summary) > 2 && summary[0] == name && rows == 0 {
			rows, _ = strconv.Atoi(summary[2]) // 0 promises nothing
		}
		match := describedFiles().FindStringSubmatch(line)
		if match != nil && slices.ContainsFunc(strings.Fields(strings.ReplaceAll(match[1], ",", " ")), isName) {
			l, _, err := readByteByByte(h, i)
			if err == nil {
				l.DeclaredRows, l.DeclaredBy = rows, "the ReadMe"
			}
			return l, err
		}
	}
	return nil, nil
}
