package region_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/skyquery-go/skyquery/internal/region"
	"github.com/skyquery-go/skyquery/internal/skytest"
	"github.com/skyquery-go/skyquery/internal/testenv"
	"github.com/skyquery-go/skyquery/sky"
)

const sampleDS9 = `# Region file format: DS9 version 4.1
global color=green dashlist=8 3 font="helvetica 10 normal roman" include=1
fk5
circle(13:29:52.7,+47:11:43,60.5") # text={M51; the core}
ellipse(202.50,47.2,2',40",30)
box(202.45,47.18,0.05,0.02,115) # color=#ff0000
polygon(202.44,47.17,202.51,47.18,202.47,47.19,202.50,47.22)
annulus(202.47,47.2,30",80")
ellipse(202.47,47.2,20",10",100",50",70)
galactic
box(104.85,68.56,120",40",20)
ellipse(104.85,68.56,120",40",20)
circle(+104:51:05.9,+68:33:38.6,50")
`

func writeFile(t *testing.T, content string) (path string) {
	t.Helper()
	path = filepath.Join(t.TempDir(), "region")
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

const askAstropyRegions = `
import sys, numpy, regions
from astropy.coordinates import SkyCoord
from astropy.wcs import WCS
wcs = WCS(naxis=2)
wcs.wcs.ctype, wcs.wcs.crval, wcs.wcs.cdelt = ["RA---TAN", "DEC--TAN"], [202.47, 47.2], [-1e-4, 1e-4]
positions = SkyCoord(*numpy.loadtxt(sys.argv[1]).T, unit="deg")
for path in sys.argv[2:]:
    for shape in regions.Regions.read(path, format="ds9"):
        print("".join(str(int(inside)) for inside in shape.contains(positions, wcs)))
`

func TestDS9ShapesAreThoseOfAstropy(t *testing.T) {
	python := testenv.Python(t, "regions")
	var shapes []region.Region
	var system, list string
	for line := range strings.Lines(sampleDS9) {
		if strings.Contains(line, "(") {
			shapes = append(shapes, parse(t, system+line))
		} else {
			system = line
		}
	}
	written := must(region.DS9(region.Union(shapes[0], shapes[2], shapes[3], shapes[4])))(t)
	shapes = append(shapes, shapes[0], shapes[2], shapes[3], shapes[4])
	random, positions := skytest.NewRand(1), make([]sky.Position, 2000)
	for i := range positions {
		positions[i] = skytest.Field{Center: sky.Position{RA: 202.47, Dec: 47.2}, Size: 0.05}.Position(random)
		list += fmt.Sprintln(positions[i].RA.Degrees(), positions[i].Dec.Degrees())
	}
	answers := strings.Fields(testenv.Output(t, python, "-c", askAstropyRegions, writeFile(t, list), writeFile(t, sampleDS9), writeFile(t, written)))
	if len(answers) != len(shapes) {
		t.Fatalf("astropy says %.200q", answers)
	}
	for i, shape := range shapes {
		differences := 0
		for j, p := range positions {
			if shape.Contains(p) != (answers[i][j] == '1') {
				differences++
			}
		}
		// astropy works in the plane of an image, which moves an edge by a few milliarcseconds.
		if differences > 1 || strings.Count(answers[i], "1") < 50 {
			t.Errorf("astropy differs at %d positions for %.200v", differences, shape)
		}
	}
}

func TestFilesAreReadAsPeopleSaveThem(t *testing.T) {
	const holed, want = "icrs\n-circle(10,20,6')\ncircle 10d 20d 1 # text='étoile; include=0'\npoint(1,2)\n# text(1,2)\n",
		"INTERSECTION(CIRCLE ICRS 10 20 1, NOT(CIRCLE ICRS 10 20 0.1))"
	utf16 := must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(holed))(t)
	for content, want := range map[string]string{
		holed: want, utf16: want, "\ufeff" + strings.ReplaceAll(holed, "\n", "\r\n"): want, must(region.DS9(parse(t, want)))(t): want,
		"ICRS;circle(10,20,1);circle(10,20,0.1) # include=0":                               want,
		"# my field\nINTERSECTION(\n  CIRCLE 10 20 1, # all\n  NOT(CIRCLE 10 20 0.1)\n)\n": want,
		"j2000\n-circle(1,2,3)":                     "NOT(CIRCLE ICRS 1 2 3)",
		"#MOCORDER 4\n3/5\n4/100,101\n":             "MOC 3/5 4/100-101",
		"circle(100,80,20)\n":                       "line 1: the circle is in physical coordinates",
		"fk5\ncircle(1,2,3)\nimage\nbox(1,2,3,4,0)": "line 4: the box is in image coordinates",
		"fk5\ncircle(1,2,30p)":                      "line 2: circle: 30p is in pixels",
		"fk5\npanda(1,2,0,360,4,1,2,1)":             `line 2: "panda" is not`,
		"fk5\npolygon(1,2,3,4,5,2":                  "line 2: polygon: a bracket is missing",
		"fk5\nannulus(1,2,3,1)":                     "must grow",
		"fk5\npoint(1,2)":                           "it has no circle",
		"\x89PNG\x00\x00":                           "neither text nor a FITS file",
	} {
		r, err := region.ParseArgument("@" + writeFile(t, content))
		if err == nil && r.String() != want || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("%q gives %v, %v; want %q", content, r, err, want)
		}
	}
}
