package sqldb

import (
	"context"
	"errors"
	"fmt"

	"github.com/go-sql-driver/mysql"

	"github.com/skyquery-go/skyquery/internal/discreet"
)

// failure says where err happened. After the context's end it gives that as the cause, and not whatever the
// interruption made the database say.
func failure(ctx context.Context, place string, err error) error {
	if ctx.Err() != nil {
		err = ctx.Err()
	}
	public := discreet.Message(err)
	const tableDenied, columnDenied = 1142, 1143 // whose messages name the user and its host
	if refusal, ok := errors.AsType[*mysql.MySQLError](err); ok && (refusal.Number == tableDenied || refusal.Number == columnDenied) {
		public = "its database denies access"
	}
	return discreet.Wrap(fmt.Errorf("%s: %w", place, err), public)
}

// openFailure is the operator's alone, since it may list the database's other tables or name its user.
func (s *source) openFailure(ctx context.Context, err error) error {
	return discreet.Wrap(failure(ctx, s.engine.String(), err), "its table cannot be opened; the server's log says why")
}

func cannotConnect(err error) error {
	return discreet.Wrap(fmt.Errorf("cannot connect: %w", err), "cannot connect to its database")
}
