package e2e

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/chromedp/chromedp/kb"
	"github.com/dustin/go-humanize"

	ct "github.com/skyquery-go/skyquery/internal/catalogtest"
	"github.com/skyquery-go/skyquery/internal/formats"
)

// pageSuite is what the tests of the page share, since a browser is slow to start.
type pageSuite struct {
	browser context.Context
	// demo is the URL of serve --demo.
	demo string
}

func TestPage(t *testing.T) {
	s := pageSuite{startChromium(t), newUser(t).serve("--demo")}
	t.Run("RunsTheDemo", s.runsTheDemo)
	t.Run("BuildsAQueryAndRestoresItFromALink", s.buildsAQuery)
	t.Run("MarksErrorsInADQL", s.marksErrorsInADQL)
	t.Run("ShowsProgressAndCancels", s.showsProgressAndCancels)
	t.Run("ExplainsABusyOrLostGateway", s.explainsFailures)
	t.Run("KeepsTextAndIDsExact", s.keepsTextAndIDs)
	t.Run("KeepsFilesOfLikeNamesApart", s.keepsFilesApart)
	t.Run("CopiesTextsThatGiveTheSameRows", s.copiesTexts)
	t.Run("IsAccessible", s.isAccessible)
	t.Run("PlacesPointsAndRegions", s.placesPointsAndRegions)
	t.Run("PlacesConvertedPositionsOrNone", s.placesConvertedPositions)
	t.Run("DrawsRegionsAndLinksTheTable", s.drawsAndSelects)
	t.Run("SaysWhatItLeavesOutOfALargeResult", s.showsALargeResult)
	t.Run("PredictsChanceMatches", s.predictsChance)
}

func (s pageSuite) open(t *testing.T, gateway, link string) *tab {
	t.Helper()
	return openTab(s.browser, t, gateway, link)
}

func rowsWorded(count int) string { return humanize.Comma(int64(count)) + " rows" }

// matchColumns asks a gateway directly, with the parameters of a link.
func matchColumns(t *testing.T, gateway, link string, columns ...string) []string {
	t.Helper()
	parameters, err := url.ParseQuery(link + "&format=csv")
	ct.Must(t, err)
	return ct.Columns(t, match(t, gateway, parameters), columns...)
}

