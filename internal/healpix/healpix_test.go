package healpix_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/skyquery-go/skyquery/internal/healpix"
	"github.com/skyquery-go/skyquery/internal/skytest"
	"github.com/skyquery-go/skyquery/internal/testenv"
	"github.com/skyquery-go/skyquery/sky"
)

func TestACellHoldsItsCentreAndLiesWithinItsRadius(t *testing.T) {
	for seed := range 3000 {
		random := skytest.NewRand(seed)
		field, order := skytest.AwkwardField(random), seed%(healpix.MaxOrder+1)
		for _, p := range []sky.Position{field.Center, field.Position(random)} {
			index := healpix.Index(order, p)
			center := healpix.Center(order, index)
			if healpix.Index(order, center) != index || sky.Separation(p, center) > healpix.Radius(order) {
				t.Fatalf("seed %d: %v is in cell %d/%d, whose centre is %v", seed, p, order, index, center)
			}
		}
	}
	if index := healpix.Index(5, sky.Nowhere()); index != -1 {
		t.Errorf("nowhere is in cell %d", index)
	}
}

const askHealpy = `
import sys, healpy
for line in open(sys.argv[1]):
    order, ra, dec = line.split()
    side = 2 ** int(order)
    index = healpy.ang2pix(side, float(ra), float(dec), nest=True, lonlat=True)
    print(index, *healpy.pix2ang(side, index, nest=True, lonlat=True), healpy.max_pixrad(side, degrees=True))
`

func TestCellsAreThoseOfHealpy(t *testing.T) {
	python := testenv.Python(t, "healpy")
	random := skytest.NewRand(1)
	var input strings.Builder
	positions := make([]sky.Position, 3000)
	for i := range positions {
		positions[i] = skytest.Field{Size: 180}.Position(random)
		fmt.Fprintln(&input, i%30, positions[i].RA.Degrees(), positions[i].Dec.Degrees())
	}
	path := filepath.Join(t.TempDir(), "positions")
	if err := os.WriteFile(path, []byte(input.String()), 0o600); err != nil {
		t.Fatal(err)
	}
	answers := strings.NewReader(testenv.Output(t, python, "-c", askHealpy, path))
	for i, p := range positions {
		var index int64
		var center sky.Position
		var radius sky.Angle
		if _, err := fmt.Fscan(answers, &index, &center.RA, &center.Dec, &radius); err != nil {
			t.Fatal(err)
		}
		order := i % 30
		if healpix.Index(order, p) != index || sky.Separation(healpix.Center(order, index), center) > 1e-11 || healpix.Radius(order) < radius {
			t.Fatalf("healpy puts %v in cell %d/%d, at %v and of radius %v", p, order, index, center, radius)
		}
	}
}

func BenchmarkIndex(b *testing.B) {
	positions := skytest.Field{Size: 180}.Positions(skytest.NewRand(1), 1024)
	for i := 0; b.Loop(); i++ {
		healpix.Index(20, positions[i%len(positions)])
	}
}
