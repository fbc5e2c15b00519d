package jobs

import (
	"slices"
	"sync"
)

// maxStages bounds the record of a job whose query has very many.
const maxStages = 200

// stages collects what a Runner reports.
type stages struct {
	mutex sync.Mutex
	list  []Progress
}

func (s *stages) report(stage string, done, total int64) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if i := slices.IndexFunc(s.list, func(p Progress) bool { return p.Stage == stage }); i >= 0 {
		s.list[i] = Progress{stage, done, total}
	} else {
		s.list = append(s.list[max(len(s.list)+1-maxStages, 0):], Progress{stage, done, total})
	}
}

func (s *stages) snapshot() []Progress {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	return slices.Clone(s.list)
}
