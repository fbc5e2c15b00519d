package sqldb

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/skyquery-go/skyquery/internal/adql"
	"github.com/skyquery-go/skyquery/internal/lazy"
)

// listedRelations bounds the names in one message.
const listedRelations = 50

// relation is a table or view.
type relation struct {
	schema, name string
	// visible is set if the name alone means this relation to the database.
	visible bool
	// auxiliary is set for a part of something else, such as a partition. It is read only when named.
	auxiliary bool
}

var plainName = lazy.Pattern(`^[\pL_][\pL\d_]*$`)

// String returns a name by which a user can choose r.
func (r relation) String() string {
	spell := func(name string) string {
		if plainName().MatchString(name) {
			return name
		}
		return adql.Enclose(name, `"`)
	}
	if r.visible {
		return spell(r.name)
	}
	return spell(r.schema) + "." + spell(r.name)
}

// chooseRelation returns the relation that a user means by name. The name is only compared, and never becomes SQL.
func chooseRelation(relations []relation, name string) (relation, error) {
	catalogs := filter(relations, func(r relation) bool { return !r.auxiliary && !r.inTAPSchema() })
	candidates := catalogs
	if name != "" {
		candidates = findRelations(relations, name)
	}
	switch {
	case len(candidates) == 1:
		return candidates[0], nil
	case name == "" && len(catalogs) == 0:
		return relation{}, errors.New("the database has no tables")
	case name == "":
		return relation{}, fmt.Errorf("the database has several tables, so set table to one of: %s", list(catalogs))
	case len(candidates) > 1:
		return relation{}, fmt.Errorf("the table name %q is ambiguous: it fits %s", name, list(candidates))
	case len(catalogs) == 0:
		return relation{}, fmt.Errorf("there is no table %q: the database has no tables", name)
	}
	return relation{}, fmt.Errorf("there is no table %q: the database has %s", name, list(catalogs))
}

// findRelations returns the relations that fit name best. The right letter case counts most, then whether the
// database itself would find the relation by that name.
func findRelations(relations []relation, name string) []relation {
	parts := splitName(name)
	for _, same := range []func(a, b string) bool{func(a, b string) bool { return a == b }, strings.EqualFold} {
		named := func(r relation) bool { return same(r.name, name) || len(parts) == 1 && same(r.name, parts[0]) }
		found := filter(relations, func(r relation) bool {
			return r.visible && named(r) || len(parts) == 2 && same(r.schema, parts[0]) && same(r.name, parts[1])
		})
		if len(found) == 0 {
			found = filter(relations, named)
		}
		if len(found) > 0 {
			return found
		}
	}
	return nil
}

// splitName splits a name at the dots outside double quotes, and takes the quotes away.
func splitName(name string) []string {
	var (
		parts  []string
		part   []byte
		quoted bool
	)
	for i := 0; i < len(name); i++ {
		switch {
		case quoted && strings.HasPrefix(name[i:], `""`):
			part = append(part, '"')
			i++
		case name[i] == '"':
			quoted = !quoted
		case name[i] == '.' && !quoted:
			parts, part = append(parts, string(part)), nil
		default:
			part = append(part, name[i])
		}
	}
	return append(parts, string(part))
}

func filter(relations []relation, keep func(relation) bool) []relation {
	return slices.DeleteFunc(slices.Clone(relations), func(r relation) bool { return !keep(r) })
}

func list(relations []relation) string {
	names := make([]string, len(relations))
	for i, r := range relations {
		names[i] = r.String()
	}
	slices.Sort(names)
	if more := len(names) - listedRelations; more > 0 {
		return fmt.Sprintf("%s and %d more", strings.Join(names[:listedRelations], ", "), more)
	}
	return strings.Join(names, ", ")
}
