// Package suggest words the hint that follows an unknown name in an error.
package suggest

import (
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
	if meant, ok := nearest(name, known); ok {
		return fmt.Sprintf("did you mean %q? %s", meant, strings.ToUpper(hint[:1])+hint[1:])
	}
	return hint
}

// List joins names with commas, and cuts a very long list short.
func List(names []string) string {
	const most = 200
	if len(names) > most {
		return fmt.Sprintf("%s and %d more", strings.Join(names[:most], ", "), len(names)-most)
	}
	return strings.Join(names, ", ")
}

func nearest(name string, known []string) (meant string, ok bool) {
	const longestName = 200
	if len(name) > longestName {
		return "", false
	}
	fewest := min(len(name)/3, 3) + 1
	for _, candidate := range known {
		if edits := levenshtein.ComputeDistance(strings.ToLower(name), strings.ToLower(candidate)); edits < fewest {
			meant, ok, fewest = candidate, true, edits
		}
	}
	return meant, ok
}
