package sqlite

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"

	ct "github.com/skyquery-go/skyquery/internal/catalogtest"
)

func TestNoConnectionReachesAnotherFile(t *testing.T) {
	folder := t.TempDir()
	own, other := ct.Write(t, filepath.Join(folder, "own.sqlite"), ct.Row(1, 1)), ct.Write(t, filepath.Join(folder, "other.sqlite"), ct.Row(2, 1))
	copied := filepath.Join(folder, "copy.sqlite")
	for _, access := range []Access{ReadOnly, ReadWrite} {
		c, err := Open(own, access)
		ct.Must(t, err)
		for sql, want := range map[string]string{
			"ATTACH '" + other + "' AS other":        "too many attached",
			"VACUUM INTO '" + copied + "'":           "too many attached",
			"SELECT load_extension('" + other + "')": "not authorized",
			"SELECT readfile('" + other + "')":       "no such function",
			"SELECT writefile('" + copied + "', '')": "no such function",
		} {
			ct.Contains(t, fmt.Sprint(c.Exec(t.Context(), sql)), want)
		}
		c.Close()
	}
	if _, err := os.Stat(copied); err == nil {
		t.Error("a file was written")
	}
}
