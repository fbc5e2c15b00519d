package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"

	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

// selfMatch races STILTS for the friends-of-friends groups of a crowded field, which is the self-match that tmatch1
// offers. The pairs are timed too, and must link the same groups.
func (b *bench) selfMatch(ctx context.Context) error {
	m := match{surveys: newSurveys(b.skyDir, field, b.scaled(1e6), 1), radius: 5 * sky.Arcsecond}
	if err := createFiles(ctx, m.surveys...); err != nil {
		return err
	}
	title := fmt.Sprintf("field, %s within %v", count(m.surveys[0].rows), m.radius)
	var (
		ours  []int32
		links []tuple
	)
	groups, err := b.neighborsBySkyquery(ctx, m, []string{"--groups"}, func(path string) (_ int, err error) {
		ours, err = readGroups(ctx, path, table.Field{Name: "group_id", Type: table.Int64})
		return len(ours), err
	})
	if err != nil {
		return err
	}
	second := m.surveys[0]
	second.name = "b"
	both := match{surveys: []survey{m.surveys[0], second}, radius: m.radius}
	pairs, err := b.neighborsBySkyquery(ctx, m, nil, func(path string) (_ int, err error) {
		links, err = both.readAnswer(ctx, path)
		return len(links), err
	})
	if err != nil {
		return err
	}
	results := []*result{b.report.add("groups, "+title, groups), b.report.add("neighbors, "+title, pairs)}
	if installed, err := b.has(ctx, stilts); err != nil || !installed {
		return err
	}
	defer os.Remove(b.peerOutput())
	measured, err := b.measureCommand(ctx, stiltsCommand("tmatch1", "in="+m.surveys[0].path(), "matcher=sky", "params="+m.arcseconds(),
		"values=ra dec", "action=identify", "progress=none", "ofmt=fits-basic", "out="+b.peerOutput()), m.paths(), b.peerOutput())
	if err != nil {
		return err
	}
	theirs, err := readGroups(ctx, b.peerOutput(), table.Field{Name: "GroupID", Type: table.Int32})
	if err != nil {
		return err
	}
	missed, disagreement := compareGroups(both.referee(), links, ours, theirs)
	for _, r := range results {
		r.rivals = append(r.rivals, rival{stilts.name, measured})
		if b.noteVerdict(r, stilts.name, agreement{}, disagreement); disagreement == nil && missed > 0 {
			r.verdicts[0].text = fmt.Sprintf("same groups but for true pairs that it misses: %d", missed)
		}
		b.report.wantSpeedup(r, stilts, 10)
	}
	return nil
}

func (b *bench) neighborsBySkyquery(ctx context.Context, m match, flags []string, read func(path string) (rows int, err error)) (o outcome, err error) {
	output := b.scratch("skyquery.fits")
	words := append([]string{b.skyquery, "neighbors", m.surveys[0].path(), "--radius", m.arcseconds(), "--no-cache", "-o", output}, flags...)
	if o.measurement, err = b.measureCommand(ctx, words, m.paths(), output); err != nil {
		return o, err
	}
	if o.rows, err = read(output); err != nil {
		return o, err
	}
	o.floor, err = b.measureFloor(m.paths(), output)
	return o, err
}

// readGroups returns the first row of each row's group, however the groups are numbered. A null is a group of one.
func readGroups(ctx context.Context, path string, id table.Field) (firstRows []int32, err error) {
	firstOf := map[string]int32{}
	err = scanFile(ctx, path, []table.Field{id}, func(batch *table.Batch) error {
		for i := range batch.Len() {
			group := string(batch.Columns[0].Cell(i))
			if _, seen := firstOf[group]; !seen || batch.Columns[0].IsNull(i) {
				firstOf[group] = int32(len(firstRows))
			}
			firstRows = append(firstRows, firstOf[group])
		}
		return nil
	})
	return firstRows, err
}

// compareGroups checks that our pairs link our groups, and that the peer's groups are the same but for pairs that it
// misses, which are measured afresh. STILTS 3.4.7 misses one across RA 0, 4.65 arcseconds apart.
func compareGroups(r referee, pairs []tuple, ours, theirs []int32) (missed int, err error) {
	if len(theirs) != len(ours) || !slices.Equal(linkPairs(pairs, len(ours)), ours) {
		return 0, errors.New("the pairs do not link the groups, or rows are missing")
	}
	for row, first := range theirs {
		if ours[row] != ours[first] {
			return 0, fmt.Errorf("only the other links rows %d and %d", first, row)
		}
	}
	for _, pair := range pairs {
		if pair[0] < pair[1] && theirs[pair[0]] != theirs[pair[1]] {
			if missed++; r.separations(pair)[0] > r.radius+rounding {
				return 0, fmt.Errorf("only skyquery has %s", r.describe(pair))
			}
		}
	}
	return missed, nil
}

// linkPairs returns what readGroups would, by passing the lowest row along the pairs until none changes.
func linkPairs(pairs []tuple, rows int) (firstRows []int32) {
	for row := range rows {
		firstRows = append(firstRows, int32(row))
	}
	for changed := true; changed; {
		changed = false
		for _, pair := range pairs {
			if firstRows[pair[1]] < firstRows[pair[0]] {
				firstRows[pair[0]], changed = firstRows[pair[1]], true
			}
		}
	}
	return firstRows
}
