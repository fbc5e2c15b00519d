package conf

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode/utf8"

	"go.yaml.in/yaml/v4"

	"github.com/skyquery-go/skyquery/internal/lazy"
	"github.com/skyquery-go/skyquery/internal/optiontext"
)

// lineError is a fault at a line of the file.
type lineError struct {
	line int
	err  error
}

func (e *lineError) Error() string { return fmt.Sprintf("line %d: %v", e.line, e.err) }
func (e *lineError) Unwrap() error { return e.err }

// atLine gives an error the line of a node, unless it has that of a node further in.
func atLine(node *yaml.Node, err error) error {
	if _, placed := errors.AsType[*lineError](err); placed || err == nil {
		return err
	}
	return &lineError{node.Line, err}
}

// parseYAML returns the root of the only document, or nil if the file has none.
func parseYAML(content []byte) (*yaml.Node, error) {
	decoder := yaml.NewDecoder(bytes.NewReader(content))
	var root *yaml.Node
	for {
		var document yaml.Node
		switch err := decoder.Decode(&document); {
		case errors.Is(err, io.EOF):
			return root, nil
		case err != nil:
			return nil, explainSyntax(content, err)
		case len(document.Content) == 0 || document.Content[0].Tag == "!!null":
		case root != nil:
			return nil, atLine(&document, errors.New("a second YAML document begins: the configuration must be one"))
		default:
			root = document.Content[0]
		}
	}
}

// explainSyntax names what the parser cannot: the causes that an editor does not show.
func explainSyntax(content []byte, err error) error {
	if isUTF16 := bytes.IndexByte(content, 0) >= 0; isUTF16 {
		return err
	}
	for i, line := range strings.Split(string(content), "\n") {
		switch {
		case !utf8.ValidString(line):
			return &lineError{i + 1, errors.New("the text is not UTF-8: save the file in that encoding")}
		case tabIndentPattern().MatchString(line):
			return fmt.Errorf("%w (line %d is indented with a tab, and YAML needs spaces)", err, i+1)
		case noBreakSpacePattern().MatchString(line):
			return fmt.Errorf("%w (line %d has a no-break space, and YAML needs a plain one)", err, i+1)
		}
	}
	return err
}

var (
	tabIndentPattern    = lazy.Pattern(`^ *\t\s*[^\s#]`)
	noBreakSpacePattern = lazy.Pattern(`^ *(\w+:)?\x{a0}`)
)

func followAlias(node *yaml.Node) *yaml.Node {
	if node != nil && node.Kind == yaml.AliasNode {
		return node.Alias
	}
	return node
}

// eachKey visits the entries of a mapping, and refuses a key that comes twice.
func eachKey(mapping *yaml.Node, visit func(key string, value *yaml.Node) error) error {
	if mapping = followAlias(mapping); mapping == nil || mapping.Tag == "!!null" {
		return nil
	}
	if mapping.Kind != yaml.MappingNode {
		return atLine(mapping, errors.New("expected keys with values, as in `key: value`"))
	}
	lines := map[string]int{}
	for i := 0; i+1 < len(mapping.Content); i += 2 {
		key := mapping.Content[i]
		if line, repeated := lines[key.Value]; repeated {
			return atLine(key, fmt.Errorf("the key %q is already on line %d", key.Value, line))
		}
		lines[key.Value] = key.Line
		if err := visit(key.Value, followAlias(mapping.Content[i+1])); err != nil {
			return atLine(key, err)
		}
	}
	return nil
}

// eachSetting visits a mapping whose values are text. A list stands for its items with commas between, and the
// keys of a group, such as limits, come after its name and a dot.
func eachSetting(mapping *yaml.Node, set func(key, value string) error) error {
	return eachSettingOf("", mapping, set)
}

func eachSettingOf(group string, mapping *yaml.Node, set func(key, value string) error) error {
	return eachKey(mapping, func(key string, value *yaml.Node) error {
		if isGroup := key == "credentials" || key == "limits"; isGroup && group == "" {
			return eachSettingOf(key+".", value, set)
		}
		text, err := plainValue(group+key, value)
		if err != nil {
			return err
		}
		return set(group+key, text)
	})
}

func plainValue(key string, value *yaml.Node) (string, error) {
	items := []*yaml.Node{value}
	if value.Kind == yaml.SequenceNode {
		items = value.Content
	}
	var parts []string
	for _, item := range items {
		if item = followAlias(item); item.Kind != yaml.ScalarNode || item.Tag == "!!null" {
			return "", fmt.Errorf("%s needs a plain value", key)
		}
		parts = append(parts, item.Value)
	}
	expanded, err := optiontext.ExpandEnvironment(strings.Join(parts, ","))
	if err != nil {
		return "", fmt.Errorf("%s: %w", key, err)
	}
	return expanded, nil
}
