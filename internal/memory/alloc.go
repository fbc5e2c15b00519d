// Package memory knows how much memory skyquery may use, and allocates its few very large arrays well.
package memory

import (
	"runtime"
	"unsafe"
)

const (
	// hugePage is the smallest array that can gain from huge pages.
	hugePage = 2 << 20
	// collectBefore is the size from which a garbage collection costs far less than touching fresh memory.
	collectBefore = 32 << 20
)

// Make is make([]T, length) for arrays that may be very large. Huge pages spare most page faults and TLB misses,
// which otherwise cost as much as the match itself. Collecting first lets the array reuse the memory of one that
// was just dropped, which keeps the peak near what is really in use.
func Make[T any](length int) []T {
	var element T
	size := length * int(unsafe.Sizeof(element))
	if size >= collectBefore {
		runtime.GC()
	}
	array := make([]T, length)
	if size >= hugePage {
		adviseHugePages(unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(array))), size))
	}
	return array
}
