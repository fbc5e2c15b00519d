package gateway

import (
	"net/http"
	"strings"
	"testing"

	ct "github.com/skyquery-go/skyquery/internal/catalogtest"
)

func TestOnlyNamesThatAGatewayCouldHaveArePassedToArchives(t *testing.T) {
	own := newSite(t, Options{}).gateway.name
	r := &http.Request{Header: http.Header{"Via": {"1.1 proxy, 1.1 " + own, "1.1 " + viaPrefix + strings.Repeat("x", 10_000)}}}
	ct.Equal(t, "names", gatewaysPassed(r), []string{own})
}
