// Package votable reads and writes VOTable documents as streams, in bounded memory and on every core.
//
// The reader takes versions 1.0 to 1.5 with rows in TABLEDATA, BINARY, BINARY2 or FITS. It never fetches a DTD or
// an external stream. The writer produces version 1.4, laid out as DALI prescribes for query results.
package votable

// What the reader refuses, so that a small or damaged document cannot take much memory.
const (
	// maxRowBytes bounds a row, as stored and as declared, and any one tag, comment or run of text.
	maxRowBytes = 64 << 20
	// maxMetadataBytes bounds the memory for all that is not rows, counting nodeBytes for each element,
	// attribute and text.
	maxMetadataBytes = 128 << 20
	nodeBytes        = 128
	maxColumns       = 65536
	maxAttributes    = 256
	maxNesting       = 256
)

const (
	// defaultChunkBytes is the input that a worker takes at a time. It and its batch fit a core's cache.
	defaultChunkBytes = 256 << 10
	// maxBatchBytes bounds the fixed-size cells of a batch, since an empty TD can stand for a huge null array.
	maxBatchBytes = 4 << 20
)