func (s pageSuite) runsTheDemo(t *testing.T) {
	p := s.open(t, s.demo, "")
	p.hidesPrefix.Store(true)
	p.await("#plan", "Est. rows")
	ct.Equal(t, "order of the plan", p.texts("#plan td b"), []string{"radio", "infrared", "optical"})
	p.await("#region-note", "2.011 deg²: CIRCLE ICRS 0 20 0.8")
	p.screenshot("plan")

	want := matchColumns(t, s.demo, "catalogs=optical,infrared,radio&radius=1.5&region=CIRCLE+0+20+0.8", "optical_id")
	ct.Equal(t, "status", p.runQuery(), rowsWorded(len(want)))
	ct.Equal(t, "first page", p.column(1), want[:100])
	p.await("#chance-note", "by chance")
	p.click("#rows tbody tr:nth-child(3)")
	p.screenshot("page")
	p.click("#page-next")
	ct.Equal(t, "second page", p.column(1), want[100:200])

	p.click("#open-downloads")
	p.screenshot("downloads")
	links := inPage[map[string]string](p, `return Object.fromEntries($$("#downloads a").map((a) => [a.dataset.format, a.href]))`)
	u := newUser(t)
	for _, format := range formats.All() {
		if format.Name == "votable/td" { // the same as votable
			continue
		}
		response, err := http.Get(links[format.Name])
		ct.Must(t, err)
		content, err := io.ReadAll(response.Body)
		ct.Must(t, err)
		ct.Must(t, response.Body.Close())
		ct.Equal(t, "media type", response.Header.Get("Content-Type"), format.MediaType)
		if slices.Contains([]string{"json", "text", "html"}, format.Name) { // which skyquery does not read
			ct.Contains(t, string(content), want[0], want[len(want)-1])
			continue
		}
		u.write("download"+format.Extensions[0], string(content))
		ct.Equal(t, format.Name, ct.Columns(t, u.run("select", "download"+format.Extensions[0]), "optical_id"), want)
	}
	p.press(kb.Escape)
	p.click("#explain")
	p.await("#plan", "Est. rows")
	ct.Equal(t, "cached shares after a run", p.texts("#plan td:last-child"), []string{"100%", "–", "–"})

	p.enter("#radius", "1.5arcsec")
	ct.Equal(t, "note beside a result of the form as it stands", p.text("#outdated"), "")
	p.enter("#radius", "0.2")
	p.await("#outdated", "earlier")
	p.runQuery()
	ct.Equal(t, "note after a new run", p.text("#outdated"), "")
	p.visit(p.url + "#catalogs=radio")
	p.click("#tab-jobs")
	p.await("#job-list", "done")
	ct.Equal(t, "jobs", p.texts("#job-list b"), []string{"optical × infrared × radio, 0.2arcsec", "optical × infrared × radio, 1.5arcsec"})
	p.click("#job-list li:last-child .job")
	p.await("#result-status", rowsWorded(len(want)))
	p.await("#chance-note", "by chance")
	ct.Equal(t, "note beside a reopened job", p.text("#outdated"), "")
	p.screenshot("jobs")
	p.click("#job-list li:last-child .quiet")
	p.await("#result-status", "deleted")
	p.click("#tab-match")
	ct.Equal(t, "form of the reopened job", p.texts("#lineup b"), []string{"optical", "infrared", "radio"})
}

func (s pageSuite) buildsAQuery(t *testing.T) {
	p := s.open(t, s.demo, "catalogs=")
	p.screenshot("empty")
	p.click("#run")
	p.await("#form-notices", "Add a catalog")
	p.click("#match-search")
	p.press("sqlite")
	ct.Equal(t, "catalogs found", p.texts("#match-catalogs b"), []string{"radio"})
	p.click("#match-catalogs li:not([hidden]) summary")
	p.await("#match-catalogs .columns", "flux")
	p.click(`[aria-label="Add radio"]`)
	p.enter("#match-search", "")
	p.click(`[aria-label="Add optical"]`)
	p.click(`[aria-label="Add infrared"]`)
	p.click(`[aria-label="Move infrared up"]`)
	p.enter(`[aria-label="Role of optical"]`, "without")
	p.enter(`[aria-label="Role of infrared"]`, "optional")
	p.click(`[aria-label="Settings of radio"]`)
	p.enter(`[name="radio.where"]`, "flux > 19")
	p.enter("#region-shape", "circle")
	p.click("#run")
	p.await("#form-notices", "Fill in the region")
	p.enter("#region-ra", "23 59 36")
	p.enter("#region-dec", "+20:06:00")
	p.enter("#region-radius", "30 arcmin")
	p.await("#region-note", "CIRCLE ICRS 359.9 20.1 0.5")
	p.enter("#radius", "2")
	p.enter("#find", "mutual")
	p.screenshot("form")
	want := matchColumns(t, s.demo,
		"catalogs=radio,infrared,optical&without=optical&optional=infrared&radio.where=flux>19&region=CIRCLE+359.9+20.1+0.5&radius=2&find=mutual",
		"infrared_id")
	p.runQuery()
	ct.Equal(t, "rows", p.column(5), want)
	p.await("#result-status", "radio × infrared without optical, 2arcsec, mutual")

	p.click("#open-share")
	link := p.await("#share-text", p.url)
	p.visit(link + "&maxrec=5&radius_max=3")
	p.await("#form-notices", "radius_max")
	ct.Equal(t, "status", p.runQuery(), "5 rows, incomplete")
	ct.Equal(t, "rows of the link", p.column(5), want[:5])
	p.await("#notices", "OVERFLOW")
	p.screenshot("overflow")

	p.expectsRefusals.Store(true)
	p.enter(`[name="radio.where"]`, "flx > 19")
	p.await("#plan .error", "flx")
	p.click("#run")
	p.await("#notices .error", "flx")
	ct.Equal(t, "rows beside an error", p.text("#rows td"), "")
	p.screenshot("error")
	p.click("#open-share")
	p.await("#share-text", p.url)
	p.click("#share-tabs [value=command]")
	p.await("#share-note", "lacks the gateway's own settings")
}

