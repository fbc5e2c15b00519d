package accounts

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	ct "github.com/skyquery-go/skyquery/internal/catalogtest"
)

// independentHash is of "twinkle", by libxcrypt.
const independentHash = "$2b$04$Dh7xRPIaLnAgMS4tfO.pZ.AqE2GXhmtVllvWpEhMRZ.CTY1ICikJW"

func roll(t *testing.T, users map[string]User) *Roll {
	t.Helper()
	r, err := NewRoll(users)
	ct.Must(t, err)
	return r
}

func expect(t *testing.T, what string, got, want error) {
	t.Helper()
	if !errors.Is(got, want) {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

func TestOnlyAUsersOwnPasswordIsRight(t *testing.T) {
	longest := strings.Repeat("x", longestPassword)
	hash, err := HashPassword(longest)
	ct.Must(t, err)
	_, token := NewToken()
	r := roll(t, map[string]User{"ada": {PasswordHash: hash}, "bob": {PasswordHash: independentHash}, "robot": {TokenHashes: []string{token}}})
	for pair, want := range map[[2]string]bool{
		{"ada", longest}: true, {"bob", "twinkle"}: true,
		{"ada", longest + "y"}: false, {"bob", ""}: false, {"Bob", "twinkle"}: false, {"robot", "twinkle"}: false, {"robot", ""}: false,
	} {
		ct.Equal(t, fmt.Sprint(pair), r.hasPassword(pair[0], pair[1]), want)
	}
	for _, password := range []string{"", longest + "y"} {
		if _, err := HashPassword(password); err == nil {
			t.Errorf("a password of %d bytes is hashed", len(password))
		}
	}
}

func TestTokenTellsItsUser(t *testing.T) {
	const ofABC = "sha256:ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad" // FIPS 180
	secret, hash := NewToken()
	r := roll(t, map[string]User{"ada": {TokenHashes: []string{hash}}, "bob": {TokenHashes: []string{ofABC}}})
	for token, want := range map[string]string{secret: "ada", "abc": "bob", hash: "", "": "", "abcd": ""} {
		user, err := r.ByToken(token)
		ct.Equal(t, token, []any{user, errors.Is(err, ErrWrong)}, []any{want, want == ""})
	}
}

func TestWrongUsersAreRefused(t *testing.T) {
	_, hash := NewToken()
	for want, users := range map[string]map[string]User{
		"cannot name a user":     {"a:b": {PasswordHash: independentHash}},
		"must be a bcrypt hash":  {"ada": {PasswordHash: independentHash[:59]}},
		"its bcrypt cost is 31":  {"ada": {PasswordHash: "$2b$31" + independentHash[6:]}},
		"64 hexadecimal digits":  {"ada": {TokenHashes: []string{hash[:len(hash)-2]}}},
		"already a token of ada": {"ada": {TokenHashes: []string{hash}}, "bob": {TokenHashes: []string{hash}}},
	} {
		_, err := NewRoll(users)
		ct.Contains(t, fmt.Sprint(err), want)
	}
}

const hashingTime = 50 * time.Millisecond

// door is a checker whose bcrypt takes simulated time, and knows the password "right".
type door struct {
	*Checker
	roll   *Roll
	hashed atomic.Int64
}

func newDoor(t *testing.T) *door {
	d := &door{Checker: NewChecker(), roll: roll(t, map[string]User{"ada": {PasswordHash: independentHash}})}
	d.hasPassword = func(r *Roll, name, password string) bool {
		d.hashed.Add(1)
		time.Sleep(hashingTime)
		return r.users[name].PasswordHash == independentHash && password == "right"
	}
	return d
}

func (d *door) try(client, password string) error {
	return d.Check(context.Background(), d.roll, client, "ada", password)
}

func TestRepeatedPasswordIsHashedOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := newDoor(t)
		var requests sync.WaitGroup
		for range 100 {
			requests.Go(func() { expect(t, "right", d.try("here", "right"), nil) })
			requests.Go(func() { expect(t, "stale", d.try("there", "stale"), ErrWrong) })
		}
		requests.Wait()
		expect(t, "from a third place", d.try("yonder", "right"), nil)
		ct.Equal(t, "hashes", d.hashed.Load(), 2)
	})
}

func TestAcceptedPasswordLapsesWithItsHash(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := newDoor(t)
		expect(t, "at first", d.try("here", "right"), nil)
		other := User{PasswordHash: "$2b$05" + independentHash[6:]}
		for _, name := range []string{"ada", "bob"} {
			d.roll = roll(t, map[string]User{name: other})
			expect(t, "with only "+name, d.try("here", "right"), ErrWrong)
		}
	})
}

func TestGuesserLearnsNothingOnceThrottledAndLocksNobodyElseOut(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := newDoor(t)
		expect(t, "the user", d.try("here", "right"), nil)
		for i := range freeGuesses {
			expect(t, "a guess", d.try("there", fmt.Sprint(i)), ErrWrong)
		}
		expect(t, "one more", d.try("there", "more"), ErrThrottled)
		expect(t, "a lucky one", d.try("there", "right"), ErrThrottled)
		expect(t, "the user meanwhile", d.try("here", "right"), nil)
		time.Sleep(GuessInterval)
		expect(t, "later", d.try("there", "right"), nil)
	})
}

func TestWrongPasswordsFromEverywhereTakeBoundedTimeAndMemory(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const guesses, pause = 30_000, 20 * time.Millisecond
		d, start := newDoor(t), time.Now()
		expect(t, "the user", d.try("here", "right"), nil)
		var requests sync.WaitGroup
		for i := range guesses {
			requests.Go(func() { _ = d.try(fmt.Sprint(i), "wrong") })
			time.Sleep(pause)
		}
		expect(t, "the user meanwhile", d.try("here", "right"), nil)
		requests.Wait()
		share := float64(d.hashed.Load()) * float64(hashingTime) / float64(time.Since(start))
		if share > 0.26 || len(d.guessers) > 2*fewestForgotten {
			t.Errorf("hashing took %.2f of the time, and %d guessers are remembered", share, len(d.guessers))
		}
	})
}

func TestOneClientThatTriesManyNamesKeepsNoOtherFromLoggingIn(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := newDoor(t)
		var requests sync.WaitGroup
		defer requests.Wait()
		for i := range 2 * maxWaiting {
			requests.Go(func() { _ = d.Check(t.Context(), d.roll, "there", fmt.Sprint("name", i), "wrong") })
		}
		synctest.Wait()
		expect(t, "a first login", d.try("here", "right"), nil)
	})
}
