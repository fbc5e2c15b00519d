//go:build !unix

package pgcluster

import "os/exec"

// dropRoot has nothing to do: on Windows, PostgreSQL's programs give up an administrator's rights themselves.
func dropRoot(*exec.Cmd) error { return nil }
