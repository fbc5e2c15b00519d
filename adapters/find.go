package adapters

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/skyquery-go/skyquery/internal/suggest"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

// FindColumn returns the position of the column with a name. Letter case matters only where it tells two apart.
func FindColumn(fields []table.Field, name string) (int, error) {
	if i := slices.IndexFunc(fields, func(f table.Field) bool { return f.Name == name }); i >= 0 {
		return i, nil
	}
	switch found := columnsWhere(fields, func(f table.Field) bool { return strings.EqualFold(f.Name, name) }); len(found) {
	case 0:
		return 0, fmt.Errorf("no column %q: %s", name, suggest.Among(name, "columns", names(fields)))
	case 1:
		return found[0], nil
	default:
		return 0, fmt.Errorf("column %q could be any of %s", name, suggest.List(names(table.Select(fields, found))))
	}
}

// FindID returns the position of the column that identifies a row, by its UCD and then by its name.
func FindID(fields []table.Field) (column int, found bool) {
	candidates := bestColumns(fields,
		hasUCD("meta.id;meta.main", "id_main"), hasName("id"), hasName("source_id", "objid", "object_id"))
	if len(candidates) != 1 {
		return 0, false
	}
	return candidates[0], true
}

// axis is how to recognise one coordinate. Each test is tried only if the earlier ones leave it open.
type axis struct {
	setting string
	tests   []columnTest
}

var (
	raAxis = axis{"ra", []columnTest{
		hasUCD("pos.eq.ra;meta.main", "pos_eq_ra_main"),
		hasName("ra", "ra_icrs", "raicrs", "ra_deg", "radeg", "raj2000", "ra_j2000", "ra2000", "alpha_j2000", "s_ra", "coord_ra", "ramean"),
		hasUCD("pos.eq.ra", "pos_eq_ra"),
		hasName("_raj2000", "_ra_icrs", "_ra.icrs", "_ra", "right_ascension", "alphawin_j2000"),
	}}
	decAxis = axis{"dec", []columnTest{
		hasUCD("pos.eq.dec;meta.main", "pos_eq_dec_main"),
		hasName("dec", "de", "decl", "de_icrs", "dec_icrs", "deicrs", "dec_deg", "de_deg", "dedeg", "decdeg", "dej2000", "decj2000",
			"dec_j2000", "de_j2000", "de2000", "dec2000", "delta_j2000", "s_dec", "coord_dec", "decmean"),
		hasUCD("pos.eq.dec", "pos_eq_dec"),
		hasName("_dej2000", "_de_icrs", "_de.icrs", "_de", "declination", "deltawin_j2000"),
	}}
)

// CoordinateSettings overrides what FindCoordinates would work out. Empty parts are left to it.
type CoordinateSettings struct {
	// RA and Dec name the columns.
	RA, Dec string
	// ICRS takes the positions as ICRS whatever frame the catalog declares.
	ICRS bool
}

// FindCoordinates returns the position columns of a catalog. Those that settings does not name are found by UCD,
// then by their usual names. It refuses to guess between equals, and refuses a frame that would need converting.
func FindCoordinates(header table.Header, settings CoordinateSettings) (c Coordinates, err error) {
	if c.RA, c.RAUnit, err = raAxis.find(header, settings.RA, settings.ICRS); err != nil {
		return Coordinates{}, err
	}
	if c.Dec, c.DecUnit, err = decAxis.find(header, settings.Dec, settings.ICRS); err != nil {
		return Coordinates{}, err
	}
	if c.RA == c.Dec {
		return Coordinates{}, fmt.Errorf("ra and dec are the same column, %s", header.Fields[c.RA].Name)
	}
	return c, nil
}

func (a axis) find(header table.Header, name string, isICRS bool) (column int, unit sky.Angle, err error) {
	if name != "" {
		column, err = FindColumn(header.Fields, name)
	} else {
		column, err = a.guess(header.Fields)
	}
	if err != nil {
		return 0, 0, fmt.Errorf("%s: %w", a.setting, err)
	}
	f := header.Fields[column]
	if !f.IsNumber() {
		return 0, 0, fmt.Errorf("%s: column %s holds %s, and positions must be numbers: set %s to a column in decimal degrees",
			a.setting, f.Name, f.TypeName(), a.setting)
	}
	if frame := foreignFrame(f, header.Frame); frame != "" && !isICRS {
		return 0, 0, fmt.Errorf("%s: column %s is in the frame %s, and only ICRS and FK5 J2000 can be matched: "+
			"set ra and dec to other columns, or set frame to icrs if the file is mistaken", a.setting, f.Name, frame)
	}
	unit, known := columnUnit(f.Unit)
	if !known {
		return 0, 0, fmt.Errorf("%s: column %s is in %q, which is not a unit of angle", a.setting, f.Name, f.Unit)
	}
	return column, unit, nil
}

