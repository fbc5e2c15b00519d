package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/url"
	"os"
	"strings"
	"sync"
	"time"

	"github.com/skyquery-go/skyquery/e2e/cluster"
)

// largeMatch has an answer of some 20 MB, which is more than the sockets hold.
var largeMatch = question{route: "/match", form: cluster.Form{Parameters: url.Values{
	"catalogs": {"optical,radio"}, "radius": {"60"}, "find": {"all"}, "format": {"votable/td"},
}}}

// sendPart opens a connection, and sends the share of a request that cut chooses.
func (v *visit) sendPart(ctx context.Context, q question, cut func(header, whole int) int) (net.Conn, error) {
	address := strings.TrimPrefix(v.gateway.URL, "http://")
	contentType, body := q.form.Encode()
	header := fmt.Sprintf("POST %s HTTP/1.1\r\nHost: %s\r\nX-Forwarded-For: %s\r\nContent-Type: %s\r\nContent-Length: %d\r\n\r\n",
		q.route, address, v.client.Address, contentType, len(body))
	connection, err := new(net.Dialer).DialContext(ctx, "tcp", address)
	if err != nil {
		return nil, err
	}
	request := append([]byte(header), body...)
	if err = connection.SetDeadline(time.Now().Add(cluster.Patience)); err == nil {
		_, err = connection.Write(request[:cut(len(header), len(request))])
	}
	if err != nil {
		return nil, errors.Join(err, connection.Close())
	}
	return connection, nil
}

func whole(_, size int) int { return size }

func (v *visit) withinHeader(header, _ int) int { return 1 + v.random.IntN(header-1) }

func (v *visit) withinBody(header, size int) int { return header + v.random.IntN(size-header) }

// hangUp leaves during an upload, while a query runs, or after the first bytes of its answer.
func (v *visit) hangUp(ctx context.Context) error {
	q, cut, bytesRead := largeMatch, whole, int64(0)
	switch v.random.IntN(3) {
	case 0:
		q, cut = v.matchOfUpload(500, v.optical), v.withinBody
		q.route = oneOf(v, q.route, q.list)
	case 1:
		q = v.matchInCircle(v.optical, v.partner)
	default:
		bytesRead = 1000
	}
	defer v.startClock()()
	connection, err := v.sendPart(ctx, q, cut)
	if err != nil {
		return err
	}
	defer connection.Close()
	time.Sleep(time.Duration(v.random.IntN(20)) * time.Millisecond)
	_, _ = io.CopyN(io.Discard, connection, bytesRead) // a refusal may be shorter
	return nil
}

// stall stops in the middle of a request, and waits to be dropped.
func (v *visit) stall(ctx context.Context) error {
	q := v.matchOfUpload(500, v.optical)
	q.route = oneOf(v, q.route, q.list)
	defer v.startClock()()
	connection, err := v.sendPart(ctx, q, oneOf(v, v.withinHeader, v.withinBody))
	if err != nil {
		return err
	}
	defer connection.Close()
	if _, err := io.Copy(io.Discard, connection); errors.Is(err, os.ErrDeadlineExceeded) {
		return wrong("a client that stopped sending was kept for %v", cluster.Patience)
	}
	return nil
}

// goDeaf reads only the first byte of a large answer. The connection stays open until descriptors and goroutines have
// been counted, so a gateway that did not drop it is seen to leak.
func (v *visit) goDeaf(ctx context.Context) error {
	defer v.startClock()()
	connection, err := v.sendPart(ctx, largeMatch, whole)
	if err != nil {
		return err
	}
	v.deaf.add(connection)
	_, err = connection.Read(make([]byte, 1))
	return err
}

type deafClients struct {
	mutex       sync.Mutex
	connections []net.Conn
}

func (d *deafClients) add(connection net.Conn) {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	d.connections = append(d.connections, connection)
}

// closeAll must not run during a load.
func (d *deafClients) closeAll() {
	for _, connection := range d.connections {
		connection.Close()
	}
	d.connections = nil
}
