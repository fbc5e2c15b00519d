package gateway

import (
	"context"
	"log/slog"
	"net/http"
	"strings"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/skyquery-go/skyquery/internal/jobs"
	"github.com/skyquery-go/skyquery/internal/tally"
	"github.com/skyquery-go/skyquery/planner"
)

// metrics are those of one gateway. Every label takes its values from a list in the code: none comes from a request or
// the configuration, so their number is bounded and they name no catalog, archive or user.
type metrics struct {
	requests, refusals, queries           *prometheus.CounterVec
	requestSeconds, queuing, querySeconds *prometheus.HistogramVec
	rows, panics                          prometheus.Counter
	handler                               http.Handler
}

// meters makes metrics on a registry.
type meters struct{ promauto.Factory }

const metricPrefix = "skyquery_"

func (m meters) counters(name, help string, labels ...string) *prometheus.CounterVec {
	return m.NewCounterVec(prometheus.CounterOpts{Name: metricPrefix + name, Help: help}, labels)
}

func (m meters) durations(name, help string, labels ...string) *prometheus.HistogramVec {
	seconds := []float64{.001, .005, .025, .1, .25, 1, 2.5, 10, 30, 120, 600, 3600}
	return m.NewHistogramVec(prometheus.HistogramOpts{Name: metricPrefix + name, Help: help, Buckets: seconds}, labels)
}

func (m meters) gauge(name, help string, labels prometheus.Labels, read func() int64) {
	m.NewGaugeFunc(prometheus.GaugeOpts{Name: metricPrefix + name, Help: help, ConstLabels: labels}, func() float64 { return float64(read()) })
}

func (m meters) tally(name, help string, labels prometheus.Labels, count *atomic.Int64, unit float64) {
	m.NewCounterFunc(prometheus.CounterOpts{Name: metricPrefix + name, Help: help, ConstLabels: labels}, func() float64 { return float64(count.Load()) * unit })
}

func (g *Gateway) openMetrics() {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}), newQueueCollector(g))
	m := meters{promauto.With(registry)}
	g.metrics = metrics{
		requests:       m.counters("http_requests_total", "Requests that were answered.", "route", "status"),
		requestSeconds: m.durations("http_request_duration_seconds", "Time from a request's header to the end of its response.", "route"),
		refusals:       m.counters("refusals_total", "Requests that a limit kept out or stopped.", "reason"),
		queuing:        m.durations("admission_wait_seconds", "Time for which requests waited for their turn.", "work"),
		queries:        m.counters("queries_total", "Queries that were run, at once or as jobs.", "kind", "outcome"),
		querySeconds:   m.durations("query_duration_seconds", "Time for which queries ran.", "kind"),
		rows:           m.counters("result_rows_total", "Rows of the queries that succeeded.").WithLabelValues(),
		panics:         m.counters("panics_total", "Panics that were caught.").WithLabelValues(),
		handler:        promhttp.HandlerFor(registry, promhttp.HandlerOpts{ErrorLog: slog.NewLogLogger(g.options.Logger.Handler(), slog.LevelWarn), ErrorHandling: promhttp.ContinueOnError}),
	}
	for _, at := range []gate{g.queries, g.uploads} {
		work := prometheus.Labels{"work": at.work}
		m.gauge("admission_running", "Requests that have their turn.", work, func() int64 { running, _ := at.Load(); return int64(running) })
		m.gauge("admission_waiting", "Requests that wait for their turn.", work, func() int64 { _, waiting := at.Load(); return int64(waiting) })
	}
	m.gauge("memory_budget_bytes", "Memory that queries and jobs share.", nil, func() int64 { return g.options.Memory })
	m.gauge("memory_granted_bytes", "Memory that running queries and jobs may use.", nil, g.memory.Held)
	m.addTallies()
	if g.redis != nil {
		m.gauge("redis_up", "1 if Redis answered this scrape.", nil, func() int64 {
			ctx, cancel := context.WithTimeout(context.Background(), longestProbe)
			defer cancel()
			if g.redis.Ping(ctx) != nil {
				return 0
			}
			return 1
		})
	}
}

