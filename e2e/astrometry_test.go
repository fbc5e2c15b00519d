package e2e

import (
	"math"
	"net/url"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	ct "github.com/skyquery-go/skyquery/internal/catalogtest"
	"github.com/skyquery-go/skyquery/internal/deepfield"
	"github.com/skyquery-go/skyquery/internal/testenv"
)

// setting returns the flags for some settings.
func setting(settings ...string) (flags []string) {
	for _, one := range settings {
		flags = append(flags, "--set", one)
	}
	return flags
}

func numbersIn(t *testing.T, result, column string) (numbers []float64) {
	t.Helper()
	for _, cell := range ct.Columns(t, result, column) {
		number, err := strconv.ParseFloat(cell, 64)
		ct.Must(t, err)
		numbers = append(numbers, number)
	}
	return numbers
}

func TestFermiEllipsesRecoverMoreAssociationsThanARadius(t *testing.T) {
	arguments := append([]string{"match"}, realArguments(t, "fhl,fgl")...)
	parameters := url.Values{"catalogs": {"fhl,fgl"}, "format": {"csv"}, "probabilities": {"true"}}
	for _, name := range []string{"fhl", "fgl"} {
		for key, value := range map[string]string{
			"error": "ellipse(Conf_95_SemiMajor,Conf_95_SemiMinor,Conf_95_PosAng)", "error_confidence": "0.95", "error_floor": "1arcsec",
		} {
			arguments = append(arguments, setting(name+"."+key+"="+value)...)
			parameters.Set(name+"."+key, value)
		}
	}
	for option, want := range map[string]int{"--sigma=3.5": 1261, "--probabilities": 1269} {
		result := newUser(t).run(append(arguments, option)...)
		published, agreeing, others := ct.Columns(t, result, "fhl_ASSOC_GAM"), 0, 0
		pAny := slices.Repeat([]float64{1}, len(published))
		if option == "--probabilities" {
			pAny = numbersIn(t, result, "p_any")
			ct.Equal(t, "the gateway's result", match(t, newUser(t).serve(realArguments(t, "fhl,fgl")...), parameters), result)
		}
		for row, found := range ct.Columns(t, result, "fgl_Source_Name") {
			if pAny[row] > 0.5 && found == published[row] {
				agreeing++
			} else if pAny[row] > 0.5 {
				others++
			}
		}
		ct.Equal(t, option+": published and other matches", []int{agreeing, others}, []int{want, 0})
	}
}

func TestNearbyStarsMatchHipparcosOnlyOnceMoved(t *testing.T) {
	u := newUser(t)
	arguments := []string{
		"match", "near=" + testenv.Data(t, "sky/allsky/ten_parsec_sample.csv"), "hip=" + testenv.Data(t, "sky/allsky/hipparcos_bright.csv"),
		"--radius", "2", "--set", "near.where=EPOCH = 2016",
	}
	ct.Equal(t, "rows as they stand", len(ct.Columns(t, u.run(arguments...))), 0)
	for _, named := range [][]string{nil, {"hip.pmra=pmRA", "hip.pmdec=pmDE"}} {
		stars := ct.Columns(t, u.run(append(arguments, setting(append(named, "near.epoch=EPOCH", "hip.epoch=1991.25")...)...)...), "hip_HIP")
		ct.Equal(t, "rows and stars", []int{len(stars), len(slices.Compact(slices.Sorted(slices.Values(stars))))}, []int{66, 46})
	}
}

func TestFieldsOfAnIndependentSimulatorAreMatchedWithAPrior(t *testing.T) {
	simulator, python := testenv.Data(t, "../tools/mkdeep"), testenv.Python(t, "astropy")
	u := newUser(t)
	var score deepfield.Score
	for _, seed := range []string{"11", "12", "13"} {
		testenv.Output(t, python, simulator, u.path(seed), seed)
		xray, opt := filepath.Join(seed, "xray.fits"), filepath.Join(seed, "opt.fits")
		inOpt := map[string]bool{}
		for _, object := range ct.Columns(t, u.run("select", opt), "obj") {
			inOpt[object] = true
		}
		for _, object := range ct.Columns(t, u.run("select", xray), "obj") {
			if inOpt[object] {
				score.Counterparts++
			}
		}
		got := u.try(u.command(append([]string{"match", xray, opt, "--radius", "15", "--probabilities", "--false-matches"},
			setting("xray.error=err", "opt.error=err", "opt.prior=mag")...)...))
		ct.Contains(t, got.stderr, "opt: holds a counterpart for", "false matches: about", "Suggested cut p_any >= ")
		pAny, pMatch, sources := numbersIn(t, got.stdout, "p_any"), numbersIn(t, got.stdout, "p_match"), ct.Columns(t, got.stdout, "xray_obj")
		for row, object := range ct.Columns(t, got.stdout, "opt_obj") {
			score.Add(pAny[row], pMatch[row], object == sources[row], object == sources[row])
		}
	}
	if score.F1() <= 0.912 || score.Miscalibration() > 0.07 {
		t.Errorf("F1 is %.4f, and a bin of p_match is off by %.3f", score.F1(), score.Miscalibration())
	}
}

func TestArchivesGiveTheProbabilitiesOfTheirFiles(t *testing.T) {
	u := newArchiveUser(t)
	options := append([]string{"--config", "sky.yaml", "--region", "CIRCLE 0 20 0.1", "--probabilities", "--find", "all"},
		setting("c.error=err", "b.error=err", "b.prior=mag", "c.epoch=2000", "b.epoch=2001", "b.pmra=POWER(2, 30-mag)/100", "b.pmdec=0")...)
	byIDs := func(result string) map[string]float64 {
		probabilities, pMatch := map[string]float64{}, numbersIn(t, result, "p_match")
		for row, ids := range ct.Columns(t, result, "c_id", "b_id") {
			probabilities[ids] = pMatch[row]
		}
		return probabilities
	}
	want := byIDs(u.run(slices.Concat([]string{"match", u.files[2], u.files[1]}, options)...))
	for _, flags := range []string{"--no-cache", "--memory=1GiB"} {
		got := byIDs(u.run(slices.Concat([]string{"match", "c", "b"}, options, strings.Fields(flags))...))
		if len(got) != len(want) || len(got) == 0 {
			t.Fatalf("%s: %d rows, want %d", flags, len(got), len(want))
		}
		for ids, probability := range want {
			// The archive may keep a column in single precision.
			if math.Abs(got[ids]-probability) > 1e-5 {
				t.Errorf("%s: %s has p_match %v, want %v", flags, ids, got[ids], probability)
			}
		}
	}
}
