package main

import (
	"fmt"
	"log/slog"
	"net"
	"strings"
	"testing"

	"github.com/skyquery-go/skyquery/conf"
	ct "github.com/skyquery-go/skyquery/internal/catalogtest"
)

func TestPasswordsThatWouldLeaveTheMachineUnencryptedAreWarnedOf(t *testing.T) {
	users := map[string]conf.User{"ada": {}}
	for _, c := range []struct {
		address, certFile string
		users             map[string]conf.User
		warned            bool
	}{
		{"0.0.0.0", "", users, true}, {"::", "", users, true},
		{"127.0.0.1", "", users, false}, {"::1", "", users, false}, {"::", "cert.pem", users, false}, {"::", "", nil, false},
	} {
		var log strings.Builder
		e := entrance{address: &net.TCPAddr{IP: net.ParseIP(c.address)}, certFile: c.certFile}
		e.warnOfClearText(&conf.Config{Users: c.users}, slog.New(slog.NewTextHandler(&log, nil)))
		ct.Equal(t, fmt.Sprint(c), strings.Contains(log.String(), "unencrypted"), c.warned)
	}
}
