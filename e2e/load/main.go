// Load starts two gateways, two workers, PostgreSQL, a Redis Cluster and a faulty archive on loopback, and keeps them
// busy with clients of every kind. It prints what it measured as Markdown. Run it inside the repository, on Linux:
//
//	go run ./e2e/load
//
// It fails if an answer differs from that of a brute force, if goroutines, descriptors or files are left over, or if
// memory grows. A refusal or an explicit error is only counted.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"os/signal"
	"syscall"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/skyquery-go/skyquery/e2e/cluster"
)

type options struct {
	clients          int
	duration, warmUp time.Duration
	seed             uint64
	skyquery         string
}

func main() {
	log.SetFlags(0)
	var o options
	flag.IntVar(&o.clients, "clients", 64, "`NUMBER` of clients, each of which asks again as soon as it is answered")
	flag.DurationVar(&o.duration, "duration", 5*time.Minute, "`TIME` that the load lasts")
	flag.DurationVar(&o.warmUp, "warm-up", 20*time.Second, "`TIME` of the same load before the baseline is taken")
	flag.Uint64Var(&o.seed, "seed", 1, "`NUMBER` that decides what the clients ask")
	flag.StringVar(&o.skyquery, "skyquery", "", "load this `PROGRAM` (default one built from the source)")
	flag.Parse()
	if flag.NArg() > 0 || o.clients < 1 || o.duration < 3*sampleInterval || o.warmUp <= 0 {
		log.Printf("the load run takes only flags, and needs a client, a warm-up and at least %v", 3*sampleInterval)
		flag.Usage()
		os.Exit(2)
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := run(ctx, o)
	stop()
	if err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context, o options) error {
	dir, err := os.MkdirTemp("", "skyquery-load-")
	if err != nil {
		return err
	}
	r, err := measure(ctx, o, dir)
	if ctx.Err() != nil {
		return errors.Join(errors.New("interrupted"), os.RemoveAll(dir))
	}
	if err == nil {
		fmt.Print(r.markdown())
		err = errors.Join(r.violations()...)
	}
	if err != nil {
		return fmt.Errorf("%w\nthe logs are kept in %s", err, dir)
	}
	return os.RemoveAll(dir)
}

// measure returns an error only if the run could not be made.
func measure(ctx context.Context, o options, dir string) (r *report, err error) {
	if o.skyquery == "" {
		if o.skyquery, err = cluster.Build(ctx, dir); err != nil {
			return nil, err
		}
	}
	s := newSite()
	defer func() { err = errors.Join(err, s.close()) }()
	if err := s.start(ctx, o.skyquery, dir); err != nil {
		return nil, err
	}
	r = &report{options: o, warmUpTally: newTally(), tally: newTally()}

	log.Printf("warming up for %v", o.warmUp)
	s.load(ctx, o.clients, ^o.seed, o.warmUp, r.warmUpTally)
	s.deaf.closeAll()
	if r.before, err = s.baseline(ctx); err != nil {
		return nil, err
	}

	log.Printf("%d clients for %v", o.clients, o.duration)
	s.faults.reset()
	var sampling errgroup.Group
	sampling.Go(func() (err error) {
		r.memory, err = s.sampleMemory(ctx, o.duration)
		return err
	})
	r.elapsed = s.load(ctx, o.clients, o.seed, o.duration, r.tally)
	if err := sampling.Wait(); err != nil {
		return nil, err
	}
	r.faults = s.faults.reset()

	log.Print("waiting for the processes to come to rest")
	if r.after, err = s.settle(ctx, r.before); err != nil {
		return nil, err
	}
	r.shutdown = s.shutDown()
	return r, nil
}
