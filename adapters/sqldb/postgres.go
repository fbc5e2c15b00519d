package sqldb

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"net/url"
	"strconv"
	"strings"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/skyquery-go/skyquery/internal/adql"
	"github.com/skyquery-go/skyquery/internal/lazy"
)

// postgres is a PostgreSQL database. All its tables share its idle connections.
type postgres struct {
	config *pgconn.Config
	idle   idleConnections[postgresConnection]
}

// strayAt finds an @ beyond the place where a password can end. It betrays a password with a raw delimiter in
// it, of which a part would be taken for the host or the database and shown in messages.
var strayAt = lazy.Pattern(`^//[^/?#@]*[/?#@].*@`)

// newPostgres takes what follows the scheme's colon.
func newPostgres(rest string) (*postgres, error) {
	// Neither the URL nor a parser's words about it are repeated: in a malformed one, a password can be anywhere.
	malformed := errors.New("the PostgreSQL URL is malformed or has a bad option: write " +
		"postgres://user:password@host:port/database, with characters such as @ / ? # % in the password percent-encoded")
	if !strings.HasPrefix(rest, "//") || strayAt().MatchString(rest) {
		return nil, malformed
	}
	config, err := pgconn.ParseConfig("postgres:" + rest)
	if file, ok := errors.AsType[*fs.PathError](err); ok {
		return nil, fmt.Errorf("the PostgreSQL URL names a file that cannot be read: %w", file)
	} else if err != nil {
		return nil, malformed
	}
	config.ConnectTimeout = cmp.Or(config.ConnectTimeout, connectTimeout)
	config.RuntimeParams["client_encoding"] = "UTF8"
	config.RuntimeParams["application_name"] = cmp.Or(config.RuntimeParams["application_name"], "skyquery")
	return &postgres{config: config}, nil
}

func (p *postgres) String() string {
	c := p.config
	u := url.URL{Scheme: "postgres", User: url.User(c.User), Path: "/" + cmp.Or(c.Database, c.User)}
	u.Host = net.JoinHostPort(c.Host, strconv.Itoa(int(c.Port)))
	// Settings such as a role can change which rows a user sees.
	settings := url.Values{}
	for name, value := range c.RuntimeParams {
		if name == "options" || name == "role" || strings.Contains(name, ".") {
			settings.Set(name, value)
		}
	}
	u.RawQuery = settings.Encode()
	return u.String()
}

func (p *postgres) open(context.Context) (database, error) { return postgresSession{postgres: p}, nil }

func (p *postgres) close() { p.idle.close() }

// postgresSession is one query's use of the database.
type postgresSession struct {
	postgresDialect
	*postgres
}

// close leaves the idle connections for the next query.
func (postgresSession) close() {}

func (p *postgres) texts(ctx context.Context, statement string, args ...string) (rows [][]string, err error) {
	values := make([][]byte, len(args))
	for i, arg := range args {
		values[i] = []byte(arg)
	}
	err = p.transact(ctx, func(c postgresConnection) error {
		result := c.ExecParams(ctx, statement, values, nil, nil, nil).Read()
		for _, row := range result.Rows {
			cells := make([]string, len(row))
			for i, cell := range row {
				cells[i] = string(cell)
			}
			rows = append(rows, cells)
		}
		return result.Err
	})
	return rows, err
}

func (p *postgres) stream(ctx context.Context, statement string, columns []column, out *batcher) error {
	formats := make([]int16, len(columns))
	for i, c := range columns {
		formats[i] = postgresTypeOf(c.typeCode).format
	}
	return p.transact(ctx, func(c postgresConnection) error {
		ctx, abandon := context.WithCancel(ctx)
		defer abandon()
		result := c.ExecParams(ctx, statement, nil, nil, nil, formats)
		if err := readPostgresRows(result, columns, out); err != nil {
			// Closing a result reads the rest of it, unless its context has ended.
			abandon()
			_, _ = result.Close()
			return err
		}
		// Only the server's word that the statement is complete makes this nil.
		_, err := result.Close()
		if errors.Is(err, io.ErrUnexpectedEOF) {
			return fmt.Errorf("the connection was lost before the last row: %w", err)
		}
		return err
	})
}

func readPostgresRows(result *pgconn.ResultReader, columns []column, out *batcher) error {
	decoders := make([]postgresDecoder, len(columns))
	for i, sent := range result.FieldDescriptions() {
		if sent.DataTypeOID != columns[i].typeCode {
			return columnError(columns[i], errors.New("changed its type during the query"))
		}
		decoders[i] = postgresTypeOf(sent.DataTypeOID).decode
	}
	for result.NextRow() {
		for i, cell := range result.Values() {
			dst := &out.batch.Columns[i]
			if cell == nil {
				if err := columns[i].appendNull(dst); err != nil {
					return columnError(columns[i], err)
				}
			} else if err := decoders[i](dst, cell); err != nil {
				return columnError(columns[i], err)
			}
		}
		if err := out.endRow(); err != nil {
			return err
		}
	}
	return nil
}

type postgresDialect struct{}

func (postgresDialect) language() adql.Language { return adql.PostgreSQL }

func (postgresDialect) quote(name string) string { return adql.Enclose(name, `"`) }

func (postgresDialect) placeholder(n int) string { return "$" + strconv.Itoa(n) }

func (postgresDialect) double(number string) string {
	return "CAST(" + number + " AS DOUBLE PRECISION)"
}

func (postgresDialect) floor(number string) string { return "CAST(floor(" + number + ") AS BIGINT)" }

func (postgresDialect) between(column, low, high string, _ float64) string {
	return column + " BETWEEN " + low + " AND " + high
}
