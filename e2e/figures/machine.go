package figures

import (
	"fmt"
	"os"
	"runtime"
	"strings"
)

// ProcValue returns what follows "key:" in a file of Linux's /proc, or nothing on other systems.
func ProcValue(path, key string) string {
	content, _ := os.ReadFile(path)
	for line := range strings.Lines(string(content)) {
		if name, value, _ := strings.Cut(line, ":"); strings.TrimSpace(name) == key {
			return strings.TrimSpace(value)
		}
	}
	return ""
}

// Machine describes the one that is measured.
func Machine() string {
	facts := []string{fmt.Sprint(runtime.GOMAXPROCS(0), " cores")}
	if model := ProcValue("/proc/cpuinfo", "model name"); model != "" {
		facts[0] += " of " + model
	}
	var kibibytes float64
	if _, err := fmt.Sscan(ProcValue("/proc/meminfo", "MemTotal"), &kibibytes); err == nil {
		facts = append(facts, fmt.Sprintf("%.0f GiB of memory", kibibytes/(1<<20)))
	}
	return strings.Join(append(facts, runtime.GOOS+"/"+runtime.GOARCH, runtime.Version()), ", ")
}
