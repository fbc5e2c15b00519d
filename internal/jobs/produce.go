package jobs

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime/debug"
	"slices"
	"sync/atomic"
	"time"
)

// output is what a step made: a result, a part, or the plan of some parts.
type output struct {
	key    string
	result *Result
	parts  int
}

// produce runs the step into a local file, and stores that. The key is set even if storing fails.
func (a *attempt) produce(ctx context.Context) (made output, err error) {
	// Work that could not be stored is not begun.
	if err := a.files.check(ctx); err != nil {
		return made, err
	}
	dir, err := os.MkdirTemp(a.files.scratch.Path, "step-")
	if err != nil {
		return made, err
	}
	defer os.RemoveAll(dir)
	job := *a.job
	job.Request.Uploads = slices.Clone(job.Request.Uploads)
	for i, u := range job.Request.Uploads {
		if job.Request.Uploads[i].Path, err = a.files.local(ctx, u, dir); err != nil {
			return made, err
		}
	}
	file, err := os.OpenFile(filepath.Join(dir, "output"), os.O_RDWR|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return made, err
	}
	made, err = a.run(ctx, &job, file)
	size, sizeErr := file.Seek(0, io.SeekEnd)
	if err = cmp.Or(err, sizeErr, file.Close(), ctx.Err()); err != nil {
		return output{}, err
	}
	if made.key = job.newKey(partsFolder); made.result != nil {
		made.key = job.newKey(resultsFolder)
		made.result.Key, made.result.Bytes = made.key, size
	}
	return made, a.keep(ctx, made.key, file.Name())
}

// keep waits a while for a store that is failing, since the work would otherwise have to be done again.
func (a *attempt) keep(ctx context.Context, key, path string) error {
	for began, tries := time.Now(), 1; ; tries++ {
		err := a.files.put(ctx, key, path)
		if err != nil && time.Since(began) > a.pace.storePatience {
			// One that answers but takes nothing is no outage, and must not have the work repeated as often.
			return cmp.Or[error](a.files.check(ctx), &Failure{Message: "the store of jobs takes no more files: it may be full", Transient: true})
		}
		if err == nil || !pause(ctx, a.pace.backOff(tries)) {
			return err
		}
	}
}

func (a *attempt) run(ctx context.Context, job *Job, w io.Writer) (made output, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			a.log.Error(a.name()+" panicked", "panic", cause, "stack", string(debug.Stack()))
			err = &Failure{Message: "the job met a bug in the server, whose log has the details"}
		}
	}()
	switch {
	case a.Step == firstStep:
		return a.runFirst(ctx, job, w)
	case job.isPart(a.Step):
		plan, _, err := a.readPlan(ctx, firstStep)
		if err != nil {
			return made, err
		}
		return made, a.options.Runner.RunPart(ctx, job, plan, a.Step-1, w)
	}
	return a.assemble(ctx, job, w)
}

// assemble gives the store's own error for an assembly that failed by it, however the Runner has worded that.
func (a *attempt) assemble(ctx context.Context, job *Job, w io.Writer) (output, error) {
	plan, parts, err := a.readPlan(ctx, job.Parts)
	if err != nil {
		return output{}, err
	}
	var ofStore atomic.Pointer[error]
	note := func(err error) error {
		ofStore.Store(&err)
		return err
	}
	result, err := a.options.Runner.Assemble(ctx, job, plan, func(i int) (io.ReadCloser, error) {
		content, err := a.files.open(ctx, parts[i])
		if err != nil {
			return nil, note(err)
		}
		return storedFile{content, note}, nil
	}, w, a.stages.report)
	if cause := ofStore.Load(); err != nil && cause != nil {
		err = *cause
	}
	return output{result: &result}, err
}

func (a *attempt) runFirst(ctx context.Context, job *Job, w io.Writer) (output, error) {
	result, split, err := a.options.Runner.Run(ctx, job, w, a.stages.report)
	switch {
	case err != nil || split == nil:
		return output{result: &result}, err
	case split.Parts < 1:
		return output{}, &Failure{Message: fmt.Sprintf("the job was split into %d parts", split.Parts)}
	}
	_, err = w.Write(split.Plan)
	return output{parts: split.Parts}, err
}

// readPlan also returns the keys of the parts up to a step.
func (a *attempt) readPlan(ctx context.Context, last int) (plan []byte, parts []string, err error) {
	keys, err := a.session(ctx).outputs(a.Job, last)
	if err != nil {
		return nil, nil, err
	}
	content, err := a.files.open(ctx, keys[0])
	if err != nil {
		return nil, nil, err
	}
	plan, err = io.ReadAll(content)
	return plan, keys[1:], errors.Join(err, content.Close())
}
