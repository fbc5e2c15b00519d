package main

import (
	"context"
	_ "embed"
	"encoding/json"
	"errors"
	"fmt"
	"log"
	"os"
	"os/exec"
	"slices"
	"strings"

	"github.com/skyquery-go/skyquery/internal/testenv"
	"github.com/skyquery-go/skyquery/planner"
	"github.com/skyquery-go/skyquery/table"
)

//go:embed archive_peer.py
var archivePeerSource []byte

// archive is the DaCHS server that .ci/dachs runs, with a configuration that names its three surveys.
type archive struct {
	*bench
	tapURL, config, cacheDir string
}

// federation races against the clients that people use today, on a real TAP server.
func (b *bench) federation(ctx context.Context) error {
	baseURL, err := testenv.DaCHSURL()
	if err != nil {
		log.Printf("archive is left out: %v", err)
		return nil
	}
	a := archive{b, baseURL + "/tap", b.scratch("archive.yaml"), b.scratch("cache")}
	config := fmt.Sprintf("cache: {dir: %q}\ncatalogs:\n", a.cacheDir)
	for _, name := range []string{"a", "b", "c"} {
		config += fmt.Sprintf("  %s: {kind: tap, url: %q, table: sim.%[1]s}\n", name, a.tapURL)
	}
	if err := os.WriteFile(a.config, []byte(config), 0o600); err != nil {
		return err
	}
	return errors.Join(a.threeCones(ctx), a.targetList(ctx))
}

// remoteRun is a measurement of skyquery against the archive, with the report of its last run.
type remoteRun struct {
	*result
	requests int
	steps    []planner.Step
	ids      []string
}

func (a archive) measure(ctx context.Context, title string, cold bool, arguments []string, idColumns ...string) (run remoteRun, err error) {
	output, reportFile := a.scratch("skyquery.fits"), a.scratch("report.json")
	words := slices.Concat([]string{a.skyquery, "match", "--config", a.config, "-o", output, "--report", reportFile}, arguments)
	measured, err := a.repeat(func() (usage, error) {
		err := os.RemoveAll(output)
		if err == nil && cold {
			err = os.RemoveAll(a.cacheDir)
		}
		if err != nil {
			return usage{}, err
		}
		return runProcess(ctx, words)
	})
	if err != nil {
		return run, err
	}
	var report planner.Report
	content, err := os.ReadFile(reportFile)
	if err == nil {
		err = json.Unmarshal(content, &report)
	}
	if err != nil {
		return run, err
	}
	for _, step := range report.Steps {
		run.requests += step.Requests
	}
	run.steps = report.Steps
	run.ids, err = readIDs(ctx, output, idColumns)
	run.result = a.report.add(title, outcome{measurement: measured, rows: len(run.ids)})
	return run, err
}

// readIDs returns the ids of each row of a result, sorted.
func readIDs(ctx context.Context, path string, columns []string) (rows []string, err error) {
	var wanted []table.Field
	for _, name := range columns {
		wanted = append(wanted, table.Field{Name: name, Type: table.Int64})
	}
	err = scanFile(ctx, path, wanted, func(batch *table.Batch) error {
		for row := range batch.Len() {
			var ids []int64
			for i := range batch.Columns {
				ids = append(ids, table.Values[int64](&batch.Columns[i])[row])
			}
			rows = append(rows, fmt.Sprint(ids))
		}
		return nil
	})
	slices.Sort(rows)
	return rows, err
}

// raceClient times another client, and holds each of skyquery's runs to its rows.
func (a archive) raceClient(ctx context.Context, p peer, words, idColumns []string, runs ...remoteRun) error {
	if installed, err := a.has(ctx, p); err != nil || !installed {
		return err
	}
	measured, err := a.measureCommand(ctx, words, nil, a.peerOutput())
	if err != nil {
		return err
	}
	theirs, err := readIDs(ctx, a.peerOutput(), idColumns)
	if err != nil {
		return err
	}
	for _, run := range runs {
		run.rivals = append(run.rivals, rival{p.name, measured})
		if len(theirs) == 0 || !slices.Equal(run.ids, theirs) {
			return fmt.Errorf("%s: its %d rows are not the %d of %s", run.title, len(run.ids), len(theirs), p.name)
		}
		run.verdicts = append(run.verdicts, verdict{p.name, "the same rows"})
	}
	return nil
}

var pyvo = peer{name: "pyvo and astropy", version: func(ctx context.Context) (string, error) {
	printed, err := exec.CommandContext(ctx, python(), "-c", "import pyvo, scipy; print(pyvo.__version__)").Output()
	if err != nil {
		return "", errMissing
	}
	return strings.TrimSpace(string(printed)), nil
}}

func (a archive) threeCones(ctx context.Context) error {
	ids, arguments := []string{"a_id", "b_id", "c_id"}, []string{"a", "b", "c", "--region", "CIRCLE 0 20 0.8"}
	cold, err := a.measure(ctx, "TAP, three-way in a cone, cold", true, arguments, ids...)
	if err != nil {
		return err
	}
	warm, err := a.measure(ctx, "TAP, three-way in a cone, warm", false, arguments, ids...)
	if err != nil {
		return err
	}
	script := a.scratch("archive_peer.py")
	if err := os.WriteFile(script, archivePeerSource, 0o600); err != nil {
		return err
	}
	if err := a.raceClient(ctx, pyvo, []string{python(), script, a.tapURL, "0", "20", "0.8", a.peerOutput()}, ids, cold, warm); err != nil {
		return err
	}
	a.report.wantSpeedup(cold.result, pyvo, 1)
	a.report.wantAtMost(cold.title+": requests", float64(cold.requests), 40, "")
	a.report.wantSpeedup(warm.result, pyvo, 50)
	a.report.wantAtMost(warm.title+": requests", float64(warm.requests), 0, "")
	return nil
}

func (a archive) targetList(ctx context.Context) error {
	const count = 1000
	targets := a.scratch("targets.fits")
	// Every hundredth object of survey a, under column names that no client has to change.
	_, err := runProcess(ctx, []string{
		a.skyquery, "select", "a", "--config", a.config, "--no-cache", "-o", targets, "--maxrec", fmt.Sprint(count),
		"--set", "a.where=MOD(obj, 100) = 0", "--set", "a.columns=obj,ra,dec",
	})
	if err != nil {
		return err
	}
	run, err := a.measure(ctx, "TAP, 1,000 targets, cold", true, []string{targets, "b"}, "targets_obj", "b_id")
	if err != nil {
		return err
	}
	words := stiltsCommand("tapskymatch", "in="+targets, "icmd=colmeta -name target obj", "inlon=ra", "inlat=dec", "tapurl="+a.tapURL,
		"taptable=sim.b", "taplon=ra", "taplat=dec", fmt.Sprint("sr=", 1.0/3600), "find=best", "ofmt=fits-basic", "out="+a.peerOutput())
	if err := a.raceClient(ctx, stilts, words, []string{"target", "id"}, run); err != nil {
		return err
	}
	a.report.wantSpeedup(run.result, stilts, 1)
	a.report.wantAtMost(run.title+": rows moved for each target", float64(run.steps[1].RowsRead)/float64(run.steps[0].RowsRead), 3, "")
	return nil
}
