package adapters

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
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
	words   []string // by which a name says that it is this axis
	tests   []columnTest
}

var (
	raAxis = axis{"ra", []string{"ra", "alpha"}, []columnTest{
		hasUCD("pos.eq.ra;meta.main", "pos_eq_ra_main"),
		hasName("ra", "ra_icrs", "raicrs", "ra_deg", "radeg", "raj2000", "ra_j2000", "ra2000", "alpha_j2000", "s_ra", "coord_ra", "ramean"),
		hasUCD("pos.eq.ra", "pos_eq_ra"),
		hasName("_raj2000", "_ra_icrs", "_ra.icrs", "_ra", "right_ascension", "alphawin_j2000"),
	}}
	decAxis = axis{"dec", []string{"decl", "dec", "de", "delta"}, []columnTest{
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
// then by their usual names. It refuses to guess between equals, to take the two from different pairs of columns,
// and to read a frame that would need converting.
func FindCoordinates(header table.Header, settings CoordinateSettings) (c Coordinates, err error) {
	if c.RA, c.Dec, err = findPair(header.Fields, settings); err != nil {
		return Coordinates{}, err
	}
	if c.RA == c.Dec {
		return Coordinates{}, fmt.Errorf("ra and dec are the same column, %s", header.Fields[c.RA].Name)
	}
	if raAxis.isDeclared(header.Fields[c.Dec]) && decAxis.isDeclared(header.Fields[c.RA]) {
		return Coordinates{}, errors.New("ra and dec are set the wrong way round, as their UCDs show")
	}
	if c.RAUnit, err = raAxis.unit(header, c.RA, settings.ICRS); err != nil {
		return Coordinates{}, err
	}
	if c.DecUnit, err = decAxis.unit(header, c.Dec, settings.ICRS); err != nil {
		return Coordinates{}, err
	}
	return c, nil
}

func findPair(fields []table.Field, settings CoordinateSettings) (ra, dec int, err error) {
	ra, raErr := raAxis.find(fields, settings.RA)
	dec, decErr := decAxis.find(fields, settings.Dec)
	var decsLikeRA, rasLikeDec []int
	if raErr == nil {
		decsLikeRA = decAxis.namesakes(fields, raAxis, ra)
	}
	if decErr == nil {
		rasLikeDec = raAxis.namesakes(fields, decAxis, dec)
	}
	switch err = cmp.Or(raErr, decErr); {
	case settings.RA != "" && settings.Dec != "":
	case settings.RA != "" && len(decsLikeRA) == 1:
		return ra, decsLikeRA[0], nil
	case settings.Dec != "" && len(rasLikeDec) == 1:
		return rasLikeDec[0], dec, nil
	case err == nil && ra != dec && !slices.Contains(decsLikeRA, dec) && len(decsLikeRA)+len(rasLikeDec) > 0:
		err = fmt.Errorf("%s and %s seem to be of different positions: set both ra and dec, among %s", fields[ra].Name, fields[dec].Name,
			suggest.List(names(table.Select(fields, slices.Concat([]int{ra}, decsLikeRA, rasLikeDec, []int{dec})))))
	}
	return ra, dec, err
}

func (a axis) find(fields []table.Field, name string) (column int, err error) {
	if name != "" {
		column, err = FindColumn(fields, name)
	} else {
		column, err = a.guess(fields)
	}
	if err != nil {
		return 0, fmt.Errorf("%s: %w", a.setting, err)
	}
	return column, nil
}

func (a axis) isDeclared(f table.Field) bool {
	return strings.HasPrefix(strings.ReplaceAll(strings.ToLower(f.UCD), "_", "."), "pos.eq."+a.setting)
}

// unit returns the unit of a position column, or why it cannot be one.
func (a axis) unit(header table.Header, column int, isICRS bool) (sky.Angle, error) {
	f := header.Fields[column]
	if !f.IsNumber() {
		return 0, fmt.Errorf("%s: column %s holds %s, and positions must be numbers: set %s to a column in decimal degrees",
			a.setting, f.Name, f.TypeName(), a.setting)
	}
	if frame := foreignFrame(f, header.Frame); frame != "" && !isICRS {
		return 0, fmt.Errorf("%s: column %s is in the frame %s, and only ICRS and FK5 J2000 can be matched: "+
			"set ra and dec to other columns, or set frame to icrs if the file is mistaken", a.setting, f.Name, frame)
	}
	unit, known := columnUnit(f.Unit)
	if !known {
		return 0, fmt.Errorf("%s: column %s is in %q, which is not a unit of angle that a number can have", a.setting, f.Name, f.Unit)
	}
	return unit, nil
}

func columnUnit(name string) (sky.Angle, bool) {
	switch strings.ToLower(strings.Trim(name, ` "'[]`)) {
	case "", "-", "--", "---", "none", "null", "decimal degrees", "deg.", "d:m:s": // a number in h:m:s may be hours or degrees
		return sky.Degree, true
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

var oldEquinox = regexp.MustCompile("1855|1875|1900|1950|1975")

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
	case oldEquinox.MatchString(name):
		return "FK4 B" + oldEquinox.FindString(name)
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
