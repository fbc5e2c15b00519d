package gateway

import (
	"cmp"
	"errors"
)

// Limits bound what a request may ask for. Each is its default if 0.
type Limits struct {
	// UploadBytes bounds the body of one request, and what it has fetched by URL. The default is 1 GiB.
	UploadBytes int64
}

func (l *Limits) complete() error {
	if l.UploadBytes = cmp.Or(l.UploadBytes, 1<<30); l.UploadBytes < 0 {
		return errors.New("a limit cannot be negative")
	}
	return nil
}
