package discreet_test

import (
	"errors"
	"fmt"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5/pgconn"

	ct "github.com/skyquery-go/skyquery/internal/catalogtest"
	"github.com/skyquery-go/skyquery/internal/discreet"
	"github.com/skyquery-go/skyquery/table"
	"github.com/skyquery-go/skyquery/votable"
)

// hangingUp returns the address of a server that closes every connection.
func hangingUp(t *testing.T) string {
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	ct.Must(t, err)
	t.Cleanup(func() { _ = listener.Close() })
	go func() {
		for connection, err := listener.Accept(); err == nil; connection, err = listener.Accept() {
			_ = connection.Close()
		}
	}()
	return listener.Addr().String()
}

func TestMessageLeavesOutPlacesAndKeepsTheRest(t *testing.T) {
	path, address := filepath.Join(t.TempDir(), "hidden"), hangingUp(t)
	_, opening := os.Open(path)
	_, connecting := pgconn.Connect(t.Context(), "postgres://hidden@"+address+"/sky?sslmode=disable")
	_, fetching := http.Get("http://" + address + "/hidden") //nolint:bodyclose,noctx // it fails
	for _, cause := range []error{
		opening, connecting, fetching, os.Rename(path, path+"2"), errors.Join(errors.New("first"), opening),
		discreet.Wrap(errors.New("table hidden"), "a table"),
	} {
		err := fmt.Errorf("catalog a: %w; try later", cause)
		ct.Contains(t, err.Error(), "hidden")
		message := discreet.Message(err)
		if strings.Contains(message, "hidden") || strings.Contains(message, address) {
			t.Errorf("the client is told %q", message)
		}
		ct.Contains(t, message, "catalog a: ", "; try later")
	}
	ct.Equal(t, "the cause is still there", errors.Is(discreet.Wrap(opening, "no"), os.ErrNotExist), true)
}

func TestWriterWordsAFailureAfterTheRows(t *testing.T) {
	var document strings.Builder
	w := discreet.Writer(votable.NewWriter(&document, votable.TableData))
	ct.Must(t, w.Begin(table.Header{Fields: ct.Fields}))
	ct.Must(t, w.End(table.Trailer{Err: discreet.Wrap(errors.New("hidden"), "shown")}))
	ct.Contains(t, document.String(), `value="ERROR">shown<`)
}
