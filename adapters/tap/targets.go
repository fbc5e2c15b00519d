package tap

import (
	"bytes"
	"context"

	"github.com/skyquery-go/skyquery/internal/zones"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
	"github.com/skyquery-go/skyquery/votable"
)

// uploadFields have plain names and a 32-bit key, which every archive takes.
var uploadFields = []table.Field{
	{Name: "target_no", Type: table.Int32},
	{Name: "target_ra", Type: table.Float64, Unit: "deg"},
	{Name: "target_dec", Type: table.Float64, Unit: "deg"},
}

// targets is a run of the circles of a request. A row belongs to the nearest centre among all of them.
type targets struct {
	all         []sky.Position
	index       *zones.Index
	radius      sky.Angle
	first, last int // last is not included
}

func newTargets(ctx context.Context, centers []sky.Position, radius sky.Angle) (targets, error) {
	index, err := zones.New(ctx, centers, zones.Options{Workers: 1})
	return targets{all: centers, index: index, radius: radius, last: len(centers)}, err
}

func (t targets) centers() []sky.Position { return t.all[t.first:t.last] }

// owner returns the number of the target that a position belongs to, or -1.
func (t targets) owner(position sky.Position) int {
	if position.IsValid() {
		searcher := t.index.Searcher()
		if nearest := searcher.Nearest(position, t.radius); nearest.Found {
			return int(nearest.Row)
		}
	}
	return -1
}

func (t targets) owns(position sky.Position) bool {
	owner := t.owner(position)
	return t.first <= owner && owner < t.last
}

// runs cuts the targets into runs of equal length, none longer than most.
func (t targets) runs(most int, as func(targets) shape) (shapes []shape) {
	count := t.last - t.first
	for i, runs := 0, ceilDiv(count, most); i < runs; i++ {
		run := t
		run.first, run.last = t.first+int(int64(count)*int64(i)/int64(runs)), t.first+int(int64(count)*int64(i+1)/int64(runs))
		shapes = append(shapes, as(run))
	}
	return shapes
}

// enclosure returns one region that holds all the circles.
func (t targets) enclosure() sky.Region {
	points := make([]sky.Range, len(t.centers()))
	for i, c := range t.centers() {
		points[i] = sky.Range{RAMin: c.RA, RAMax: c.RA, DecMin: c.Dec, DecMax: c.Dec}
	}
	return sky.Widen(enclosingCone(points), t.radius)
}

// cones is targets that are written into the query, joined by OR.
type cones struct{ targets }

func asCones(t targets) shape { return cones{t} }

func (c cones) from(p *phrasing, conditions ...string) string {
	terms := make([]string, len(c.centers()))
	for i, center := range c.centers() {
		terms[i] = p.cone(sky.Circle{Center: center, Radius: c.radius})
	}
	return p.from(append([]string{anyOf(terms...)}, conditions...)...)
}

func (c cones) split(p *phrasing, parts int) []shape {
	if count := len(c.centers()); count > 1 {
		return c.runs(ceilDiv(count, parts), asCones)
	}
	return sieved{area(patchesOf(sky.Circle{Center: c.centers()[0], Radius: c.radius})), c.targets}.split(p, parts)
}

// upload is targets that are sent as a table and joined. A row comes back once for each target that it is near,
// and is kept only beside the number of its owner: rows that are merely equal must all be kept.
type upload struct{ targets }

func asUpload(t targets) shape { return upload{t} }

func (u upload) from(p *phrasing, conditions ...string) string {
	return p.fromJoin(u.radius, conditions...)
}

func (u upload) split(p *phrasing, parts int) []shape {
	if count := len(u.centers()); count > 1 {
		return u.runs(ceilDiv(count, parts), asUpload)
	}
	return cones(u).split(p, parts)
}

func (u upload) document() ([]byte, error) {
	batch := table.NewBatch(uploadFields)
	for i, center := range u.centers() {
		table.Append(&batch.Columns[0], int32(u.first+i))
		table.Append(&batch.Columns[1], rounded(center.RA.Degrees()))
		table.Append(&batch.Columns[2], rounded(center.Dec.Degrees()))
	}
	var document bytes.Buffer
	err := table.Write(votable.NewWriter(&document, votable.TableData), table.Header{Name: uploadName, Fields: uploadFields}, batch)
	return document.Bytes(), err
}

// sieved is a shape of which only the rows that belong to some targets are wanted.
type sieved struct {
	shape
	wanted targets
}

func sieve(shapes []shape, wanted targets) []shape {
	for i := range shapes {
		shapes[i] = sieved{shapes[i], wanted}
	}
	return shapes
}

func (s sieved) owns(position sky.Position) bool {
	return s.shape.owns(position) && s.wanted.owns(position)
}

func (s sieved) split(p *phrasing, parts int) []shape {
	return sieve(s.shape.split(p, parts), s.wanted)
}
