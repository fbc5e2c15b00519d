package adapters

import "time"

// Access says how an archive may be asked over HTTP. The zero value is anonymous, with polite limits.
type Access struct {
	// Token is a bearer token. User and Password are for basic authentication. They go only to the host that
	// the catalog's URL names, and never into an error, a report or a cache key.
	Token, User, Password string
	// Concurrency and RequestsPerSecond bound all requests of the process to the archive's host. Where catalogs
	// on one host differ, the strictest holds.
	Concurrency       int
	RequestsPerSecond float64
	// Timeout is how long the archive may stay silent.
	Timeout time.Duration
}
