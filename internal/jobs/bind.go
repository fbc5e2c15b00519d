package jobs

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"

	"github.com/skyquery-go/skyquery/internal/store"
)

func rootOf(queueID string) string { return "skyquery-" + queueID }

// bindStore ties a new queue to its store, and refuses any other store from then on.
func (q *Queue) bindStore(ctx context.Context) error {
	var id, first string
	s, f := q.session(ctx), &q.files
	bound, err := s.row(`SELECT id, store FROM skyquery_queue`, nil, &id, &first)
	if err != nil {
		return err
	}
	if bound {
		f.root = rootOf(id)
		if err = f.check(ctx); errors.Is(err, fs.ErrNotExist) {
			return fmt.Errorf("%s is not their store, since it lacks %s: they were first kept in %s; is that mounted, and named by --store?",
				f.store, path.Join(f.root, markerKey), first)
		} else if err != nil {
			return fmt.Errorf("the store %s cannot be read: %w", f.store, err)
		}
		return f.checkRights(ctx)
	}
	id = rand.Text()
	f.root = rootOf(id)
	if err := f.mark(ctx, id); err != nil {
		return f.unwritable(err)
	}
	added, err := s.exec(`INSERT INTO skyquery_queue VALUES (1, $1, $2, 0) ON CONFLICT DO NOTHING`, id, f.store.String())
	if err != nil || added > 0 {
		return err
	}
	_ = f.remove(ctx, store.Entry{Key: markerKey}) // another process was first, and a stray marker does no harm
	return q.bindStore(ctx)
}

func (f *files) mark(ctx context.Context, id string) error {
	content, err := json.Marshal(map[string]any{"format": formatVersion, "queue": id})
	if err != nil {
		return err
	}
	return f.write(ctx, markerKey, content)
}

// checkRights refuses a process that would take steps and then fail to store them. It lets a store pass that is only
// full, since deleting jobs takes a gateway.
func (f *files) checkRights(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, checkPatience)
	defer cancel()
	key := (&Job{Folder: rand.Text()}).newKey(partsFolder) // if it is left, it goes as an orphan
	err := f.write(ctx, key, nil)
	if err == nil {
		err = f.remove(ctx, store.Entry{Key: key})
	}
	if store.IsForbidden(err) {
		return f.unwritable(err)
	}
	return nil
}

func (f *files) unwritable(cause error) error {
	return fmt.Errorf("the store %s cannot be written: %w", f.store, cause)
}

func (f *files) write(ctx context.Context, key string, content []byte) error {
	local := filepath.Join(f.scratch.Path, rand.Text())
	defer os.Remove(local)
	if err := os.WriteFile(local, content, 0o600); err != nil {
		return err
	}
	return f.store.Put(ctx, path.Join(f.root, key), local)
}
