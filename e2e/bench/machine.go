package main

import (
	"fmt"
	"strings"

	"github.com/skyquery-go/skyquery/e2e/figures"
)

// allowedCores returns the numbers of the cores that this process may use. In a container they need not start at 0.
func allowedCores() (cores []int) {
	for span := range strings.SplitSeq(figures.ProcValue("/proc/self/status", "Cpus_allowed_list"), ",") {
		var first, last int
		if parsed, _ := fmt.Sscanf(span, "%d-%d", &first, &last); parsed > 0 {
			for core := first; core <= max(first, last); core++ {
				cores = append(cores, core)
			}
		}
	}
	return cores
}
