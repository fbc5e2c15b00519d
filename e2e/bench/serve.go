package main

import (
	"bufio"
	"bytes"
	"context"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"net/url"
	"os"
	"regexp"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/skyquery-go/skyquery/e2e/figures"
	"github.com/skyquery-go/skyquery/sky"
)

const (
	// coneRadius holds about a hundred rows of a patch.
	coneRadius     = 0.1 * sky.Degree
	checkedCones   = 10
	timedRequests  = 2000
	longestLoad    = 5 * time.Second
	clientsAtOnce  = 4
	requestTimeout = time.Minute
)

// service is how a gateway answered requests for small regions.
type service struct {
	*result
	first, median, p99 time.Duration // of one client; the first request may have to index the files
	perSecond          float64       // with clientsAtOnce
}

func (b *bench) smallRegions(ctx context.Context) error {
	small, large := b.twoWay(patch, 1e6), b.twoWay(patch, 1e7)
	for _, m := range []match{small, large} {
		if err := b.measureService(ctx, m); err != nil {
			return err
		}
	}
	claim := fmt.Sprintf("small-region /match: latency on %s rows over %s", count(large.surveys[0].rows), count(small.surveys[0].rows))
	b.report.wantAtMost(claim, b.report.services[1].median.Seconds()/b.report.services[0].median.Seconds(), 2, "x")
	return nil
}

func (b *bench) measureService(ctx context.Context, m match) error {
	if err := createFiles(ctx, m.surveys...); err != nil {
		return err
	}
	if err := readThrough(m.paths()); err != nil {
		return err
	}
	address, stop, err := b.startGateway(ctx, m)
	if err != nil {
		return err
	}
	defer stop()
	c := coneClient{address, m, &http.Client{Timeout: requestTimeout, Transport: &http.Transport{MaxIdleConnsPerHost: clientsAtOnce}}}
	defer c.client.CloseIdleConnections()

	s := service{result: &result{title: m.title()}}
	if s.first, err = c.request(ctx, 0, io.Discard); err != nil {
		return err
	}
	if err := b.checkCones(ctx, s.result, c); err != nil {
		return err
	}
	latencies, _, err := c.load(ctx, 1, checkedCones)
	if err != nil {
		return err
	}
	s.median, s.p99 = figures.Percentile(latencies, 50), figures.Percentile(latencies, 99)
	if _, s.perSecond, err = c.load(ctx, clientsAtOnce, checkedCones+timedRequests); err != nil {
		return err
	}
	b.report.services = append(b.report.services, s)
	return nil
}

var announcedAddress = regexp.MustCompile(`http://127\.0\.0\.1:\d+`)

func (b *bench) startGateway(ctx context.Context, m match) (address string, stop func(), err error) {
	ctx, cancel := context.WithCancel(ctx)
	server := interruptible(ctx, append([]string{b.skyquery, "serve", "--listen", "127.0.0.1:0", "--no-cache"}, m.catalogArguments()...)...)
	log, err := server.StderrPipe()
	if err == nil {
		err = server.Start()
	}
	if err != nil {
		cancel()
		return "", nil, err
	}
	stop = func() {
		cancel()
		_ = server.Wait() // it reports the interruption
	}
	var said strings.Builder
	for lines := bufio.NewScanner(log); lines.Scan(); {
		if address = announcedAddress.FindString(lines.Text()); address != "" {
			go io.Copy(io.Discard, log) //nolint:errcheck // only keeps the pipe from filling
			return address, stop, nil
		}
		fmt.Fprintln(&said, lines.Text())
	}
	stop()
	return "", nil, fmt.Errorf("the gateway did not start:\n%s", &said)
}

// coneClient asks for numbered cones. They lie all over the patch and none is timed twice, so no cache can help.
type coneClient struct {
	address string
	match   match
	client  *http.Client
}

func (c coneClient) center(cone int) vector {
	random := rand.New(rand.NewPCG(seed, scramble(uint64(cone))))
	return drawFromCone(random, patchDec, patchRadius(c.match.surveys[0].objects)-coneRadius)
}

func (c coneClient) request(ctx context.Context, cone int, body io.Writer) (time.Duration, error) {
	ra, dec := c.center(cone).degrees()
	query := url.Values{"catalogs": {"a,b"}, "region": {fmt.Sprint("CIRCLE ", ra, dec, coneRadius.Degrees())}}
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, c.address+"/match?"+query.Encode(), nil)
	if err != nil {
		return 0, err
	}
	start := time.Now()
	response, err := c.client.Do(request)
	if err != nil {
		return 0, err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		message, _ := io.ReadAll(response.Body)
		return 0, fmt.Errorf("%s: %s\n%s", request.URL, response.Status, message)
	}
	_, err = io.Copy(body, response.Body)
	return time.Since(start), err
}

// load has each client ask for one cone after another, and returns the latencies and the rate.
func (c coneClient) load(ctx context.Context, clients, firstCone int) (latencies []time.Duration, perSecond float64, err error) {
	var taken atomic.Int64
	group, ctx := errgroup.WithContext(ctx)
	latencies, start := make([]time.Duration, timedRequests), time.Now()
	for range clients {
		group.Go(func() (err error) {
			for err == nil && time.Since(start) < longestLoad {
				i := int(taken.Add(1)) - 1
				if i >= timedRequests {
					break
				}
				latencies[i], err = c.request(ctx, firstCone+i, io.Discard)
			}
			return err
		})
	}
	err = group.Wait()
	latencies = latencies[:min(taken.Load(), timedRequests)]
	return latencies, float64(len(latencies)) / time.Since(start).Seconds(), err
}

func (b *bench) checkCones(ctx context.Context, r *result, c coneClient) error {
	var (
		ours    []tuple
		centers []vector
	)
	path := b.scratch("response.vot")
	for cone := range checkedCones {
		var body bytes.Buffer
		if _, err := c.request(ctx, cone, &body); err != nil {
			return err
		}
		if err := os.WriteFile(path, body.Bytes(), 0o600); err != nil {
			return err
		}
		answer, err := c.match.readAnswer(ctx, path)
		if err != nil {
			return err
		}
		// Cones may overlap.
		ours = append(ours, slices.DeleteFunc(answer, func(t tuple) bool { return slices.Contains(ours, t) })...)
		centers = append(centers, c.center(cone))
	}
	theirs, err := c.match.searchDirectly(ctx, func(_ int32, ra, dec float64) bool {
		position := fromDegrees(ra, dec)
		return slices.ContainsFunc(centers, func(center vector) bool { return center.separation(position) <= coneRadius })
	})
	if err == nil {
		b.check(r, fmt.Sprintf("a direct search of %d cones", checkedCones), c.match, ours, theirs)
	}
	return err
}
