//go:build !unix

package scratch

import "os"

// hold relies on Windows, which removes no file that is open.
func hold(path string) (*os.File, error) { return os.Create(path) }

func isFree(path string) bool { return os.Remove(path) == nil }
