package parquet

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/parquet-go/parquet-go/deprecated"
	"github.com/parquet-go/parquet-go/format"

	"github.com/skyquery-go/skyquery/table"
)

// column is a leaf of the schema: what it becomes, and how its values are stored.
type column struct {
	table.Field
	leaf     int
	physical format.Type
	// width is the bytes of a stored value, with 1 for a boolean and 0 for a byte array.
	width    int
	unsigned bool
	// element is the type that a value becomes. convert appends its bytes, unless it is just a number.
	element table.Type
	convert func(dst, stored []byte) []byte
	// defined is the definition level of a value, and lists has that of an entry in each list around it.
	defined uint8
	lists   []uint8
	// asJSON is set for lists of lists or of strings, which no array can hold.
	asJSON bool
	// mask is the column of booleans by which astropy marks the nulls of this one.
	mask *column
}

// place is what a node of the schema inherits from those around it.
type place struct {
	name    string
	depth   int
	defined uint8
	lists   []uint8
	// wrappers counts the levels from here down whose names are only the format's way to spell a list or map.
	wrappers int
}

func (f *File) readSchema() error {
	nodes := []format.SchemaElement(f.footer.Schema)
	if len(nodes) == 0 {
		return errors.New("it is empty")
	}
	rest, err := f.readChildren(nodes[1:], nodes[0].NumChildren.V, place{})
	switch f.leaves = len(f.columns); {
	case err != nil:
		return err
	case len(rest) > 0:
		return errors.New("it has more nodes than its tree")
	case f.leaves == 0:
		return errors.New("the table has no columns")
	}
	return nil
}

// readChildren reads count subtrees from the start of nodes, and returns the nodes that are left.
func (f *File) readChildren(nodes []format.SchemaElement, count int32, around place) (_ []format.SchemaElement, err error) {
	for range count {
		if len(nodes) == 0 {
			return nil, errors.New("it has fewer nodes than its tree")
		}
		node, at := &nodes[0], around.enter(&nodes[0])
		switch nodes = nodes[1:]; {
		case at.depth > maxNesting:
			return nil, fmt.Errorf("it is nested deeper than the limit of %d", maxNesting)
		case len(at.name) > maxNameBytes:
			return nil, fmt.Errorf("a name is longer than the limit of %d bytes", maxNameBytes)
		case len(f.columns) == maxColumns:
			return nil, fmt.Errorf("it has more columns than the limit of %d", maxColumns)
		case node.NumChildren.V > 0 || !node.Type.Valid:
			at.wrappers = max(at.wrappers, wrappers(node, nodes))
			nodes, err = f.readChildren(nodes, node.NumChildren.V, at)
		default:
			err = f.addLeaf(node, at)
		}
		if err != nil {
			return nil, err
		}
	}
	return nodes, nil
}

func (p place) enter(node *format.SchemaElement) place {
	switch p.depth++; {
	case p.wrappers > 0:
		p.wrappers--
	case p.name == "":
		p.name = validText(node.Name)
	default:
		p.name += "." + validText(node.Name)
	}
	if node.RepetitionType.V != format.Required {
		p.defined++
	}
	if node.RepetitionType.V == format.Repeated {
		p.lists = append(slices.Clip(p.lists), p.defined)
	}
	return p
}

// wrappers follows the format's rules for the older spellings of a list, in which the repeated node is the element.
func wrappers(group *format.SchemaElement, below []format.SchemaElement) int {
	if group.NumChildren.V != 1 || len(below) == 0 || below[0].RepetitionType.V != format.Repeated {
		return 0
	}
	switch repeated := below[0]; logicalType(group).(type) {
	case *format.ListType:
		if repeated.NumChildren.V == 1 && repeated.Name != "array" && repeated.Name != group.Name+"_tuple" {
			return 2
		}
		return 1
	case *format.MapType:
		return 1
	}
	return 0
}

func (f *File) addLeaf(node *format.SchemaElement, at place) error {
	c := column{leaf: len(f.columns), physical: node.Type.V, defined: at.defined, lists: at.lists}
	c.Name = cmp.Or(at.name, fmt.Sprint("col", c.leaf+1))
	if err := c.setElement(node); err != nil {
		return fmt.Errorf("column %s: %w", c.Name, err)
	}
	switch c.Type = c.element; {
	case len(c.lists) == 0:
		c.NotNull = c.defined == 0 && c.Type.IsInteger()
	case len(c.lists) > 1 || c.element == table.Text:
		c.Type, c.XType, c.asJSON = table.Text, "", true
	default:
		c.Shape = []int{table.Variable}
	}
	f.columns = append(f.columns, c)
	return nil
}

// markNullElements gives an array of integers that can hold nulls a value to stand for them, unless its metadata
// did. Up to 32 bits, the type widens so that no value can be taken for the marker.
func (c *column) markNullElements() {
	if c.IsScalar() || !c.Type.IsInteger() || c.NullMarker != nil || c.defined == c.lists[0] {
		return
	}
	if c.Type < table.Int64 {
		c.Type++
	}
	marker := int64(math.MinInt64) >> (64 - 8*c.Type.Size())
	if c.Type == table.Uint64 {
		marker = -1
	}
	c.element, c.NullMarker = c.Type, &marker
}

// logicalType returns a node's annotation, in the newer form whichever it has.
func logicalType(node *format.SchemaElement) format.LogicalTypeValue {
	if node.LogicalType.Value != nil || !node.ConvertedType.Valid {
		return node.LogicalType.Value
	}
	milli, micro := format.TimeUnit{Value: new(format.MilliSeconds)}, format.TimeUnit{Value: new(format.MicroSeconds)}
	switch converted := node.ConvertedType.V; converted {
	case deprecated.UTF8, deprecated.Enum, deprecated.Json:
		return new(format.StringType)
	case deprecated.Map, deprecated.MapKeyValue:
		return new(format.MapType)
	case deprecated.List:
		return new(format.ListType)
	case deprecated.Decimal:
		return &format.DecimalType{Scale: node.Scale.V, Precision: node.Precision.V}
	case deprecated.Date:
		return new(format.DateType)
	case deprecated.TimeMillis:
		return &format.TimeType{Unit: milli}
	case deprecated.TimeMicros:
		return &format.TimeType{Unit: micro}
	case deprecated.TimestampMillis:
		return &format.TimestampType{Unit: milli}
	case deprecated.TimestampMicros:
		return &format.TimestampType{Unit: micro}
	case deprecated.Uint8, deprecated.Uint16, deprecated.Uint32, deprecated.Uint64:
		return &format.IntType{BitWidth: 8 << (converted - deprecated.Uint8)}
	case deprecated.Int8, deprecated.Int16, deprecated.Int32, deprecated.Int64:
		return &format.IntType{BitWidth: 8 << (converted - deprecated.Int8), IsSigned: true}
	case deprecated.Bson:
		return new(format.BsonType)
	}
	return nil
}
