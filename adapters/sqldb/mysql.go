package sqldb

import (
	"cmp"
	"context"
	"database/sql/driver"
	"errors"
	"fmt"
	"net"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/go-sql-driver/mysql"

	"github.com/skyquery-go/skyquery/internal/adql"
)

// mysqlServer is a MySQL or MariaDB database. All its tables share its idle connections.
type mysqlServer struct {
	config    *mysql.Config
	connector driver.Connector
	idle      idleConnections[*mysqlConnection]
}

// newMySQL takes what follows the scheme's colon.
func newMySQL(rest string) (*mysqlServer, error) {
	// Neither the URL nor a parser's words about it are repeated: in a malformed one, a password can be anywhere.
	u, err := url.Parse("mysql:" + rest)
	if err != nil || !strings.HasPrefix(rest, "//") || strayAt().MatchString(rest) || u.Fragment != "" {
		return nil, errors.New("the MySQL URL is malformed: write mysql://user:password@host:port/database, " +
			"with characters such as @ / ? # % in the password percent-encoded")
	}
	config := mysql.NewConfig()
	config.User, config.DBName = u.User.Username(), strings.TrimPrefix(u.Path, "/")
	config.Passwd, _ = u.User.Password()
	config.Net, config.Addr = "tcp", net.JoinHostPort(cmp.Or(u.Hostname(), "127.0.0.1"), cmp.Or(u.Port(), "3306"))
	config.Timeout, config.TLSConfig, config.Logger = connectTimeout, "preferred", &mysql.NopLogger{}
	config.ConnectionAttributes = "program_name:skyquery"
	if !applyMySQLOptions(config, u.RawQuery) {
		return nil, errors.New("the MySQL URL has a bad option: it may have tls (true, false, skip-verify or preferred), " +
			"socket (a path) and connect_timeout (in seconds)")
	}
	// A TINYINT(1) is what BOOLEAN stands for, but it holds any byte.
	if err := config.Apply(mysql.TinyInt1IsBool(false)); err != nil {
		return nil, err
	}
	connector, err := mysql.NewConnector(config)
	if err != nil {
		return nil, err
	}
	return &mysqlServer{config: config, connector: connector}, nil
}

// applyMySQLOptions admits only options that cannot change what is read.
func applyMySQLOptions(config *mysql.Config, query string) (ok bool) {
	options, err := url.ParseQuery(query)
	for name := range options {
		value := options.Get(name)
		seconds, _ := strconv.ParseUint(value, 10, 16)
		switch {
		case name == "tls" && (value == "true" || value == "false" || value == "skip-verify" || value == "preferred"):
			config.TLSConfig = value
		case name == "socket" && value != "":
			config.Net, config.Addr = "unix", value
		case name == "connect_timeout" && seconds > 0:
			config.Timeout = time.Duration(seconds) * time.Second
		default:
			return false
		}
	}
	return err == nil
}

func (m *mysqlServer) String() string {
	u := url.URL{Scheme: "mysql", User: url.User(m.config.User), Host: m.config.Addr, Path: "/" + m.config.DBName}
	if m.config.Net == "unix" {
		u.Host, u.RawQuery = "", "socket="+m.config.Addr
	}
	return u.String()
}

func (m *mysqlServer) open(context.Context) (database, error) {
	return mysqlSession{mysqlServer: m}, nil
}

func (m *mysqlServer) close() { m.idle.close() }

// mysqlSession is one query's use of the database.
type mysqlSession struct {
	mysqlDialect
	*mysqlServer
}

// close leaves the idle connections for the next query.
func (mysqlSession) close() {}

func (m *mysqlServer) texts(ctx context.Context, statement string, args ...string) (rows [][]string, err error) {
	err = m.use(ctx, func(c *mysqlConnection) (err error) {
		rows, err = c.texts(ctx, statement, args...)
		return err
	})
	return rows, err
}

func (m *mysqlServer) stream(ctx context.Context, statement string, columns []column, out *batcher) error {
	decoders := make([]mysqlDecoder, len(columns))
	checkTypes := func(result mysqlResult) error {
		for i, c := range columns {
			f, decode := mysqlField(result, i)
			if decoders[i] = decode; f.TypeName() != c.TypeName() || f.XType != c.XType {
				return columnError(c, errors.New("changed its type during the query"))
			}
		}
		return nil
	}
	appendRow := func(row []driver.Value) error {
		for i, cell := range row {
			var err error
			if dst := &out.batch.Columns[i]; cell == nil {
				err = columns[i].appendNull(dst)
			} else {
				err = decoders[i](dst, cell)
			}
			if err != nil {
				return columnError(columns[i], err)
			}
		}
		return out.endRow()
	}
	err := m.use(ctx, func(c *mysqlConnection) error { return c.each(ctx, statement, nil, checkTypes, appendRow) })
	if errors.Is(err, mysql.ErrInvalidConn) {
		return fmt.Errorf("the connection was lost before the last row: %w", err)
	}
	return err
}

type mysqlDialect struct{}

func (mysqlDialect) language() adql.Language { return adql.MySQL }

func (mysqlDialect) quote(name string) string { return adql.Enclose(name, "`") }

func (mysqlDialect) placeholder(int) string { return "?" }

// double adds an approximate zero, since older servers cannot cast to DOUBLE.
func (mysqlDialect) double(number string) string { return "(" + number + " + 0e0)" }

func (mysqlDialect) floor(number string) string { return "CAST(floor(" + number + ") AS SIGNED)" }

func (mysqlDialect) between(column, low, high string, _ float64) string {
	return column + " BETWEEN " + low + " AND " + high
}
