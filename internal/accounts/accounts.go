// Package accounts tells users by their passwords and tokens, of which it keeps only hashes.
package accounts

import (
	"crypto/rand"
	"crypto/sha256"
	"crypto/subtle"
	"encoding/hex"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"golang.org/x/crypto/bcrypt"
)

// ErrWrong does not say whether it is the name or the secret that is wrong.
var ErrWrong = errors.New("the name, password or token is wrong")

const (
	// longestPassword is all that bcrypt reads.
	longestPassword = 72
	// greatestCost takes about a second to check, while every other first login waits.
	greatestCost = 14
	tokenScheme  = "sha256:"
)

// User holds what HashPassword and NewToken return.
type User struct {
	PasswordHash string
	TokenHashes  []string
}

type digest = [sha256.Size]byte

type token struct {
	digest digest
	user   string
}

// Roll is the users of one configuration. It never changes.
type Roll struct {
	users  map[string]User
	tokens []token
	// decoy is checked in place of a hash that does not exist, so that the time taken does not tell who has one.
	decoy string
}

// NewRoll checks every name and hash.
func NewRoll(users map[string]User) (*Roll, error) {
	r := &Roll{users: users}
	for _, name := range slices.Sorted(maps.Keys(users)) {
		if err := r.add(name, users[name]); err != nil {
			return nil, fmt.Errorf("user %s: %w", name, err)
		}
	}
	return r, nil
}

// add never quotes a hash, in whose place there may be a secret.
func (r *Roll) add(name string, u User) error {
	if err := CheckName(name); err != nil {
		return err
	}
	if u.PasswordHash == "" && len(u.TokenHashes) == 0 {
		return errors.New("a user needs a password or tokens")
	}
	if u.PasswordHash != "" {
		const hashLength = 60
		switch cost, err := bcrypt.Cost([]byte(u.PasswordHash)); {
		case err != nil || len(u.PasswordHash) != hashLength:
			return errors.New("password: it must be a bcrypt hash, which 'skyquery password' makes")
		case cost > greatestCost:
			return fmt.Errorf("password: its bcrypt cost is %d, and the limit is %d", cost, greatestCost)
		}
		r.decoy = u.PasswordHash
	}
	for _, hash := range u.TokenHashes {
		digits, hasScheme := strings.CutPrefix(hash, tokenScheme)
		sum, err := hex.DecodeString(digits)
		if !hasScheme || err != nil || len(sum) != sha256.Size {
			return errors.New("tokens: each must be sha256: and 64 hexadecimal digits, which 'skyquery password --token' makes")
		}
		if i := slices.IndexFunc(r.tokens, func(t token) bool { return t.digest == digest(sum) }); i >= 0 {
			return fmt.Errorf("tokens: one is already a token of %s", r.tokens[i].user)
		}
		r.tokens = append(r.tokens, token{digest(sum), name})
	}
	return nil
}

// CheckName returns an error unless name can be a user's. It must pass unchanged through headers and lists.
func CheckName(name string) error {
	const longest, allowed = 64, "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789._-@"
	if name == "" || len(name) > longest || strings.Trim(name, allowed) != "" {
		return fmt.Errorf("%q cannot name a user: use up to %d ASCII letters, digits and . _ - @", name, longest)
	}
	return nil
}

// IsEmpty reports whether nobody can log in.
func (r *Roll) IsEmpty() bool { return len(r.users) == 0 }

// Has reports whether there is such a user.
func (r *Roll) Has(name string) bool {
	_, has := r.users[name]
	return has
}

// ByToken returns the user who has a token. It takes the same time whichever that is.
func (r *Roll) ByToken(secret string) (user string, err error) {
	sum := sha256.Sum256([]byte(secret))
	for _, t := range r.tokens {
		if subtle.ConstantTimeCompare(t.digest[:], sum[:]) == 1 {
			user = t.user
		}
	}
	if user == "" || secret == "" {
		return "", ErrWrong
	}
	return user, nil
}

// hasPassword is slow by design.
func (r *Roll) hasPassword(name, password string) bool {
	hash := r.users[name].PasswordHash
	if hash == "" {
		_ = bcrypt.CompareHashAndPassword([]byte(r.decoy), []byte(password)) // only its time counts
		return false
	}
	return bcrypt.CompareHashAndPassword([]byte(hash), []byte(password)) == nil && len(password) <= longestPassword
}

// HashPassword returns a salted bcrypt hash.
func HashPassword(password string) (string, error) {
	if password == "" || len(password) > longestPassword {
		return "", fmt.Errorf("a password must have from 1 to %d bytes, and this one has %d", longestPassword, len(password))
	}
	hash, err := bcrypt.GenerateFromPassword([]byte(password), bcrypt.DefaultCost)
	return string(hash), err
}

// NewToken returns a token and its hash. With 130 random bits it cannot be guessed, so a fast hash will do.
func NewToken() (secret, hash string) {
	secret = rand.Text()
	sum := sha256.Sum256([]byte(secret))
	return secret, tokenScheme + hex.EncodeToString(sum[:])
}
