// Package suggest words the hint that follows an unknown name in an error.
package suggest

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/agnivade/levenshtein"
)

// Among lists the known names, after the one that was probably meant if there is one. kind is their plural noun.
func Among(name, kind string, known []string) string {
	if len(known) == 0 {
		return "there are no " + kind
	}
	hint := fmt.Sprintf("the %s are %s", kind, List(known))
	if meant, ok := Nearest(name, known); ok {
		return fmt.Sprintf("did you mean %q? %s", meant, strings.ToUpper(hint[:1])+hint[1:])
	}
	return hint
}

// Hint is what to append to an error that needs no list of the known names: a question, or nothing.
func Hint(name string, known []string) string {
	if meant, ok := Nearest(name, known); ok {
		return Question(meant)
	}
	return ""
}

// Question is the hint for a caller that knows what was meant.
func Question(meant string) string { return fmt.Sprintf("; did you mean %q?", meant) }

// List joins names with commas, and cuts a very long list short.
func List(names []string) string {
	const most = 200
	if len(names) > most {
		return fmt.Sprintf("%s and %d more", strings.Join(names[:most], ", "), len(names)-most)
	}
	return strings.Join(names, ", ")
}

// Nearest returns the known name that takes the fewest edits or, failing that, the shortest that holds the given one, as
// gaia_dr3 does gaia. What stands before a dot is meant by a name such as gaia.fits.
func Nearest(name string, known []string) (meant string, ok bool) {
	const longestName, shortestPart = 200, 3
	if len(name) > longestName {
		return "", false
	}
	name = strings.ToLower(name)
	fewest, holder := min(len(name)/3, 3)+1, ""
	for _, candidate := range known {
		lower := strings.ToLower(candidate)
		count := edits(name, lower)
		if strings.HasPrefix(name, lower+".") {
			count = 1
		}
		if count < fewest {
			meant, fewest = candidate, count
		}
		if len(name) >= shortestPart && strings.Contains(lower, name) && (holder == "" || len(candidate) < len(holder)) {
			holder = candidate
		}
	}
	meant = cmp.Or(meant, holder)
	return meant, meant != ""
}

// edits is the Levenshtein distance, except that two swapped neighbours, the commonest slip, count as one.
func edits(a, b string) int {
	for i := 0; len(a) == len(b) && i+1 < len(a); i++ {
		if a[i] != b[i] && a[:i]+a[i+1:i+2]+a[i:i+1]+a[i+2:] == b {
			return 1
		}
	}
	return levenshtein.ComputeDistance(a, b)
}
