package memory

import "syscall"

func adviseHugePages(array []byte) {
	// Large Go allocations start on a page. If the kernel declines, the array merely has small pages.
	_ = syscall.Madvise(array, syscall.MADV_HUGEPAGE)
}
