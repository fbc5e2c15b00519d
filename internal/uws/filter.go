package uws

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"
)

// Filter picks jobs from a list. The zero value picks all.
type Filter struct {
	phases []Phase
	after  time.Time
	last   int
}

// ParsePhase reads the name of a phase, in any letter case.
func ParsePhase(text string) (Phase, error) {
	phase := Phase(strings.ToUpper(text))
	if !slices.Contains([]Phase{Pending, Queued, Executing, Suspended, Unknown, Held, Completed, Error, Aborted, Archived}, phase) {
		return "", fmt.Errorf("PHASE: %q is not a phase of a job", text)
	}
	return phase, nil
}

// ParseFilter reads the values of PHASE, AFTER and LAST, any of which may be empty.
func ParseFilter(phases []string, after, last string) (f Filter, err error) {
	for _, text := range phases {
		phase, err := ParsePhase(text)
		if err != nil {
			return f, err
		}
		f.phases = append(f.phases, phase)
	}
	if after != "" {
		if f.after, err = ParseTime(after); err != nil {
			return f, fmt.Errorf("AFTER: %w", err)
		}
	}
	if last != "" {
		if f.last, err = strconv.Atoi(last); err != nil || f.last <= 0 {
			return f, fmt.Errorf("LAST: %q is not a number above 0", last)
		}
	}
	return f, nil
}

// Apply returns the jobs that pass, of a list that has the newest first.
func (f Filter) Apply(jobs []Summary) (passed []Summary) {
	for _, job := range jobs {
		if (f.phases == nil || slices.Contains(f.phases, job.Phase)) && job.Created.After(f.after) && (f.last == 0 || len(passed) < f.last) {
			passed = append(passed, job)
		}
	}
	return passed
}
