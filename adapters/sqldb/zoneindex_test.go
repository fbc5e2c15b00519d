package sqldb

import (
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/internal/locate"
	"github.com/skyquery-go/skyquery/sky"
)

var guessed adapters.CoordinateSettings

func (f fixture) addZoneIndex(t testing.TB) {
	t.Helper()
	if err := AddZoneIndex(t.Context(), f.url, "s", guessed); err != nil {
		t.Fatal(err)
	}
}

// wantFound checks which row a small circle gives, and whether the zone index is used for it.
func (f fixture) wantFound(t *testing.T, ra, dec sky.Angle, id int64, indexed bool) {
	t.Helper()
	opened := f.open(t, "s")
	coordinates, err := locate.PlainCoordinates(opened.Describe().Header, guessed)
	if err != nil {
		t.Fatal(err)
	}
	region := sky.Circle{Center: sky.NewPosition(ra, dec), Radius: sky.Arcsecond}
	rows, err := opened.selection(t.Context(), adapters.Request{Region: region, Coordinates: &coordinates})
	if found := idsIn(t, opened, region, &coordinates); err != nil || len(found) != 1 || !found[id] || (rows.index != "") != indexed {
		t.Errorf("%v: got the rows %v through the index %q and error %v, want only %d", region, found, rows.index, err, id)
	}
}

func TestZoneIndex(t *testing.T) {
	onEachEngine(t, func(t *testing.T, f fixture) {
		for _, test := range []struct {
			name string
			run  func(*testing.T, fixture)
		}{
			{"the stored format is that of version 1", zoneIndexKeepsItsFormat},
			{"it is unseen, and follows changes", zoneIndexFollowsChanges},
			{"a replaced column is not looked up in it", zoneIndexOfAReplacedColumn},
			{"a replaced table gets its own", zoneIndexOfAReplacedTable},
			{"what cannot be indexed is refused", zoneIndexRefusals},
			{"it serves many targets", zoneIndexServesManyTargets},
		} {
			f.exec(t, "DROP TABLE IF EXISTS s; CREATE TABLE s (id bigint, ra double precision, dec double precision); INSERT INTO s VALUES (1, 10, 20)")
			t.Run(test.name, func(t *testing.T) { test.run(t, f) })
		}
	})
}

// zoneIndexKeepsItsFormat holds the statements that users have run on their databases. They must be recognised for ever.
func zoneIndexKeepsItsFormat(t *testing.T, f fixture) {
	want := "CREATE INDEX IF NOT EXISTS skyquery_zone_v1_32perdeg_7184a3d6_3c05b837 ON `s`\n" +
		"  (CASE WHEN `ra` BETWEEN -360 AND 360 AND `dec` BETWEEN -90 AND 90 " +
		"THEN CAST((`dec` + 91) * 32 AS INTEGER) END, `ra`);\n"
	if f.postgres {
		want = "CREATE INDEX IF NOT EXISTS skyquery_zone_v1_32perdeg_7184a3d6_d3f4664c ON \"public\".\"s\"\n" +
			"  ((CASE WHEN CAST(\"ra\" AS DOUBLE PRECISION) BETWEEN -360 AND 360 AND CAST(\"dec\" AS DOUBLE PRECISION) BETWEEN -90 AND 90 " +
			"THEN CAST(floor((CAST(\"dec\" AS DOUBLE PRECISION) + 91) * 32) AS BIGINT) END), \"ra\");\n" +
			"ANALYZE \"public\".\"s\";\n"
	} else if f.mysql {
		want = "ALTER TABLE `sky`.`s`\n" +
			"  ADD COLUMN skyquery_zone_v1_32perdeg_7184a3d6_9cc3a7a8 SMALLINT AS (CASE WHEN (`ra` + 0e0) BETWEEN -360 AND 360 AND (`dec` + 0e0) BETWEEN -90 AND 90 " +
			"THEN CAST(floor(((`dec` + 0e0) + 91) * 32) AS SIGNED) END) VIRTUAL INVISIBLE,\n" +
			"  ADD INDEX skyquery_zone_v1_32perdeg_7184a3d6_9cc3a7a8 (skyquery_zone_v1_32perdeg_7184a3d6_9cc3a7a8, `ra`);\n"
	}
	if got, err := ZoneIndexSQL(t.Context(), f.url, "s", guessed); err != nil || got != want {
		t.Fatalf("got error %v and the statements\n%q", err, got)
	}
	f.wantFound(t, 10, 20, 1, false)
	f.exec(t, want)
	f.wantFound(t, 10, 20, 1, true)
}

