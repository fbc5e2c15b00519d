package jobs

import (
	"context"
	"log/slog"

	"golang.org/x/time/rate"
)

// loggedIDLength tells jobs apart, and leaves 90 bits of an id secret.
const loggedIDLength = 8

func (q *Queue) logger(job *Job) *slog.Logger {
	return q.options.Logger.With("request_id", job.RequestID, "job", job.ID[:loggedIDLength])
}

func (q *Queue) stepLogger(job *Job, number int) *slog.Logger {
	if job.isPart(number) {
		return q.logger(job).With("stripe", number, "stripes", job.Parts)
	}
	return q.logger(job)
}

// riverLog keeps River's account of its routine out of the log, and all but a few of its complaints in an outage.
type riverLog struct {
	slog.Handler
	complaints *rate.Sometimes
}

func newRiverLog(handler slog.Handler) riverLog {
	return riverLog{handler, &rate.Sometimes{Interval: complaintInterval}}
}

func (h riverLog) Enabled(ctx context.Context, level slog.Level) bool {
	return level >= slog.LevelWarn && h.Handler.Enabled(ctx, level)
}

func (h riverLog) Handle(ctx context.Context, record slog.Record) (err error) {
	h.complaints.Do(func() { err = h.Handler.Handle(ctx, record) })
	return err
}
