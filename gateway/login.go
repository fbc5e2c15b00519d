package gateway

import (
	"context"
	"errors"
	"net/http"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"

	"github.com/skyquery-go/skyquery/internal/accounts"
)

// loginPrefix leads to every route again, with login required. Some clients, such as STILTS 3.4, send a password
// only after a 401, which the plain routes never answer while login is optional.
const loginPrefix = "/login"

var errNoUsers = errors.New("this server has no users to log in, and takes no Authorization header")

type underLoginKey struct{}

// underLogin takes loginPrefix from the path of a request, and notes that it was there.
func underLogin(r *http.Request) *http.Request {
	route, found := strings.CutPrefix(r.URL.Path, loginPrefix+"/")
	if !found {
		return r
	}
	r = r.Clone(context.WithValue(r.Context(), underLoginKey{}, true))
	r.URL.Path, r.URL.RawPath = "/"+route, ""
	return r
}

func isUnderLogin(r *http.Request) bool { return r.Context().Value(underLoginKey{}) != nil }

// login sends a browser back to the page, once it has been made to ask for a password. It then sends that with
// every request to the same folder.
func (*Gateway) login(w *response, r *http.Request) error {
	if asked, _, _ := strings.Cut(r.RequestURI, "?"); strings.HasSuffix(asked, "/") {
		return w.seeOther("../")
	}
	return w.seeOther("./")
}

// identify returns the user who sent a request, and says in the response who that is or how to log in.
func (g *Gateway) identify(w *response, r *http.Request, e *edition) (user string, err error) {
	hasCredentials, wantsLogin := r.Header["Authorization"] != nil, isUnderLogin(r) || r.URL.Path == loginPrefix
	if e.roll.IsEmpty() && !e.loginRequired && !hasCredentials {
		if wantsLogin {
			return "", statusError{http.StatusNotFound, errNoUsers}
		}
		return "", nil
	}
	header := w.Header()
	header.Add("Vary", "Authorization")
	if hasCredentials {
		header.Set("Cache-Control", "private, no-store")
		user, err = g.authenticate(r, e.roll)
	} else if wantsLogin || e.loginRequired {
		err = errLoginRequired
	}
	switch {
	case errors.Is(err, accounts.ErrThrottled):
		return "", &refusal{err, http.StatusTooManyRequests, "passwords", accounts.GuessInterval}
	case user != "":
		header.Set("X-VO-Authenticated", user)
		header.Set("Cross-Origin-Resource-Policy", "same-origin") // or another site could probe what the user sees
		return user, nil
	}
	// A challenge on a response that succeeds is how TOPCAT learns that it may log in.
	header.Add("WWW-Authenticate", `Basic realm="skyquery", charset="UTF-8"`)
	header.Add("WWW-Authenticate", `Bearer realm="skyquery"`)
	if err != nil {
		return "", statusError{http.StatusUnauthorized, err}
	}
	return "", nil
}

func (g *Gateway) authenticate(r *http.Request, roll *accounts.Roll) (user string, err error) {
	name, password, isBasic := r.BasicAuth()
	switch scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " "); {
	case roll.IsEmpty():
		return "", errNoUsers
	case len(r.Header["Authorization"]) > 1:
		return "", errors.New("the request has more than one Authorization header")
	case isBasic:
		user, err = name, g.holdings.passwords.Check(r.Context(), roll, g.clientOf(r), name, asUTF8(password))
	case strings.EqualFold(scheme, "Bearer"):
		user, err = roll.ByToken(strings.TrimSpace(token))
	default:
		return "", errors.New("the Authorization header must be Basic with a name and password, or Bearer with a token")
	}
	if err != nil {
		// The name is left out, since a password is often typed in its place.
		g.options.Logger.WarnContext(r.Context(), "login is refused", "address", g.proxies.addressOf(r).String(), "error", err)
		return "", err
	}
	return user, nil
}

// asUTF8 also takes a password in Latin-1, which is how Python's requests and Java send one.
func asUTF8(password string) string {
	if !utf8.ValidString(password) {
		password, _ = charmap.ISO8859_1.NewDecoder().String(password) // every byte is a character
	}
	return password
}
