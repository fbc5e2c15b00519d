package sqldb

import (
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"net/url"
	"strings"
	"sync"
	"testing"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/internal/testenv"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

func TestPostgres(t *testing.T) {
	f := newPostgresFixture(t)
	for _, test := range []struct {
		name string
		run  func(*testing.T, fixture)
	}{
		{"values arrive unchanged", postgresValuesArriveUnchanged},
		{"values that do not fit are errors", postgresMisfitsAreErrors},
		{"schemas, comments and partitions", postgresSchemasCommentsAndPartitions},
		{"the version follows changes", postgresVersionFollowsChanges},
		{"a changed type is an error", postgresChangedTypeIsAnError},
		{"nothing is written", postgresIsReadOnly},
		{"a user with few rights", postgresUserWithFewRights},
		{"a dropped idle connection is replaced", postgresReconnects},
		{"a result cut short is an error", cutResultIsAnError},
	} {
		f.exec(t, "DROP SCHEMA public CASCADE; CREATE SCHEMA public")
		t.Run(test.name, func(t *testing.T) { test.run(t, f) })
	}
}

func postgresValuesArriveUnchanged(t *testing.T, f fixture) {
	f.exec(t, "CREATE DOMAIN serial_number AS numeric(18); CREATE TYPE class AS ENUM ('star')")
	f.url += "&DateStyle=German&TimeZone=Asia/Tokyo&extra_float_digits=-5&client_encoding=LATIN1"
	wantTypes(t, f, []typeCase{
		{"boolean", "true;false;NULL", "bool", "1;0;null"},
		{"smallint", "-32768;NULL", "int16", "-32768;null"},
		{"integer NOT NULL", "-2147483648", "int32 notnull", "-2147483648"},
		{"bigint", "9007199254740993;NULL", "int64", "9007199254740993;null"},
		{"real", "0.1;'NaN';'-Infinity';NULL", "float32", "0.1;null;-Inf;null"},
		{"double precision", "0.30000000000000004", "float64", "0.30000000000000004"},
		{"numeric(18) NOT NULL", "999999999999999999;'NaN'", "int64", "999999999999999999;null"},
		{"serial_number", "9007199254740993", "int64", "9007199254740993"},
		{"numeric(20,0)", "18446744073709551615", "text", `"18446744073709551615"`},
		{"numeric(10,7)", "359.9999999;NULL", "float64", "359.9999999;null"},
		{"numeric", "12;-0.25", "float64", "12;-0.25"},
		{"text", "'α Cen ';'';NULL", "text unicode", `"α Cen ";"";null`},
		{"varchar(2)", "'αβ'", "text unicode", `"αβ"`},
		{"char(4)", "' a'", "text unicode", `" a"`},
		{"uuid", "'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11'", "text max36", `"a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11"`},
		{"date", "'2016-01-02';'infinity';'0044-03-15 BC'", "text timestamp", `"2016-01-02";"infinity";"0044-03-15 BC"`},
		{"timestamp", "'2016-01-02 03:04:05.000006'", "text timestamp", `"2016-01-02T03:04:05.000006"`},
		{"timestamptz", "'2016-01-02 03:04:05+02'", "text timestamp", `"2016-01-02T01:04:05Z"`},
		{"bytea", `'\x00ff';'';NULL`, "uint8[*]", "0 255;;null"},
		{"smallint[]", "'{-1,2}'", "int16[*]", "-1 2"},
		{"integer[] NOT NULL", "'{{1,2},{3,4}}';'{}'", "int32[*]", "1 2 3 4;"},
		{"bigint[]", "'{9007199254740993}';NULL", "int64[*]", "9007199254740993;null"},
		{"real[]", "'{0.1,NULL}'", "float32[*]", "0.1 NaN"},
		{"double precision[]", "'{NULL,0.1}'", "float64[*]", "NaN 0.1"},
		{"boolean[]", "'{t,NULL,f}'", "bool[*]", "1 2 0"},
		{"text[]", "'{a,b}'", "text unicode", `"{a,b}"`},
		{"class", "'star'", "text unicode", `"star"`},
		{"point", "'(0.30000000000000004,2)'", "text unicode", `"(0.30000000000000004,2)"`},
		{"interval", "'90 minutes'", "text unicode", `"PT1H30M"`},
	})
}

func postgresMisfitsAreErrors(t *testing.T, f fixture) {
	wantMisfits(t, f, []typeCase{
		{declared: "numeric", values: "1;9007199254740993", cells: "9007199254740993"},
		{declared: "numeric", values: "1e400", cells: "too large"},
		{declared: "integer[]", values: "'{1,NULL}'", cells: "with a null in it"},
	})
}

func postgresSchemasCommentsAndPartitions(t *testing.T, f fixture) {
	f.exec(t, `CREATE SCHEMA "DR3"; CREATE TABLE "DR3".stars (id int, gone int, mag real) PARTITION BY RANGE (id);
		CREATE TABLE low PARTITION OF "DR3".stars DEFAULT; ALTER TABLE "DR3".stars DROP gone; INSERT INTO low VALUES (1, 2);
		COMMENT ON TABLE "DR3".stars IS 'All stars'; COMMENT ON COLUMN "DR3".stars.mag IS 'Brightness'`)
	defer f.exec(t, `DROP SCHEMA "DR3" CASCADE`)
	for _, name := range []string{"", "dr3.stars", `"DR3".stars`} {
		opened := f.open(t, name)
		wantRows(t, opened, "1|2")
		if d := opened.Describe(); d.Name != "stars" || d.Description != "All stars" || d.Fields[1].Description != "Brightness" || d.Local {
			t.Errorf("%q: got %+v", name, d)
		}
	}
}

func postgresVersionFollowsChanges(t *testing.T, f fixture) {
	// A session reports its counts when it is next idle, but no more than once a second unless told to.
	const report = "; SELECT pg_stat_force_next_flush()"
	if err := f.run(report); err != nil {
		t.Skipf("this server is older than version 15: %v", err)
	}
	f.exec(t, `CREATE TABLE s (x int) PARTITION BY RANGE (x); CREATE TABLE part PARTITION OF s DEFAULT;
		CREATE VIEW v AS SELECT * FROM s`)
	wantVersionsToFollow(t, f, "INSERT INTO s VALUES (1), (2)"+report, "UPDATE s SET x = x + 1"+report,
		"DELETE FROM s WHERE x = 2"+report, "ALTER TABLE s ADD y int DEFAULT 1"+report, "TRUNCATE s"+report)
	if version := f.open(t, "v").Describe().Version; version != "" {
		t.Errorf("a view has the version %q", version)
	}
}

func TestPostgresVersionOutlastsARestartButNotACrash(t *testing.T) {
	cluster := testenv.PostgresCluster(t)
	version := func(statements string) string {
		f := postgresFixtureAt(t, cluster.URL())
		f.exec(t, statements+"; SELECT pg_stat_force_next_flush()")
		f.exec(t, "SELECT") // the counts are reported before this is read
		return f.open(t, "s").Describe().Version
	}
	restart := func(stop func() error) {
		if err := errors.Join(stop(), cluster.Restart()); err != nil {
			t.Fatal(err)
		}
	}
	before := version("CREATE TABLE s (x int); INSERT INTO s VALUES (1)")
	restart(cluster.Stop)
	if after := version("SELECT"); after != before {
		t.Errorf("an orderly restart changed the version from %q to %q", before, after)
	}
	// The counts start from nothing after each crash, so those of the two updates are equal.
	restart(cluster.Kill)
	before = version("UPDATE s SET x = 2")
	restart(cluster.Kill)
	if after := version("UPDATE s SET x = 3"); after == before {
		t.Errorf("other rows have the same version, %q", after)
	}
}

func postgresChangedTypeIsAnError(t *testing.T, f fixture) {
	f.exec(t, "CREATE TABLE s (x bigint); INSERT INTO s VALUES (1)")
	opened := f.open(t, "s")
	f.exec(t, "ALTER TABLE s ALTER x TYPE double precision")
	_, err := scan(t.Context(), opened, everything(opened))
	wantError(t, err, `column "x" changed its type`)
}

func postgresIsReadOnly(t *testing.T, f fixture) {
	f.exec(t, "CREATE SEQUENCE counter; CREATE VIEW s AS SELECT nextval('counter')")
	opened := f.open(t, "s")
	_, err := scan(t.Context(), opened, everything(opened))
	wantError(t, err, "read-only")
}

func postgresUserWithFewRights(t *testing.T, f fixture) {
	f.exec(t, `CREATE TABLE s (x int); CREATE TABLE private (x int); CREATE TABLE tap_schema_columns (table_name text, column_name text);
		CREATE USER reader; GRANT USAGE ON SCHEMA public TO reader; GRANT SELECT ON s TO reader`)
	owner := f.open(t, "s").Describe().Identity
	f.url = strings.Replace(f.url, "postgres@", "reader:s3cret@", 1)
	opened := f.open(t, "s")
	if identity := opened.Describe().Identity; identity == owner || strings.Contains(identity, "s3cret") {
		t.Errorf("got the identity %q beside %q", identity, owner)
	}
	stats, err := opened.Scan(t.Context(), everything(opened), nil)
	if err != nil || !strings.Contains(fmt.Sprint(stats.Warnings), "TAP_SCHEMA") {
		t.Errorf("got %+v and error %v, want a warning about units", stats, err)
	}
	_, err = scan(t.Context(), f.open(t, "private"), everything(opened))
	wantError(t, err, "permission denied", "private")

	f.url = strings.Replace(f.url, "reader", "stranger", 1)
	err = f.openError(t, "s")
	if wantError(t, err, "cannot connect", "stranger"); strings.Contains(fmt.Sprint(err), "s3cret") {
		t.Errorf("the password is in %v", err)
	}
}

func postgresReconnects(t *testing.T, f fixture) {
	f.exec(t, "CREATE TABLE s (x int); INSERT INTO s VALUES (1)")
	opened := f.open(t, "s")
	f.exec(t, "SELECT pg_terminate_backend(pid, 60000) FROM pg_stat_activity WHERE application_name = 'skyquery'")
	wantRows(t, opened, "1")
}

func cutResultIsAnError(t *testing.T, f fixture) {
	f.exec(t, "CREATE VIEW s AS "+f.counting(10*batchRows)+"SELECT i FROM n")
	address, err := url.Parse(f.url)
	if err != nil {
		t.Fatal(err)
	}
	server := address.Host
	address.Host = serve(t, func(client net.Conn) {
		upstream, err := net.Dial("tcp", server)
		if err != nil {
			return
		}
		defer upstream.Close()
		go func() {
			_, _ = io.Copy(upstream, client)
			upstream.Close()
		}()
		const rowBytes = 19 // at most
		_, _ = io.CopyN(client, upstream, 3*batchRows*rowBytes)
	})
	f.url = address.String()

	opened, batches := f.open(t, "s"), 0
	_, err = opened.Scan(t.Context(), everything(opened), func(*table.Batch) error { batches++; return nil })
	if wantError(t, err, "connection was lost"); batches == 0 {
		t.Error("the connection was cut before the first batch")
	}
}

// serve handles connections on loopback until the test ends, and returns its address.
func serve(t *testing.T, handle func(net.Conn)) string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	var handlers sync.WaitGroup
	handlers.Go(func() {
		for client, err := listener.Accept(); err == nil; client, err = listener.Accept() {
			handlers.Go(func() {
				defer client.Close()
				handle(client)
			})
		}
	})
	t.Cleanup(func() {
		listener.Close()
		handlers.Wait()
	})
	return listener.Addr().String()
}

