package main

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"log"
	"math/rand/v2"
	"net/http"
	"os"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/skyquery-go/skyquery/e2e/figures"
	"github.com/skyquery-go/skyquery/internal/testenv"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
	"github.com/skyquery-go/skyquery/votable"
)

const (
	// searchRadius holds about 90 rows of the archive's survey.
	searchRadius = 0.03 * sky.Degree
	// DaCHS is asked for the first of the same cones, as many as it answers in a few seconds.
	ourSearches, theirSearches = 4000, 200
)

// coneSearches races Simple Cone Search against that of DaCHS, on a copy of its table.
func (b *bench) coneSearches(ctx context.Context) error {
	dachs, err := testenv.DaCHSURL()
	if err != nil {
		log.Printf("cones is left out: %v", err)
		return nil
	}
	m := match{surveys: newSurveys(b.scratch("cones"), patch, fewestRows, 1)}
	if err := os.MkdirAll(b.scratch("cones"), 0o700); err != nil {
		return err
	}
	copyTable := []string{b.skyquery, "select", "a=" + dachs + "/tap", "--set", "a.table=sim.a", "--no-cache", "-o", m.surveys[0].path()}
	if _, err := runProcess(ctx, copyTable); err != nil {
		return err
	}
	address, stop, err := b.startGateway(ctx, m)
	if err != nil {
		return err
	}
	defer stop()
	ours, ourIDs, err := measureSearches(ctx, "cone search of 100,000 rows", address+"/scs/a?", ourSearches)
	if err != nil {
		return err
	}
	theirs, theirIDs, err := measureSearches(ctx, "the same by DaCHS", dachs+"/sim/q/cone_a/scs.xml?", theirSearches)
	if err != nil {
		return err
	}
	if len(theirIDs) == 0 || !slices.Equal(ourIDs, theirIDs) {
		return fmt.Errorf("%s: its %d rows are not the %d of DaCHS", ours.title, len(ourIDs), len(theirIDs))
	}
	ours.verdicts, theirs.verdicts = []verdict{{"DaCHS", "the same rows"}}, []verdict{{"skyquery", "the same rows"}}
	b.report.services = append(b.report.services, ours, theirs)
	b.report.wantAtLeast(ours.title+": rate over DaCHS's", ours.perSecond/theirs.perSecond, 20)
	return nil
}

// measureSearches also returns the ids in the first cones, each after the number of its cone.
func measureSearches(ctx context.Context, title, baseURL string, cones int) (s service, ids []string, err error) {
	client := &http.Client{Timeout: requestTimeout, Transport: &http.Transport{MaxIdleConnsPerHost: clientsAtOnce}}
	defer client.CloseIdleConnections()
	s.result = &result{title: title}
	if s.first, err = searchCone(ctx, client, baseURL, cones, io.Discard); err != nil {
		return s, nil, err
	}
	// Latency is that of one client, on cones of its own.
	latencies := make([]time.Duration, cones/4)
	for i := range latencies {
		if latencies[i], err = searchCone(ctx, client, baseURL, cones+1+i, io.Discard); err != nil {
			return s, nil, err
		}
	}
	s.median, s.p99 = figures.Percentile(latencies, 50), figures.Percentile(latencies, 99)

	replies, start := make([]bytes.Buffer, theirSearches), time.Now()
	var clients errgroup.Group
	clients.SetLimit(clientsAtOnce)
	for cone := range cones {
		clients.Go(func() error {
			body := io.Discard
			if cone < len(replies) {
				body = &replies[cone]
			}
			_, err := searchCone(ctx, client, baseURL, cone, body)
			return err
		})
	}
	err = clients.Wait()
	s.perSecond = float64(cones) / time.Since(start).Seconds()
	for cone := 0; cone < len(replies) && err == nil; cone++ {
		err = scanMainIDs(ctx, &replies[cone], func(id []byte) { ids = append(ids, fmt.Sprintf("%d %s", cone, id)) })
	}
	slices.Sort(ids)
	return s, ids, err
}

func searchCone(ctx context.Context, client *http.Client, baseURL string, cone int, body io.Writer) (time.Duration, error) {
	random := rand.New(rand.NewPCG(seed, scramble(uint64(cone))))
	center := sky.NewPosition(sky.Angle(random.Float64()-0.5), sky.Angle(random.Float64()+19.5))
	address := fmt.Sprintf("%sRA=%.6f&DEC=%.6f&SR=%g", baseURL, center.RA.Degrees(), center.Dec.Degrees(), searchRadius.Degrees())
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, address, nil)
	if err != nil {
		return 0, err
	}
	start := time.Now()
	response, err := client.Do(request)
	if err != nil {
		return 0, err
	}
	defer response.Body.Close()
	if _, err = io.Copy(body, response.Body); err == nil && response.StatusCode != http.StatusOK {
		err = fmt.Errorf("%s: %s", address, response.Status)
	}
	return time.Since(start), err
}

func scanMainIDs(ctx context.Context, reply io.Reader, visit func(id []byte)) error {
	reader, err := votable.NewReader(reply, "")
	if err != nil {
		return err
	}
	columns, err := findColumns(reader.Header(), []table.Field{{Name: "id", Type: table.Text}})
	if err != nil {
		return err
	}
	return reader.Scan(ctx, columns, func(batch *table.Batch) error {
		for row := range batch.Len() {
			visit(batch.Columns[0].Cell(row))
		}
		return nil
	})
}