func zoneIndexFollowsChanges(t *testing.T, f fixture) {
	before := f.open(t, "s").Describe().TargetRows
	f.addZoneIndex(t)
	f.addZoneIndex(t)
	if after := f.open(t, "s").Describe().TargetRows; before != 0 || after == 0 {
		t.Errorf("a target costs %v rows without the index and %v with it, want a cost only with it", before, after)
	}
	if script, err := ZoneIndexSQL(t.Context(), f.url, "s", guessed); err != nil || !strings.HasPrefix(script, "-- ") {
		t.Errorf("got %q and error %v, want only a comment", script, err)
	}
	opened := f.open(t, "s")
	if wantRows(t, opened, "1|10|20"); len(opened.indexes) != 1 {
		t.Errorf("got the indexes %v, want one", opened.indexes)
	}
	f.exec(t, `INSERT INTO s VALUES (2, -10, -90), (3, 1e308, 1e308), (4, 5e-324, 5e-324), (5, NULL, NULL);
		UPDATE s SET ra = 50, dec = -60 WHERE id = 1`)
	if f.postgres {
		f.exec(t, "INSERT INTO s VALUES (6, 'NaN', 'NaN'), (7, 0, '-Infinity')")
	}
	f.wantFound(t, 50, -60, 1, true)
	f.wantFound(t, 123, -90, 2, true)
	f.wantFound(t, 0, 0, 4, true)
}

func zoneIndexOfAReplacedColumn(t *testing.T, f fixture) {
	f.addZoneIndex(t)
	f.exec(t, "ALTER TABLE s RENAME COLUMN dec TO dec_old; ALTER TABLE s ADD COLUMN dec double precision; UPDATE s SET dec = 30")
	f.wantFound(t, 10, 30, 1, false)
	f.addZoneIndex(t)
	f.wantFound(t, 10, 30, 1, true)
}

func zoneIndexOfAReplacedTable(t *testing.T, f fixture) {
	f.addZoneIndex(t)
	f.exec(t, "ALTER TABLE s RENAME TO former; CREATE TABLE s (id bigint, ra real, dec real); INSERT INTO s VALUES (2, 10, 20)")
	f.addZoneIndex(t)
	f.wantFound(t, 10, 20, 2, true)
	f.exec(t, "DROP TABLE s; ALTER TABLE former RENAME TO s")
	f.wantFound(t, 10, 20, 1, true)
}

func zoneIndexRefusals(t *testing.T, f fixture) {
	f.exec(t, "CREATE VIEW v AS SELECT * FROM s")
	defer f.exec(t, "DROP VIEW v")
	wantError(t, AddZoneIndex(t.Context(), f.url, "v", guessed), "table v", "only a stored table")
	wantError(t, AddZoneIndex(t.Context(), f.url, "s", adapters.CoordinateSettings{RA: "alpha"}), `no column "alpha"`)
	wantError(t, AddZoneIndex(t.Context(), f.url, "planets", guessed), `no table "planets"`)
}

func zoneIndexServesManyTargets(t *testing.T, f fixture) {
	const rows, withPartner = 20000, 500
	random := rand.New(rand.NewPCG(1, 0))
	f.exec(t, "DROP TABLE s")
	createStars(t, f, "s", "double precision", rows, func() (float64, float64) { return uniformPosition(random) })
	f.addZoneIndex(t)
	opened := f.open(t, "s")
	positions := positionsOf(t, opened, inDegrees)
	targets := circles{radius: sky.Arcsecond}
	for id := range int64(5000) {
		ra, dec := uniformPosition(random)
		if targets.centers = append(targets.centers, sky.NewPosition(sky.Angle(ra), sky.Angle(dec))); id < withPartner {
			targets.centers[id] = positions[id]
		}
	}
	found := idsIn(t, opened, targets, inDegrees)
	for id := range int64(withPartner) {
		if !found[id] {
			t.Fatalf("lost row %d", id)
		}
	}
	if len(found) > withPartner+rows/100 {
		t.Errorf("moved %d rows, for %d partners", len(found), withPartner)
	}
	f.wantIndexUsed(t, opened, adapters.Request{Region: targets, Coordinates: inDegrees}, opened.indexes[0].name)
}
