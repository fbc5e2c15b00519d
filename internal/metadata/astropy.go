package metadata

import (
	"cmp"
	"math"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v4"

	"github.com/skyquery-go/skyquery/table"
)

// maxYAMLBytes bounds the memory for the tree, which takes some 50 times its text.
const maxYAMLBytes = 8 << 20

// Astropy is what astropy says of a table that it wrote as FITS or Parquet.
type Astropy struct {
	// Header has fields without types.
	Header table.Header
	// Masks gives, for a column whose nulls are marked in another, the name of that one.
	Masks map[string]string
}

// ParseAstropy reads astropy's YAML. The table is whole without it, so what does not parse is passed over.
func ParseAstropy(text string) (a Astropy) {
	var document yaml.Node
	if text == "" || len(text) > maxYAMLBytes || yaml.Unmarshal([]byte(text), &document) != nil || len(document.Content) == 0 {
		return a
	}
	root := document.Content[0]
	a.Masks = map[string]string{}
	frames := map[string]table.Frame{}
	serialized := find(root, "meta", "__serialized_columns__").Content
	for i := 1; i < len(serialized); i += 2 {
		object := serialized[i]
		if mask := find(object, "mask", "name").Value; mask != "" {
			a.Masks[cmp.Or(find(object, "data", "name").Value, find(object, "value", "name").Value)] = mask
		}
		if system := find(object, "frame").Value; strings.HasSuffix(find(object, "__class__").Value, "SkyCoord") {
			for _, axis := range []string{"ra", "dec", "l", "b", "lon", "lat"} {
				frames[serialized[i-1].Value+"."+axis] = table.Frame{System: system, Equinox: equinox(find(object, "equinox"))}
			}
		}
	}
	for _, column := range find(root, "datatype").Content {
		name := find(column, "name").Value
		a.Header.Fields = append(a.Header.Fields, table.Field{
			Name: name, Unit: find(column, "unit").Value, Description: find(column, "description").Value,
			UCD: find(column, "meta", "ucd").Value, Frame: frames[name],
		})
	}
	return a
}

// equinox returns the year of a serialised Time, which astropy keeps as a Julian date in two parts.
func equinox(time *yaml.Node) string {
	var first, second float64
	if find(time, "jd1").Decode(&first) != nil || find(time, "jd2").Decode(&second) != nil || first == 0 {
		return ""
	}
	if strings.HasPrefix(find(time, "format").Value, "byear") {
		return year("B", 1900+(first+second-2415020.31352)/365.242198781)
	}
	return year("J", 2000+(first+second-2451545)/365.25)
}

func year(prefix string, value float64) string {
	return prefix + strconv.FormatFloat(math.Round(value*1000)/1000, 'f', -1, 64)
}

// find follows keys through mappings, and through the lists of one-key mappings that stand for ordered ones. It
// returns an empty node if there is none.
func find(node *yaml.Node, keys ...string) *yaml.Node {
	if node.Kind == yaml.AliasNode && node.Alias != nil {
		node = node.Alias
	}
	if len(keys) == 0 {
		return node
	}
	for i, child := range node.Content {
		if node.Kind == yaml.SequenceNode && child.Kind == yaml.MappingNode && len(child.Content) == 2 && child.Content[0].Value == keys[0] {
			return find(child.Content[1], keys[1:]...)
		}
		if node.Kind == yaml.MappingNode && i%2 == 1 && node.Content[i-1].Value == keys[0] {
			return find(child, keys[1:]...)
		}
	}
	return new(yaml.Node)
}
