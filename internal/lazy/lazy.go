// Package lazy keeps work out of the start of the program, which every command waits for.
package lazy

import (
	"regexp"
	"sync"
)

// Pattern returns a regular expression that is compiled when it is first used.
func Pattern(expression string) func() *regexp.Regexp {
	return sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(expression) })
}
