package demo

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/skyquery-go/skyquery/conf"
	"github.com/skyquery-go/skyquery/gateway"
	"github.com/skyquery-go/skyquery/internal/atomicfile"
	"github.com/skyquery-go/skyquery/internal/textout"
	"github.com/skyquery-go/skyquery/planner"
	"github.com/skyquery-go/skyquery/table"
	"github.com/skyquery-go/skyquery/votable"
)

// Parameters are those of the match that the demo runs, and Query is its path with them.
const (
	Parameters = "catalogs=optical,infrared,radio&radius=1.5arcsec&region=CIRCLE+0+20+0.8"
	Query      = "/match?" + Parameters
)

// Run serves the surveys on loopback, asks for their three-way match, shows it on screen and saves it at path in a format.
func Run(ctx context.Context, screen io.Writer, path, format string) (err error) {
	folder, err := os.MkdirTemp("", "skyquery-demo-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(folder)
	catalogs, err := WriteSurveys(ctx, folder)
	if err != nil {
		return err
	}
	g, err := gateway.New(&conf.Config{Catalogs: catalogs, Cache: conf.Cache{Dir: filepath.Join(folder, "cache")}}, gateway.Options{})
	if err != nil {
		return err
	}
	defer g.Close()
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", "127.0.0.1:0")
	if err != nil {
		return err
	}
	serving, stop := context.WithCancel(ctx)
	served := make(chan error)
	go func() { served <- g.Serve(serving, listener) }()
	err = tour(ctx, screen, "http://"+listener.Addr().String()+Query, path, format)
	stop()
	return cmp.Or(err, <-served)
}

func tour(ctx context.Context, screen io.Writer, address, path, format string) error {
	var story strings.Builder
	story.WriteString("A gateway is serving three surveys of one patch of sky:\n\n")
	for _, s := range surveys {
		fmt.Fprintf(&story, "  %-9s %s\n", s.name, s.description)
	}
	fmt.Fprintf(&story, "\nWhich objects are in all three?\n\n  GET %s\n\nThe plan starts with the smallest catalog:\n\n", address)
	if err := tellPlan(ctx, &story, address); err != nil {
		return err
	}
	started := time.Now()
	document, err := get(ctx, address)
	if err != nil {
		return err
	}
	if err := tellRows(ctx, &story, document, time.Since(started)); err != nil {
		return err
	}
	if format != "votable" { // which the document already is
		if document, err = get(ctx, address+"&format="+format); err != nil {
			return err
		}
	}
	err = atomicfile.Write(path, func(w io.Writer) error {
		_, err := w.Write(document)
		return err
	})
	if err != nil {
		return err
	}
	fmt.Fprintf(&story, "\nThe whole result is in %s, for TOPCAT or astropy. Next:\n\n", path)
	story.WriteString("  skyquery serve --demo                         keep this gateway running, with its web page\n")
	story.WriteString("  skyquery match a.fits b.vot -o matches.fits   match files of your own\n")
	_, err = io.WriteString(screen, story.String())
	return err
}

func tellPlan(ctx context.Context, story io.Writer, address string) error {
	explained, err := get(ctx, address+"&explain=true")
	if err != nil {
		return err
	}
	var plan planner.Report
	if err := json.Unmarshal(explained, &plan); err != nil {
		return err
	}
	for i, step := range plan.Steps {
		where := "in the whole region"
		if step.Scope == "survivors" {
			where = "only near the rows that are still in the match"
		}
		fmt.Fprintf(story, "  %d. %-9s %6d rows in the region, read %s\n", i+1, step.Catalog, *step.EstimatedRows, where)
	}
	return nil
}

func tellRows(ctx context.Context, story io.Writer, document []byte, took time.Duration) error {
	const rowsShown = 8
	reader, err := votable.NewReader(bytes.NewReader(document), "")
	if err != nil {
		return err
	}
	// The three ids, the optical position, and the two separations.
	shown := []int{0, 4, 8, 1, 2, 12, 13}
	fields := table.Select(reader.Header().Fields, shown)
	rows := table.NewBatch(fields)
	err = reader.Scan(ctx, shown, func(batch *table.Batch) error {
		rows.AppendRange(batch, 0, batch.Len())
		return nil
	})
	if err != nil {
		return err
	}
	right := 0
	ids := func(column int) []int64 { return table.Values[int64](&rows.Columns[column]) }
	for row, id := range ids(0) {
		if id == ids(1)[row] && id == ids(2)[row] {
			right++
		}
	}
	fmt.Fprintf(story, "\n%d matches came back in %v. In %d of them, all three rows are the same simulated object.\n\n",
		rows.Len(), took.Round(time.Millisecond), right)
	first := table.NewBatch(fields)
	first.AppendRange(rows, 0, min(rowsShown, rows.Len()))
	return table.Write(textout.NewAligned(story), table.Header{Fields: fields}, first)
}

func get(ctx context.Context, address string) ([]byte, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, address, nil)
	if err != nil {
		return nil, err
	}
	request.Close = true
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	if err == nil && response.StatusCode != http.StatusOK {
		err = fmt.Errorf("the gateway answered %s: %s", response.Status, body)
	}
	return body, err
}
