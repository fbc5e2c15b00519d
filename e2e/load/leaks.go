package main

import (
	"context"
	"fmt"
	"maps"
	"net/url"
	"runtime"
	"slices"
	"time"

	"github.com/prometheus/procfs"

	"github.com/skyquery-go/skyquery/e2e/cluster"
)

// mostPooled bounds a process's connections to PostgreSQL and Redis, which stay open when they fall idle. The client
// of Redis may keep 5 for each core and node, and there are a few pools for PostgreSQL.
var mostPooled = 15*runtime.NumCPU() + 40

// holdings is what the cluster holds when it is at rest.
type holdings struct {
	processes []processHoldings
	// files are those in the store, and in the processes' folders for data and temporary files.
	files []string
}

type processHoldings struct {
	name string
	// descriptors leaves out the pooled connections.
	goroutines, descriptors, pooled int
}

// leaksSince counts goroutines over all processes, since the queue's leader has more of them and may change.
func (h holdings) leaksSince(before holdings) (leaks []error) {
	goroutines := 0
	for i, p := range h.processes {
		was := before.processes[i]
		goroutines += p.goroutines - was.goroutines
		if p.descriptors > was.descriptors {
			leaks = append(leaks, fmt.Errorf("%s has %d descriptors, and had %d", p.name, p.descriptors, was.descriptors))
		}
		if p.pooled > mostPooled {
			leaks = append(leaks, fmt.Errorf("%s has %d connections to PostgreSQL and Redis, more than its pools hold", p.name, p.pooled))
		}
	}
	if goroutines > 0 {
		leaks = append(leaks, fmt.Errorf("there are %d more goroutines than before", goroutines))
	}
	if left := slices.DeleteFunc(slices.Clone(h.files), func(file string) bool { return slices.Contains(before.files, file) }); len(left) > 0 {
		leaks = append(leaks, fmt.Errorf("%d files are left, such as %s", len(left), left[0]))
	}
	return leaks
}

// baseline returns the least that is seen once nothing has fallen for a while. Whatever the warm-up had left running
// would otherwise hide a leak of its size.
func (s *site) baseline(ctx context.Context) (holdings, error) {
	least, err := s.holdings(ctx)
	for fell := time.Now(); err == nil && time.Since(fell) < clientTimeout; time.Sleep(200 * time.Millisecond) {
		var now holdings
		if now, err = s.holdings(ctx); err == nil && now.total() < least.total() {
			least, fell = now, time.Now()
		}
	}
	return least, err
}

func (h holdings) total() int {
	sum := len(h.files)
	for _, p := range h.processes {
		sum += p.goroutines + p.descriptors
	}
	return sum
}

// settle returns the holdings once they are back at the baseline, or after a minute.
func (s *site) settle(ctx context.Context, before holdings) (holdings, error) {
	for began := time.Now(); ; time.Sleep(200 * time.Millisecond) {
		now, err := s.holdings(ctx)
		if err != nil || len(now.leaksSince(before)) == 0 || time.Since(began) > time.Minute {
			return now, err
		}
	}
}

// holdings first closes the idle HTTP connections, each of which would count.
func (s *site) holdings(ctx context.Context) (h holdings, err error) {
	s.anonymous.CloseIdle()
	s.archive.CloseConnections()
	folders := []string{s.cluster.Store}
	for _, p := range s.cluster.Processes {
		metrics, err := p.Metrics(ctx, s.anonymous)
		if err != nil {
			return h, err
		}
		held := processHoldings{name: p.Name, goroutines: int(metrics["go_goroutines"])}
		if held.goroutines == 0 {
			return h, fmt.Errorf("the metrics of %s do not count its goroutines", p.Name)
		}
		if held.descriptors, held.pooled, err = s.countDescriptors(p); err != nil {
			return h, fmt.Errorf("the descriptors of %s: %w", p.Name, err)
		}
		h.processes, folders = append(h.processes, held), append(folders, p.Folders()...)
	}
	sizes, err := cluster.Files(folders...)
	h.files = slices.Sorted(maps.Keys(sizes))
	return h, err
}

func (s *site) countDescriptors(p *cluster.Process) (others, pooled int, err error) {
	pools, err := s.pooledSockets()
	if err != nil {
		return 0, 0, err
	}
	process, err := procfs.NewProc(p.PID())
	if err != nil {
		return 0, 0, err
	}
	targets, err := process.FileDescriptorTargets()
	for _, target := range targets {
		if pools[target] {
			pooled++
		}
	}
	return len(targets) - pooled, pooled, err
}

// pooledSockets returns the sockets that lead to PostgreSQL or Redis, as /proc names them.
func (s *site) pooledSockets() (map[string]bool, error) {
	database, err := url.Parse(s.cluster.Postgres.URL())
	if err != nil {
		return nil, err
	}
	servers := []string{database.Host}
	for _, node := range s.cluster.Redis {
		servers = append(servers, node.Address)
	}
	system, err := procfs.NewDefaultFS()
	if err != nil {
		return nil, err
	}
	connections, err := system.NetTCP() //nolint:staticcheck // netlink is faster, which a few hundred sockets do not need
	sockets := map[string]bool{}
	for _, c := range connections {
		if slices.Contains(servers, fmt.Sprintf("%v:%d", c.RemAddr, c.RemPort)) {
			sockets[fmt.Sprintf("socket:[%d]", c.Inode)] = true
		}
	}
	return sockets, err
}
