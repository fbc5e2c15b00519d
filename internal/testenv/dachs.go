package testenv

import (
	"errors"
	"io"
	"net/http"
	"net/netip"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// DaCHS returns the base URL of a real DaCHS server, which ".ci/dachs start" runs and SKYQUERY_TEST_DACHS names.
// Tests share it. TAP is at /tap, and cone search at /sim/q/cone_a/scs.xml? and likewise for b and c.
//
// The tables sim.a, sim.b and sim.c hold 100,000, 100,000 and 10,000 detections of objects within 1 degree of
// RA 0, Dec 20. Their columns are id, ra, dec, err (arcseconds), mag and obj, which is the same for the same object.
func DaCHS(t testing.TB) (baseURL string) {
	t.Helper()
	baseURL, err := DaCHSURL()
	if err != nil {
		Missing(t, "%v", err)
	}
	return baseURL
}

// DaCHSURL is DaCHS for a program that is not a test.
func DaCHSURL() (string, error) {
	baseURL := strings.TrimRight(os.Getenv("SKYQUERY_TEST_DACHS"), "/")
	if !isLoopback(baseURL) {
		return "", errors.New("SKYQUERY_TEST_DACHS names no DaCHS server on loopback: set it to what .ci/dachs start prints")
	}
	return baseURL, nil
}

func isLoopback(rawURL string) bool {
	parsed, err := url.Parse(rawURL)
	if err != nil {
		return false
	}
	address, err := netip.ParseAddr(parsed.Hostname())
	return err == nil && address.IsLoopback()
}

// DaCHSFile returns the path of a copy of the FITS file from which DaCHS loaded the survey "a", "b" or "c".
func DaCHSFile(t testing.TB, survey string) (path string) {
	t.Helper()
	response, err := http.Get(DaCHS(t) + "/sim/q/files/static/" + survey + ".fits")
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	content, err := io.ReadAll(response.Body)
	if err != nil || response.StatusCode != http.StatusOK {
		t.Fatalf("the file of survey %s: %s, %v", survey, response.Status, err)
	}
	path = filepath.Join(t.TempDir(), survey+".fits")
	if err := os.WriteFile(path, content, 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}
