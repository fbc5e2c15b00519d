package sqldb

import (
	"fmt"
	"io"
	"net"
	"strings"
	"testing"
)

func TestMariaDB(t *testing.T) {
	f := newMariaDBFixture(t)
	for _, test := range []struct {
		name string
		run  func(*testing.T, fixture)
	}{
		{"values arrive unchanged", mariaDBValuesArriveUnchanged},
		{"the server's defaults change nothing", mariaDBDefaultsChangeNothing},
		{"databases and comments", mariaDBDatabasesAndComments},
		{"the version follows changes", mariaDBVersionFollowsChanges},
		{"a changed type is an error", mariaDBChangedTypeIsAnError},
		{"nothing is written", mariaDBIsReadOnly},
		{"a user with few rights", mariaDBUserWithFewRights},
		{"a dropped idle connection is replaced", mariaDBReconnects},
		{"a result cut short is an error", cutResultIsAnError},
	} {
		f.exec(t, "DROP DATABASE sky; CREATE DATABASE sky; USE sky")
		t.Run(test.name, func(t *testing.T) { test.run(t, f) })
	}
}

func mariaDBValuesArriveUnchanged(t *testing.T, f fixture) {
	wantTypes(t, f, []typeCase{
		{"boolean", "true;7;NULL", "int16", "1;7;null"},
		{"tinyint unsigned", "255", "uint8", "255"},
		{"smallint unsigned", "65535", "int32", "65535"},
		{"mediumint", "-8388608", "int32", "-8388608"},
		{"int NOT NULL", "-2147483648", "int32 notnull", "-2147483648"},
		{"int unsigned zerofill", "4294967295", "int64", "4294967295"},
		{"bigint", "9007199254740993;-9223372036854775808;NULL", "int64", "9007199254740993;-9223372036854775808;null"},
		{"bigint unsigned", "18446744073709551615;1;NULL", "uint64", "18446744073709551615;1;null"},
		{"bit(12)", "b'100000000001'", "uint64", "2049"},
		{"year", "2016", "int16", "2016"},
		{"float", "123.456789;NULL", "float32", "123.45679;null"},
		{"double", "0.30000000000000004", "float64", "0.30000000000000004"},
		{"decimal(18)", "-999999999999999999", "int64", "-999999999999999999"},
		{"decimal(19) unsigned", "9999999999999999999", "text", `"9999999999999999999"`},
		{"decimal(10,7)", "359.9999999;NULL", "float64", "359.9999999;null"},
		{"text", "'α Cen 🌟 ';'';NULL", "text unicode", `"α Cen 🌟 ";"";null`},
		{"varchar(9) CHARACTER SET latin1", "'Boötes'", "text unicode", `"Boötes"`},
		{"varchar(9) COLLATE utf8mb4_bin", "'007'", "text unicode", `"007"`},
		{"char(4)", "' a'", "text unicode", `" a"`},
		{"enum('star')", "'star'", "text unicode", `"star"`},
		{"json", `'[1]'`, "text unicode", `"[1]"`},
		{"date", "'2016-01-02';'0000-00-00'", "text timestamp", `"2016-01-02";null`},
		{"datetime(6)", "'2016-01-02 03:04:05.000006';'2016-01-02'", "text timestamp", `"2016-01-02T03:04:05.000006";"2016-01-02T00:00:00.000000"`},
		{"timestamp NULL", "'2016-01-02 03:04:05'", "text timestamp", `"2016-01-02T01:04:05Z"`},
		{"time", "'-100:04:05'", "text unicode", `"-100:04:05"`},
		{"blob", "x'00ff';'';NULL", "uint8[*]", "0 255;;null"},
	})
	wantMisfits(t, f, []typeCase{{declared: "decimal(20,1)", values: "9007199254740993", cells: "too large"}})
}

func mariaDBDefaultsChangeNothing(t *testing.T, f fixture) {
	f.exec(t, `CREATE TABLE s (x char(3)); INSERT INTO s VALUES ('a'), ('b');
		SET GLOBAL sql_select_limit = 1, GLOBAL sql_mode = 'PAD_CHAR_TO_FULL_LENGTH', GLOBAL autocommit = 0`)
	defer f.exec(t, "SET GLOBAL sql_select_limit = DEFAULT, GLOBAL sql_mode = DEFAULT, GLOBAL autocommit = 1")
	opened := f.open(t, "s")
	wantRows(t, opened, `"a"`, `"b"`)
	f.exec(t, "DELETE FROM s WHERE x = 'a'")
	wantRows(t, opened, `"b"`)
}

