package memory

import (
	"runtime/debug"
	"sync"

	"github.com/KimMachineGun/automemlimit/memlimit"
)

// DefaultBudget returns half the memory of the machine, or of the container if that has less.
var DefaultBudget = sync.OnceValue(func() int64 {
	available, err := memlimit.FromSystem()
	if err != nil {
		const modestMachine = 4 << 30
		available = modestMachine
	}
	if limit, err := memlimit.FromCgroup(); err == nil {
		available = min(available, limit)
	}
	return int64(available / 2)
})

// LimitHeap makes the garbage collector work harder as the heap nears the process's
// budget, so that garbage does not double the peak.
func LimitHeap(budget int64) {
	const runtimeAndBuffers = 48 << 20
	debug.SetMemoryLimit(budget + budget/8 + runtimeAndBuffers)
}
