package e2e

import (
	"strings"
	"testing"

	"github.com/chromedp/chromedp"

	ct "github.com/skyquery-go/skyquery/internal/catalogtest"
)

func TestBrowserStaysLoggedInAfterOneChallenge(t *testing.T) {
	t.Parallel()
	browser, u := startChromium(t), newUser(t)
	u.write("skyquery.yaml", "catalogs:\n  embargoed: {path: embargoed.fits, readers: ada}\nusers:\n  ada:\n    password: "+u.hashPassword("twinkle"))
	ct.Write(t, u.path("embargoed.fits"), ct.Row(101, 2))
	p := &tab{frontDoor: newFrontDoor(t, u.serve("--config", "skyquery.yaml")), t: t, ctx: browser}
	const ids = `return (await fetch("match", {method: "POST", body: new URLSearchParams({catalogs: "embargoed", format: "csv"})})).text()`

	p.visit(p.url)
	ct.Equal(t, "the link", p.text("#login"), "Log in")
	ct.Contains(t, inPage[string](p, ids), "no catalog")

	// A password in the URL answers the challenge, as the user would in a dialog.
	p.do(chromedp.Navigate(strings.Replace(p.url, "://", "://ada:twinkle@", 1) + "login"))
	p.visit(p.url)
	ct.Equal(t, "the name and the link", []string{p.text("#user"), p.text("#login")}, []string{"ada", ""})
	ct.Equal(t, "rows", ct.Columns(t, inPage[string](p, ids), "id"), []string{"101", "102"})
}
