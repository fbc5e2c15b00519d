package conf_test

import (
	"strings"
	"testing"

	"github.com/skyquery-go/skyquery/conf"
	ct "github.com/skyquery-go/skyquery/internal/catalogtest"
)

var someHash = "$2y$05$" + strings.Repeat("a", 53)

func TestUsersAndReadersLoad(t *testing.T) {
	tokens := []string{"sha256:" + strings.Repeat("0", 64), "sha256:" + strings.Repeat("f", 64)}
	config, err := load(t, t.TempDir(), `
login: required
users:
  ada: {password: `+someHash+`}
  robot@example.org:
    tokens: [`+strings.Join(tokens, ", ")+`]
catalogs:
  open: {path: x}
  staff: {path: x, readers: "*"}
  own: {path: x, readers: [ada, gone]}
`)
	ct.Must(t, err)
	ct.Equal(t, "users", config.Users, map[string]conf.User{"ada": {PasswordHash: someHash}, "robot@example.org": {TokenHashes: tokens}})
	ct.Equal(t, "login is required", config.LoginRequired, true)
	for name, want := range map[string][]bool{"open": {true, true, true}, "staff": {false, true, true}, "own": {false, true, false}} {
		readableBy := config.Catalogs[name].IsReadableBy
		ct.Equal(t, name, []bool{readableBy(""), readableBy("ada"), readableBy("robot@example.org")}, want)
	}
}

func TestSecretInThePlaceOfItsHashIsRefusedAndNotRepeated(t *testing.T) {
	for _, key := range []string{"password", "tokens"} {
		_, err := load(t, t.TempDir(), "users:\n  ada: {"+key+": opensesame}\n")
		if err == nil || strings.Contains(err.Error(), "opensesame") || !strings.Contains(err.Error(), "skyquery password") {
			t.Errorf("%s: %v", key, err)
		}
	}
}
