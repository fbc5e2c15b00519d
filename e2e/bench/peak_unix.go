//go:build unix

package main

import (
	"os"
	"runtime"
	"syscall"
)

// peakResidentBytes returns the peak of a process or of its largest descendant, which covers a script that starts Java.
func peakResidentBytes(state *os.ProcessState) int64 {
	peak := int64(state.SysUsage().(*syscall.Rusage).Maxrss) //nolint:unconvert // it has 32 bits on some systems
	if runtime.GOOS == "darwin" {
		return peak
	}
	return peak * 1024
}
