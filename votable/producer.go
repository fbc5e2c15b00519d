package votable

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/skyquery-go/skyquery/table"
)

// producer is the library that wrote a document. It matters because each has its own idea of the count before some
// variable arrays in a binary stream, where the standard counts items of the datatype.
type producer uint8

const (
	anyProducer producer = iota
	astropy              // counts steps of the last axis, and gives each variable bit a byte
	stil                 // counts a complex number twice
)

// noteProducer looks at a comment for the signature that these libraries put at the top of a document.
func (d *document) noteProducer(t token) {
	switch {
	case t.kind != ignorable || d.producer != anyProducer || len(d.tables) > 0:
	case bytes.Contains(t.body, []byte("Produced with astropy")):
		d.producer = astropy
	case bytes.Contains(t.body, []byte("written by STIL")):
		d.producer = stil
	}
}

// countedItems returns the items that follow a count.
func (c *column) countedItems(count uint32) int64 {
	switch {
	case c.producer == astropy:
		return int64(count) * int64(c.items)
	case c.producer == stil && c.Type.Part() != c.Type:
		return int64(count) / 2
	}
	return int64(count)
}

// checkCount returns the items that follow a count, if they make a whole cell within the room left in its row.
func (c *column) checkCount(count uint32, room int) (int, error) {
	switch items := c.countedItems(count); {
	case items > int64(room) || c.storedBytes(int(items)) > room:
		return 0, fmt.Errorf("the stream is damaged, or a cell of %d items is over the limit of %d MiB for a row",
			items, maxRowBytes>>20)
	case c.items > 1 && int(items)%c.items != 0:
		return 0, fmt.Errorf("%d items do not make an array of type %s", items, c.TypeName())
	case c.producer == astropy && c.Type == table.Bit && items > 0:
		return 0, errors.New("astropy's binary form of a variable bit array is not the standard's: save it as TABLEDATA")
	default:
		return int(items), nil
	}
}
