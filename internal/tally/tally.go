// Package tally counts what the whole process does below the planner, for a gateway's metrics. No count is kept by
// catalog or archive, so none can reveal one.
package tally

import "sync/atomic"

// Cache counts the partitions and answers that scans found or had to fetch, and the failures of the store.
var Cache struct{ Hits, Misses, Faults atomic.Int64 }

// Archives counts the requests sent to archives, each attempt by itself.
var Archives struct {
	// Each attempt ends in one of these ways. Throttled is the status 429.
	Answered, Throttled, Failed, Cancelled atomic.Int64
	Running                                atomic.Int64
	// Unshared counts those that were sent under the limits of this process alone, because Redis failed.
	Unshared atomic.Int64
	// BusyNanoseconds were spent in requests, and WaitNanoseconds in waiting for an archive's limits to allow one.
	BusyNanoseconds, WaitNanoseconds atomic.Int64
}
