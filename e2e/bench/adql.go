package main

import (
	"context"
	"fmt"
	"slices"
	"strings"
)

// adqlJoin compares a positional join in ADQL with the match that gives the same columns.
func (b *bench) adqlJoin(ctx context.Context) error {
	m := b.twoWay(galaxy, 1e6)
	m.findAll = true
	plain, err := b.matchBySkyquery(ctx, m, variant{})
	if err != nil {
		return err
	}
	var joined outcome
	output := b.scratch("adql.fits")
	words := slices.Concat([]string{b.skyquery, "query", m.adql()}, m.catalogArguments(), []string{"--no-cache", "-o", output})
	measured, err := b.measureInTurn(ctx, output, b.matchCommand(m, variant{}, output), words)
	if err != nil {
		return err
	}
	plain.measurement, joined.measurement = measured[0], measured[1]
	if joined.answer, err = m.readAnswer(ctx, output); err != nil {
		return err
	}
	if joined.floor, err = b.measureFloor(m.paths(), output); err != nil {
		return err
	}
	joined.rows = len(joined.answer)
	const witness = "match --find all"
	r := b.report.add("ADQL join, "+m.title(), joined)
	r.rivals = append(r.rivals, rival{witness, plain.measurement})
	b.check(r, witness, m, joined.answer, plain.answer)
	b.report.wantAtMost(r.title+": time over that of "+witness, joined.over(plain.measurement), 1.3, "x")
	return nil
}

// adql returns a two-way match as a query.
func (m match) adql() string {
	var columns []string
	for _, s := range m.surveys {
		for _, f := range surveyFields {
			columns = append(columns, fmt.Sprintf("%s.%s AS %[1]s_%[2]s", s.name, f.Name))
		}
	}
	first, second := m.surveys[0].name, m.surveys[1].name
	distance := fmt.Sprintf("DISTANCE(%s.ra, %[1]s.dec, %[2]s.ra, %[2]s.dec)", first, second)
	return fmt.Sprintf("SELECT %s, %s * 3600 AS sep_%s FROM %s JOIN %[3]s ON %[2]s < %[5]s / 3600.0",
		strings.Join(columns, ", "), distance, second, first, m.arcseconds())
}
