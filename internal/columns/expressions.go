package columns

import "strings"

// SplitExpressions cuts a list of columns or ADQL expressions at the commas that lie outside parentheses and quotes,
// and trims the items.
func SplitExpressions(list string) (items []string) {
	var (
		start, depth int
		quote        rune
	)
	for i, r := range list {
		switch {
		case quote != 0:
			if r == quote {
				quote = 0
			}
		case r == '"' || r == '\'':
			quote = r
		case r == '(':
			depth++
		case r == ')':
			depth--
		case r == ',' && depth == 0:
			items, start = append(items, strings.TrimSpace(list[start:i])), i+1
		}
	}
	return append(items, strings.TrimSpace(list[start:]))
}
