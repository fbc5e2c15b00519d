package votable

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/beevik/etree"

	"github.com/skyquery-go/skyquery/table"
)

// definition returns the TABLE that holds the FIELDs of t, which may borrow them from an earlier one.
func (d *document) definition(t *etree.Element) (*etree.Element, error) {
	for range maxNesting {
		ref := attribute(t, "ref")
		if ref == "" || t.SelectElement("FIELD") != nil {
			return t, nil
		}
		if t = d.ids[ref]; t == nil || t.Tag != "TABLE" {
			return nil, fmt.Errorf("the table takes its columns from %q, which is not an earlier TABLE", ref)
		}
	}
	return nil, fmt.Errorf("the table's columns lie behind more than %d references", maxNesting)
}

// infos returns the INFOs that apply to a table, apart from those named like a status.
func (d *document) infos(t *etree.Element) []table.Info {
	var infos []table.Info
	for _, e := range descendants(d.root, "INFO") {
		if !isNamed(e, queryStatus) && !isNamed(e, "Error") && appliesTo(e, t) {
			infos = append(infos, table.Info{
				Name:  cmp.Or(attribute(e, "name"), attribute(e, "ID")),
				Value: cmp.Or(e.SelectAttrValue("value", ""), prose(e)),
			})
		}
	}
	return infos
}

func frameOf(coosys *etree.Element) table.Frame {
	return table.Frame{
		System:  attribute(coosys, "system"),
		Equinox: attribute(coosys, "equinox"),
		Epoch:   attribute(coosys, "epoch"),
	}
}

// fieldFrames returns the coordinate system of each FIELD of a TABLE, named directly or by way of a GROUP.
func (d *document) fieldFrames(definition *etree.Element) []table.Frame {
	target := func(e *etree.Element) *etree.Element { return d.ids[attribute(e, "ref")] }
	groups := map[*etree.Element]*etree.Element{}
	for _, member := range descendants(definition, "FIELDref") {
		if named := target(member.Parent()); named != nil && named.Tag == "COOSYS" {
			groups[target(member)] = member.Parent()
		}
	}
	fields := definition.SelectElements("FIELD")
	frames := make([]table.Frame, len(fields))
	for i, field := range fields {
		named := cmp.Or(target(field), groups[field])
		if named != nil && named.Tag == "GROUP" {
			named = target(named)
		}
		if named != nil && named.Tag == "COOSYS" {
			frames[i] = frameOf(named)
		}
	}
	return frames
}

// defaultFrame returns the one coordinate system declared around a table, if nothing refers to it. One that is
// referred to says nothing about the other columns.
func (d *document) defaultFrame(t *etree.Element) table.Frame {
	systems := slices.DeleteFunc(descendants(d.root, "COOSYS"), func(e *etree.Element) bool { return !appliesTo(e, t) })
	if len(systems) != 1 {
		return table.Frame{}
	}
	for _, e := range descendants(d.root, "FIELD", "GROUP") {
		if d.ids[attribute(e, "ref")] == systems[0] {
			return table.Frame{}
		}
	}
	return frameOf(systems[0])
}
