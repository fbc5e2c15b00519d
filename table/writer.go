package table

import "cmp"

// Header is what is known about a table before its rows.
type Header struct {
	Name        string
	Description string
	Fields      []Field
	// Frame applies to the position columns that declare none of their own.
	Frame Frame
	Infos []Info
}

// Info is one named fact about a table, such as how it was made.
type Info struct {
	Name  string
	Value string
}

// Trailer is what is known about a table only after its rows.
type Trailer struct {
	Infos []Info
	// Overflow is set when rows were left out because of a row limit.
	Overflow bool
	// Err is set when the rows ended early because of a failure.
	Err error
}

// Writer writes one table in some format. Encoding is apart from writing so that it can use every core.
//
// The caller calls Begin once, then Encode and Commit for each batch, then End once, even after a failure.
type Writer interface {
	// Begin starts the table.
	Begin(Header) error
	// Encode appends the form that Commit takes of a batch to dst. It may be called from many goroutines at
	// once, and beside Commit. It keeps neither argument.
	Encode(dst []byte, batch *Batch) ([]byte, error)
	// Commit adds the rows of one encoded batch to the table. It does not keep encoded.
	Commit(encoded []byte, rows int) error
	// End finishes the table and releases what the writer holds. If Trailer.Err is set, a format that can say
	// so does, and any other writes nothing more.
	End(Trailer) error
}

// Write sends a whole table through a writer.
func Write(w Writer, header Header, batches ...*Batch) error {
	err := w.Begin(header)
	var encoded []byte
	for i := 0; i < len(batches) && err == nil; i++ {
		if encoded, err = w.Encode(encoded[:0], batches[i]); err == nil {
			err = w.Commit(encoded, batches[i].Len())
		}
	}
	return cmp.Or(err, w.End(Trailer{Err: err}))
}
