package gateway

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/skyquery-go/skyquery/internal/admission"
	ct "github.com/skyquery-go/skyquery/internal/catalogtest"
)

// sendRaw sends the beginning of a request, and nothing more.
func (s *site) sendRaw(t *testing.T, text string) net.Conn {
	conn, err := net.Dial("tcp", s.Listener.Addr().String())
	ct.Must(t, err)
	t.Cleanup(func() { _ = conn.Close() })
	_, err = io.WriteString(conn, text)
	ct.Must(t, err)
	return conn
}

func readReply(t *testing.T, conn net.Conn) reply {
	response, err := http.ReadResponse(bufio.NewReader(conn), nil)
	ct.Must(t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	return reply{status: response.StatusCode, header: response.Header, body: string(body), err: err}
}

func uploadOf(length int) string {
	return fmt.Sprintf("POST /match HTTP/1.1\r\nHost: localhost\r\nContent-Type: multipart/form-data; boundary=b\r\nContent-Length: %d\r\n\r\n"+
		"--b\r\nContent-Disposition: form-data; name=x; filename=x.csv\r\n\r\nid\n", length)
}

func TestDeclaredLengthIsRefusedBeforeTheBodyComes(t *testing.T) {
	s := newSite(t, Options{Limits: Limits{UploadBytes: 1000, ClientTimeout: time.Hour}})
	readReply(t, s.sendRaw(t, uploadOf(1001))).fails(t, http.StatusRequestEntityTooLarge, "1000 bytes (--max-upload)")
}

func TestClientThatSendsAllBeforeItReadsGetsItsRefusal(t *testing.T) {
	const length = 64 << 20 // more than the buffers of a connection hold
	s := newSite(t, Options{Limits: Limits{UploadBytes: 1000, ClientTimeout: time.Hour}})
	head, start, _ := strings.Cut(uploadOf(length), "\r\n\r\n")
	conn := s.sendRaw(t, head+"\r\n\r\n"+start+strings.Repeat("1", length-len(start)))
	readReply(t, conn).fails(t, http.StatusRequestEntityTooLarge, "--max-upload")
}

func TestStalledUploadTimesOutAndFreesItsPlace(t *testing.T) {
	s := newSite(t, Options{Limits: Limits{ClientTimeout: 100 * time.Millisecond}})
	readReply(t, s.sendRaw(t, uploadOf(2*smallBody))).fails(t, http.StatusRequestTimeout, "100ms (--client-timeout)")
	s.awaitLoad(t, s.gateway.uploads, 0, 0)
}

func TestStalledDownloadTimesOutAndFreesItsPlace(t *testing.T) {
	s, log := newLoggedSite(t, Options{Limits: Limits{ClientTimeout: 100 * time.Millisecond}})
	s.gateway.serveScripted(scripted{1 << 40, func(context.Context) error { return nil }})
	s.sendRaw(t, "GET /match?catalogs=scripted&format=votable/td HTTP/1.1\r\nHost: localhost\r\n\r\n")
	line := log.await(t, "request", 1)[0]
	ct.Equal(t, "the log", []any{line["refused"], line["incomplete"]}, []any{"client_timeout", true})
	s.awaitLoad(t, s.gateway.queries, 0, 0)
	ct.Equal(t, "memory held", s.gateway.memory.Held(), 0)
}

func TestStoppedQueryDoesNotWaitForItsClientToRead(t *testing.T) {
	s, log := newLoggedSite(t, Options{Limits: Limits{ClientTimeout: time.Hour}})
	s.gateway.serveScripted(scripted{1 << 40, func(context.Context) error { return nil }})
	ctx, stop := context.WithCancelCause(t.Context())
	defer stop(nil)
	server, client := net.Pipe()
	defer client.Close()
	go func() {
		defer func() { _ = recover() }() // by which the connection is broken
		s.gateway.ServeHTTP(&piped{Conn: server}, httptest.NewRequestWithContext(ctx, http.MethodGet, "/match?catalogs=scripted&format=csv", nil))
	}()
	_, err := client.Read(make([]byte, 1))
	ct.Must(t, err)
	stop(admission.Displaced)
	s.awaitLoad(t, s.gateway.queries, 0, 0)
	line := log.await(t, "request", 1)[0]
	ct.Equal(t, "the log", []any{line["refused"], line["incomplete"]}, []any{"displaced", true})
}

// piped is a response over a connection without buffers, whose deadlines follow synctest's clock.
type piped struct {
	net.Conn
	recorder httptest.ResponseRecorder
}

func (p *piped) Header() http.Header { return p.recorder.Header() }

func (*piped) WriteHeader(int) {}

func TestSteadyClientOutlastsTheTimeoutAndATrickleDoesNot(t *testing.T) {
	const timeout, steps = 30 * time.Second, 100
	// moveSlowly moves so many bytes through the client's end every 20 seconds.
	moveSlowly := func(client net.Conn, step int, move func([]byte) (int, error)) {
		defer client.Close()
		for range steps {
			time.Sleep(20 * time.Second)
			if _, err := move(make([]byte, step)); err != nil {
				return
			}
		}
	}
	for step, steady := range map[int]bool{writeStep: true, 100: false} {
		synctest.Test(t, func(t *testing.T) {
			server, client := net.Pipe()
			go moveSlowly(client, step, client.Write)
			_, err := io.Copy(io.Discard, newPacedBody(&piped{Conn: server}, server, timeout))
			ct.Equal(t, fmt.Sprint("upload in steps of ", step, " is whole, and is refused"), []bool{err == nil, is[*refusal](err)}, []bool{steady, !steady})
			ct.Must(t, server.Close())

			server, client = net.Pipe()
			go moveSlowly(client, step, client.Read)
			_, err = (&pacedWriter{ResponseWriter: &piped{Conn: server}, timeout: timeout}).Write(make([]byte, steps*step))
			ct.Equal(t, fmt.Sprint("download in steps of ", step, " is whole, and times out"), []bool{err == nil, errors.Is(err, os.ErrDeadlineExceeded)}, []bool{steady, !steady})
			ct.Must(t, server.Close())
			time.Sleep(time.Minute) // for the clients to notice
		})
	}
}
