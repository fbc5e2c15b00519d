package votable

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/skyquery-go/skyquery/internal/lazy"
	"github.com/skyquery-go/skyquery/table"
)

var datatypeNames = [...]string{
	table.Bool: "boolean", table.Bit: "boolean", table.Uint8: "unsignedByte", table.Int16: "short",
	table.Int32: "int", table.Int64: "long", table.Uint64: "char", table.Float32: "float", table.Float64: "double",
	table.Complex64: "floatComplex", table.Complex128: "doubleComplex", table.Text: "char",
}

// What the schema of VOTable 1.4 allows.
var (
	validUCD  = lazy.Pattern(`^[A-Za-z0-9_.:;\-]*$`)
	validYear = lazy.Pattern(`^([JB]?[0-9]+([.][0-9]*)?)?$`)
	// systemNames gives the schema's name for the lower-case names of VOTable 1.4, VOTable 1.5 and FITS.
	systemNames = map[string]string{
		"": "", "icrs": "ICRS", "eq_fk5": "eq_FK5", "fk5": "eq_FK5", "eq_fk4": "eq_FK4", "fk4": "eq_FK4",
		"ecl_fk5": "ecl_FK5", "ecliptic": "ecl_FK5", "ecl_fk4": "ecl_FK4", "galactic": "galactic",
		"supergalactic": "supergalactic", "super_galactic": "supergalactic", "xy": "xy",
		"barycentric": "barycentric", "geo_app": "geo_app",
	}
)

// outputColumn is a field as it is written.
type outputColumn struct {
	table.Field
	asText   bool
	wide     bool // as unicodeChar
	variable bool
	// flattened is set where an array is declared as one run of characters or plain numbers.
	flattened bool
}

func newOutputColumn(f table.Field, s Serialization) outputColumn {
	count, fixed := f.Elements()
	c := outputColumn{
		Field: f, asText: f.Type == table.Text || f.Type == table.Uint64,
		variable: !fixed || count == 0,
	}
	// astropy refuses a whole document for a text array, and disagrees with STILTS on the binary count of a
	// variable array that is complex or has several axes.
	disputed := s == Binary2 && !fixed && (len(f.Shape) > 1 || f.Type.Part() != f.Type)
	c.flattened = c.asText && !f.IsScalar() || disputed
	// Nothing promises that text is ASCII, and readers disagree on any other byte in a binary char. DALI's
	// timestamps are ASCII, and must be char.
	c.wide = f.Type == table.Text && f.XType != "timestamp" && (f.Unicode || s == Binary2)
	return c
}

func (c *outputColumn) datatype() string {
	if c.wide {
		return "unicodeChar"
	}
	if c.flattened {
		return datatypeNames[c.Type.Part()]
	}
	return datatypeNames[c.Type]
}

func (c *outputColumn) arraysize() string {
	switch count, fixed := c.Elements(); {
	case c.asText || c.flattened || count == 0:
		return "*"
	case count == 1 && fixed && len(c.Shape) <= 1:
		return "" // an arraysize of 1 is deprecated
	}
	axes := make([]string, len(c.Shape))
	for i, axis := range c.Shape {
		if axes[i] = strconv.Itoa(axis); axis == table.Variable {
			axes[i] = "*"
		}
	}
	return strings.Join(axes, "x")
}

// hasNullMarker reports whether VALUES declares a null. Scalars need none: both serialisations have their own.
func (c *outputColumn) hasNullMarker() bool {
	return c.NullMarker != nil && c.Type.IsInteger() && !c.IsScalar() && !c.asText
}

// xtypeIsValid reports whether DALI defines the xtype for such a column, or it has the prefix of a private one.
func (c *outputColumn) xtypeIsValid() bool {
	switch size := c.arraysize(); c.XType {
	case "interval":
		return size == "2" && (c.Type.IsFloat() || c.Type.IsInteger())
	case "point":
		return size == "2" && c.Type.IsFloat()
	case "circle":
		return size == "3" && c.Type.IsFloat()
	case "polygon":
		return len(c.Shape) == 1 && c.Type.IsFloat()
	case "timestamp":
		return c.Type == table.Text
	}
	return c.XType == "" || strings.Contains(c.XType, ":")
}

// field writes a FIELD. Metadata that a valid document cannot hold in their own place go into the description.
func (m *markup) field(index int, c *outputColumn, coosys string) {
	description := c.Description
	note := func(text string) { description = strings.TrimSpace(description + " [" + text + "]") }
	ucd, xtype := strings.ReplaceAll(c.UCD, " ", ""), c.XType
	if !validUCD().MatchString(ucd) {
		note("UCD: " + c.UCD)
		ucd = ""
	}
	if !c.xtypeIsValid() {
		note("xtype: " + xtype)
		xtype = ""
	}
	if coosys == "" && c.Frame != (table.Frame{}) {
		note("frame: " + describeFrame(c.Frame))
	}
	if c.flattened {
		note("array: " + c.TypeName())
	}
	m.tag("FIELD", "name", cmp.Or(c.Name, unnamedColumn(index)), "datatype", c.datatype(), "arraysize", c.arraysize(),
		"unit", c.Unit, "ucd", ucd, "utype", c.UType, "xtype", xtype, "ref", coosys)
	if description == "" && !c.hasNullMarker() {
		m.raw("/>\n")
		return
	}
	m.raw(">\n")
	m.description(description)
	if c.hasNullMarker() {
		m.tag("VALUES", "null", strconv.FormatInt(*c.NullMarker, 10))
		m.raw("/>\n")
	}
	m.raw("</FIELD>\n")
}

func describeFrame(f table.Frame) string {
	parts := []string{f.System, "", ""}
	if f.Equinox != "" {
		parts[1] = "equinox " + f.Equinox
	}
	if f.Epoch != "" {
		parts[2] = "epoch " + f.Epoch
	}
	return strings.Join(slices.DeleteFunc(parts, func(part string) bool { return part == "" }), ", ")
}

// schemaFrame returns a frame in the schema's words, if it has words for it.
func schemaFrame(f table.Frame) (_ table.Frame, ok bool) {
	f.System, ok = systemNames[strings.ToLower(f.System)]
	f.Equinox, f.Epoch = strings.ToUpper(f.Equinox), strings.ToUpper(f.Epoch)
	return f, ok && f != (table.Frame{}) && validYear().MatchString(f.Equinox) && validYear().MatchString(f.Epoch)
}

// coordinateSystems writes a COOSYS for each frame that can have one, and returns their IDs.
func (m *markup) coordinateSystems(header table.Header) map[table.Frame]string {
	if _, ok := schemaFrame(header.Frame); !ok && header.Frame != (table.Frame{}) {
		m.info("frame", describeFrame(header.Frame), "")
	}
	frames := []table.Frame{header.Frame}
	for _, field := range header.Fields {
		frames = append(frames, field.Frame)
	}
	ids := map[table.Frame]string{}
	for _, frame := range frames {
		if f, ok := schemaFrame(frame); ok && ids[frame] == "" {
			ids[frame] = "coosys-" + strconv.Itoa(len(ids)+1)
			m.tag("COOSYS", "ID", ids[frame], "system", f.System, "equinox", f.Equinox, "epoch", f.Epoch)
			m.raw("/>\n")
		}
	}
	return ids
}
