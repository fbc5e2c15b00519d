package main

import (
	"context"
	"errors"
	"fmt"
	"log"
	"maps"
	"net/url"
	"os"
	"os/exec"
	"runtime"
	"strings"
	"time"

	"github.com/prometheus/procfs"

	"github.com/skyquery-go/skyquery/e2e/cluster"
	"github.com/skyquery-go/skyquery/e2e/figures"
	"github.com/skyquery-go/skyquery/internal/testenv/pgcluster"
	"github.com/skyquery-go/skyquery/internal/testenv/redisserver"
)

// stripeCost is what one worker, running one piece at a time, spent on a striped job.
type stripeCost struct {
	*result
	primaryRows, stripes               int
	splitting, inStripes, assembling   time.Duration
	workerSeconds, databaseSeconds     float64 // of CPU
	peakBytes, stripeBytes, resultSize float64
}

// beltRegion holds the belt, and keeps the outer stripes from reaching the poles, which would rule out an index.
const beltRegion = "RANGE 0 360 -1 1"

// stripeCosts runs as a job a piece of a match of 1.8 billion by 750 million rows. Its density and its stripes are of
// the full size, since a database is asked for a thin stripe row by row, which costs several times as much.
func (b *bench) stripeCosts(ctx context.Context) (err error) {
	if _, err := exec.LookPath(redisserver.Program); err != nil || runtime.GOOS != "linux" {
		log.Print("stripe is left out: it needs Redis and Linux")
		return nil
	}
	c, err := cluster.Start(ctx, b.skyquery, b.scratchDir, "shared_buffers = 2GB", "maintenance_work_mem = 256MB")
	if errors.Is(err, pgcluster.ErrNotInstalled) {
		log.Printf("stripe is left out: %v", err)
		return nil
	} else if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, c.Close()) }()

	m := b.twoWay(belt, 9_000_000)
	m.surveys[1].rows = b.scaled(3_750_000)
	single, err := b.matchBySkyquery(ctx, m, variant{})
	inDatabase := fmt.Sprintf("catalogs:\n  a: {url: %q, table: a}\n  b: {url: %[1]q, table: b}\n", c.Postgres.URL())
	inFiles := fmt.Sprintf("catalogs:\n  a: {path: %q}\n  b: {path: %q}\n", m.surveys[0].path(), m.surveys[1].path())
	if err == nil {
		err = c.Configure(inDatabase)
	}
	for _, s := range m.surveys {
		if err == nil {
			err = c.LoadTable(ctx, s.name, surveyColumnsInSQL, s.rowsToCopy())
		}
	}
	if err != nil {
		return err
	}
	for _, source := range []struct {
		title   string
		prepare func() error
	}{
		{"PostgreSQL in random order", func() error { return nil }},
		{"PostgreSQL clustered on the zone index", func() error { return c.SortTables(ctx) }},
		{"FITS files indexed in memory", func() error { return c.Configure(inFiles) }},
	} {
		if err := source.prepare(); err != nil {
			return err
		}
		cost := stripeCost{result: &result{title: m.title() + ", " + source.title}}
		answer, err := b.measureStripes(ctx, c, &cost, m)
		if err != nil {
			return fmt.Errorf("%s: %w", cost.title, err)
		}
		b.check(cost.result, "one process", m, answer, single.answer)
		b.report.stripes = append(b.report.stripes, cost)
	}
	return nil
}

