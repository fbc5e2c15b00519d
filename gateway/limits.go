package gateway

import (
	"cmp"
	"errors"
	"fmt"
	"runtime"
	"time"
)

// The bounds of two limits, which the parsers and the planner keep whatever the operator says.
const (
	maxNesting  = 100
	maxCatalogs = 32
)

// Limits bound what clients may ask for. Each is its default if 0. A refusal names the limit by the flag of skyquery
// serve that sets it.
type Limits struct {
	// Queries is how many queries run at once for clients that wait. The default is 4 for each core, and at least 16.
	Queries int
	// Waiting is how many more may wait for their turn, half of them from one client. The default is 128, and a
	// negative number lets none wait.
	Waiting int
	// UploadBytes bounds the body of one request, and what it has fetched by URL. The default is 1 GiB.
	UploadBytes int64
	// QueryBytes bounds the text of an ADQL query, a region or any other parameter. The default is 256 KiB.
	QueryBytes int64
	// Nesting bounds the depth of parentheses in such a text. The default is 50, and the most is 100.
	Nesting int
	// Catalogs bounds the catalogs and uploads of one query. The default and the most is 32.
	Catalogs int
	// Rows bounds a result, which then says that rows were left out. By default there is no limit.
	Rows int64
	// Jobs bounds the unfinished jobs of one client. The default is 100.
	Jobs int
	// QueryTime is how long a query may run for a client that waits. The default is 10 minutes.
	QueryTime time.Duration
	// ClientTimeout is how long a client may keep the gateway waiting, for a request's header or for the next bytes
	// of a body in either direction. The default is 30 seconds.
	ClientTimeout time.Duration
}

func (l *Limits) complete() error {
	l.Queries, l.Waiting = cmp.Or(l.Queries, max(16, 4*runtime.GOMAXPROCS(0))), max(cmp.Or(l.Waiting, 128), 0)
	l.UploadBytes, l.QueryBytes = cmp.Or(l.UploadBytes, 1<<30), cmp.Or(l.QueryBytes, 256<<10)
	l.Nesting, l.Catalogs, l.Jobs = cmp.Or(l.Nesting, 50), cmp.Or(l.Catalogs, maxCatalogs), cmp.Or(l.Jobs, 100)
	l.QueryTime, l.ClientTimeout = cmp.Or(l.QueryTime, 10*time.Minute), cmp.Or(l.ClientTimeout, 30*time.Second)
	switch {
	case min(l.Queries, l.Nesting, l.Catalogs, l.Jobs) < 0 || min(l.UploadBytes, l.QueryBytes, l.Rows) < 0 || min(l.QueryTime, l.ClientTimeout) < 0:
		return errors.New("a limit cannot be negative")
	case l.QueryBytes > maxFormBytes:
		return fmt.Errorf("the limit on a query's length can be %d bytes at most", maxFormBytes)
	case l.Nesting > maxNesting:
		return fmt.Errorf("the limit on nesting can be %d at most", maxNesting)
	case l.Catalogs > maxCatalogs:
		return fmt.Errorf("the limit on catalogs can be %d at most", maxCatalogs)
	}
	return nil
}
