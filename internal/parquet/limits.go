// Package parquet reads and writes Apache Parquet files, with VOParquet's and astropy's column metadata.
//
// The footer's types, Thrift and the encodings are parquet-go's. The walk over pages is ours: the library's own
// takes whatever memory a file declares, and running out of memory is a crash that cannot be recovered from.
package parquet

import (
	"bytes"
	"fmt"
	"sync/atomic"
)

const magic = "PAR1"

// What the reader refuses, so that a small or damaged file cannot take much memory.
const (
	maxFooterBytes = 256 << 20
	maxStructs     = 4 << 20 // in a footer
	maxColumns     = 65536
	maxNesting     = 64
	maxNameBytes   = 1 << 10
	maxPageBytes   = 1 << 30
	maxCellBytes   = 64 << 20
	// The pages and rows in memory at one time may take freeBytes, and maxInflation times their stored size.
	freeBytes    = 512 << 20
	maxInflation = 200
)

// Detect reports whether the start of a file is that of a Parquet file, encrypted or not.
func Detect(prefix []byte) bool {
	// A line of text may begin with PAR1 too. Thrift follows it in Parquet, or the head of a file with a bloom filter.
	rest, found := bytes.CutPrefix(prefix, []byte(magic))
	if !found {
		rest, found = bytes.CutPrefix(prefix, []byte(encryptedMagic))
	}
	return found && (len(rest) == 0 || bytes.ContainsFunc(rest, func(r rune) bool { return r < ' ' && (r < '\t' || r > '\r') }))
}

// allowance is the memory that the columns of one row group share.
type allowance struct{ left atomic.Int64 }

var errInflation = fmt.Errorf("the data unpack to more than the limit of %d MiB plus %d times their size", freeBytes>>20, maxInflation)

// claim is one holder's part of an allowance.
type claim struct {
	from *allowance
	held int64
}

func (c *claim) take(bytes int64) error {
	if c.held += bytes; c.from.left.Add(-bytes) < 0 {
		return errInflation
	}
	return nil
}

func (c *claim) release() {
	c.from.left.Add(c.held)
	c.held = 0
}

// recovered turns a panic of a decoder on damaged input into an error. It must be deferred.
func recovered(err *error) {
	if cause := recover(); cause != nil {
		*err = fmt.Errorf("the data are damaged: %v", cause)
	}
}
