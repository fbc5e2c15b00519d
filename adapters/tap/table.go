package tap

import (
	"sync"
	"sync/atomic"

	"github.com/skyquery-go/skyquery/adapters"
)

// What a target costs, in rows that could be pulled in the same time. Parsing a cone takes an archive far longer
// than sending a row, and a request longer still.
const (
	uploadedTargetRows = 2
	batchedTargetRows  = 500
	singleTargetRows   = 3000
)

// openTable is one query's use of the table.
type openTable struct {
	*session
	metadata *metadata

	uploadsRefused atomic.Bool
	// counts holds the results of count probes by their FROM and WHERE, which spare a scan its own.
	counts sync.Map
}

func (t *openTable) Describe() adapters.Description {
	return adapters.Description{Header: t.metadata.header, Identity: t.Identity(), TargetRows: targetRows(t.metadata.dialect)}
}

func targetRows(d Dialect) float64 {
	switch {
	case !d.NoUploads:
		return uploadedTargetRows
	case d.SingleCones:
		return singleTargetRows
	}
	return batchedTargetRows
}

func (t *openTable) Close() error { return nil }
