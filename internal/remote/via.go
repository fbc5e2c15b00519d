package remote

import (
	"context"
	"errors"
	"net/http"
	"slices"
	"strings"
)

type viaKey struct{}

// WithVia returns a context whose requests list these entries, such as "1.1 name", in their Via header. A gateway
// that finds its own there is in a loop, and answers 508.
func WithVia(ctx context.Context, via []string) context.Context {
	return context.WithValue(ctx, viaKey{}, slices.Clone(via))
}

func setVia(request *http.Request) {
	if via, _ := request.Context().Value(viaKey{}).([]string); len(via) > 0 {
		request.Header.Set("Via", strings.Join(via, ", "))
	}
}

// IsLoop reports whether a request came back to a gateway that it had passed. No other way of asking can help.
func IsLoop(err error) bool {
	refusal, ok := errors.AsType[*StatusError](err)
	return ok && refusal.Status == http.StatusLoopDetected
}
