// Package discreet words errors for the clients of a server, who must not learn its paths, the addresses of its
// databases or what else those hold. The error itself keeps all that, for the log and the command line.
package discreet

import (
	"errors"
	"io/fs"
	"net"
	"net/url"
	"os"
	"strings"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/skyquery-go/skyquery/table"
)

type wrapped struct {
	error
	public string
}

func (e wrapped) Unwrap() error { return e.error }

// Wrap returns an error that reads as err does, but for which Message says public.
func Wrap(err error, public string) error { return wrapped{err, public} }

// Message returns the text of an error without the parts that are the server's own business.
func Message(err error) string {
	var causes []error
	switch e := err.(type) { //nolint:errorlint // each link of the chain has its own turn
	case wrapped:
		return e.public
	case *fs.PathError:
		return Message(e.Err)
	case *os.LinkError:
		return Message(e.Err)
	case *url.Error:
		return Message(e.Err)
	case *net.OpError:
		return Message(e.Err)
	case *net.DNSError:
		return e.Err
	case *pgconn.ConnectError:
		return "the database cannot be reached"
	case interface{ Unwrap() []error }:
		causes = e.Unwrap()
	case interface{ Unwrap() error }:
		causes = []error{e.Unwrap()}
	}
	text := err.Error()
	for _, cause := range causes {
		if cause != nil && cause.Error() != "" {
			text = strings.ReplaceAll(text, cause.Error(), Message(cause))
		}
	}
	return text
}

// Writer returns a writer that tells of a failure after the first rows as Message does.
func Writer(w table.Writer) table.Writer { return writer{w} }

type writer struct{ table.Writer }

func (w writer) End(trailer table.Trailer) error {
	if trailer.Err != nil {
		trailer.Err = errors.New(Message(trailer.Err))
	}
	return w.Writer.End(trailer)
}
