package main

import (
	"fmt"
	"os"
	"runtime"
	"strings"
)

// procValue returns what follows "key:" in a file of Linux's /proc, or nothing on other systems.
func procValue(path, key string) string {
	content, _ := os.ReadFile(path)
	for line := range strings.Lines(string(content)) {
		if name, value, _ := strings.Cut(line, ":"); strings.TrimSpace(name) == key {
			return strings.TrimSpace(value)
		}
	}
	return ""
}

func describeMachine() string {
	facts := []string{fmt.Sprint(runtime.GOMAXPROCS(0), " cores")}
	if model := procValue("/proc/cpuinfo", "model name"); model != "" {
		facts[0] += " of " + model
	}
	var kibibytes float64
	if _, err := fmt.Sscan(procValue("/proc/meminfo", "MemTotal"), &kibibytes); err == nil {
		facts = append(facts, fmt.Sprintf("%.0f GiB of memory", kibibytes/(1<<20)))
	}
	return strings.Join(append(facts, runtime.GOOS+"/"+runtime.GOARCH, runtime.Version()), ", ")
}

// allowedCores returns the numbers of the cores that this process may use. In a container they need not start at 0.
func allowedCores() (cores []int) {
	for span := range strings.SplitSeq(procValue("/proc/self/status", "Cpus_allowed_list"), ",") {
		var first, last int
		if parsed, _ := fmt.Sscanf(span, "%d-%d", &first, &last); parsed > 0 {
			for core := first; core <= max(first, last); core++ {
				cores = append(cores, core)
			}
		}
	}
	return cores
}
