package e2e

import (
	"fmt"
	"math"
	"math/rand/v2"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/chromedp/cdproto/cdp"
	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/cdproto/performance"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	ct "github.com/skyquery-go/skyquery/internal/catalogtest"
	"github.com/skyquery-go/skyquery/internal/healpix"
	"github.com/skyquery-go/skyquery/internal/region"
	"github.com/skyquery-go/skyquery/sky"
)

// starsIn scatters stars evenly between two meridians and two parallels.
func starsIn(random *rand.Rand, count int, ra1, ra2, dec1, dec2 sky.Angle) []ct.Star {
	stars := make([]ct.Star, count)
	low, high := math.Sin(dec1.Radians()), math.Sin(dec2.Radians())
	for i := range stars {
		ra := math.Mod((ra1+(ra2-ra1)*sky.Angle(random.Float64())).Degrees()+360, 360)
		stars[i] = ct.Star{ID: int64(i), RA: ra, Dec: math.Asin(low+(high-low)*random.Float64()) * 180 / math.Pi}
	}
	return stars
}

// pixelOf returns where the window shows a position.
func (p *tab) pixelOf(ra, dec float64) (x, y float64) {
	p.t.Helper()
	at := inPage[[2]float64](p, `const box = $("#sky").getBoundingClientRect(), [x, y] = sky.view.project((await load("sphere")).toVector(...args));
		return [box.x + x, box.y + y]`, ra, dec)
	return at[0], at[1]
}

func (p *tab) dragMouse(x1, y1, x2, y2 float64) {
	p.t.Helper()
	left := []chromedp.MouseOption{chromedp.ButtonLeft, chromedp.ClickCount(1)}
	p.do(chromedp.MouseEvent("mousePressed", x1, y1, left...), chromedp.MouseEvent("mouseMoved", x2, y2, left...),
		chromedp.MouseEvent("mouseReleased", x2, y2, left...))
}

func within(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %g, and not within %g of %g", what, got, tolerance, want)
	}
}

func (s pageSuite) placesPointsAndRegions(t *testing.T) {
	u := newUser(t)
	ct.Write(t, u.path("stars.fits"), starsIn(rand.New(rand.NewPCG(1, 1)), 20_000, 0, 360, -90, 90))
	gateway := u.serve("stars.fits")
	p := s.open(t, gateway, "catalogs=stars")

	// Each case is a view's centre, and the points 0.01 degrees to its east and north.
	for _, c := range [][6]float64{{359.995, 0, 0.005, 0, 359.995, 0.01}, {0, 90, 90, 89.99, 180, 89.99}, {0, -90, 90, -89.99, 0, -89.99}} {
		p.run(`const {toVector, DEGREE} = await load("sphere");
			sky.view.lookAt(toVector(args[0], args[1]));
			sky.view.setScale(10000 / DEGREE)`, c[0], c[1])
		x, y := p.pixelOf(c[0], c[1])
		eastX, eastY := p.pixelOf(c[2], c[3])
		northX, northY := p.pixelOf(c[4], c[5])
		within(t, fmt.Sprint("error in pixels at ", c[:2]), math.Hypot(eastX-x+100, eastY-y)+math.Hypot(northX-x, northY-y+100), 0, 0.01)
	}
	p.click("#zoom-sky")
	x0, y0 := p.pixelOf(180, 0)
	scale := inPage[float64](p, `return sky.view.scale`)
	for _, c := range [][2]float64{{359.9, 0}, {0.1, -30}, {250, 70}, {100, -89}, {181, 1}} {
		// Hammer's projection as the textbooks write it.
		halfLon, lat := sky.Angle(c[0]-180).Radians()/2, sky.Angle(c[1]).Radians()
		stretch := scale * math.Sqrt(2/(1+math.Cos(lat)*math.Cos(halfLon)))
		x, y := p.pixelOf(c[0], c[1])
		within(t, fmt.Sprint("error in pixels at ", c), math.Hypot(x0-x-2*stretch*math.Cos(lat)*math.Sin(halfLon), y0-y-stretch*math.Sin(lat)), 0, 1e-6)
	}

	for i, c := range []struct {
		text         string
		perimeterDeg float64
	}{
		{"CIRCLE 0 90 10", 360 * math.Sin(math.Pi/18)},
		{"NOT(RANGE 330 30 -30 30)", 120 + 120*math.Cos(math.Pi/6)},
		{"POLYGON 359.999 0 0.001 0 0.001 0.001 0 0.001 0 0.002 359.999 0.002", 0.008},
		{"UNION(CIRCLE 10 0 0.01, CIRCLE 10.01 0 0.01)", 0.01 * 8 * math.Pi / 3},
		{"RANGE GALACTIC 0 360 -10 10", 720 * math.Cos(math.Pi/18)},
	} {
		p.visit(p.url + "#catalogs=stars&region=" + url.QueryEscape(c.text))
		p.await("#region-note", "²")
		p.runQuery()
		p.screenshot(fmt.Sprint("region-", i))
		want, err := region.Parse(c.text)
		ct.Must(t, err)
		var length float64
		for _, arc := range inPage[[][5]float64](p, `const {pointOn, toDegrees, DEGREE} = await load("sphere");
			return sky.region.arcs.map((a) => [(a.to - a.from) * Math.sin(a.radius) / DEGREE,
				...[-1e-8, 1e-8].flatMap((outward) => toDegrees(pointOn(a, (a.from + a.to) / 2, a.radius + outward)))]).filter((a) => a[0] > 1e-6)`) {
			length += arc[0]
			inner, outer := sky.NewPosition(sky.Angle(arc[1]), sky.Angle(arc[2])), sky.NewPosition(sky.Angle(arc[3]), sky.Angle(arc[4]))
			ct.Equal(t, c.text+" on each side of its outline", []bool{want.Contains(inner), want.Contains(outer)}, []bool{true, false})
		}
		within(t, "perimeter of "+c.text, length, c.perimeterDeg, c.perimeterDeg/1000)
	}

	for _, cell := range []int64{0, 47, 70, 100, 150, 191} {
		middle := inPage[[2]float64](p, `const arcs = (await load("moc")).cellEdges("2/" + args[0]);
			return (await load("sphere")).toDegrees([0, 1, 2].map((i) => arcs.reduce((sum, arc) => sum + arc.u[i], 0)))`, cell)
		ct.Equal(t, "cell within the drawn edges", healpix.Index(2, sky.NewPosition(sky.Angle(middle[0]), sky.Angle(middle[1]))), cell)
	}
	p.visit(p.url + "#catalogs=stars&region=MOC+1/3+2/8-11+3/200-210")
	p.await("#region-note", "MOC")
	p.runQuery()
	p.screenshot("region-moc")
}