func (m meters) addTallies() {
	const nanosecond = 1e-9
	archives, cache := &tally.Archives, &tally.Cache
	for outcome, count := range map[string]*atomic.Int64{
		"answered": &archives.Answered, "throttled": &archives.Throttled, "failed": &archives.Failed, "cancelled": &archives.Cancelled,
	} {
		m.tally("archive_requests_total", "Requests sent to archives, retries included.", prometheus.Labels{"outcome": outcome}, count, 1)
	}
	m.tally("archive_unshared_requests_total", "Requests sent under this process's own limits because Redis failed.", nil, &archives.Unshared, 1)
	m.gauge("archive_requests_running", "Requests that archives are answering.", nil, archives.Running.Load)
	m.tally("archive_request_seconds_total", "Time spent in requests to archives.", nil, &archives.BusyNanoseconds, nanosecond)
	m.tally("archive_wait_seconds_total", "Time for which requests waited for an archive's limits.", nil, &archives.WaitNanoseconds, nanosecond)
	m.tally("cache_hits_total", "Partitions and answers found in the cache.", nil, &cache.Hits, 1)
	m.tally("cache_misses_total", "Partitions and answers that had to be fetched.", nil, &cache.Misses, 1)
	m.tally("cache_faults_total", "Uses of the cache in which its folder or Redis failed, or an entry was damaged.", nil, &cache.Faults, 1)
}

// countQuery records how a query ended. report is nil if it failed.
func (m metrics) countQuery(ctx context.Context, kind string, started time.Time, report *planner.Report, err error) {
	outcome := "ok"
	switch {
	case err != nil && ctx.Err() != nil:
		outcome = "stopped"
	case err != nil && statusOf(err) < http.StatusInternalServerError:
		outcome = "invalid"
	case err != nil:
		outcome = "failed"
	case report.Totals != nil:
		if m.rows.Add(float64(report.Rows)); report.Overflow {
			outcome = "overflow"
		}
	}
	m.queries.WithLabelValues(kind, outcome).Inc()
	m.querySeconds.WithLabelValues(kind).Observe(time.Since(started).Seconds())
}

func (g *Gateway) showMetrics(w *response, r *http.Request) error {
	w.sent = true
	g.metrics.handler.ServeHTTP(w.ResponseWriter, r)
	return nil
}

// queueCollector asks the queue at each scrape. Processes that share a queue all report the same numbers.
type queueCollector struct {
	stats           func(context.Context) (jobs.Stats, error)
	up, jobs, steps *prometheus.Desc
}

func newQueueCollector(g *Gateway) queueCollector {
	return queueCollector{
		stats: func(ctx context.Context) (jobs.Stats, error) { return g.queue.Stats(ctx) },
		up:    prometheus.NewDesc(metricPrefix+"queue_up", "1 if the queue answered this scrape.", nil, nil),
		jobs:  prometheus.NewDesc(metricPrefix+"queue_jobs", "Jobs in the whole queue.", []string{"phase"}, nil),
		steps: prometheus.NewDesc(metricPrefix+"queue_steps", "Whole jobs, stripes and assemblies in the whole queue.", []string{"state"}, nil),
	}
}

func (c queueCollector) Describe(descriptions chan<- *prometheus.Desc) {
	descriptions <- c.up
	descriptions <- c.jobs
	descriptions <- c.steps
}

func (c queueCollector) Collect(samples chan<- prometheus.Metric) {
	send := func(description *prometheus.Desc, value int64, labels ...string) {
		samples <- prometheus.MustNewConstMetric(description, prometheus.GaugeValue, float64(value), labels...)
	}
	ctx, cancel := context.WithTimeout(context.Background(), longestProbe)
	defer cancel()
	stats, err := c.stats(ctx)
	if err != nil {
		send(c.up, 0)
		return
	}
	send(c.up, 1)
	for phase, count := range stats.Jobs {
		send(c.jobs, count, strings.ToLower(string(phase)))
	}
	send(c.steps, stats.WaitingSteps, "waiting")
	send(c.steps, stats.RunningSteps, "running")
}
