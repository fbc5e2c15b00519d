package cache

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/skyquery-go/skyquery/internal/lazy"
)

// Two files spare most runs a walk through the folder. The length of usageFile is the number of blocks written:
// appending is atomic across processes, and there is no content to damage. The modification time of sweptFile is
// that of the last sweep, which sets the count right again.
const (
	usageFile = "skyquery.usage"
	sweptFile = "skyquery.swept"

	// blockBytes is what even the smallest file takes on a usual file system.
	blockBytes = 4096
	// sweepInterval is how long expired entries may stay in a folder that is in use and not full.
	sweepInterval = 24 * time.Hour
	// abandonedAfter is the age at which a temporary file is taken to be left from a crash.
	abandonedAfter = time.Hour
)

// A sweep removes nothing but files with such names in folders with such names, of any format version.
var (
	sourceFolderName = lazy.Pattern(`^\d+-[0-9a-f]{16}$`)
	entryFileName    = lazy.Pattern(`^[0-9a-f]{32}-[0-9a-z.]+\.sqc(\.tmp\d+)?$`)
)

func blocksOf(bytes int64) int64 { return max((bytes+blockBytes-1)/blockBytes, 1) }

// addCount adds to the number that a file keeps as its length.
func (f *folder) addCount(name string, count int64) error {
	if err := os.MkdirAll(f.dir, privateFolder); err != nil {
		return err
	}
	file, err := os.OpenFile(filepath.Join(f.dir, name), os.O_WRONLY|os.O_APPEND|os.O_CREATE, privateFile)
	if err != nil {
		return err
	}
	defer file.Close()
	_, err = file.Write(make([]byte, count))
	return err
}

func (f *folder) usedBlocks() int64 { return f.count(usageFile) }

func (f *folder) count(name string) int64 {
	info, err := os.Stat(filepath.Join(f.dir, name))
	if err != nil {
		return 0
	}
	return info.Size()
}

// sweepIfDue removes expired entries and, from a full folder, those that expire first.
func (f *folder) sweepIfDue(ctx context.Context) error {
	f.sweeping.Lock()
	defer f.sweeping.Unlock()
	counted, allowed := f.usedBlocks(), f.maxBytes/blockBytes
	swept, err := os.Stat(filepath.Join(f.dir, sweptFile))
	if counted <= allowed && err == nil && time.Since(swept.ModTime()).Abs() < sweepInterval {
		return nil
	}
	files, used, err := f.list(ctx)
	if err != nil {
		return err
	}
	// Making room for many more writes keeps sweeps rare.
	goal, now := allowed-allowed/4, time.Now()
	slices.SortFunc(files, func(a, b entryFile) int { return a.expires.Compare(b.expires) })
	for _, file := range files {
		if ctx.Err() != nil || used <= goal && file.expires.After(now) {
			break
		}
		if err := os.Remove(file.path); err == nil || errors.Is(err, fs.ErrNotExist) {
			used -= blocksOf(file.bytes)
		}
	}
	writtenMeanwhile := max(f.usedBlocks()-counted, 0)
	if err := os.Truncate(filepath.Join(f.dir, usageFile), used+writtenMeanwhile); err != nil {
		return err
	}
	return os.WriteFile(filepath.Join(f.dir, sweptFile), []byte("\n"), privateFile)
}

type entryFile struct {
	path    string
	bytes   int64
	expires time.Time
}

// list returns the files that a sweep may remove, and their blocks. What vanishes meanwhile is left out.
func (f *folder) list(ctx context.Context) (files []entryFile, blocks int64, err error) {
	sources, err := os.ReadDir(f.dir)
	if err != nil {
		return nil, 0, err
	}
	for _, source := range sources {
		if !source.IsDir() || !sourceFolderName().MatchString(source.Name()) {
			continue
		}
		dir := filepath.Join(f.dir, source.Name())
		names, _ := os.ReadDir(dir)
		if len(names) == 0 && isAbandoned(source) {
			os.Remove(dir)
		}
		for _, name := range names {
			if err := ctx.Err(); err != nil {
				return nil, 0, err
			}
			match := entryFileName().FindStringSubmatch(name.Name())
			if match == nil || !name.Type().IsRegular() || match[1] != "" && !isAbandoned(name) {
				continue
			}
			if info, err := name.Info(); err == nil {
				files = append(files, entryFile{filepath.Join(dir, name.Name()), info.Size(), info.ModTime()})
				blocks += blocksOf(info.Size())
			}
		}
	}
	return files, blocks, nil
}

func isAbandoned(file fs.DirEntry) bool {
	info, err := file.Info()
	return err == nil && time.Since(info.ModTime()) > abandonedAfter
}
