package e2e

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	ct "github.com/skyquery-go/skyquery/internal/catalogtest"
	"github.com/skyquery-go/skyquery/internal/testenv"
)

func (s pageSuite) keepsTextAndIDs(t *testing.T) {
	const markup = `<img src=x onerror=alert(1)>`
	u := newUser(t)
	u.write("odd.csv", "id,ra,dec,"+markup+",unsigned\n"+
		"9007199254740993,10,0,"+markup+",18446744073709551615\n"+
		"9223372036854775807,10.1,0,\"[1234567890123456789,\"\"]\\\",9\n"+
		"9007199254740992,10.2,0,,\n"+
		"-9223372036854775807,10.3,0,&amp;,18446744073709551614\n"+
		"5,,,x,10\n")
	u.write("skyquery.yaml", fmt.Sprintf("catalogs:\n  odd: {path: odd.csv, description: %q}\n", markup))
	p := s.open(t, u.serve("--config", "skyquery.yaml"), "catalogs=odd")
	p.click("#match-catalogs summary")
	p.await("#match-catalogs summary", markup)
	p.await("#match-catalogs dl", markup)
	p.runQuery()
	p.await("#rows th", markup)
	ct.Equal(t, "cells", p.column(4), []string{markup, `[1234567890123456789,"]\`, "", "&amp;", "x"})

	ascending := []string{"-9223372036854775807", "5", "9007199254740992", "9007199254740993", "9223372036854775807"}
	p.click("#rows th:first-child button")
	ct.Equal(t, "ids", p.column(1), ascending)
	p.click("#rows th:first-child button")
	slices.Reverse(ascending)
	ct.Equal(t, "ids in reverse", p.column(1), ascending)
	p.click("#rows th:last-child button")
	ct.Equal(t, "unsigned ids", p.column(5), []string{"9", "10", "18446744073709551614", "18446744073709551615", ""})

	p.readsRandomRows()
	p.showsHonestDigits()

	p.drop(ct.Write(t, u.path("targets.fits"), ct.Row(1, 1)))
	p.await("#lineup", "targets")
	ct.Equal(t, "status", p.runQuery(), "1 row")
	p.await("#notices .warning", "1 row has no usable position")

	p.expectsRefusals.Store(true)
	p.enter("#radius", markup)
	p.await("#plan .error", markup)
	p.click("#run")
	p.await("#notices .error", markup)
	p.click("#tab-jobs")
	p.await("#job-list", markup)
	ct.Equal(t, "images made of text", inPage[int](p, `return $$("main img").length`), 0)

	ct.Equal(t, "faults so far", p.takeFaults(), nil)
	p.run(`try { $("h1").innerHTML = args[0] } catch (error) { console.error(error) }
		$("h1").setAttribute("style", "color: red")`, markup)
	p.awaitFrame()
	ct.Equal(t, "heading after an assignment of markup", strings.TrimSpace(p.text("h1")), "skyquery")
	ct.Contains(t, strings.Join(p.takeFaults(), "\n"), "console.error", "Content Security Policy")
}

// readsRandomRows gives the page's reader text that looks like JSON, beside integers of every length.
func (p *tab) readsRandomRows() {
	p.t.Helper()
	random, pieces := rand.New(rand.NewPCG(4, 4)), []string{`"`, `\`, "[", "]", ",", "-", "9007199254740993", "\n"}
	var rows [][]any
	var want []string
	for range 2000 {
		var text strings.Builder
		for range random.IntN(8) {
			text.WriteString(pieces[random.IntN(len(pieces))])
		}
		id := int64(random.Uint64()) >> random.IntN(20)
		rows, want = append(rows, []any{text.String(), id, []int64{id}}), append(want, fmt.Sprintf("%s|%d|%[2]d", &text, id))
	}
	data, err := json.Marshal(rows)
	ct.Must(p.t, err)
	document := `{"metadata":[{"datatype":"char"},{"datatype":"long"},{"datatype":"long","arraysize":"*"}],"data":` + string(data) + "}"
	ct.Equal(p.t, "random rows", inPage[[]string](p,
		`return (await (await load("rows")).readRows(new Response(args[0]))).data.map((row) => row.join("|"))`, document), want)
}

func (p *tab) showsHonestDigits() {
	p.t.Helper()
	for _, c := range []struct {
		datatype string
		values   []float64
		want     string
	}{
		{"float", []float64{0.31067517, 334.1216, -52.815}, "0.3106752 334.1216___ -52.81500__"},
		{"float", []float64{4.0737996e15, 12}, "4.0737996e+15 12"},
		{"double", []float64{5.317369e-13, 1e-5 / 3}, "5.3174e-13 0.000003333"},
		{"double", []float64{3e10, 12.7}, "30000000000 12.7"},
	} {
		got := inPage[string](p, `const rows = {metadata: [{datatype: args[0]}], data: args[1].map((value) => [value])};
			return args[1].map((await load("rows")).cellWriter(rows, 0)).join(" ")`, c.datatype, c.values)
		ct.Equal(p.t, fmt.Sprint(c.datatype, c.values), strings.ReplaceAll(got, "\u2007", "_"), c.want)
	}
}

func (s pageSuite) keepsFilesApart(t *testing.T) {
	u := newUser(t)
	p := s.open(t, u.serve(ct.Write(t, u.path("2mass.fits"), ct.Row(1, 5))), "catalogs=")
	green, red := ct.Write(t, u.path("deep.g.fits"), ct.Row(1, 3)), ct.Write(t, u.path("deep.r.fits"), ct.Row(101, 2))
	for _, path := range []string{green, red, green} {
		p.drop(path)
	}
	p.await("#plan", "at ra, dec")
	ct.Equal(t, "catalogs", p.texts("#lineup b"), []string{"deep", "deep_2"})
	ct.Equal(t, "status", p.runQuery(), "2 rows")

	p.await("#chance-note", "chance level is too low")
	ct.Equal(t, "scale of a histogram of 2 pairs", inPage[[]string](p, `return $$("#separations [text-anchor=end]").map((e) => e.textContent)`),
		[]string{"0.1", "0.2", "0.5", "1", "2"})
	ct.Must(t, os.Chtimes(red, time.Time{}, time.Now().Add(time.Hour)))
	p.click("#run")
	p.await("#notices .error", "deep.r.fits has changed")
	p.drop(red)
	ct.Equal(t, "status with the file added again", p.runQuery(), "2 rows")

	p.click("#tab-adql")
	p.drop(green)
	p.drop(red)
	p.await("#adql-uploads", "TAP_UPLOAD.deep_2")
	p.enter("#adql-text", "SELECT * FROM TAP_UPLOAD.deep_2 UNION ALL SELECT * FROM TAP_UPLOAD.deep")
	p.expectsRefusals.Store(true) // the text is planned while it is unfinished
	p.click("#adql-text")
	p.press(" UNION ALL SELECT * FROM ")
	p.click(`#adql-catalogs [aria-label="Add 2mass"]`)
	ct.Equal(t, "status", p.runQuery(), "10 rows")
}

func (s pageSuite) copiesTexts(t *testing.T) {
	shell, python := testenv.Program(t, "sh"), testenv.Python(t, "pyvo")
	testenv.Program(t, "curl")
	const awkward, fileName = `it''s "$HOME" \n; ` + "`x` & é,@+%41", `my "best"; it's,$x.csv`
	u := newUser(t)
	u.write(fileName, "id,ra,dec,note\n1,10,0,a\n2,10.0101,0,\""+strings.NewReplacer(`"`, `""`, "''", "'").Replace(awkward)+"\"\n3,10.0201,0,b\n4,10.031,0,c\n")
	ct.Write(t, u.path("stars.fits"), ct.Row(1<<60, 20))
	u.write("moved.csv", "id,ra,dec,x,y\n1,0,0,10,0\n2,0,0,10.0104,0\n3,0,0,10.02,0\n4,10.03,0,0,0\n")
	u.write("bright.csv", "n,region\n1,CIRCLE 10.02 0 0.001\n")
	u.write("galactic.csv", "n,ra,dec,x,y\n1,0,0,116.6806,-62.7328\n2,0,0,116.7024,-62.7338\n")
	// The rows depend on these settings, which only the gateway knows. One catalog has the name of a preset.
	u.write("gateway.yaml", "catalogs:\n  stars: {path: stars.fits, error: 0.2, error_floor: 0.5arcsec}\n"+
		"  moved: {path: moved.csv, ra: x, dec: y, radius: 2arcsec}\n  bright: {path: bright.csv}\n"+
		"  twomass: {path: galactic.csv, ra: x, dec: y, frame: galactic}\n")
	gateway := u.serve("--config", "gateway.yaml")

	p := s.open(t, gateway, "")
	for _, c := range []struct {
		link    url.Values
		hasFile bool
		column  string
	}{
		{url.Values{"catalogs": {"stars"}, "region": {"CIRCLE 10 0 0.025"}, "stars.where": {"'" + awkward + "' <> 'x' AND ra > 10"}}, false, "id"},
		{url.Values{"catalogs": {"stars,moved"}, "moved.mask": {"bright"}}, false, "moved_id"},
		{url.Values{"catalogs": {"stars,twomass"}, "radius": {"5"}}, false, "twomass_n"},
		{url.Values{
			"catalogs": {"my_best_it_s_x,stars"}, "sigma": {"1"}, "my_best_it_s_x.error": {"0.01"}, "my_best_it_s_x.where": {"note <> '" + awkward + "'"},
		}, true, "stars_id"},
		{url.Values{"upload": {"my_best_it_s_x,param:my_best_it_s_x"}, "query": {
			"-- a comment\nSELECT s.id FROM stars AS s\nJOIN TAP_UPLOAD.my_best_it_s_x AS m ON DISTANCE(s.ra, s.dec, m.ra, m.dec) < 1.0/3600\n" +
				"WHERE m.note <> '" + awkward + "' ORDER BY 1",
		}}, true, "id"},
	} {
		p.visit(p.url + "#" + c.link.Encode())
		if c.hasFile {
			p.drop(u.path(fileName))
		}
		p.await("#plan", "Est. rows")
		ct.Equal(t, "status", p.runQuery(), "2 rows")
		if c.link.Has("sigma") {
			p.await("#chance-note", "too low to measure")
		}
		want := p.column(1 + inPage[int](p, `return $$("#rows th").findIndex((heading) => heading.textContent === args[0])`, c.column))
		p.click("#open-share")
		p.await("#share-text", p.url)
		for _, tool := range []string{"curl", "command", "python"} {
			p.click(fmt.Sprintf("#share-tabs [value=%s]", tool))
			p.screenshot("copy-" + tool)
			text := p.text("#share-text")
			command := u.program(shell, "-c", text)
			if tool == "python" {
				command = u.program(python, "-c", text+"\ntable.write('result.vot', format='votable')")
			}
			command.Env = append(command.Env, "PATH="+binaryFolder+string(filepath.ListSeparator)+os.Getenv("PATH"))
			if got := u.try(command); got.status != 0 {
				t.Fatalf("%s\nfails: %s", text, got.stderr)
			}
			ct.Equal(t, text, ct.Columns(t, u.run("select", "result.vot"), c.column), want)
			ct.Must(t, os.Remove(u.path("result.vot")))
		}
	}
}
