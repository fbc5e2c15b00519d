package conf

import (
	"errors"
	"fmt"
	"slices"

	"go.yaml.in/yaml/v4"

	"github.com/skyquery-go/skyquery/internal/accounts"
	"github.com/skyquery-go/skyquery/internal/optiontext"
)

// User is someone who can log in to a gateway, by a password or by any of some tokens.
type User struct {
	// PasswordHash is a bcrypt hash, or empty.
	PasswordHash string
	// TokenHashes each hold "sha256:" and the digest of a bearer token in hexadecimal.
	TokenHashes []string
}

// everyUser stands, among a catalog's readers, for all who have logged in.
const everyUser = "*"

// IsReadableBy reports whether a gateway shows the catalog to a user. The empty name is that of someone who has not
// logged in.
func (c Catalog) IsReadableBy(user string) bool {
	return c.Readers == nil || user != "" && (slices.Contains(c.Readers, user) || slices.Contains(c.Readers, everyUser))
}

// parseReaders refuses an empty list, which an unset variable could make of a private catalog's.
func parseReaders(value string) ([]string, error) {
	names := optiontext.SplitList(value)
	if len(names) == 0 {
		return nil, errors.New(`the list is empty: name users or "*", or leave the key out to make the catalog public`)
	}
	for _, name := range names {
		if err := accounts.CheckName(name); err != nil && name != everyUser {
			return nil, err
		}
	}
	return names, nil
}

func (l loader) user(name string, settings *yaml.Node) error {
	var u User
	err := eachSetting(settings, func(key, value string) error {
		switch key {
		case "password":
			u.PasswordHash = value
		case "tokens":
			u.TokenHashes = optiontext.SplitList(value)
		default:
			return fmt.Errorf("user %s: %w", name, unknownKey(key, []string{"password", "tokens"}))
		}
		return nil
	})
	if err != nil {
		return err
	}
	if l.config.Users == nil {
		l.config.Users = map[string]User{}
	}
	l.config.Users[name] = u
	_, err = accounts.NewRoll(map[string]accounts.User{name: accounts.User(u)})
	return err
}

func (l loader) login(value *yaml.Node) error {
	choice, err := plainValue("login", value)
	if err == nil && choice != "optional" && choice != "required" {
		return fmt.Errorf("login is %q: it must be optional or required", choice)
	}
	l.config.LoginRequired = choice == "required"
	return err
}
