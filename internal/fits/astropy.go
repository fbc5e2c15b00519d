package fits

import (
	"cmp"
	"slices"
	"strings"

	"go.yaml.in/yaml/v4"

	"github.com/skyquery-go/skyquery/table"
)

// applyAstropyMetadata fills in the descriptions and UCDs that astropy keeps as YAML in COMMENT cards. They are
// only comments, so YAML that does not parse is passed over.
func applyAstropyMetadata(fields []table.Field, comments []string) {
	begin := slices.Index(comments, "--BEGIN-ASTROPY-SERIALIZED-COLUMNS--")
	end := slices.Index(comments, "--END-ASTROPY-SERIALIZED-COLUMNS--")
	if begin < 0 || end < begin {
		return
	}
	const lineWidth = 70 // a longer line is cut here and marked with a backslash
	var text strings.Builder
	for _, line := range comments[begin+1 : end] {
		if len(line) > lineWidth {
			text.WriteString(line[:lineWidth])
		} else {
			text.WriteString(line + "\n")
		}
	}
	var document struct {
		Datatype []struct {
			Name, Description string
			Meta              yaml.Node
		}
	}
	if yaml.Unmarshal([]byte(text.String()), &document) != nil {
		return
	}
	for _, described := range document.Datatype {
		if i := slices.IndexFunc(fields, func(f table.Field) bool { return f.Name == described.Name }); i >= 0 {
			fields[i].Description = cmp.Or(fields[i].Description, described.Description)
			fields[i].UCD = cmp.Or(fields[i].UCD, metaValue(&described.Meta, "ucd"))
		}
	}
}

// metaValue looks a key up in a mapping, or in the list of one-key mappings that stands for an ordered one.
func metaValue(meta *yaml.Node, key string) string {
	for i, node := range meta.Content {
		if meta.Kind == yaml.SequenceNode {
			if value := metaValue(node, key); value != "" {
				return value
			}
		} else if i%2 == 1 && meta.Content[i-1].Value == key {
			return node.Value
		}
	}
	return ""
}
