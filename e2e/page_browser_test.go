package e2e

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/cdproto/log"
	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"

	ct "github.com/skyquery-go/skyquery/internal/catalogtest"
	"github.com/skyquery-go/skyquery/internal/testenv"
)

func startChromium(t *testing.T) context.Context {
	t.Helper()
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath(testenv.Program(t, "chromium")), chromedp.DisableGPU,
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true),
		chromedp.Flag("no-sandbox", os.Geteuid() == 0), chromedp.WSURLReadTimeout(2*time.Minute))
	allocator, release := chromedp.NewExecAllocator(context.Background(), options...)
	browser, stop := chromedp.NewContext(allocator)
	t.Cleanup(func() {
		stop()
		release()
	})
	ct.Must(t, chromedp.Do(browser))
	return browser
}

// frontDoor is a proxy that serves a gateway under a prefix, as every test of the page reaches it.
type frontDoor struct {
	// url ends in a slash.
	url string
	// intercept, if set, sees each request first, may read its body, and returns true if it has answered.
	intercept atomic.Pointer[func(http.ResponseWriter, *http.Request) bool]
	// hidesPrefix keeps from the gateway where it is served.
	hidesPrefix atomic.Bool
}

func newFrontDoor(t *testing.T, gateway string) *frontDoor {
	t.Helper()
	const prefix = "/observatory/sky"
	target, err := url.Parse(gateway)
	ct.Must(t, err)
	door, proxy := new(frontDoor), httputil.NewSingleHostReverseProxy(target)
	proxy.ErrorHandler = func(w http.ResponseWriter, _ *http.Request, _ error) { w.WriteHeader(http.StatusBadGateway) }
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		var hasPrefix bool
		if r.URL.Path, hasPrefix = strings.CutPrefix(r.URL.Path, prefix); !hasPrefix {
			t.Errorf("a request for %s left the prefix", r.URL.Path)
		}
		// A body that is still being passed on is closed when the answer begins, and the proxy then cuts the answer short.
		body, _ := io.ReadAll(r.Body) // a short one fails further on
		r.Body = io.NopCloser(bytes.NewReader(body))
		if intercept := door.intercept.Load(); intercept != nil && (*intercept)(w, r) {
			return
		}
		r.Body = io.NopCloser(bytes.NewReader(body))
		if !door.hidesPrefix.Load() {
			r.Header.Set("X-Forwarded-Prefix", prefix)
		}
		proxy.ServeHTTP(w, r)
	}))
	t.Cleanup(server.Close)
	door.url = server.URL + prefix + "/"
	return door
}

func (d *frontDoor) set(intercept func(http.ResponseWriter, *http.Request) bool) {
	d.intercept.Store(&intercept)
}

// tab is the page in a browser with no history. The test fails on any exception, console message, breach of the
// content security policy, or request that leaves the front door.
type tab struct {
	*frontDoor
	t   *testing.T
	ctx context.Context
	// expectsRefusals lets requests fail, which the browser logs as errors.
	expectsRefusals atomic.Bool

	lock   sync.Mutex
	faults []string
}

func openTab(browser context.Context, t *testing.T, gateway, link string) *tab {
	t.Helper()
	p := &tab{frontDoor: newFrontDoor(t, gateway), t: t}
	var closeTab context.CancelFunc
	p.ctx, closeTab = chromedp.NewContext(browser, chromedp.WithNewBrowserContext())
	t.Cleanup(func() {
		if t.Failed() {
			p.screenshot("failed-" + filepath.Base(t.Name()))
		}
		closeTab()
		ct.Equal(t, "faults in the browser", p.takeFaults(), nil)
	})
	ct.Must(t, chromedp.Do(p.ctx))
	ct.Must(t, chromedp.Listen(p.ctx, func(event any) {
		if fault := p.faultIn(event); fault != "" {
			p.lock.Lock()
			defer p.lock.Unlock()
			p.faults = append(p.faults, fault)
		}
	}))
	p.resize(1440, 900, 1)
	p.visit(p.url + "#" + link)
	return p
}

func (p *tab) takeFaults() (faults []string) {
	p.lock.Lock()
	defer p.lock.Unlock()
	faults, p.faults = p.faults, nil
	return faults
}

func (p *tab) faultIn(event any) string {
	switch e := event.(type) {
	case *runtime.EventExceptionThrown:
		return fmt.Sprintf("exception at %s:%d: %+v", e.ExceptionDetails.URL, e.ExceptionDetails.LineNumber+1, e.ExceptionDetails.Exception)
	case *runtime.EventConsoleAPICalled:
		return fmt.Sprint("console.", e.Type)
	case *log.EventEntryAdded:
		if (e.Entry.Level == "error" || e.Entry.Level == "warning") && (e.Entry.Source != "network" || !p.expectsRefusals.Load()) {
			return e.Entry.Text + " " + e.Entry.URL
		}
	case *network.EventRequestWillBeSent:
		// The browser draws some of its own controls from data URLs, and tells of a redirection that it does not follow.
		if e.RedirectResponse == nil && !strings.HasPrefix(e.Request.URL, p.url) && !strings.HasPrefix(e.Request.URL, "data:") {
			return "request to " + e.Request.URL
		}
	}
	return ""
}

const pagePatience = 2 * time.Minute

