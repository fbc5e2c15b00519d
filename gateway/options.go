package gateway

import (
	"cmp"
	"log/slog"

	"github.com/skyquery-go/skyquery/internal/memory"
)

// Options say how a gateway runs. The zero value suits the machine.
type Options struct {
	// Memory is the bytes that one query may hold. The served files together keep up to half as much again.
	Memory int64
	// NoCache reads databases afresh for every query.
	NoCache bool
	// DataDir holds uploads, jobs and their results. The default is a temporary folder, which Close removes.
	DataDir string
	// BaseURL is where clients reach the gateway. The default is what each request and its proxies say.
	BaseURL string
	// UploadHosts lists, as HOST or HOST:PORT, those from which a request may have a table fetched.
	UploadHosts []string
	Limits      Limits
	Jobs        JobOptions
	// Logger is told of failures on the server's side. The default discards them.
	Logger *slog.Logger
}

func (o *Options) complete() (err error) {
	o.Memory = cmp.Or(o.Memory, memory.DefaultBudget())
	o.Logger = cmp.Or(o.Logger, slog.New(slog.DiscardHandler))
	o.BaseURL, err = parseBaseURL(o.BaseURL)
	return cmp.Or(err, o.Limits.complete(), o.Jobs.complete())
}
