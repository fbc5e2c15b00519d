// Bench times skyquery against other cross-matchers on simulated skies, checks that their answers agree, and prints
// the figures as Markdown. Run it inside the repository:
//
//	go run ./e2e/bench
//
// It fails if a program does or if answers disagree, but not if a target is missed or a peer is not installed. The
// peers are Debian's python3-scipy, python3-astropy, stilts and postgresql-15-q3c.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"os/signal"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/skyquery-go/skyquery/e2e/cluster"
	"github.com/skyquery-go/skyquery/e2e/figures"
)

type options struct {
	only                       *regexp.Regexp
	scale                      float64
	skyDir, plotFile, skyquery string
	slow, huge, once           bool
}

func main() {
	log.SetFlags(0)
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	var err error
	if len(os.Args) > 2 && os.Args[1] == launchArgument {
		err = launch(ctx, os.Args[2:])
	} else {
		err = run(ctx, parseOptions())
	}
	stop()
	if err != nil {
		log.Fatal(err)
	}
}

func parseOptions() options {
	var names []string
	for _, j := range jobs {
		names = append(names, j.name)
	}
	o := options{only: regexp.MustCompile("")}
	flag.Func("only", "run the jobs that `REGEXP` matches, out of "+strings.Join(names, ", "), func(pattern string) (err error) {
		o.only, err = regexp.Compile(pattern)
		return err
	})
	flag.Float64Var(&o.scale, "scale", 1, "multiply the rows of every sky by `FACTOR`")
	flag.StringVar(&o.skyDir, "dir", "", "work in `DIR` and keep the skies there for the next run (default a temporary one)")
	flag.StringVar(&o.plotFile, "plot", "", "draw the times against the peers in `FILE`, as SVG")
	flag.StringVar(&o.skyquery, "skyquery", "", "measure this `PROGRAM` (default one built from the source)")
	flag.BoolVar(&o.slow, "slow", false, "also run STILTS on 10M rows")
	flag.BoolVar(&o.huge, "huge", false, "also match 100M x 100M rows, which needs about 25 GB of disk")
	flag.BoolVar(&o.once, "once", false, "run each program once and without a warm-up, to check the answers quickly")
	flag.Parse()
	if flag.NArg() > 0 || !(o.scale > 0) {
		log.Print("the benchmark takes only flags, and a scale above 0")
		flag.Usage()
		os.Exit(2)
	}
	return o
}

func run(ctx context.Context, o options) (err error) {
	chosen := slices.DeleteFunc(slices.Clone(jobs), func(j job) bool { return !o.only.MatchString(j.name) || j.name == "huge" && !o.huge })
	if len(chosen) == 0 {
		return fmt.Errorf("no job matches %q: see -help for their names, and give -huge for that job", o.only)
	}
	b := &bench{options: o, report: report{versions: map[string]string{}}, outcomes: map[string]outcome{}}
	if b.skyDir != "" {
		if err := os.MkdirAll(b.skyDir, 0o755); err != nil {
			return err
		}
	}
	if b.scratchDir, err = os.MkdirTemp(b.skyDir, "skyquery-bench-"); err != nil {
		return err
	}
	defer os.RemoveAll(b.scratchDir)
	if b.skyDir == "" {
		b.skyDir = b.scratchDir
	}
	if b.skyquery == "" {
		if b.skyquery, err = cluster.Build(ctx, b.scratchDir); err != nil {
			return err
		}
	}

	for _, j := range chosen {
		start := time.Now()
		err := j.run(b, ctx)
		if ctx.Err() != nil {
			return errors.New("interrupted")
		}
		if err != nil { // the other jobs' figures are still worth having
			b.report.failures = append(b.report.failures, fmt.Errorf("%s: %w", j.name, err))
		}
		log.Printf("%s took %s", j.name, figures.Duration(time.Since(start)))
	}
	fmt.Print(b.report.markdown(b.scale))
	if b.plotFile != "" {
		err = os.WriteFile(b.plotFile, []byte(b.report.plot()), 0o644)
	}
	return errors.Join(append(b.report.failures, err)...)
}