func (s pageSuite) marksErrorsInADQL(t *testing.T) {
	p := s.open(t, s.demo, "")
	p.click("#tab-adql")
	p.await("#adql-examples", "Cross-match")
	p.enter("#adql-examples", inPage[string](p, `return $("#adql-examples").lastChild.value`))
	p.runQuery()
	p.await("#sky-caption", "at a_ra, a_dec")
	ct.Equal(t, "example left chosen", inPage[string](p, `return $("#adql-examples").value`), "")
	p.screenshot("adql")

	p.expectsRefusals.Store(true)
	p.enter("#adql-text", "SELECT id,\n  '🔭' AS x, gmog\nFROM optical")
	ct.Contains(t, p.await("#adql-error", "line 2"), "gmag")
	ct.Equal(t, "mark", p.text("#adql-backdrop mark"), "gmog")
	p.screenshot("adql-error")
	p.enter("#adql-text", "SELECT COUNT(*) FROM radio WHERE id < 0")
	ct.Equal(t, "mark after the correction", p.text("#adql-backdrop mark, #adql-error"), "")
	ct.Equal(t, "status", p.runQuery(), "1 row")
}

func (s pageSuite) showsProgressAndCancels(t *testing.T) {
	archive, u := newFrontDoor(t, s.demo), newUser(t)
	u.write("skyquery.yaml", fmt.Sprintf("catalogs:\n  partner: {kind: tap, url: %q, table: optical}\n", archive.url+"tap"))
	p := s.open(t, u.serve("--demo", "--config", "skyquery.yaml"), "catalogs=infrared,partner&region=CIRCLE+0+20+0.2")
	p.await("#plan tbody tr:last-child", "0%")

	archive.set(func(_ http.ResponseWriter, r *http.Request) bool {
		body, _ := io.ReadAll(r.Body) // it is in memory
		if asked := r.URL.RawQuery + string(body); !strings.Contains(asked, "CIRCLE") || strings.Contains(asked, "COUNT") {
			return false
		}
		<-r.Context().Done()
		return true
	})
	p.click("#run")
	p.await("#plan tbody tr:last-child", "partner reading")
	ct.Contains(t, p.text("#plan tbody tr:first-child"), "infrared read", humanize.Comma(int64(len(matchColumns(t, s.demo, "catalogs=infrared&region=CIRCLE+0+20+0.2", "id")))))
	p.screenshot("running")
	p.click("#cancel")
	p.await("#result-status", "Cancelled")
	p.click("#tab-jobs")
	p.await("#job-list", "cancelled")

	archive.intercept.Store(nil)
	p.click("#tab-match")
	p.runQuery()
	p.click("#chance-note button")
	p.await("#chance-note", "by chance")
}

