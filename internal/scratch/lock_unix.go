//go:build unix

package scratch

import (
	"os"
	"syscall"
)

func tryLock(file *os.File) bool {
	return syscall.Flock(int(file.Fd()), syscall.LOCK_EX|syscall.LOCK_NB) == nil
}

// hold makes a file that is not free until it is closed or the process ends. It gets its name only once it is locked,
// and so never on a file system without locks.
func hold(path string) (*os.File, error) {
	file, err := os.Create(path + ".new")
	if err == nil && tryLock(file) {
		_ = os.Rename(file.Name(), path) // without the name, the folder is merely never taken for abandoned
	}
	return file, err
}

func isFree(path string) bool {
	file, err := os.OpenFile(path, os.O_RDWR, 0)
	if err != nil {
		return false
	}
	defer file.Close()
	return tryLock(file)
}
