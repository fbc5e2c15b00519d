package sqldb

import (
	"net"
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/go-sql-driver/mysql"

	ct "github.com/skyquery-go/skyquery/internal/catalogtest"
	"github.com/skyquery-go/skyquery/internal/discreet"
)

func TestFailureAmidAQueryTellsAClientNoAddressOrUser(t *testing.T) {
	hangingUp := httptest.NewUnstartedServer(nil)
	hangingUp.Config.ConnState = func(connection net.Conn, _ http.ConnState) { _ = connection.Close() }
	hangingUp.Start()
	defer hangingUp.Close()
	for _, scheme := range []string{"postgres", "mysql"} {
		s, err := newSource(scheme+"://reader@"+hangingUp.Listener.Addr().String()+"/sky", "")
		ct.Must(t, err)
		db, err := s.engine.open(t.Context())
		if err == nil {
			_, err = db.texts(t.Context(), "SELECT 1")
			db.close()
		}
		ct.Equal(t, scheme, discreet.Message(failure(t.Context(), s.engine.String(), err)), "cannot connect to its database")
		ct.Must(t, s.Close())
	}
	denial := failure(t.Context(), "there", &mysql.MySQLError{Number: 1143, Message: "SELECT command denied to user 'reader'@'gateway'"})
	ct.Contains(t, denial.Error(), "there", "reader")
	ct.Equal(t, "denial", discreet.Message(denial), "its database denies access")
}
