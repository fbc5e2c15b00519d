package cache

import (
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/internal/lazy"
	"github.com/skyquery-go/skyquery/internal/pyramid"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

// A key is "skyquery:FORMAT:SOURCE:VIEW:ITEM".
//
//	FORMAT  formatVersion
//	SOURCE  a digest of the catalog's identity alone, so that one prefix finds all of its entries
//	VIEW    a digest of its identity, version, fields, position columns and units, and filter; in a scope, a
//	        digest of that and the scope
//	ITEM    cLEVEL.ZONE.RA for a cell, "unplaced" for the rows without a position, and a digest of a region
//	        after "e" for its estimate or "a" for its whole answer; a digest of centres after "t" for the rows
//	        around those targets, and "targets" for the directory of such entries; "description", in a view of
//	        its own
//
// The columns that were fetched are listed in the entry, where a request for fewer can find them.
const (
	keyPrefix     = "skyquery:"
	formatVersion = 1
)

// keyspace is the start that the keys of one view of a catalog share.
type keyspace string

// entryKey matches the keys of entries, of any format version, and no other keys that share their prefix.
var entryKey = lazy.Pattern(`^` + keyPrefix + `\d+:[0-9a-f]{16}:[0-9a-f]{32}:[0-9a-z.]+$`)

func sourceDigest(identity string) string { return facts{}.text(identity).digest(8) }

func newKeyspace(d adapters.Description, coordinates *adapters.Coordinates, filter string) keyspace {
	view := facts{}.text(d.Identity).text(d.Version).text(filter).integers(len(d.Fields))
	for _, f := range d.Fields {
		view = view.field(f)
	}
	if c := coordinates; c != nil {
		view = view.integers(c.RA, c.Dec).angles(c.RAUnit, c.DecUnit)
	}
	return keyspace(fmt.Sprintf("%s%d:%s:%s:", keyPrefix, formatVersion, sourceDigest(d.Identity), view.digest(16)))
}

// within returns a key, or the start of some, as it is in a scope.
func within[K ~string](scope string, key K) K {
	if scope == "" {
		return key
	}
	const view = 3
	parts := strings.Split(string(key), ":")
	parts[view] = facts{}.text(parts[view]).text(scope).digest(16)
	return K(strings.Join(parts, ":"))
}

func (k keyspace) cell(c pyramid.Cell) string {
	if c == pyramid.Nowhere {
		return string(k) + "unplaced"
	}
	return fmt.Sprintf("%sc%d.%d.%d", k, c.Level, c.Zone, c.RA)
}

func (k keyspace) cells(patches []pyramid.Patch) []string {
	keys := make([]string, len(patches))
	for i, p := range patches {
		keys[i] = k.cell(p.Cell)
	}
	return keys
}

func (k keyspace) estimate(region sky.Region) string { return string(k) + "e" + regionDigest(region) }
func (k keyspace) answer(region sky.Region) string   { return string(k) + "a" + regionDigest(region) }

func (k keyspace) directory() string { return string(k) + "targets" }

// piece leaves out the radius, so that a request with a smaller one finds the entry.
func (k keyspace) piece(centers []sky.Position) string {
	return string(k) + "t" + facts(encodeCones(centers, 0)).digest(16)
}

// descriptionKey depends on the members of a Description, so that a program which knows of more does not take
// them to be empty.
func descriptionKey(identity string) string {
	members := fmt.Sprintf("%+v", adapters.Description{Header: table.Header{Fields: []table.Field{{Type: table.Bool}}, Infos: []table.Info{{}}}})
	view := facts{}.text(identity).text(members)
	return fmt.Sprintf("%s%d:%s:%s:description", keyPrefix, formatVersion, sourceDigest(identity), view.digest(16))
}

// nameable returns a region that holds the given one and that a digest names exactly. Two regions may share a
// cover and yet differ, so for all but circles and the whole sky it is the cover itself.
func nameable(region sky.Region) sky.Region {
	if _, isCircle := region.(sky.Circle); isCircle || sky.IsAllSky(region) {
		return region
	}
	return sky.Ranges(region.Cover())
}

func regionDigest(region sky.Region) string {
	var f facts
	switch r := nameable(region).(type) {
	case sky.Circle:
		f = f.text("circle").angles(r.Center.RA, r.Center.Dec, r.Radius)
	case sky.Ranges:
		f = f.text("ranges")
		for _, r := range slices.SortedFunc(slices.Values(r), compareRanges) {
			f = f.angles(r.RAMin, r.RAMax, r.DecMin, r.DecMax)
		}
	}
	return f.digest(16)
}

func compareRanges(a, b sky.Range) int {
	if a.DecMin != b.DecMin {
		return cmp.Compare(a.DecMin, b.DecMin)
	}
	return cmp.Or(cmp.Compare(a.RAMin, b.RAMin), cmp.Compare(a.DecMax, b.DecMax), cmp.Compare(a.RAMax, b.RAMax))
}

// facts is the input of a digest. Every list is preceded by its length or comes last, so no two differ only in
// where one fact ends and the next begins.
type facts []byte

func (f facts) text(s string) facts { return append(f.integers(len(s)), s...) }

func (f facts) integers(values ...int) facts {
	for _, value := range values {
		f = binary.AppendVarint(f, int64(value))
	}
	return f
}

func (f facts) angles(values ...sky.Angle) facts {
	for _, value := range values {
		f = binary.LittleEndian.AppendUint64(f, math.Float64bits(value.Degrees()))
	}
	return f
}

// field adds what decides how a column's bytes are read. The rest of its metadata is never cached.
func (f facts) field(field table.Field) facts {
	var nullMarker string
	if field.NullMarker != nil {
		nullMarker = fmt.Sprint(*field.NullMarker)
	}
	f = f.text(field.Name).integers(int(field.Type), len(field.Shape)).integers(field.Shape...)
	return f.text(field.Unit).text(field.XType).text(nullMarker)
}

func (f facts) digest(bytes int) string {
	sum := sha256.Sum256(f)
	return hex.EncodeToString(sum[:bytes])
}
