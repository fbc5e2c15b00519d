package gateway

import (
	"cmp"
	"errors"
	"log/slog"
	"time"

	"github.com/skyquery-go/skyquery/internal/memory"
)

// Options say how a gateway runs. The zero value suits the machine.
type Options struct {
	// Memory is the bytes that all queries and jobs share, by default half of the machine's. The served files together
	// keep up to half as much again.
	Memory int64
	// NoCache reads databases and archives afresh for every query.
	NoCache bool
	// DataDir holds uploads, jobs and their results. The default is a temporary folder, which Close removes.
	DataDir string
	// BaseURL is where clients reach the gateway. The default is what each request and its proxies say.
	BaseURL string
	// PageQuery holds the parameters of /match, as in a URL, with which the web page opens.
	PageQuery string
	// UploadHosts lists, as HOST or HOST:PORT, those from which a request may have a table fetched.
	UploadHosts []string
	// TrustedProxies lists the IP addresses or networks of the proxies whose X-Forwarded-For header names the client.
	TrustedProxies []string
	Limits         Limits
	Jobs           JobOptions
	// JobsOnly makes a worker: it runs jobs with all of Memory, and has only the routes of health and metrics.
	JobsOnly bool
	// DrainTime is how long Serve lets running requests and jobs go on when it is told to stop. The default is 25
	// seconds, and a negative time stops them at once.
	DrainTime time.Duration
	// Logger is told of each request, and of failures on the server's side. The default discards all.
	Logger *slog.Logger
}

func (o *Options) complete() (err error) {
	if o.Memory = cmp.Or(o.Memory, memory.DefaultBudget()); o.Memory < 0 {
		return errors.New("the memory budget cannot be negative")
	}
	o.DrainTime = max(cmp.Or(o.DrainTime, 25*time.Second), 0)
	o.Logger = slog.New(requestIDHandler{cmp.Or(o.Logger, slog.New(slog.DiscardHandler)).Handler()})
	o.BaseURL, err = parseBaseURL(o.BaseURL)
	return cmp.Or(err, o.Limits.complete(), o.Jobs.complete())
}
