package cache

import (
	"context"
	"encoding/binary"
	"encoding/json"
	"math"
	"slices"
	"strings"

	"github.com/skyquery-go/skyquery/sky"
)

// A piece is found by its own key when a request is repeated. The latest pieces are also listed in a directory, so
// that a request which shares only some targets with them can use their rows. The directory is a hint: writers may
// overwrite each other, and each piece states for itself which circles it answers.

const (
	listedPieces = 128
	// consultedPieces bounds the listed pieces that are read for the sake of one other.
	consultedPieces = 8
)

// listing is a piece in the directory, which is a JSON array of them, the latest first.
type listing struct {
	Item   string
	Radius sky.Angle
	Bounds sky.Range
}

// storedPiece is an entry with the circles that it answers.
type storedPiece struct {
	entry
	centers []sky.Position
	radius  sky.Angle
}

// encodeCones gives the radius and then the RA and Dec of each centre, as little-endian float64 degrees.
func encodeCones(centers []sky.Position, radius sky.Angle) []byte {
	payload := facts(make([]byte, 0, 8+16*len(centers))).angles(radius)
	for _, p := range centers {
		payload = payload.angles(p.RA, p.Dec)
	}
	return payload
}

func decodeCones(payload []byte) (centers []sky.Position, radius sky.Angle) {
	if len(payload)%16 != 8 {
		return nil, 0
	}
	angle := func(at int) sky.Angle {
		return sky.Angle(math.Float64frombits(binary.LittleEndian.Uint64(payload[at:])))
	}
	centers = make([]sky.Position, len(payload)/16)
	for i := range centers {
		centers[i] = sky.Position{RA: angle(8 + 16*i), Dec: angle(16 + 16*i)}
	}
	return centers, angle(0)
}

// recalled spares a scan reading the same entries for planning, for serving and for each piece that consults them.
type recalled struct {
	pieces    map[string]storedPiece
	bytes     int64
	directory []listing // nil until it is read
}

func (r *recalled) forget(key string) { delete(r.pieces, key) }

func (t *targetScan) recall(ctx context.Context, key string) storedPiece {
	r := &t.recalled
	p, found := r.pieces[key]
	if found {
		return p
	}
	if p.entry = t.load(ctx, key)[0]; p.kind == kindTargets {
		p.centers, p.radius = decodeCones(p.payload)
	}
	if r.pieces == nil || r.bytes > t.cache.fillBytes/2 {
		r.pieces, r.bytes = map[string]storedPiece{}, 0
	}
	r.pieces[key] = p
	r.bytes += int64(2 * len(p.payload))
	for _, block := range p.blocks {
		r.bytes += int64(len(block))
	}
	return p
}

// answered parts the wanted centres into those whose rows a stored piece holds, and the rest.
func (t *targetScan) answered(p storedPiece, wanted []sky.Position, columns []int) (held, rest []sky.Position) {
	if p.kind != kindTargets || !(p.radius >= t.radius) || !p.hasColumns(columns) {
		return nil, wanted
	}
	if slices.Equal(p.centers, wanted) {
		return wanted, nil
	}
	for _, center := range wanted {
		if hasPosition(p.centers, center) {
			held = append(held, center)
		} else {
			rest = append(rest, center)
		}
	}
	return held, rest
}

func (t *targetScan) covers(p storedPiece, wanted []sky.Position, columns []int) bool {
	_, rest := t.answered(p, wanted, columns)
	return len(rest) == 0
}

// findAnswers returns stored pieces, each with the wanted centres that are to be taken from it, and those left over.
func (t *targetScan) findAnswers(ctx context.Context, p piece, columns []int) (answers []storedPiece, rest []sky.Position) {
	rest = p.wanted
	consult := func(key string) {
		stored := t.recall(ctx, key)
		if stored.centers, rest = t.answered(stored, rest, columns); len(stored.centers) > 0 {
			answers = append(answers, stored)
		}
	}
	if consult(p.key); len(rest) == 0 {
		return answers, nil
	}
	if t.recalled.directory == nil {
		t.recalled.directory = t.loadDirectory(ctx)
	}
	consulted := 0
	for _, l := range t.recalled.directory {
		key := string(t.keys) + l.Item
		if consulted < consultedPieces && key != p.key && l.Radius >= t.radius && entryKey().MatchString(key) &&
			slices.ContainsFunc(rest, l.Bounds.Contains) {
			consult(key)
			consulted++
		}
	}
	return answers, rest
}

func (s *session) loadDirectory(ctx context.Context) []listing {
	var directory []listing
	if e := s.load(ctx, s.keys.directory())[0]; e.kind != kindDirectory || json.Unmarshal(e.payload, &directory) != nil {
		return []listing{}
	}
	return directory
}

func (t *targetScan) listPiece(ctx context.Context, p piece) {
	bounds := sky.Range{RAMin: 360, DecMin: p.wanted[0].Dec, DecMax: p.wanted[len(p.wanted)-1].Dec}
	for _, center := range p.wanted {
		bounds.RAMin, bounds.RAMax = min(bounds.RAMin, center.RA), max(bounds.RAMax, center.RA)
	}
	latest := listing{strings.TrimPrefix(p.key, string(t.keys)), t.radius, bounds}
	directory := slices.DeleteFunc(t.loadDirectory(ctx), func(l listing) bool { return l.Item == latest.Item })
	directory = slices.Insert(directory[:min(len(directory), listedPieces-1)], 0, latest)
	if payload, err := json.Marshal(directory); err == nil {
		t.save(ctx, t.keys.directory(), entry{kind: kindDirectory, fetched: t.cache.now(), payload: payload})
	}
}
