package download

import (
	"cmp"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/skyquery-go/skyquery/internal/lazy"
)

const (
	// layoutVersion names the subfolder. It changes whenever the files in it would be misread.
	layoutVersion  = "v1"
	maxFolderBytes = 16 << 30
	// abandonedAfter is how long a partial file may lie untouched before it is taken to be left from a crash.
	abandonedAfter = 24 * time.Hour
)

// shelfFile matches the only files that are ever read or removed, and gives their key and kind.
var shelfFile = lazy.Pattern(`^([0-9a-f]{32})(?:-[0-9A-Z]+)?\.(json|copy|partial)$`)

// shelf keeps the copy of one URL in a folder that holds those of others.
//
// Processes share it without locks. A copy has a name of its own and never changes, and a record that names it is
// replaced in one step. Whatever is missing or does not agree counts as no copy.
type shelf struct {
	dir, key string
	maxBytes int64
}

// record describes a copy. The time at which its file was modified is that of the copy's last use.
type record struct {
	validators
	File   string
	Digest string
	// Size and Written show whether the copy has been tampered with.
	Size, Written int64
}

func digest(text string) string {
	sum := sha256.Sum256([]byte(text))
	return hex.EncodeToString(sum[:16])
}

func newShelf(dir, identity string, maxBytes int64) *shelf {
	return &shelf{filepath.Join(dir, layoutVersion), digest(identity), maxBytes}
}

// prepare makes the folder, and fails if it cannot be written to.
func (s *shelf) prepare() error {
	if err := os.MkdirAll(s.dir, 0o700); err != nil {
		return err
	}
	file, err := s.newPartial()
	if err != nil {
		return err
	}
	return cmp.Or(file.Close(), os.Remove(file.Name()))
}

func (s *shelf) path(r record) string { return filepath.Join(s.dir, r.File) }

func (s *shelf) recordPath(key string) string { return filepath.Join(s.dir, key+".json") }

// newPartial returns a new file that only its owner can read.
func (s *shelf) newPartial() (*os.File, error) { return os.CreateTemp(s.dir, s.key+"-*.partial") }

// held returns the record of an intact copy, or else the zero record.
func (s *shelf) held() record {
	var r record
	encoded, err := os.ReadFile(s.recordPath(s.key))
	if err != nil || json.Unmarshal(encoded, &r) != nil {
		return record{}
	}
	if name := shelfFile().FindStringSubmatch(r.File); name == nil || name[1] != s.key {
		return record{}
	}
	if info, err := os.Stat(s.path(r)); err != nil || info.Size() != r.Size || info.ModTime().UnixNano() != r.Written {
		return record{}
	}
	return r
}

// touch marks the copy as used. A failure only makes it go sooner.
func (s *shelf) touch() { _ = os.Chtimes(s.recordPath(s.key), time.Time{}, time.Now()) }

// put makes a finished partial file the copy, unless the one held has the same content. It completes the record.
func (s *shelf) put(r record, partial string, held record) (record, error) {
	if r.Digest == held.Digest && s.held() == held {
		r.File, r.Size, r.Written = held.File, held.Size, held.Written
		return r, s.write(r)
	}
	info, err := os.Stat(partial)
	if err != nil {
		return record{}, err
	}
	r.File, r.Size, r.Written = s.key+"-"+rand.Text()+".copy", info.Size(), info.ModTime().UnixNano()
	if err := os.Rename(partial, s.path(r)); err != nil {
		return record{}, err
	}
	if err := s.write(r); err != nil {
		return record{}, err
	}
	if held.File != "" {
		_ = os.Remove(s.path(held)) // where an open file cannot be removed, a later sweep does it
	}
	s.sweep(r.File)
	return r, nil
}

func (s *shelf) write(r record) error {
	file, err := s.newPartial()
	if err != nil {
		return err
	}
	defer os.Remove(file.Name())
	if err := cmp.Or(json.NewEncoder(file).Encode(r), file.Close()); err != nil {
		return err
	}
	err = os.Rename(file.Name(), s.recordPath(s.key))
	if _, statErr := os.Stat(s.recordPath(s.key)); statErr == nil {
		return nil // Windows keeps a record that is being read, and an old one costs only a download
	}
	return err
}

// sweep removes what crashes left behind, and then the copies that were used longest ago until the rest fit.
// What cannot be removed now is left for the next sweep.
func (s *shelf) sweep(keep string) {
	type saved struct {
		name, key string
		size      int64
		used      time.Time
	}
	var copies []saved
	var total int64
	entries, _ := os.ReadDir(s.dir)
	for _, entry := range entries {
		name := shelfFile().FindStringSubmatch(entry.Name())
		info, err := entry.Info()
		if name == nil || err != nil || name[2] == "json" {
			continue
		}
		owner := shelf{dir: s.dir, key: name[1]}
		used := info.ModTime()
		if recordInfo, err := os.Stat(s.recordPath(owner.key)); err == nil && owner.held().File == entry.Name() {
			used = recordInfo.ModTime()
		} else if time.Since(used) > abandonedAfter && os.Remove(filepath.Join(s.dir, entry.Name())) == nil {
			continue
		}
		if total += info.Size(); name[2] == "copy" && entry.Name() != keep {
			copies = append(copies, saved{entry.Name(), owner.key, info.Size(), used})
		}
	}
	slices.SortFunc(copies, func(a, b saved) int { return a.used.Compare(b.used) })
	for _, c := range copies {
		if total <= s.maxBytes {
			break
		}
		if os.Remove(filepath.Join(s.dir, c.name)) == nil {
			total -= c.size
		}
		if owner := (shelf{dir: s.dir, key: c.key}); owner.held().File == "" {
			_ = os.Remove(s.recordPath(c.key))
		}
	}
}
