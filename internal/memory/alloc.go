// Package memory knows how much memory skyquery may use, and allocates its few very large arrays well.
package memory

import (
	"runtime"
	"strings"
	"unsafe"
)

const (
	// hugePage is the smallest array that can gain from huge pages.
	hugePage = 2 << 20
	// collectBefore is the size from which a garbage collection costs far less than touching fresh memory.
	collectBefore = 8 << 20
)

// Unfilled returns an array of unspecified contents, every element of which the caller must set. T must hold no
// pointers.
//
// With make, one core would clear the array a small page at a time, which takes a third of a large match. Here the
// cores that fill the array also fault it in, as huge pages. Collecting first lets it reuse the memory of an array
// that was just dropped, which keeps the peak near what is really in use.
func Unfilled[T any](length int) []T {
	var element T
	size := length * int(unsafe.Sizeof(element))
	if size < hugePage {
		return make([]T, length)
	}
	if size >= collectBefore {
		runtime.GC()
	}
	// A Builder's buffer is the one allocation in the standard library that is not cleared. At this size it
	// starts on a page, so it is aligned for any T.
	var buffer strings.Builder
	buffer.Grow(size)
	buffer.WriteByte(0)
	start := unsafe.StringData(buffer.String())
	adviseHugePages(unsafe.Slice(start, size))
	return unsafe.Slice((*T)(unsafe.Pointer(start)), length)
}
