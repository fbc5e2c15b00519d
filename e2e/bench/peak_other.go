//go:build !unix

package main

import "os"

// peakResidentBytes returns 0, for unknown: the state of an ended process does not hold it here.
func peakResidentBytes(*os.ProcessState) int64 { return 0 }
