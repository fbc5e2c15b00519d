package cache

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
)

// purgedFile grows by a byte with each purge, which tells other processes to forget what they hold in memory.
const purgedFile = "skyquery.purged"

func (f *folder) purges() int64 {
	if f.unknown != nil {
		return 0
	}
	return f.count(purgedFile)
}

func (f *folder) survey(ctx context.Context, source string, remove bool) (usage Usage, err error) {
	if f.unknown != nil {
		return usage, f.unknown
	}
	files, _, err := f.list(ctx)
	if errors.Is(err, fs.ErrNotExist) {
		return usage, nil
	}
	for _, file := range files {
		if err != nil || !strings.HasSuffix(filepath.Dir(file.path), source) {
			continue
		}
		if remove {
			if err = os.Remove(file.path); errors.Is(err, fs.ErrNotExist) {
				err = nil
			}
		}
		if err == nil {
			usage.add(file.bytes)
			err = ctx.Err()
		}
	}
	if remove {
		// The count of blocks may now be too high, which only brings the next sweep forward.
		if markErr := f.addCount(purgedFile, 1); err == nil {
			err = markErr
		}
	}
	if ctx.Err() != nil {
		return usage, ctx.Err()
	}
	return usage, f.fault(err)
}
