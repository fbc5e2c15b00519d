package region

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"strings"

	"github.com/skyquery-go/skyquery/internal/healpix"
	"github.com/skyquery-go/skyquery/internal/htm"
	"github.com/skyquery-go/skyquery/internal/mesh"
	"github.com/skyquery-go/skyquery/internal/suggest"
	"github.com/skyquery-go/skyquery/sky"
)

// Formats lists the ways in which Render can write a region.
const Formats = "json, text, stcs, convex, ds9, moc, fits, htm, healpix, sql"

// The defaults of RenderOptions.
const (
	DefaultDepth  = 20
	DefaultRanges = 20
)

// RenderOptions say how to write a region. The zero value gives JSON.
type RenderOptions struct {
	Format string
	// Simplify writes the region's simplest union of convexes in its place.
	Simplify bool
	// Order is the order or depth of moc, fits, healpix and htm. Nil picks one for a MOC, and is otherwise DefaultDepth.
	Order *int
	// Ranges is the most ranges of healpix and htm, or 0 for DefaultRanges.
	Ranges int
	// RA and Dec are the columns of sql, by default ra and dec.
	RA, Dec string
}

// Render returns the region in a format, and the format's media type. Every error but that of ctx is a fault of
// the request.
func Render(ctx context.Context, r Region, o RenderOptions) (body []byte, mediaType string, err error) {
	const mostRanges = 100_000
	switch {
	case o.Order != nil && (*o.Order < 0 || *o.Order > healpix.MaxOrder):
		return nil, "", fmt.Errorf("order %d is not from 0 to %d", *o.Order, healpix.MaxOrder)
	case o.Ranges < 0 || o.Ranges > mostRanges:
		return nil, "", fmt.Errorf("ranges %d is not from 1 to %d", o.Ranges, mostRanges)
	case o.Simplify:
		if r, err = Simplify(r); err != nil {
			return nil, "", err
		}
	}
	var text string
	switch format := strings.ToLower(o.Format); format {
	case "", "json":
		body, err = json.MarshalIndent(describe(ctx, r), "", "  ")
		return append(body, '\n'), "application/json", cmp.Or(ctx.Err(), err)
	case "moc", "fits":
		return renderMOC(ctx, r, o.order(-1), format == "fits")
	case "htm":
		return rangesCSV(format, o.ids(regionUntilDone(ctx, r), htm.ID, htm.Cover)), "text/csv", ctx.Err()
	case "healpix":
		return rangesCSV(format, o.ids(regionUntilDone(ctx, r), healpix.Index, healpix.Cover)), "text/csv", ctx.Err()
	case "text":
		text = r.String()
	case "stcs":
		text, err = STCS(r)
	case "convex":
		text, err = convexText(r)
	case "ds9":
		text, err = DS9(r)
	case "sql":
		text, err = SQL(r, cmp.Or(o.RA, "ra"), cmp.Or(o.Dec, "dec"))
	default:
		err = fmt.Errorf("unknown format %q for a region: %s", o.Format, suggest.Among(o.Format, "formats", strings.Split(Formats, ", ")))
	}
	return []byte(strings.TrimSuffix(text, "\n") + "\n"), plainText, err
}

const plainText = "text/plain; charset=utf-8"

func (o RenderOptions) order(unset int) int {
	if o.Order == nil {
		return unset
	}
	return *o.Order
}

// ids gives a point its one id, where a cover could add those of the cells beside it.
func (o RenderOptions) ids(r Region, idOf func(int, sky.Position) int64, cover func(Region, int, int) []mesh.Range) []mesh.Range {
	if c, ok := r.(sky.Circle); ok && c.Radius == 0 {
		id := idOf(o.order(DefaultDepth), c.Center)
		return []mesh.Range{{Start: id, End: id + 1}}
	}
	return cover(r, o.order(DefaultDepth), cmp.Or(o.Ranges, DefaultRanges))
}

func renderMOC(ctx context.Context, r Region, order int, asFITS bool) (body []byte, mediaType string, err error) {
	m, err := MOC(ctx, r, order)
	if err != nil || !asFITS {
		return []byte(m.String() + "\n"), plainText, err
	}
	var file bytes.Buffer
	err = m.WriteFITS(&file)
	return file.Bytes(), "application/fits", err
}

// rangesCSV includes both ends of each range, as SQL's BETWEEN does.
func rangesCSV(name string, ranges []mesh.Range) []byte {
	text := fmt.Appendf(nil, "%s_first,%[1]s_last\n", name)
	for _, r := range ranges {
		text = fmt.Appendf(text, "%d,%d\n", r.Start, r.End-1)
	}
	return text
}

// Summary returns the region's text, cut short if it is too long for a message or a result's header.
func Summary(r Region) string { return shorten(r.String(), 2000) }

// Description is what the format json holds.
type Description struct {
	Region    string        `json:"region"`
	Area      float64       `json:"area_deg2"`
	AreaExact bool          `json:"area_exact"`
	Empty     bool          `json:"empty"`
	Bound     *circleJSON   `json:"bounding_circle"`
	Convexes  [][]halfSpace `json:"convexes"`
	Omitted   string        `json:"convexes_omitted,omitempty"`
}

type circleJSON struct {
	RA     sky.Angle `json:"ra"`
	Dec    sky.Angle `json:"dec"`
	Radius sky.Angle `json:"radius_deg"`
}

type halfSpace struct {
	X float64 `json:"x"`
	Y float64 `json:"y"`
	Z float64 `json:"z"`
	D float64 `json:"d"`
	circleJSON
}

func circleJSONOf(c sky.Circle) circleJSON { return circleJSON{c.Center.RA, c.Center.Dec, c.Radius} }

func describe(ctx context.Context, r Region) Description {
	measured := regionUntilDone(ctx, r)
	d := Description{Region: r.String(), Empty: IsEmpty(measured)}
	if d.Area, d.AreaExact = Area(measured); !d.Empty {
		d.Bound = new(circleJSONOf(Bound(r)))
	}
	if ctx.Err() != nil {
		return d
	}
	convexes, err := normalForm(nodeOf(r))
	if err != nil {
		d.Omitted = err.Error()
		return d
	}
	d.Convexes = make([][]halfSpace, len(convexes))
	for i, c := range convexes {
		d.Convexes[i] = make([]halfSpace, len(c))
		for j, half := range c {
			axis := half.disc.axis
			d.Convexes[i][j] = halfSpace{axis.X, axis.Y, axis.Z, half.cos, circleJSONOf(half.Circle)}
		}
	}
	return d
}

// convexText returns the papers' REGION form. It refuses circles so small that their cosines would misstate them.
func convexText(r Region) (string, error) {
	const smallest = 0.1 * sky.Arcsecond // whose cosine gives the radius to one part in 4,000
	convexes, err := normalForm(nodeOf(r))
	if len(convexes) == 0 {
		return "REGION CONVEX 0 0 1 0.5 0 0 -1 0.5", err // two caps that do not meet
	}
	text := []byte("REGION")
	for _, c := range convexes {
		if text = append(text, " CONVEX"...); len(c) == 0 {
			text = append(text, " 0 0 1 -1"...)
		}
		for _, half := range c {
			if min(half.Radius, 180-half.Radius) < smallest {
				return "", fmt.Errorf("the cosines of the convex form cannot express a circle below %v: use the format text", smallest)
			}
			text = fmt.Append(text, " ", half.disc.axis.X, half.disc.axis.Y, half.disc.axis.Z, half.cos)
		}
	}
	return string(text), nil
}
