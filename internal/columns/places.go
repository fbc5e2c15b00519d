package columns

import "slices"

// Places returns where each wanted column stands among those that a batch holds.
func Places(wanted, held []int) []int {
	places := make([]int, len(wanted))
	for i, column := range wanted {
		places[i] = slices.Index(held, column)
	}
	return places
}