// measureStripes starts processes of its own, so that their peak and their log are those of one job.
func (b *bench) measureStripes(ctx context.Context, c *cluster.Cluster, cost *stripeCost, m match) ([]tuple, error) {
	cost.primaryRows = m.surveys[0].rows
	name, flags := fmt.Sprint(len(c.Processes)), []string{"--no-cache", "--memory=4GiB", fmt.Sprint("--stripe-rows=", b.scaled(2_000_000))}
	gateway, err := c.Add(ctx, "gateway-"+name, "serve", append(flags, "--job-workers=0", "--memory=16MiB")...)
	if err != nil {
		return nil, err
	}
	defer gateway.Kill()
	worker, err := c.Add(ctx, "worker-"+name, "worker", append(flags, "--job-workers=1")...)
	if err != nil {
		return nil, err
	}
	defer worker.Kill()

	databaseBefore, err := databaseCPU(c.Postgres)
	if err != nil {
		return nil, err
	}
	job, err := cluster.NewClient().Submit(ctx, gateway, "/jobs", cluster.Form{Parameters: url.Values{
		"catalogs": {"a,b"}, "region": {beltRegion}, "radius": {m.arcseconds()}, "format": {"fits"},
	}})
	if err != nil {
		return nil, err
	}
	if err := cost.watch(ctx, job, c.Store); err != nil {
		return nil, err
	}
	databaseAfter, databaseErr := databaseCPU(c.Postgres)
	metrics, metricsErr := worker.Metrics(ctx, job.Client)
	peak, peakErr := worker.Memory("VmHWM")
	reply, resultErr := job.Result(ctx)
	if err := errors.Join(databaseErr, metricsErr, peakErr, resultErr, cost.timePhases(worker.Log()), job.Delete(ctx)); err != nil {
		return nil, err
	}
	cost.databaseSeconds, cost.workerSeconds = databaseAfter-databaseBefore, metrics["process_cpu_seconds_total"]
	cost.peakBytes, cost.resultSize = peak, float64(len(reply.Body))

	output := b.scratch("job.fits")
	if err := os.WriteFile(output, reply.Body, 0o600); err != nil {
		return nil, err
	}
	return m.readAnswer(ctx, output)
}

// watch waits for a job, and adds up the files of its stripes, which are gone when it ends.
func (cost *stripeCost) watch(ctx context.Context, job cluster.Job, store string) error {
	ended, seen := make(chan error, 1), map[string]int64{}
	go func() {
		status, err := job.AwaitEnd(ctx)
		if cost.stripes = status.Stripes.Total; err == nil && (status.Phase != "COMPLETED" || cost.stripes < 2) {
			err = fmt.Errorf("the job failed or was not split: %+v", status)
		}
		ended <- err
	}()
	for {
		sizes, _ := cluster.Files(store) // a fault of the store fails the job too
		maps.Copy(seen, sizes)
		select {
		case <-time.After(20 * time.Millisecond):
		case err := <-ended:
			for path, size := range seen {
				if strings.Contains(path, "/parts/") {
					cost.stripeBytes += float64(size)
				}
			}
			return err
		}
	}
}

func (cost *stripeCost) timePhases(entries []cluster.Entry) error {
	at := map[string]time.Time{}
	for _, entry := range entries {
		at[entry.Message] = entry.Time
	}
	marks := []string{"job started", "job split", "assembly started", "job finished"}
	for i, phase := range []*time.Duration{&cost.splitting, &cost.inStripes, &cost.assembling} {
		if *phase = at[marks[i+1]].Sub(at[marks[i]]); at[marks[i]].IsZero() || *phase < 0 {
			return fmt.Errorf("the worker's log lacks one of %q", marks)
		}
	}
	return nil
}

// databaseCPU returns the seconds used by the server, its sessions, and those that have ended.
func databaseCPU(server *pgcluster.Cluster) (seconds float64, err error) {
	const ticksPerSecond = 100
	pid, err := server.PID()
	if err != nil {
		return 0, err
	}
	processes, err := procfs.AllProcs()
	for _, p := range processes {
		if stat, err := p.Stat(); err == nil && (stat.PID == pid || stat.PPID == pid) {
			seconds += stat.CPUTime() + float64(stat.CUTime+stat.CSTime)/ticksPerSecond
		}
	}
	return seconds, err
}

const stripeColumns = "job|stripes:|splitting:|stripes' work:|assembling:|worker's CPU:|database's CPU:|stored for stripes:|result:|peak memory of the worker:"

// stripeRows gives figures for each million rows of the primary, with its share of the other catalog.
func (r *report) stripeRows() (rows [][]string) {
	for _, c := range r.stripes {
		millions := float64(c.primaryRows) / 1e6
		row := []string{c.title, fmt.Sprint(c.stripes)}
		for _, seconds := range []float64{c.splitting.Seconds(), c.inStripes.Seconds(), c.assembling.Seconds(), c.workerSeconds, c.databaseSeconds} {
			row = append(row, figures.ThreeDigits(seconds/millions)+" s")
		}
		rows = append(rows, append(row, figures.Mebibytes(c.stripeBytes/millions), figures.Mebibytes(c.resultSize/millions), figures.Mebibytes(c.peakBytes)))
	}
	return rows
}
