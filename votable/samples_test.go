package votable

import (
	"compress/gzip"
	"io"
	"os"
	"strings"
	"testing"

	"github.com/skyquery-go/skyquery/internal/testenv"
)

func tryFile(t *testing.T, path string) (result, error) {
	t.Helper()
	file, err := os.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	var source io.Reader = file
	if strings.HasSuffix(path, ".gz") {
		if source, err = gzip.NewReader(file); err != nil {
			t.Fatal(err)
		}
	}
	return read(source, "", 10_000)
}

func readFile(t *testing.T, path string) result {
	t.Helper()
	got, err := tryFile(t, path)
	if err != nil {
		t.Fatalf("%s: %v", path, err)
	}
	return got
}

func TestSamplesThatOverflowedSaySo(t *testing.T) {
	for name, want := range map[string]bool{
		"dal_overflow_handmade.xml": true, "vizier_overflow.vot.gz": true, "vizier_afgl2591.xml": false,
	} {
		same(t, readFile(t, testenv.Data(t, "formats/replies/"+name)).Overflowed(), want)
	}
}
