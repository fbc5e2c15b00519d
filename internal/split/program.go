package split

import (
	"crypto/sha256"
	"fmt"
	"io"
	"os"
	"runtime/debug"
	"sync"
)

// Program tells builds apart, since two may round or break ties differently. Their versions would not do: all that are
// built outside a clone, as in an image, have the same.
var Program = sync.OnceValue(func() string {
	digest := sha256.New()
	if info, ok := debug.ReadBuildInfo(); ok {
		fmt.Fprint(digest, info) // all there is to go by if the program may be run but not read
	}
	if file, err := openExecutable(); err == nil {
		_, _ = io.Copy(digest, file) // a part of it can only make the same build seem another
		_ = file.Close()
	}
	return fmt.Sprintf("%.16x", digest.Sum(nil))
})

func openExecutable() (*os.File, error) {
	// On Linux this is the file that runs, even once an upgrade has put another at its path.
	if file, err := os.Open("/proc/self/exe"); err == nil {
		return file, nil
	}
	path, err := os.Executable()
	if err != nil {
		return nil, err
	}
	return os.Open(path)
}
