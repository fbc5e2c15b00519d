package frames

import (
	"math"

	"github.com/skyquery-go/skyquery/sky"
)

type (
	vector [3]float64
	matrix [3]vector
)

// The axes of rotation.
const (
	xAxis = iota
	yAxis
	zAxis
)

func (v vector) dot(w vector) float64   { return v[0]*w[0] + v[1]*w[1] + v[2]*w[2] }
func (v vector) plus(w vector) vector   { return vector{v[0] + w[0], v[1] + w[1], v[2] + w[2]} }
func (v vector) times(k float64) vector { return vector{k * v[0], k * v[1], k * v[2]} }

func (m matrix) apply(v vector) vector { return vector{m[0].dot(v), m[1].dot(v), m[2].dot(v)} }

func (m matrix) transposed() (t matrix) {
	for i := range 3 {
		t[i] = vector{m[0][i], m[1][i], m[2][i]}
	}
	return t
}

// then returns the matrix that applies m and after it next.
func (m matrix) then(next matrix) matrix {
	t := m.transposed()
	return matrix{t.apply(next[0]), t.apply(next[1]), t.apply(next[2])}
}

// rotation turns the axes of the frame, not the vector, anticlockwise about an axis.
func rotation(axis int, angle sky.Angle) (m matrix) {
	sin, cos := math.Sincos(angle.Radians())
	i, j := (axis+1)%3, (axis+2)%3
	m[axis][axis], m[i][i], m[i][j], m[j][i], m[j][j] = 1, cos, sin, -sin, cos
	return m
}