func columnUnit(name string) (sky.Angle, bool) {
	switch strings.ToLower(strings.Trim(name, ` "'[]`)) {
	case "", "-", "--", "---", "none", "null", "decimal degrees", "deg.":
		return sky.Degree, true
	case "h:m:s", "d:m:s":
		return sky.Degree, true // VizieR's way to ask that a number in degrees be shown as sexagesimal
	}
	return sky.ParseUnit(strings.Trim(name, "[]"))
}

func (a axis) guess(fields []table.Field) (int, error) {
	tests := make([]columnTest, len(a.tests))
	for i, test := range a.tests {
		tests[i] = func(f table.Field) bool { return f.IsNumber() && test(f) }
	}
	candidates := bestColumns(fields, tests...)
	if len(candidates) == 0 {
		candidates = bestColumns(fields, a.tests...) // so that the error can name a column of the wrong type
	}
	switch len(candidates) {
	case 0:
		return 0, fmt.Errorf("no column has its UCD or a usual name: set %s to one of %s", a.setting, suggest.List(names(fields)))
	case 1:
		return candidates[0], nil
	}
	return 0, fmt.Errorf("several columns could hold it: set %s to one of %s",
		a.setting, suggest.List(names(table.Select(fields, candidates))))
}

// foreignFrame returns the frame of a position column, unless it is ICRS, or FK5 J2000 which is within
// 0.04 arcseconds of it.
func foreignFrame(f table.Field, tableFrame table.Frame) string {
	name, ucd := strings.ToLower(f.Name), strings.ToLower(f.UCD)
	frame := f.Frame
	if frame.System == "" && !strings.Contains(name, "2000") && !strings.Contains(name, "icrs") {
		frame = tableFrame
	}
	system := strings.TrimPrefix(strings.ToUpper(frame.System), "EQ_")
	equinox, _ := strconv.ParseFloat(strings.TrimLeft(cmp.Or(frame.Equinox, "2000"), "Jj"), 64) // 0 if unreadable
	switch {
	case strings.HasPrefix(ucd, "pos.galactic") || strings.HasPrefix(ucd, "pos_gal") || name == "glon" || name == "glat":
		return "Galactic"
	case strings.HasPrefix(ucd, "pos.ecliptic") || strings.HasPrefix(ucd, "pos_ec_"):
		return "ecliptic"
	case strings.Contains(name, "1950"):
		return "FK4 B1950"
	case system == "" || system == "ICRS" || system == "FK5" && equinox == 2000:
		return ""
	}
	return strings.TrimSpace(frame.System + " " + frame.Equinox)
}

type columnTest func(table.Field) bool

func hasUCD(ucds ...string) columnTest {
	return func(f table.Field) bool {
		return slices.Contains(ucds, strings.ToLower(strings.ReplaceAll(f.UCD, " ", "")))
	}
}

func hasName(names ...string) columnTest {
	return func(f table.Field) bool { return slices.Contains(names, strings.ToLower(f.Name)) }
}

// bestColumns returns the columns that pass the first test that any does, narrowed by each later test that some
// of them pass.
func bestColumns(fields []table.Field, tests ...columnTest) (best []int) {
	for _, test := range tests {
		passing := columnsWhere(fields, test)
		if len(best) > 0 {
			passing = slices.DeleteFunc(passing, func(i int) bool { return !slices.Contains(best, i) })
		}
		if len(passing) > 0 {
			best = passing
		}
	}
	return best
}

func columnsWhere(fields []table.Field, test columnTest) (columns []int) {
	for i, f := range fields {
		if test(f) {
			columns = append(columns, i)
		}
	}
	return columns
}

func names(fields []table.Field) []string {
	list := make([]string, len(fields))
	for i, f := range fields {
		list[i] = f.Name
	}
	return list
}
