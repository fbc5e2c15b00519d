//go:build !unix

package sqldb

import "io/fs"

// inode is 0 where a file's description does not give its number.
func inode(fs.FileInfo) uint64 { return 0 }
