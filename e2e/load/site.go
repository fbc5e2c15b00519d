package main

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/skyquery-go/skyquery/e2e/cluster"
	"github.com/skyquery-go/skyquery/internal/accounts"
	"github.com/skyquery-go/skyquery/internal/catalogtest"
	"github.com/skyquery-go/skyquery/internal/taptest"
)

const (
	// clientTimeout is short, so that many stalled clients are dropped in one run.
	clientTimeout = 5 * time.Second
	stripeRows    = 1000
)

// configuration lets the cache expire all the time, or the archive would be asked only in the first seconds.
const configuration = `
cache: {ttl: 5s}
users:
  member: {tokens: %[1]q}
  outsider: {tokens: %[2]q}
catalogs:
  optical: {kind: file, path: optical.csv}
  radio: {kind: sql, url: %[3]q, table: radio}
  partner: {kind: tap, url: %[4]q, table: sim.stars, dialect: ranges}
  embargo: {kind: sql, url: %[3]q, table: embargo, readers: member}
`

// site is all that the clients talk to, and the truth about it.
type site struct {
	cluster  *cluster.Cluster
	gateways []*cluster.Process
	archive  *taptest.Archive
	faults   *faults
	deaf     deafClients

	optical, radio, partner, embargo *catalog
	// targets is what uploads are drawn from.
	targets   []catalogtest.Star
	anonymous cluster.Client
	// Only the member may read embargo.
	memberToken, outsiderToken string
}

func newSite() *site {
	return &site{
		optical: newCatalog("optical", cluster.Survey(1, 0.8)), radio: newCatalog("radio", cluster.Survey(2, 0.3)),
		partner: newCatalog("partner", cluster.Survey(3, 0.5)), embargo: newCatalog("embargo", cluster.Survey(4, 0.2)),
		targets: cluster.Survey(5, 0.5), faults: newFaults(), anonymous: cluster.NewClient(),
	}
}

func (s *site) start(ctx context.Context, program, dir string) (err error) {
	s.archive, err = taptest.New(catalogtest.Fields, catalogtest.Batch(s.partner.stars), taptest.Options{Capabilities: taptest.Geometry, Wrap: s.faults.wrap})
	if err != nil {
		return err
	}
	if s.cluster, err = cluster.Start(ctx, program, dir, "max_connections = 200"); err != nil {
		return err
	}
	var memberHash, outsiderHash string
	s.memberToken, memberHash = accounts.NewToken()
	s.outsiderToken, outsiderHash = accounts.NewToken()
	err = errors.Join(
		s.cluster.Configure(fmt.Sprintf(configuration, memberHash, outsiderHash, s.cluster.Postgres.URL(), s.archive.URL)),
		os.WriteFile(filepath.Join(dir, "optical.csv"), cluster.CSV(s.optical.stars), 0o600))
	for _, c := range []*catalog{s.radio, s.embargo} {
		rows := pgx.CopyFromSlice(len(c.stars), func(i int) ([]any, error) { return []any{c.stars[i].ID, c.stars[i].RA, c.stars[i].Dec}, nil })
		err = errors.Join(err, s.cluster.LoadTable(ctx, c.name, "id bigint, ra float8, dec float8", rows))
	}
	if err != nil {
		return err
	}
	flags := []string{"--memory=1GiB", fmt.Sprint("--stripe-rows=", stripeRows), fmt.Sprint("--client-timeout=", clientTimeout)}
	for _, number := range []string{"1", "2"} {
		gateway, err := s.cluster.Add(ctx, "gateway-"+number, "serve", append(flags, "--job-workers=0", "--trusted-proxy=127.0.0.1")...)
		if err != nil {
			return err
		}
		s.gateways = append(s.gateways, gateway)
		if _, err := s.cluster.Add(ctx, "worker-"+number, "worker", append(flags, "--job-workers=4")...); err != nil {
			return err
		}
	}
	return nil
}

// load lets no client begin after the duration, and returns how long it took until the last was answered.
func (s *site) load(ctx context.Context, clients int, seed uint64, duration time.Duration, t *tally) time.Duration {
	var running sync.WaitGroup
	began := time.Now()
	for number := range clients {
		running.Go(func() {
			random := rand.New(rand.NewPCG(seed, uint64(number)))
			for time.Since(began) < duration && ctx.Err() == nil {
				k, v := pickKind(number, random), s.newVisit(number, random)
				err := k.run(v, ctx)
				t.note(k.name, v.latency, err)
				if pause, refused := retryAfter(err); refused {
					time.Sleep(pause)
				}
			}
		})
	}
	running.Wait()
	return time.Since(began)
}

// shutDown fails unless every process is still there, drains, and has never panicked.
func (s *site) shutDown() (err error) {
	for _, p := range s.cluster.Processes {
		err = errors.Join(err, p.Signal(syscall.SIGTERM), p.Wait())
		for _, entry := range p.Log() {
			if entry.Level == "" || strings.Contains(entry.Message, "panic") {
				err = errors.Join(err, fmt.Errorf("%s printed: %s", p.Name, entry.Message))
				break
			}
		}
	}
	return err
}

func (s *site) close() (err error) {
	s.deaf.closeAll()
	if s.cluster != nil {
		err = s.cluster.Close()
	}
	if s.archive != nil {
		s.archive.Close()
	}
	return err
}
