package jobs

import (
	"context"
	"io"
)

// Runner does the work of jobs. Any method may be called in any process of the queue, and more than once for the same
// work; what it wrote is kept only if it returns no error. It stops soon after its context ends. The job's uploads are
// local files while it runs.
//
// A part or an assembly that fails is tried a few more times, unless its error is a Failure that is not transient.
type Runner interface {
	// Run writes the result of a job. Or it writes nothing, and says how the job is to be split.
	Run(ctx context.Context, job *Job, w io.Writer, progress Reporter) (Result, *Split, error)
	// RunPart writes one part of a job that was split. Parts count from 0.
	RunPart(ctx context.Context, job *Job, plan []byte, i int, w io.Writer) error
	// Assemble writes the result once every part is stored.
	Assemble(ctx context.Context, job *Job, plan []byte, open func(i int) (io.ReadCloser, error), w io.Writer, progress Reporter) (Result, error)
}

// Split divides a job into parts that may run at once.
type Split struct {
	// Plan is whatever the Runner needs to know of the division later.
	Plan []byte
	// Parts is at least 1.
	Parts int
}

// Reporter takes the progress of a job, often and from any goroutine.
type Reporter = func(stage string, done, total int64)
