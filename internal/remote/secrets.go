package remote

import (
	"cmp"
	"crypto/pbkdf2"
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"net/url"
	"slices"
	"strings"
	"sync"
	"unicode"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/internal/lazy"
)

const (
	// secretName matches the names of query parameters that hold secrets, such as api_key and X-Amz-Signature.
	secretName = `[\w.-]*(?:token|secret|password|passwd|pwd|signature|credentials?|key|keyid|auth|authorization|sessionid|ticket|jwt)|sig|pass`
	masked     = "***"
	// shortestQuerySecret keeps a parameter such as key=1 from blotting every 1 out of a message.
	shortestQuerySecret = 6
)

var (
	secretParameter = lazy.Pattern(`(?i)^(?:` + secretName + `)=`)
	secretInQuery   = lazy.Pattern(`(?i)([?&;](?:` + secretName + `)=)[^&\s"'<]+`)
	secretInURL     = lazy.Pattern(`(?i)(https?://)[^/\s"']+@`)
)

// credentials are what only the archive itself may be told.
type credentials struct {
	user          string
	authorization string   // the value of the header
	parameters    []string // of the base URL's query, as name=value
	blot          *strings.Replacer
	fingerprint   func() string
}

func newCredentials(base *url.URL, access adapters.Access) (credentials, error) {
	token, user, password := strings.TrimSpace(access.Token), access.User, access.Password
	passwordInURL, _ := base.User.Password()
	switch {
	case token != "" && (user != "" || password != ""):
		return credentials{}, errors.New("give either a token or a user and password, not both")
	case strings.ContainsFunc(token, unicode.IsControl):
		return credentials{}, errors.New("the token holds a line break or another control character")
	}
	var c credentials
	secrets := []string{token, password, passwordInURL}
	if user == "" {
		user = base.User.Username()
	}
	if user == base.User.Username() {
		password = cmp.Or(password, passwordInURL)
	}
	if token != "" {
		c.authorization = "Bearer " + token
	} else if user != "" || password != "" {
		encoded := base64.StdEncoding.EncodeToString([]byte(user + ":" + password))
		c.authorization, secrets = "Basic "+encoded, append(secrets, encoded)
		if user != "" && password != "" {
			c.user = user
		} else {
			// Some services take a token in the place of the user or the password.
			token, secrets = user+password, append(secrets, user)
		}
	}
	_, c.parameters = splitQuery(base.RawQuery)
	for _, parameter := range c.parameters {
		if _, value, _ := strings.Cut(parameter, "="); len(value) >= shortestQuerySecret {
			plain, _ := url.QueryUnescape(value) // empty if malformed
			secrets = append(secrets, value, plain)
		}
	}
	c.blot = newBlot(secrets)
	anonymous := token + strings.Join(c.parameters, "&")
	c.fingerprint = sync.OnceValue(func() string { return fingerprint(anonymous, hostName(base)) })
	return c, nil
}

func newBlot(secrets []string) *strings.Replacer {
	slices.SortFunc(secrets, func(a, b string) int { return len(b) - len(a) }) // one may begin with another
	var pairs []string
	for _, secret := range secrets {
		if secret != "" {
			pairs = append(pairs, secret, masked, url.QueryEscape(secret), masked)
		}
	}
	return strings.NewReplacer(pairs...)
}

// fingerprint tells secrets apart without telling them. It is slow on purpose, to hinder guessing.
func fingerprint(secret, salt string) string {
	if secret == "" {
		return ""
	}
	const rounds, bytes = 4096, 16
	key, err := pbkdf2.Key(sha256.New, secret, []byte("skyquery identity "+salt), rounds, bytes)
	if err != nil {
		panic(err) // only the constants above could be at fault
	}
	return hex.EncodeToString(key)
}

// splitQuery sorts the parameters of a query, leaving their spelling and order alone.
func splitQuery(query string) (public, secret []string) {
	for parameter := range strings.SplitSeq(query, "&") {
		if secretParameter().MatchString(parameter) {
			secret = append(secret, parameter)
		} else if parameter != "" {
			public = append(public, parameter)
		}
	}
	return public, secret
}

func withoutSecrets(u *url.URL) string {
	shown := *u
	public, _ := splitQuery(u.RawQuery)
	shown.User, shown.ForceQuery, shown.RawQuery = nil, false, strings.Join(public, "&")
	return shown.String()
}

// Mask blots secrets out of text that came from the archive, which may echo what it was sent.
func (c *Client) Mask(text string) string {
	text = c.credentials.blot.Replace(text)
	text = secretInQuery().ReplaceAllString(text, "${1}"+masked)
	return secretInURL().ReplaceAllString(text, "${1}")
}

// MaskError returns err itself unless its text holds a secret.
func (c *Client) MaskError(err error) error {
	if err == nil {
		return nil
	}
	if text := c.Mask(err.Error()); text != err.Error() {
		return &maskedError{text, err}
	}
	return err
}

type maskedError struct {
	text  string
	cause error
}

func (e *maskedError) Error() string { return e.text }
func (e *maskedError) Unwrap() error { return e.cause }
