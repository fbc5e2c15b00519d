package cache

import (
	"cmp"
	"context"
	"slices"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/internal/pyramid"
	"github.com/skyquery-go/skyquery/internal/zones"
	"github.com/skyquery-go/skyquery/sky"
)

// targets is the region of a request, with its centres distinct and in the order of comparePositions.
type targets struct {
	region  adapters.Targets
	centers []sky.Position
	radius  sky.Angle
}

func newTargets(region adapters.Targets) *targets {
	centers, radius := region.Cones()
	centers = slices.DeleteFunc(slices.Clone(centers), func(p sky.Position) bool { return !p.IsValid() })
	slices.SortFunc(centers, comparePositions)
	return &targets{region, slices.Compact(centers), radius}
}

func comparePositions(a, b sky.Position) int {
	if a.Dec != b.Dec {
		return cmp.Compare(a.Dec, b.Dec)
	}
	return cmp.Compare(a.RA, b.RA)
}

func hasPosition(sorted []sky.Position, p sky.Position) bool {
	_, found := slices.BinarySearchFunc(sorted, p, comparePositions)
	return found
}

// touching returns the centres whose circles may reach into the cells.
func (t *targets) touching(cells []pyramid.Patch) (centers []sky.Position) {
	if len(cells) == 1 && cells[0].Level == 0 {
		return t.centers
	}
	set := pyramid.NewSet(cells)
	for _, center := range t.centers {
		if slices.ContainsFunc(sky.Circle{Center: center, Radius: t.radius}.Cover(), set.MayTouch) {
			centers = append(centers, center)
		}
	}
	return centers
}

// subset returns the region around some of the centres.
func (t *targets) subset(ctx context.Context, centers []sky.Position) (sky.Region, error) {
	if len(centers) == len(t.centers) {
		return t.region, nil
	}
	index, err := zones.New(ctx, centers, zones.Options{Workers: 1})
	if err != nil {
		return nil, err
	}
	return index.Neighborhood(t.radius), nil
}

// territories gives each row to the nearest of some centres.
type territories struct {
	centers []sky.Position
	radius  sky.Angle
	index   *zones.Index
}

func newTerritories(ctx context.Context, centers []sky.Position, radius sky.Angle) (territories, error) {
	index, err := zones.New(ctx, centers, zones.Options{Workers: 1})
	return territories{centers, radius, index}, err
}

// rowsOf returns the rows within the radius whose nearest centre is one of the owners.
func (t territories) rowsOf(owners, positions []sky.Position) (rows []int) {
	searcher := t.index.Searcher()
	for row, p := range positions {
		if !p.IsValid() {
			continue
		}
		if nearest := searcher.Nearest(p, t.radius); nearest.Found && hasPosition(owners, t.centers[nearest.Row]) {
			rows = append(rows, row)
		}
	}
	return rows
}