func (s pageSuite) placesConvertedPositions(t *testing.T) {
	u := newUser(t)
	u.write("old.csv", "ra,dec\n10,20\n")
	p := s.open(t, u.serve("old.csv", "--set", "old.frame=fk4"), "catalogs=old")
	p.runQuery()
	ct.Contains(t, p.text("#sky-caption"), "no columns that the map can place")

	for _, c := range []struct {
		content string
		ra, dec float64
	}{
		{"glon,glat\n0.0,0.0\n", 266.40499, -28.93617},
		{"glon,glat\n359:59:59.99,00:00:00\n", 266.40499, -28.93617},
		{"ra,dec\n05 34 31.94,-00:30:52.2\n", 83.63308, -0.5145},
		{"ra_rad,dec_rad\n0.5,-0.25\n", 28.64789, -14.32394},
		{"RA (hours),dec\n5.5,10.0\n", 82.5, 10},
		{"ra_deg,dec\n150:30:00,10:30:00\n", 150.5, 10.5},
	} {
		u.write("mine.csv", c.content)
		p.visit(p.url + "#catalogs=")
		p.drop(u.path("mine.csv"))
		p.await("#plan", "Est. rows")
		p.runQuery()
		got := inPage[[2]float64](p, `return (await load("sphere")).toDegrees(sky.points.at(0) ?? [0, 0, 1])`)
		within(t, "error in the position of "+c.content, math.Hypot(got[0]-c.ra, got[1]-c.dec), 0, 3e-5)
	}
}