func TestPostgresThatNeverAnswersTimesOut(t *testing.T) {
	address := serve(t, func(client net.Conn) { _, _ = io.Copy(io.Discard, client) })
	f := fixture{url: "postgresql://reader:s3cret@" + address + "/sky?connect_timeout=1"}
	want := "postgres://reader@" + address + "/sky: cannot connect: the server did not answer within 1s"
	if err := f.openError(t, ""); err == nil || err.Error() != want {
		t.Errorf("got error %v, want %s", err, want)
	}
}

func TestMalformedPostgresCellsAreErrors(t *testing.T) {
	array := table.NewColumn(table.Field{Type: table.Int32, Shape: []int{table.Variable}})
	const header = "\x00\x00\x00\x01\x00\x00\x00\x00\x00\x00\x00\x17"
	for _, cell := range []string{"", header, header + "\x00\x00\x00\x01\x00\x00\x00\x01\x00\x00\x00\x04\x00"} {
		wantError(t, decodeArray(&array, []byte(cell)), "malformed")
	}
	scalar := table.NewColumn(table.Field{Type: table.Int64})
	wantError(t, decodeScalar(&scalar, []byte{1}), "malformed")
}

func TestALateCountOfACrowdedRegionGivesWayToPostgresHistograms(t *testing.T) {
	const rows = 20000
	f := newPostgresFixture(t)
	random := rand.New(rand.NewPCG(1, 0))
	createStars(t, f, "s", "double precision", rows, func() (float64, float64) { return 2*random.Float64() - 1, 2*random.Float64() + 19 })
	f.exec(t, "ANALYZE s")
	opened := f.open(t, "s")
	for _, radius := range []sky.Angle{0.3, 0.9, 5} {
		request := adapters.Request{Region: sky.Circle{Center: sky.Position{Dec: 20}, Radius: radius}, Coordinates: inDegrees}
		counted, countErr := opened.estimate(t.Context(), request, noDeadline)
		guessed, guessErr := opened.estimate(t.Context(), request, 0)
		if countErr != nil || guessErr != nil || guessed.Rows < counted.Rows/2 || guessed.Rows > 2*counted.Rows {
			t.Errorf("within %v, guessed %d (%v) and counted %d (%v)", radius, guessed.Rows, guessErr, counted.Rows, countErr)
		}
	}
}
