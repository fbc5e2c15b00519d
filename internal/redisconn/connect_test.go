package redisconn

import (
	"strings"
	"testing"
)

func FuzzRedisHosts(f *testing.F) {
	f.Add("redis+sentinel://me:secret@a:1,[::1]:2/main/3?sentinel_password=x")
	f.Add("redis+cluster://:se/cret@a,b")
	f.Fuzz(func(t *testing.T, url string) {
		first, hosts, address, wellFormed := parseHosts(url, "1")
		if wellFormed && (first == nil || len(hosts) == 0 || strings.Contains(strings.Join(hosts, "")+first.Path, "@") && first.Scheme != "unix") {
			t.Errorf("%q gave the hosts %q and the address %q", url, hosts, address)
		}
	})
}
