package region_test

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/skyquery-go/skyquery/internal/region"
	"github.com/skyquery-go/skyquery/internal/skytest"
	"github.com/skyquery-go/skyquery/sky"
)

// maker makes random regions in an awkward field. It reuses shapes and corners, so that edges coincide and touch.
type maker struct {
	t       testing.TB
	random  *rand.Rand
	field   skytest.Field
	made    []region.Region
	corners []sky.Position
	withMOC bool
}

func newMaker(t testing.TB, seed int) *maker {
	m := &maker{t: t, random: skytest.NewRand(seed)}
	m.field = skytest.AwkwardField(m.random)
	for range 5 {
		m.corners = append(m.corners, m.field.Position(m.random))
	}
	m.corners = append(m.corners, m.field.Center)
	return m
}

func (m *maker) corner() sky.Position { return m.corners[m.random.IntN(len(m.corners))] }

func (m *maker) size() sky.Angle { return m.field.Size * sky.Angle(0.05+0.6*m.random.Float64()) }

func (m *maker) shape() region.Region {
	a, b := m.corner(), m.corner()
	switch kind := m.random.IntN(7); {
	case kind == 0 && len(m.made) > 0:
		return m.made[m.random.IntN(len(m.made))]
	case kind == 1:
		return sky.Circle{Center: a, Radius: sky.Separation(a, b)}
	case kind == 2:
		return sky.Range{RAMin: a.RA, RAMax: b.RA, DecMin: min(a.Dec, b.Dec), DecMax: max(a.Dec, b.Dec)}
	case kind == 3:
		if triangle, err := region.Polygon([]sky.Position{a, b, m.corner()}); err == nil {
			return triangle
		}
	case kind == 4:
		return must(region.Polygon(star(m.random, a, m.size(), 4+m.random.IntN(6))))(m.t)
	case kind == 5 && m.withMOC:
		cells := must(region.MOC(m.t.Context(), sky.Circle{Center: a, Radius: m.size()}, orderOf(m.field.Size)))(m.t)
		return parse(m.t, "MOC "+cells.String())
	case kind == 5:
		return must(region.Box(a, m.size(), m.size()))(m.t)
	}
	return sky.Circle{Center: a, Radius: m.size()}
}

func orderOf(size sky.Angle) (order int) {
	for ; size < 200 && order < 29; size *= 2 {
		order++
	}
	return order
}

// star returns the vertices of a simple polygon, most often concave, in either order.
func star(random *rand.Rand, center sky.Position, size sky.Angle, count int) []sky.Position {
	vertices := make([]sky.Position, count)
	for i := range vertices {
		bearing := (float64(i) + 0.8*random.Float64()) * 360 / float64(count)
		vertices[i] = skytest.Offset(center, size*sky.Angle(0.2+0.8*random.Float64()), sky.Angle(bearing))
	}
	if random.IntN(2) == 0 {
		slices.Reverse(vertices)
	}
	return vertices
}

func (m *maker) region(depth int) (r region.Region) {
	defer func() { m.made = append(m.made, r) }()
	if depth == 0 {
		return m.shape()
	}
	a := m.region(depth - 1)
	switch m.random.IntN(7) {
	case 0, 1:
		return region.Union(a, m.region(depth-1))
	case 2:
		return region.Intersection(a, m.region(depth-1))
	case 3:
		return region.Intersection(a, region.Not(m.region(depth-1)))
	case 4:
		return region.Not(a)
	case 5:
		if !m.withMOC {
			return must(region.Buffer(a, m.size()/sky.Angle([]int{4, 4, -8}[m.random.IntN(3)])))(m.t)
		}
	}
	return a
}

// samples returns positions in and around the field, none of them on an edge.
func (m *maker) samples(count int) []sky.Position {
	positions := make([]sky.Position, count)
	for i := range positions {
		positions[i] = skytest.Field{Center: m.field.Center, Size: min(m.field.Size*sky.Angle(1+i%2), 180)}.Position(m.random)
	}
	return positions
}

func must[T any](value T, err error) func(testing.TB) T {
	return func(t testing.TB) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return value
	}
}

func parse(t testing.TB, text string) region.Region {
	t.Helper()
	return must(region.Parse(text))(t)
}