func (s pageSuite) explainsFailures(t *testing.T) {
	p := s.open(t, s.demo, "")
	p.expectsRefusals.Store(true)
	p.await("#plan", "Est. rows")
	for _, status := range []int{http.StatusTooManyRequests, http.StatusServiceUnavailable} {
		p.set(func(w http.ResponseWriter, _ *http.Request) bool {
			w.Header().Set("Retry-After", "7")
			w.WriteHeader(status)
			return true
		})
		p.click("#run")
		ct.Contains(t, p.await("#notices .error", fmt.Sprint(status)), "busy", "Try again in 7 s")
	}

	// The connection is lost once the job has begun, and the page goes on when it is back.
	var isDown atomic.Bool
	isDown.Store(true)
	p.set(func(_ http.ResponseWriter, r *http.Request) bool {
		if isDown.Load() && strings.HasPrefix(r.URL.Path, "/jobs/") {
			panic(http.ErrAbortHandler)
		}
		return false
	})
	p.click("#run")
	p.await("#notices .warning", "cannot be reached")
	isDown.Store(false)
	p.await("#plan-title", "Steps run")
	ct.Equal(t, "warnings once it is back", p.text("#notices .warning"), "")

	p.set(func(w http.ResponseWriter, r *http.Request) bool {
		if strings.HasSuffix(r.URL.Path, "/result") {
			w.Header().Set("Content-Length", "1000")
			_, _ = io.WriteString(w, `{"metadata":[`) // the browser's reaction is what is tested
			return true
		}
		return false
	})
	p.click("#run")
	ct.Contains(t, p.await("#notices .error", "cannot be reached"), "under Jobs")
}

func (s pageSuite) isAccessible(t *testing.T) {
	p := s.open(t, s.demo, "")
	p.await("#plan", "Est. rows")
	tabTo := func(selector string) {
		for range 100 {
			if p.press(kb.Tab); inPage[bool](p, `return document.activeElement.matches(args[0])`, selector) {
				return
			}
		}
		t.Fatalf("the Tab key does not reach %s", selector)
	}
	tabTo("#tab-match")
	p.press(kb.ArrowLeft)
	p.await("#job-note", "No jobs")
	p.press(kb.ArrowRight)
	tabTo("#run")
	p.press(kb.Enter)
	p.await("#chance-note", "by chance")
	tabTo("#rows tbody tr")
	p.press(kb.PageDown + kb.ArrowDown)
	ct.Equal(t, "row selected by keys", inPage[int](p, `return sky.selected`), 101)

	ct.Equal(t, "controls without a name", inPage[string](p, `return $$("button, input, select, textarea, canvas, a")
		.filter((e) => !(e.ariaLabel || e.labels?.length || e.matches("button, a") && /\w/.test(e.textContent))).map((e) => e.outerHTML).join()`), "")
	for _, scheme := range []string{"light", "dark"} {
		p.prefer(scheme)
		p.screenshot(scheme)
		ct.Equal(t, "text below WCAG's contrast of 4.5 in "+scheme, inPage[string](p, faintText), "")
	}
	const background = `return getComputedStyle(document.body).backgroundColor`
	dark := inPage[string](p, background)
	p.click("#theme")
	if inPage[string](p, background) == dark {
		t.Error("the theme's button changes nothing")
	}
	for _, width := range []int64{900, 360} {
		p.resize(width, 740, 1)
		p.screenshot(fmt.Sprint("width-", width))
		ct.Equal(t, "parts wider than the window or their panel", inPage[string](p,
			`return $$("html, .panel, [role=tabpanel]").filter((e) => e.scrollWidth > e.clientWidth).map((e) => e.id || e.tagName).join()`), "")
	}
}

const faintText = `
	const luminance = (color) => color.match(/[\d.]+/g).slice(0, 3).map((v) => v / 255)
		.reduce((sum, v, i) => sum + [0.2126, 0.7152, 0.0722][i] * (v <= 0.04045 ? v / 12.92 : ((v + 0.055) / 1.055) ** 2.4), 0.05);
	const behind = (e) => {
		const color = getComputedStyle(e).backgroundColor;
		return color === "rgba(0, 0, 0, 0)" ? behind(e.parentElement) : color;
	};
	return $$("body *").filter((e) => e.checkVisibility() && [...e.childNodes].some((n) => n.data?.trim()))
		.filter((e) => Math.abs(Math.log(luminance(getComputedStyle(e).color) / luminance(behind(e)))) < Math.log(4.5))
		.map((e) => e.textContent).join()`
