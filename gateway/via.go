package gateway

import (
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
)

const (
	// viaPrefix begins the name of every gateway.
	viaPrefix = "skyquery-"
	// maxGateways ends a loop that meets another process each time, as behind a load balancer.
	maxGateways = 8
	// longestViaName keeps a client from having a header sent on for which an archive would cut the connection.
	longestViaName = 64
)

// gatewaysPassed returns the names of the gateways in a request's Via header. Proxies are left out, since their
// names are no business of an archive.
func gatewaysPassed(r *http.Request) (names []string) {
	for entry := range strings.SplitSeq(strings.Join(r.Header.Values("Via"), ","), ",") {
		if words := strings.Fields(entry); len(words) >= 2 && strings.HasPrefix(words[1], viaPrefix) && len(words[1]) <= longestViaName {
			names = append(names, words[1])
		}
	}
	return names
}

func (g *Gateway) checkLoop(passed []string) error {
	if slices.Contains(passed, g.name) {
		return statusError{http.StatusLoopDetected, errors.New("a loop of gateways: the request has come back to one that sent it, so a catalog must be configured to lead there")}
	}
	if len(passed) >= maxGateways {
		return statusError{http.StatusLoopDetected, fmt.Errorf("a loop of gateways, it seems: the request has passed through %d", len(passed))}
	}
	return nil
}

// via returns the entries of the Via header for the requests that this gateway sends on behalf of one.
func (g *Gateway) via(passed []string) (entries []string) {
	for _, name := range append(slices.Clip(passed), g.name) {
		entries = append(entries, "1.1 "+name)
	}
	return entries
}
