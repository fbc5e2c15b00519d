package accounts

import (
	"context"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"golang.org/x/time/rate"
)

// GuessInterval is how often one client may try a password for a name, once it has tried freeGuesses.
const GuessInterval = 6 * time.Second

const (
	freeGuesses = 10
	// maxWaiting bounds the passwords that wait for bcrypt, which checks one at a time. One client may have half.
	maxWaiting = 32
	// restFactor times as long as a wrong password took passes before the next is checked, so that wrong passwords
	// take a quarter of one core at most.
	restFactor = 3
	// fewestForgotten is the number of guessers from which those who have stopped are forgotten.
	fewestForgotten = 1024
)

// ErrThrottled means that the password was not checked.
var ErrThrottled = errors.New("too many passwords have been tried: try again shortly")

// Checker checks passwords without paying for bcrypt on each request, and bounds what guessing may cost and gain. It
// serves one roll after another, and is safe for concurrent use.
type Checker struct {
	key string
	// turn holds, while bcrypt is idle, the time at which it may run again.
	turn chan time.Time
	// hasPassword is replaced in tests.
	hasPassword func(r *Roll, name, password string) bool

	mutex sync.Mutex
	// accepted holds the seal of each user's password, once bcrypt has found it right.
	accepted map[string]digest
	guessers map[guesserKey]*guesser
	// forgetAt is the number of guessers at which they are next weeded.
	forgetAt int
	// waiting holds the client of each password that bcrypt has yet to judge.
	waiting []string
}

// guesserKey has the client in it, so that one who guesses cannot lock a user out from elsewhere.
type guesserKey struct{ client, name string }

type guesser struct {
	guesses *rate.Limiter
	// last is shared by those who send the same password, as parallel requests and clients that retry do.
	last *check
}

// check is one run of bcrypt. right is set once done is closed.
type check struct {
	seal  digest
	done  chan struct{}
	right bool
}

// NewChecker returns a checker that knows no password yet.
func NewChecker() *Checker {
	c := &Checker{
		key: rand.Text(), turn: make(chan time.Time, 1), hasPassword: (*Roll).hasPassword,
		accepted: map[string]digest{}, guessers: map[guesserKey]*guesser{}, forgetAt: fewestForgotten,
	}
	c.turn <- time.Time{}
	return c
}

// Check returns nil if a user of the roll has the password, and else ErrWrong, ErrThrottled or the context's error.
// client names where the request came from.
func (c *Checker) Check(ctx context.Context, r *Roll, client, name, password string) error {
	if CheckName(name) != nil || r.decoy == "" {
		return ErrWrong
	}
	pending, err := c.begin(r, guesserKey{client, name}, password)
	if pending == nil {
		return err
	}
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-pending.done:
	}
	if !pending.right {
		return ErrWrong
	}
	return nil
}

// seal stands for a password in memory. It covers the hash, so that it lapses when the password is changed.
func (c *Checker) seal(r *Roll, name, password string) digest {
	mac := hmac.New(sha256.New, []byte(c.key))
	_, _ = fmt.Fprintf(mac, "%s:%s:%s", name, r.users[name].PasswordHash, password) // a hash takes all that is written
	return digest(mac.Sum(nil))
}

// begin returns the check to wait for, or else the answer.
func (c *Checker) begin(r *Roll, key guesserKey, password string) (*check, error) {
	seal := c.seal(r, key.name, password)
	c.mutex.Lock()
	defer c.mutex.Unlock()
	g, accepted, now := c.guessers[key], c.accepted[key.name], time.Now()
	switch {
	case g != nil && g.last != nil && hmac.Equal(g.last.seal[:], seal[:]):
		return g.last, nil
	case g != nil && g.guesses.TokensAt(now) < 1:
		return nil, ErrThrottled // also if it is right, or the answer would tell a guesser so for nothing
	case hmac.Equal(accepted[:], seal[:]):
		return nil, nil
	case g == nil:
		c.forgetIdle(now)
		g = &guesser{guesses: rate.NewLimiter(rate.Every(GuessInterval), freeGuesses)}
		c.guessers[key] = g
	}
	g.guesses.AllowN(now, 1)
	if !c.hasRoomFor(key.client) {
		return nil, ErrThrottled
	}
	c.waiting = append(c.waiting, key.client)
	g.last = &check{seal: seal, done: make(chan struct{})}
	go c.run(g.last, r, key, password)
	return g.last, nil
}

func (c *Checker) hasRoomFor(client string) bool {
	var own int
	for _, other := range c.waiting {
		if other == client {
			own++
		}
	}
	return len(c.waiting) < maxWaiting && own < maxWaiting/2
}

// run belongs to no request, since several may wait for it.
func (c *Checker) run(pending *check, r *Roll, key guesserKey, password string) {
	time.Sleep(time.Until(<-c.turn))
	start := time.Now()
	pending.right = c.hasPassword(r, key.name, password)
	next := time.Now()
	if !pending.right {
		next = next.Add(restFactor * next.Sub(start))
	}
	c.turn <- next

	c.mutex.Lock()
	defer c.mutex.Unlock()
	i := slices.Index(c.waiting, key.client)
	c.waiting = slices.Delete(c.waiting, i, i+1)
	if pending.right {
		c.accepted[key.name] = pending.seal
	}
	close(pending.done)
}

// forgetIdle drops the guessers who have all their guesses again, which leaves those of the last minute.
func (c *Checker) forgetIdle(now time.Time) {
	if len(c.guessers) >= c.forgetAt {
		maps.DeleteFunc(c.guessers, func(_ guesserKey, g *guesser) bool { return g.guesses.TokensAt(now) >= freeGuesses })
		c.forgetAt = max(2*len(c.guessers), fewestForgotten)
	}
}
