package e2e

import (
	"testing"

	ct "github.com/skyquery-go/skyquery/internal/catalogtest"
)

func TestNeighborsInNGC188AreThoseThatAstropyCounts(t *testing.T) {
	result := newUser(t).run("neighbors", realPath(t, "dr3"), "--radius", "30")
	ct.Equal(t, "rows", len(ct.Columns(t, result)), 8736)
}
