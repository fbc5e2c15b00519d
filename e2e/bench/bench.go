package main

import (
	"context"
	"fmt"
	"log"
	"math"
	"path/filepath"
	"slices"
	"strings"

	"github.com/skyquery-go/skyquery/sky"
)

// bench is what the jobs share.
type bench struct {
	options
	scratchDir string
	report     report
	// outcomes holds skyquery's matches by command, since several jobs compare with the same one.
	outcomes map[string]outcome
}

func (b *bench) scratch(name string) string { return filepath.Join(b.scratchDir, name) }

// fewestRows keeps every answer from being empty at a small scale.
const fewestRows = 1000

func (b *bench) scaled(rows int) int { return max(fewestRows, int(math.Round(float64(rows)*b.scale))) }

// twoWay returns the usual question: the nearest row of b within an arcsecond of each row of a.
func (b *bench) twoWay(shape shape, rows int) match {
	return match{surveys: newSurveys(b.skyDir, shape, b.scaled(rows), 2), radius: sky.Arcsecond}
}

// outcome is skyquery's side of a job.
type outcome struct {
	measurement
	floor  measurement
	rows   int
	answer []tuple
}

// variant is a change to the plain command.
type variant struct {
	prefix, flags []string
	// keep, if set, chooses the primaries whose tuples are held for checking.
	keep func(row int32) bool
}

func (b *bench) matchBySkyquery(ctx context.Context, m match, v variant) (o outcome, err error) {
	output := b.scratch("skyquery.fits")
	words := b.matchCommand(m, v, output)
	key := strings.Join(words, " ")
	if o, ok := b.outcomes[key]; ok {
		return o, nil
	}
	if err := createFiles(ctx, m.surveys...); err != nil {
		return o, err
	}
	if o.measurement, err = b.measureCommand(ctx, words, m.paths(), output); err != nil {
		return o, err
	}
	err = m.scanAnswer(ctx, output, func(t tuple) {
		o.rows++
		if v.keep == nil || v.keep(t[0]) {
			o.answer = append(o.answer, t)
		}
	})
	if err != nil {
		return o, err
	}
	if o.floor, err = b.measureFloor(m.paths(), output); err == nil && v.keep == nil {
		b.outcomes[key] = o
	}
	return o, err
}

func (m match) catalogArguments() (arguments []string) {
	for _, s := range m.surveys {
		arguments = append(arguments, s.name+"="+s.path())
	}
	return arguments
}

// race runs skyquery and then each peer that is installed, and compares the answers.
func (b *bench) race(ctx context.Context, title string, m match, peers ...peer) (*result, error) {
	ours, err := b.matchBySkyquery(ctx, m, variant{})
	if err != nil {
		return nil, err
	}
	r := b.report.add(title, ours)
	for _, p := range peers {
		if installed, err := b.has(ctx, p); err != nil {
			return nil, err
		} else if !installed {
			continue
		}
		measured, theirs, err := p.match(ctx, b, m)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", p.name, err)
		}
		r.rivals = append(r.rivals, rival{p.name, measured})
		b.check(r, p.name, m, ours.answer, theirs)
	}
	return r, nil
}

// check notes in r whether skyquery's answer agrees with that of a witness.
func (b *bench) check(r *result, witness string, m match, ours, theirs []tuple) {
	agreed, err := m.referee().compare(ours, theirs)
	b.noteVerdict(r, witness, agreed, err)
}

func (b *bench) noteVerdict(r *result, witness string, agreed agreement, disagreement error) {
	text := agreed.String()
	if disagreement != nil {
		text = "**DISAGREES**"
		b.report.failures = append(b.report.failures, fmt.Errorf("%s, against %s: %w", r.title, witness, disagreement))
		log.Printf("%s: disagrees with %s", r.title, witness)
	}
	r.verdicts = append(r.verdicts, verdict{witness, text})
}

func (b *bench) matchCommand(m match, v variant, output string) []string {
	return slices.Concat(v.prefix, []string{b.skyquery, "match"}, m.catalogArguments(), v.flags,
		[]string{"--radius", m.arcseconds(), "--find", m.find(), "--no-cache", "-o", output})
}