func (s pageSuite) drawsAndSelects(t *testing.T) {
	const link = "catalogs=radio&region=CIRCLE+0+20+0.8"
	p := s.open(t, s.demo, link)
	p.await("#region-note", "CIRCLE")
	p.runQuery()
	rows := matchColumns(t, s.demo, link, "id", "ra", "dec")
	var star ct.Star
	_, err := fmt.Sscanf(rows[777], "%d,%g,%g", &star.ID, &star.RA, &star.Dec)
	ct.Must(t, err)
	x, y := p.pixelOf(star.RA, star.Dec)
	p.awaitFrame()
	pixel := inPage[[4]int](p, `const box = $("#sky").getBoundingClientRect();
		return [...$("#sky").getContext("2d").getImageData(args[0] - box.x, args[1] - box.y, 1, 1).data]`, x, y)
	if red, blue, alpha := pixel[0], pixel[2], pixel[3]; alpha < 150 || blue < 2*red {
		t.Errorf("the pixel of a point is %v, and not blue", pixel)
	}
	_, err = chromedp.Call(p.ctx, input.DispatchMouseEvent, input.DispatchMouseEventParams{Type: "mouseWheel", X: x, Y: y, DeltaX: 1, DeltaY: -200})
	ct.Must(t, err)
	p.awaitFrame()
	p.dragMouse(x, y, x-30, y+20)
	p.do(chromedp.MouseClickXY(x-30, y+20))
	ct.Equal(t, "row of the point after a zoom and a pan", p.text("#rows [aria-selected=true] td:first-child"), fmt.Sprint(star.ID))
	p.press("++++++")
	p.click("#rows tbody tr:first-child")
	ct.Equal(t, "the table's row is marked and in sight", inPage[bool](p,
		`return sky.selected === 700 && sky.view.shows(...sky.view.project(sky.points.at(700)))`), true)

	drawn := func(shape string, want ...float64) {
		t.Helper()
		p.await("#region-note", shape)
		p.awaitFrame()
		link, err := url.ParseQuery(inPage[string](p, `return location.hash.slice(1)`))
		ct.Must(t, err)
		words := strings.Fields(link.Get("region"))
		ct.Equal(t, "shape and numbers", []any{words[0], len(words) - 1}, []any{shape, len(want)})
		for i, word := range words[1:] {
			got, err := strconv.ParseFloat(word, 64)
			ct.Must(t, err)
			within(t, link.Get("region"), got, want[i], 0.01)
		}
	}
	p.click("#zoom-fit")
	p.click("#draw-polygon")
	corners := []float64{359.5, 19.6, 0.5, 19.7, 0.2, 20.5}
	for _, i := range []int{0, 2, 4, 0} {
		p.do(chromedp.MouseClickXY(p.pixelOf(corners[i], corners[i+1])))
	}
	drawn("POLYGON", corners...)
	p.click("#draw-circle")
	x, y = p.pixelOf(359.8, 20.1)
	edgeX, edgeY := p.pixelOf(359.8, 20.4)
	p.dragMouse(x, y, edgeX, edgeY)
	drawn("CIRCLE", 359.8, 20.1, 0.3)

	p.click("#draw-polygon")
	p.press(kb.Enter + kb.ArrowUp + kb.Enter + kb.ArrowLeft + kb.Enter + kb.Enter)
	step := 40 / inPage[float64](p, `return sky.view.scale`) * 180 / math.Pi
	drawn("POLYGON", 0, 20, 0, 20+step, step/math.Cos(math.Pi/9), 20+step)
}

// showsALargeResult also logs the time of a frame, which it does not judge, since that depends on the machine's load.
func (s pageSuite) showsALargeResult(t *testing.T) {
	u := newUser(t)
	ct.Write(t, u.path("stars.fits"), starsIn(rand.New(rand.NewPCG(2, 2)), 210_000, 0, 360, -90, 90))
	p := s.open(t, u.serve("stars.fits"), "catalogs=stars")
	ct.Equal(t, "status", p.runQuery(), "210,000 rows")
	p.await("#notices .warning", "Only the first 200,000 of 210,000 rows")
	p.await("#sky-caption", "200,000 of 210,000 rows")
	p.screenshot("large")

	p.click("#more-options summary")
	p.enter("#maxrec", "100000")
	p.runQuery()
	p.await("#sky-caption", "100,000 rows")
	_, err := chromedp.Call(p.ctx, performance.Enable, performance.EnableParams{TimeDomain: "threadTicks"})
	ct.Must(t, err)
	for _, pixelRatio := range []float64{1, 2} {
		const frames = 60
		p.resize(1440, 900, pixelRatio)
		p.awaitFrame()
		before := p.processorSeconds()
		intervals := inPage[[]float64](p, `const intervals = [];
			for (let last = await new Promise(requestAnimationFrame); intervals.length < args[0]; ) {
				sky.view.pan(3, 1);
				sky.paint();
				const now = await new Promise(requestAnimationFrame);
				intervals.push(now - last);
				last = now;
			}
			return intervals`, frames)
		slices.Sort(intervals)
		t.Logf("panning 100,000 points at pixel ratio %g: %.1f ms of processor time a frame; from frame to frame, median %.1f ms and 90%% within %.1f ms",
			pixelRatio, 1000*(p.processorSeconds()-before)/frames, intervals[frames/2], intervals[frames*9/10])
	}
}

// processorSeconds is the time for which the page's main thread has run.
func (p *tab) processorSeconds() float64 {
	p.t.Helper()
	got, err := chromedp.Call(p.ctx, performance.GetMetrics, cdp.Empty{})
	ct.Must(p.t, err)
	return got.Metrics[slices.IndexFunc(got.Metrics, func(m *performance.Metric) bool { return m.Name == "TaskDuration" })].Value
}
