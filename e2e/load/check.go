package main

import (
	"bytes"
	"cmp"
	"encoding/csv"
	"encoding/xml"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/skyquery-go/skyquery/e2e/cluster"
)

// tolerance is far above the rounding of a separation in arcseconds, and far below any real difference.
const tolerance = 1e-8

// row is what is checked of a row of an answer: its ids, with spaces between, and one number.
type row struct {
	ids    string
	number float64
}

// expectation is the right answer. Its columns are those of the ids, and then that of the number.
type expectation struct {
	columns []string
	rows    []row
}

// wrongError is a fault of skyquery's that a client would not have noticed, or could not have put up with.
type wrongError struct{ error }

func wrong(format string, args ...any) error { return wrongError{fmt.Errorf(format, args...)} }

// check returns a wrongError unless a reply has exactly the right rows, or says that it failed.
func (e expectation) check(reply cluster.Reply) error {
	if cmp.Or(reply.Header.Get("Skyquery-Status"), reply.Trailer.Get("Skyquery-Status")) == "OVERFLOW" {
		return wrong("OVERFLOW, though no limit was set")
	}
	read := readCSV
	if strings.Contains(reply.Header.Get("Content-Type"), "xml") {
		read = readVOTable
	}
	records, err := read(reply.Body)
	if err != nil {
		return err
	}
	got, err := e.pick(records)
	if err != nil {
		return err
	}
	return compare(got, e.rows)
}

// readCSV returns the names of the columns, and then the rows.
func readCSV(body []byte) ([][]string, error) {
	records, err := csv.NewReader(bytes.NewReader(body)).ReadAll()
	if err != nil || len(records) == 0 {
		return nil, wrong("not a CSV table: %.200q", body)
	}
	return records, nil
}

// readVOTable is readCSV for TABLEDATA.
func readVOTable(body []byte) ([][]string, error) {
	type element struct {
		Name  string `xml:"name,attr"`
		Value string `xml:"value,attr"`
		Text  string `xml:",chardata"`
	}
	var document struct {
		Infos  []element `xml:"RESOURCE>INFO"`
		Fields []element `xml:"RESOURCE>TABLE>FIELD"`
		Rows   []struct {
			Cells []string `xml:"TD"`
		} `xml:"RESOURCE>TABLE>DATA>TABLEDATA>TR"`
	}
	if err := xml.Unmarshal(body, &document); err != nil {
		return nil, wrong("not a VOTable: %w", err)
	}
	for _, info := range document.Infos {
		if info.Name == "QUERY_STATUS" && info.Value == "ERROR" {
			return nil, errors.New("in the VOTable: " + info.Text)
		}
	}
	records := [][]string{nil}
	for _, field := range document.Fields {
		records[0] = append(records[0], field.Name)
	}
	for _, r := range document.Rows {
		if len(r.Cells) != len(records[0]) {
			return nil, wrong("the row %q does not fit the columns %q", r.Cells, records[0])
		}
		records = append(records, r.Cells)
	}
	return records, nil
}

func (e expectation) pick(records [][]string) (rows []row, err error) {
	places := make([]int, len(e.columns))
	for i, name := range e.columns {
		if places[i] = slices.Index(records[0], name); places[i] < 0 {
			return nil, wrong("no column %s among %q", name, records[0])
		}
	}
	cells, last := make([]string, len(places)), len(places)-1
	for _, record := range records[1:] {
		for i, place := range places {
			cells[i] = record[place]
		}
		number, err := strconv.ParseFloat(cells[last], 64)
		if err != nil {
			return nil, wrong("the row %q: %w", record, err)
		}
		rows = append(rows, row{strings.Join(cells[:last], " "), number})
	}
	return rows, nil
}

func compare(got, want []row) error {
	missing := make(map[string]float64, len(want))
	for _, r := range want {
		missing[r.ids] = r.number
	}
	for _, r := range got {
		number, expected := missing[r.ids]
		if !expected {
			return wrong("the row %q does not belong, or comes twice", r.ids)
		}
		if !(math.Abs(r.number-number) <= tolerance) {
			return wrong("the row %q has %v, not %v", r.ids, r.number, number)
		}
		delete(missing, r.ids)
	}
	for ids := range missing {
		return wrong("%d of %d rows are missing, such as %q", len(missing), len(want), ids)
	}
	return nil
}