func mariaDBDatabasesAndComments(t *testing.T, f fixture) {
	f.exec(t, `CREATE DATABASE dr3; CREATE TABLE dr3.stars (mag real COMMENT 'Brightness') COMMENT 'All stars'; CREATE VIEW v AS SELECT 1`)
	defer f.exec(t, "DROP DATABASE dr3")
	wantError(t, f.openError(t, "stars"), `no table "stars"`)
	if d := f.open(t, "").Describe(); d.Name != "v" || d.Description != "" || d.Version != "" {
		t.Errorf("got %+v for a view", d)
	}
	f.url = "mariadb" + strings.TrimSuffix(strings.TrimPrefix(f.url, "mysql"), "sky")
	if d := f.open(t, "dr3.stars").Describe(); d.Description != "All stars" || d.Fields[0].Description != "Brightness" {
		t.Errorf("got %+v", d)
	}
}

func mariaDBVersionFollowsChanges(t *testing.T, f fixture) {
	f.exec(t, "CREATE TABLE s (x int); INSERT INTO s VALUES (1)")
	s := f.source(t, "s")
	version := func() string { return open(t, s).Describe().Version }
	seen := map[string]bool{}
	changeOften := func() {
		for range 3 {
			seen[version()] = true
			f.exec(t, "UPDATE s SET x = x + 1")
			if now := version(); now == "" || seen[now] {
				t.Errorf("got the version %q after a change, as before it", now)
			}
		}
	}
	changeOften()
	eventually(t, "the version settles", func() bool { first := version(); return version() == first })
	changeOften()
}

func mariaDBChangedTypeIsAnError(t *testing.T, f fixture) {
	f.exec(t, "CREATE TABLE s (x int); INSERT INTO s VALUES (1)")
	opened := f.open(t, "s")
	f.exec(t, "ALTER TABLE s MODIFY x bigint")
	_, err := scan(t.Context(), opened, everything(opened))
	wantError(t, err, `column "x" changed its type`)
}

func mariaDBIsReadOnly(t *testing.T, f fixture) {
	f.exec(t, "CREATE TABLE s (x int); INSERT INTO s VALUES (1)")
	_, err := f.open(t, "s").db.texts(t.Context(), "DELETE FROM s")
	wantError(t, err, "READ ONLY")
}

func mariaDBUserWithFewRights(t *testing.T, f fixture) {
	f.exec(t, `CREATE TABLE s (ra real, dec real); INSERT INTO s VALUES (1, 2); CREATE TABLE private (x int);
		CREATE USER reader IDENTIFIED BY 's3cret@/'; GRANT SELECT ON s TO reader`)
	owner := f.open(t, "s").Describe().Identity
	f.url = strings.Replace(f.url, "root@", "reader:s3cret%40%2F@", 1)
	opened := f.open(t, "s")
	if identity := opened.Describe().Identity; identity == owner || strings.Contains(identity, "s3cret") {
		t.Errorf("got the identity %q beside %q", identity, owner)
	}
	wantRows(t, opened, "1|2")
	wantError(t, f.openError(t, "private"), `no table "private"`)
	wantError(t, AddZoneIndex(t.Context(), f.url, "s", guessed), "adding the zone index", "denied")

	f.url = strings.Replace(f.url, "%2F", "", 1)
	err := f.openError(t, "s")
	if wantError(t, err, "cannot connect", "denied"); strings.Contains(fmt.Sprint(err), "s3cret") {
		t.Errorf("the password is in %v", err)
	}
}

func mariaDBReconnects(t *testing.T, f fixture) {
	f.exec(t, "CREATE TABLE s (x int); INSERT INTO s VALUES (1)")
	opened := f.open(t, "s")
	id, err := opened.db.texts(t.Context(), "SELECT connection_id()")
	if err != nil {
		t.Fatal(err)
	}
	f.exec(t, "KILL "+id[0][0])
	wantRows(t, opened, "1")
}

func TestMySQLThatNeverAnswersTimesOut(t *testing.T) {
	address := serve(t, func(client net.Conn) { _, _ = io.Copy(io.Discard, client) })
	f := fixture{url: "mariadb://reader:s3cret@" + address + "/sky?connect_timeout=1"}
	want := "mysql://reader@" + address + "/sky: cannot connect: the server did not answer within 1s"
	if err := f.openError(t, ""); err == nil || err.Error() != want {
		t.Errorf("got error %v, want %s", err, want)
	}
}
