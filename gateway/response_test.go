package gateway

import (
	"context"
	"errors"
	"io"
	"net"
	"net/http"
	"testing"

	ct "github.com/skyquery-go/skyquery/internal/catalogtest"
)

// manyRows are more than a response holds back, in any format.
const manyRows = 100_000

func siteThatFailsAfter(t *testing.T, rows int) *site {
	s := newSite(t, Options{})
	s.gateway.serveScripted(scripted{rows, func(context.Context) error { return errors.New("the archive went away") }})
	return s
}

func TestFailedCatalogIsNeverAMissingCounterpart(t *testing.T) {
	s := siteThatFailsAfter(t, 2)
	for _, query := range []string{"scripted", "a,scripted", "a,scripted&optional=scripted", "a,scripted&without=scripted"} {
		s.get(t, "/match?format=csv&catalogs="+query).fails(t, http.StatusBadGateway, "catalog scripted: the archive went away")
	}
	s.get(t, "/match?catalogs=a,gone&optional=gone").fails(t, http.StatusBadGateway, "catalog gone: gone.fits:")
}

func TestFailureAfterRowsIsFlaggedInAVOTable(t *testing.T) {
	s := siteThatFailsAfter(t, manyRows)
	for _, format := range []string{"votable/td", "votable/b2"} {
		status, message := queryStatus(t, s.get(t, "/match?catalogs=scripted&scripted.columns=ra&format="+format).ok(t))
		ct.Equal(t, format, []string{status, message}, []string{"ERROR", "catalog scripted: the archive went away"})
	}
}

func TestFailureAfterRowsBreaksTheConnectionOfCSV(t *testing.T) {
	s := siteThatFailsAfter(t, manyRows)
	if r := s.get(t, "/match?catalogs=scripted&format=csv"); r.status != http.StatusOK || r.err == nil {
		t.Errorf("status %d and error %v, want rows and then a broken connection", r.status, r.err)
	}

	conn, err := net.Dial("tcp", s.Listener.Addr().String())
	ct.Must(t, err)
	defer conn.Close()
	_, err = io.WriteString(conn, "GET /match?catalogs=scripted&format=csv HTTP/1.0\r\n\r\n")
	ct.Must(t, err)
	if _, err := io.Copy(io.Discard, conn); err == nil {
		t.Error("an HTTP/1.0 client saw the body end as a complete one does")
	}
}

func TestFailureAfterRowsOfFITSHasAnErrorStatus(t *testing.T) {
	// FITS states its row count first, so nothing is sent before the last row is known.
	siteThatFailsAfter(t, manyRows).get(t, "/match?catalogs=scripted&format=fits").fails(t, http.StatusBadGateway, "went away")
}

func TestCancelledRequestStopsItsWork(t *testing.T) {
	s := newSite(t, Options{})
	client, hangUp := context.WithCancel(t.Context())
	defer hangUp()
	stopped := make(chan struct{})
	s.gateway.serveScripted(scripted{1, func(ctx context.Context) error {
		hangUp()
		<-ctx.Done()
		close(stopped)
		return ctx.Err()
	}})
	contentType, body := multipartBody(t, "catalogs=x,scripted", "x=@"+s.path("a.fits"))
	if r := s.send(client, http.MethodPost, "/match", contentType, body); !errors.Is(r.err, context.Canceled) {
		t.Fatalf("status %d, %v: %s", r.status, r.err, r.body)
	}
	<-stopped
}