func (p *tab) do(actions ...chromedp.Action[chromedp.Void]) {
	p.t.Helper()
	ctx, cancel := context.WithTimeout(p.ctx, pagePatience)
	defer cancel()
	ct.Must(p.t, chromedp.Do(ctx, actions...))
}

// visit loads the page afresh, and waits until it has started.
func (p *tab) visit(address string) {
	p.t.Helper()
	p.do(chromedp.Navigate("about:blank"), chromedp.Navigate(address))
	p.run(``)
}

// inPage returns the value of a function body, which has $, $$, the workbench, its sky map, and the arguments as args.
func inPage[T any](p *tab, body string, args ...any) T {
	p.t.Helper()
	encoded, err := json.Marshal(args)
	ct.Must(p.t, err)
	ctx, cancel := context.WithTimeout(p.ctx, pagePatience)
	defer cancel()
	value, err := chromedp.Run(ctx, chromedp.Evaluate[T](fmt.Sprintf(`(async (args) => {
		const $ = (s) => document.querySelector(s), $$ = (s) => [...document.querySelectorAll(s)];
		const load = (name) => import(new URL("page/" + name + ".js", location.href));
		const {workbench} = await load("main"), {sky} = workbench.results;
		%s
	})(%s)`, body, encoded), chromedp.EvalAwaitPromise))
	if err != nil {
		p.t.Fatalf("%s: %v", body, err)
	}
	return value
}

func (p *tab) run(body string, args ...any) {
	p.t.Helper()
	inPage[bool](p, body+"; return true", args...)
}

// texts returns what the user sees in each element of a selector.
func (p *tab) texts(selector string) []string {
	p.t.Helper()
	return inPage[[]string](p, `return $$(args[0]).filter((e) => e.checkVisibility()).map((e) => e.innerText)`, selector)
}

func (p *tab) text(selector string) string {
	p.t.Helper()
	return strings.Join(p.texts(selector), "\n")
}

// await waits until a text shows, and returns all that stands with it.
func (p *tab) await(selector, part string) string {
	p.t.Helper()
	for deadline := time.Now().Add(pagePatience); ; time.Sleep(30 * time.Millisecond) {
		if text := p.text(selector); strings.Contains(text, part) {
			return text
		} else if time.Now().After(deadline) {
			p.t.Fatalf("%s shows %q, and not %q; the notices are %q", selector, text, part, p.texts(".notice, .fault"))
		}
	}
}

// click uses the mouse, and so fails for what a user could not reach.
func (p *tab) click(selector string) {
	p.t.Helper()
	at := inPage[[2]float64](p, `const e = $(args[0]);
		e.scrollIntoView({block: "nearest"});
		const box = e.getBoundingClientRect(), at = [box.x + box.width / 2, box.y + box.height / 2];
		if (!e.contains(document.elementFromPoint(...at))) throw new Error(args[0] + " is hidden or covered");
		return at`, selector)
	p.do(chromedp.MouseClickXY(at[0], at[1]))
}

func (p *tab) press(keys string) {
	p.t.Helper()
	p.do(chromedp.KeyEvent(keys))
}

// enter replaces the value of a field, and leaves it.
func (p *tab) enter(selector, value string) {
	p.t.Helper()
	p.run(`const e = $(args[0]);
		if (!e.checkVisibility()) throw new Error(args[0] + " is hidden");
		e.value = args[1];
		for (const type of ["input", "change"]) e.dispatchEvent(new Event(type, {bubbles: true}))`, selector, value)
}

func (p *tab) drop(path string) {
	p.t.Helper()
	for _, step := range []input.DispatchDragEventType{"dragEnter", "dragOver", "drop"} {
		data := &input.DragData{Items: []*input.DragDataItem{}, Files: []string{path}, DragOperationsMask: 1}
		_, err := chromedp.Call(p.ctx, input.DispatchDragEvent, input.DispatchDragEventParams{Type: step, X: 700, Y: 300, Data: data})
		ct.Must(p.t, err)
	}
}

// runQuery returns the number of rows, as the page words it.
func (p *tab) runQuery() string {
	p.t.Helper()
	p.click("#run")
	p.await("#plan-title", "Steps run")
	p.awaitFrame()
	return p.text("#result-status strong")
}

// column returns the cells of the table's page, counting columns from 1.
func (p *tab) column(number int) []string {
	p.t.Helper()
	return p.texts(fmt.Sprintf("#rows td:nth-child(%d)", number))
}

func (p *tab) resize(width, height int64, scale float64) {
	p.t.Helper()
	p.do(chromedp.EmulateViewport(width, height, chromedp.EmulateScale(scale)))
}

func (p *tab) prefer(scheme string) {
	p.t.Helper()
	_, err := chromedp.Call(p.ctx, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{
		Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: scheme}},
	})
	ct.Must(p.t, err)
}

func (p *tab) awaitFrame() {
	p.t.Helper()
	p.run(`await new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))`)
}

// screenshot saves the page in the folder SKYQUERY_SCREENSHOTS, if that is set.
func (p *tab) screenshot(name string) {
	p.t.Helper()
	if folder := os.Getenv("SKYQUERY_SCREENSHOTS"); folder != "" {
		p.awaitFrame()
		image, err := chromedp.Run(p.ctx, chromedp.FullScreenshot(100))
		ct.Must(p.t, err)
		ct.Must(p.t, os.WriteFile(filepath.Join(folder, name+".png"), image, 0o600))
	}
}
