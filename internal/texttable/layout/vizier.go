package layout

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/skyquery-go/skyquery/internal/suggest"
	"github.com/skyquery-go/skyquery/internal/texttable/cells"
	"github.com/skyquery-go/skyquery/internal/texttable/records"
	"github.com/skyquery-go/skyquery/table"
)

func isVizieR(h *head) bool {
	for _, line := range h.from(0) {
		if strings.HasPrefix(line, "#Column\t") || strings.HasPrefix(line, "#INFO\tError=") {
			return true
		}
		if line != "" && line[0] != '#' {
			break
		}
	}
	return false
}

// vizierTable is one of the tables in a reply of VizieR: comments that describe it, then lines of names, units and
// dashes, then rows.
type vizierTable struct {
	Layout
	described map[string]cells.Column
	// top is its first lines that are not comments, and topLines their numbers.
	top      []string
	topLines []int
}

// vizierReply is what the comments of a reply say, wherever they are in it.
type vizierReply struct {
	tables             []*vizierTable
	failure, truncated string
}

// findVizieR reads the whole text, since more tables and a failure may follow the rows of the first.
func findVizieR(ctx context.Context, open func() io.Reader, wanted string) (*Layout, error) {
	var reply vizierReply
	reader, commentBytes := records.NewReader(open()), 0
	for number := 1; ; number++ {
		line, err := reader.Line()
		if errors.Is(err, io.EOF) {
			break
		}
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return nil, err
		}
		const topLines = 3
		switch t := reply.last(); {
		case bytes.HasPrefix(line, []byte("#")):
			if commentBytes += len(line) + lineBytes; commentBytes > maxHeadBytes {
				return nil, fmt.Errorf("line %d: the comments are longer than the limit of %d MiB", number, maxHeadBytes>>20)
			}
			reply.readComment(string(line), number)
		case t != nil && len(t.top) < topLines && (len(line) > 0 || len(t.top) == 1):
			t.top, t.topLines = append(t.top, string(line)), append(t.topLines, number)
		}
	}
	if reply.failure != "" && reply.truncated == "" { // VizieR also reports stopping at its row limit as a failure
		return nil, archiveError(reply.failure)
	}
	return reply.choose(wanted)
}

func (r *vizierReply) last() *vizierTable {
	if len(r.tables) == 0 {
		return nil
	}
	return r.tables[len(r.tables)-1]
}

func (r *vizierReply) readComment(line string, number int) {
	words, t := strings.Split(line, "\t"), r.last()
	if words[0] == "#Table" || words[0] == "#Column" && (t == nil || t.top != nil) {
		if t != nil {
			t.LastLine = number
		}
		t = &vizierTable{described: map[string]cells.Column{}}
		r.tables = append(r.tables, t)
	}
	switch key, value, _ := strings.Cut(line, ": "); {
	case words[0] == "#INFO" && strings.Contains(line, "truncated result"):
		r.truncated = "VizieR cut this result at its row limit, so it may lack rows"
	case strings.HasPrefix(line, "#INFO\tError="):
		r.failure = cmp.Or(r.failure, strings.TrimPrefix(line, "#INFO\tError="))
	case t == nil || t.top != nil:
	case words[0] == "#Column" && len(words) > 2:
		t.described[words[1]] = vizierColumn(words)
	case key == "#Name":
		t.Header.Name = strings.TrimSpace(value)
	case key == "#Title":
		t.Header.Description = strings.TrimSpace(value)
	}
}

// vizierColumn reads the words #Column, name, (format), description and [ucd=...].
func vizierColumn(words []string) cells.Column {
	c := cells.Column{Field: table.Field{Name: words[1]}}
	if format := strings.Trim(words[2], "() "); format != "" {
		c.Type = fortranType(format[:1])
	}
	for _, word := range words[3:] {
		if ucd, found := strings.CutPrefix(word, "[ucd="); found {
			c.UCD, _, _ = strings.Cut(ucd, "]")
		} else {
			c.Description = cmp.Or(c.Description, strings.TrimSpace(explanationMarks().ReplaceAllString(word, "")))
		}
	}
	return c
}

func (r *vizierReply) choose(wanted string) (*Layout, error) {
	var names []string
	for i, t := range r.tables {
		names = append(names, cmp.Or(t.Header.Name, strconv.Itoa(i+1)))
	}
	at := slices.IndexFunc(r.tables, func(t *vizierTable) bool { return t.top != nil })
	if wanted != "" {
		at = slices.IndexFunc(names, func(name string) bool { return strings.EqualFold(name, wanted) })
		if number, err := strconv.Atoi(wanted); err == nil && number >= 1 && number <= len(names) {
			at = number - 1
		}
		if at < 0 {
			return nil, fmt.Errorf("no table %q: %s", wanted, suggest.Among(wanted, "tables", names))
		}
	}
	if at < 0 || r.tables[at].top == nil {
		return nil, errors.New("VizieR's reply has no line of column names: it found nothing, or the file is truncated")
	}
	l := r.tables[at].layout()
	if r.truncated != "" {
		l.Warnings = append(l.Warnings, r.truncated)
	}
	if wanted == "" && len(names) > 1 {
		l.Warnings = append(l.Warnings, fmt.Sprintf("the file holds %d tables, and %s is read: set table to choose among %s", len(names), names[at], suggest.List(names)))
	}
	return l, nil
}

func (t *vizierTable) layout() *Layout {
	l := &t.Layout
	delimiter := slices.MaxFunc([]string{"\t", ";", "|", ","}, func(a, b string) int { return strings.Count(t.top[0], a) - strings.Count(t.top[0], b) })
	l.Splitter, l.LinesAbove = records.Delimited{Delimiter: delimiter[0], OneLine: true}, t.topLines[0]
	var units []string
	isDashes := func(line string) bool { return strings.Contains(line, "-") && strings.Trim(line, "- "+delimiter) == "" }
	if rule := slices.IndexFunc(t.top, isDashes); rule > 0 {
		if l.LinesAbove = t.topLines[rule]; rule == 2 {
			units = split(l.Splitter, t.top[1])
		}
	}
	for i, name := range split(l.Splitter, t.top[0]) {
		c := t.described[name]
		if c.Name = name; i < len(units) {
			c.Unit = units[i]
		}
		if strings.Contains(c.Unit, ":") {
			c.Type = table.Text // the format may still be that of the stored degrees
		}
		c.Frame = frameInDescription(c.Field)
		l.Columns = append(l.Columns, c)
	}
	return l
}
