package astropymeta

import (
	"iter"
	"strings"

	"go.yaml.in/yaml/v4"
)

// node is a part of a YAML document, or nothing. Aliases are followed only when asked for and never expanded, so a
// small document cannot grow large.
type node struct{ yaml *yaml.Node }

func resolve(n *yaml.Node) node {
	if n.Kind == yaml.AliasNode {
		return node{n.Alias}
	}
	return node{n}
}

// items returns the elements of a list.
func (n node) items() (items []node) {
	if n.yaml != nil && n.yaml.Kind == yaml.SequenceNode {
		for _, item := range n.yaml.Content {
			items = append(items, resolve(item))
		}
	}
	return items
}

// entries visits a mapping, or the list of one-key mappings that stands for an ordered one.
func (n node) entries() iter.Seq2[string, node] {
	const most = 1 << 17 // aliases could make a list of mappings far longer than the document
	return func(yield func(string, node) bool) {
		count := 0
		for _, mapping := range append(n.items(), n) {
			for i := 1; mapping.yaml != nil && mapping.yaml.Kind == yaml.MappingNode && i < len(mapping.yaml.Content); i += 2 {
				if count++; count > most || !yield(mapping.yaml.Content[i-1].Value, resolve(mapping.yaml.Content[i])) {
					return
				}
			}
		}
	}
}

// get looks a key up, in any letter case.
func (n node) get(key string) node {
	for name, value := range n.entries() {
		if strings.EqualFold(name, key) {
			return value
		}
	}
	return node{}
}

// text returns a scalar, and nothing for anything else.
func (n node) text() string {
	if n.yaml == nil || n.yaml.Kind != yaml.ScalarNode || n.yaml.Tag == "!!null" {
		return ""
	}
	return strings.TrimSpace(n.yaml.Value)
}
