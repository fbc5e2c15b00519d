package skytest

import (
	"cmp"
	"slices"

	"github.com/skyquery-go/skyquery/sky"
)

// Around returns by brute force the rows within radius of a position: the nearest first, then by Dec, RA and row.
func Around(positions []sky.Position, center sky.Position, radius sky.Angle) (rows []int) {
	separations := make([]sky.Angle, len(positions))
	for row, p := range positions {
		if separations[row] = sky.Separation(center, p); separations[row] <= radius+sky.Tolerance {
			rows = append(rows, row)
		}
	}
	slices.SortFunc(rows, func(a, b int) int {
		if separations[a] != separations[b] {
			return cmp.Compare(separations[a], separations[b])
		}
		return cmp.Or(cmp.Compare(positions[a].Dec, positions[b].Dec), cmp.Compare(positions[a].RA, positions[b].RA), a-b)
	})
	return rows
}

// Friends returns for each row the others that are Around it.
func Friends(positions []sky.Position, radius sky.Angle) [][]int {
	friends := make([][]int, len(positions))
	for row, p := range positions {
		friends[row] = slices.DeleteFunc(Around(positions, p, radius), func(other int) bool { return other == row })
	}
	return friends
}

// FirstOfGroups returns for each row the lowest that a chain of friends leads to.
func FirstOfGroups(friends [][]int) []int {
	first := slices.Repeat([]int{-1}, len(friends))
	var flood func(row, from int)
	flood = func(row, from int) {
		if first[row] < 0 {
			first[row] = from
			for _, friend := range friends[row] {
				flood(friend, from)
			}
		}
	}
	for row := range friends {
		flood(row, row)
	}
	return first
}
