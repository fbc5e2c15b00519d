package zones_test

import (
	"math"
	"slices"
	"testing"

	"github.com/skyquery-go/skyquery/internal/skytest"
	"github.com/skyquery-go/skyquery/internal/zones"
	"github.com/skyquery-go/skyquery/sky"
)

func TestSelfJoinAndGroupsEqualBruteForce(t *testing.T) {
	for seed := range 90 {
		random := skytest.NewRand(seed)
		field := skytest.AwkwardField(random)
		positions := field.Positions(random, random.IntN(400))
		radius := min(skytest.LogUniform(random, field.Size/3000, 2*field.Size), 180)
		index, err := zones.New(t.Context(), positions, zones.Options{Height: []sky.Angle{0, radius / 2, 180}[seed%3]})
		if err != nil {
			t.Fatal(err)
		}
		mirrored, err := index.SelfJoin(t.Context(), radius, 2, math.MaxInt64)
		if err != nil {
			t.Fatal(err)
		}
		searched, err := index.SelfJoin(t.Context(), radius, 2, 0)
		if err != nil {
			t.Fatal(err)
		}
		friends := skytest.Friends(positions, radius)
		for row, p := range positions {
			if !p.IsValid() {
				continue
			}
			found := mirrored.Append(nil, row, p)
			if !slices.EqualFunc(found, friends[row], func(m zones.Match, friend int) bool { return int(m.Row) == friend }) {
				t.Fatalf("seed %d: row %d has the neighbours %v, want rows %v", seed, row, found, friends[row])
			}
			if other := searched.Append(nil, row, p); !slices.Equal(other, found) {
				t.Fatalf("seed %d: row %d has %v by a search, and %v by mirroring", seed, row, other, found)
			}
		}
		got, err := index.Groups(t.Context(), radius, 2)
		if want := skytest.FirstOfGroups(friends); err != nil || !slices.EqualFunc(got, want, func(a uint32, b int) bool { return int(a) == b }) {
			t.Fatalf("seed %d: groups are %v (%v), want %v", seed, got, err, want)
		}
	}
}

// Visiting the pairs of these crowds would take minutes.
func TestCrowdsAreGroupedWithoutVisitingTheirPairs(t *testing.T) {
	const crowd = 60_000
	random, center := skytest.NewRand(1), sky.NewPosition(0, 20)
	positions := slices.Repeat([]sky.Position{center}, crowd)
	for _, distance := range []sky.Angle{1.5, 3.4} { // the first clump is out of reach of the point, the second of the first
		clump := skytest.Field{Center: skytest.Offset(center, distance*sky.Arcsecond, 0), Size: 0.4 * sky.Arcsecond}
		for range crowd {
			positions = append(positions, clump.Position(random))
		}
	}
	index, err := zones.New(t.Context(), positions, zones.Options{})
	if err != nil {
		t.Fatal(err)
	}
	groups, err := index.Groups(t.Context(), sky.Arcsecond, 2)
	if want := []uint32{0, crowd, 2 * crowd}; err != nil || !slices.Equal(slices.Compact(groups), want) {
		t.Errorf("the groups are not those of rows %v (%v)", want, err)
	}
}
