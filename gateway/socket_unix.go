//go:build linux || darwin

package gateway

import (
	"net"

	"golang.org/x/sys/unix"
)

// limitUnsent lets a write return as soon as the client has taken a little. Otherwise the kernel wakes the writer only
// after megabytes of its buffer have drained, and a slow client looks like a stalled one.
func limitUnsent(conn *net.TCPConn) {
	if raw, err := conn.SyscallConn(); err == nil {
		_ = raw.Control(func(socket uintptr) { // at worst the kernel keeps its own way
			_ = unix.SetsockoptInt(int(socket), unix.IPPROTO_TCP, unix.TCP_NOTSENT_LOWAT, 2*writeStep)
		})
	}
}
