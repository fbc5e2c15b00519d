package delimited

import (
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
)

// ErrNotDelimited says that a file has no lines with a delimiter in common.
var ErrNotDelimited = errors.New("no header line with commas, tabs, semicolons or bars between the names")

// layout is how the fields of a file are written.
type layout struct {
	delimiter rune
	// headerLine counts from 1. What lies above it is titles and comments.
	headerLine int
	names      []string
}

// sampleLine is one of the first lines that are neither blank nor comments.
type sampleLine struct {
	number int
	text   string
}

func readSample(source *lines) (sample []sampleLine, lastComment sampleLine, err error) {
	const sampleLines = 200
	for number := 1; len(sample) < sampleLines; number++ {
		line, err := source.next()
		if errors.Is(err, io.EOF) {
			break
		}
		switch text := string(line); {
		case err != nil:
			return nil, sampleLine{}, fmt.Errorf("line %d: %w", number, err)
		case strings.ContainsRune(text, 0):
			return nil, sampleLine{}, ErrNotDelimited
		case number == 1 && strings.HasPrefix(text, "# %ECSV"):
			return nil, sampleLine{}, errors.New("ECSV cannot be read, since its units would be lost: save the table as CSV, FITS or VOTable")
		case strings.HasPrefix(text, "#") && len(sample) == 0:
			lastComment = sampleLine{number, strings.TrimLeft(text, "# ")}
		case strings.Trim(text, " \t,;|\"") != "" && !strings.HasPrefix(text, "#"):
			sample = append(sample, sampleLine{number, text})
		}
	}
	return sample, lastComment, nil
}

func newRecordReader(r io.Reader, delimiter rune) *csv.Reader {
	reader := csv.NewReader(r)
	reader.Comma, reader.FieldsPerRecord, reader.ReuseRecord = delimiter, -1, true
	reader.TrimLeadingSpace = delimiter != '\t'
	return reader
}

func splitLine(text string, delimiter rune) []string {
	reader := newRecordReader(strings.NewReader(text), delimiter)
	reader.LazyQuotes = true // the line may be part of a longer record
	fields, _ := reader.Read()
	return fields
}

// findLayout picks the delimiter on whose count of fields most lines agree. The header is the first line with
// that count, unless it is a title padded with delimiters, as spreadsheets save one.
func findLayout(source *lines) (layout, error) {
	sample, lastComment, err := readSample(source)
	if err != nil {
		return layout{}, err
	}
	var (
		best            layout
		width, agreeing int
	)
	for _, delimiter := range []rune{'\t', ';', '|', ','} { // commas last, since they may be decimal ones
		lines := map[int]int{}
		for _, line := range sample {
			count := len(splitLine(line.text, delimiter))
			if lines[count]++; count > 1 && lines[count] > agreeing {
				best.delimiter, width, agreeing = delimiter, count, lines[count]
			}
		}
	}
	if 2*agreeing < len(sample) || agreeing == 0 {
		return layout{}, ErrNotDelimited
	}
	for i, line := range sample {
		names := splitLine(line.text, best.delimiter)
		if filled(names) < 2 || len(names) != width && 2*len(names) <= width {
			continue
		}
		if i+1 < len(sample) && filled(names) <= width/2 {
			// Headings that span groups of columns stand above a line that names them all.
			if below := splitLine(sample[i+1].text, best.delimiter); filled(below) == width && !isData(below) {
				continue
			}
		}
		if !isData(names) {
			best.headerLine, best.names = line.number, names
			return best, nil
		}
		if names = splitLine(lastComment.text, best.delimiter); len(names) == width && !isData(names) {
			best.headerLine, best.names = lastComment.number, names
			return best, nil
		}
		return layout{}, fmt.Errorf("line %d holds numbers, and no line above it names the columns: add one such as id%cra%[2]cdec", line.number, best.delimiter)
	}
	return layout{}, ErrNotDelimited
}

func filled(fields []string) int {
	return len(slices.DeleteFunc(slices.Clone(fields), func(field string) bool { return strings.TrimSpace(field) == "" }))
}

// isData reports whether a line holds two numbers, as a row with a position does, and no header is likely to.
func isData(fields []string) bool {
	numbers := 0
	for _, field := range fields {
		if _, err := strconv.ParseFloat(strings.Replace(strings.TrimSpace(field), ",", ".", 1), 64); err == nil {
			numbers++
		}
	}
	return numbers >= 2
}
