package positions

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/skyquery-go/skyquery/internal/frames"
	"github.com/skyquery-go/skyquery/internal/lazy"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

// layout works out the frame and the units of the columns that were found.
func (f *finder) layout(lon, lat []int) (_ *Layout, err error) {
	l := &Layout{fields: f.Fields, paired: slices.Equal(lon, lat)}
	lonField, latField := f.Fields[f.leader(lon)], f.Fields[f.leader(lat)]
	switch {
	case l.paired && (len(lon) > 1 || !isText(lonField) && !isPoint(lonField)):
		return nil, fmt.Errorf("ra and dec are the same column, %s", f.name(lon))
	case equatorial.lon.isDeclared(latField) && equatorial.lat.isDeclared(lonField):
		return nil, errors.New("ra and dec are set the wrong way round, as their UCDs show")
	}
	if l.Frame, err = f.frameOfPair(lonField, latField); err != nil {
		return nil, err
	}
	if year := l.Frame.Equinox(); f.frame == nil && (math.Mod(year, 5) != 0 || year > 2000) {
		l.Warnings = append(l.Warnings, fmt.Sprintf("the positions are precessed from the declared equinox %v: "+
			"if that is really the date of observation, set frame to icrs", year))
	}
	l.Epoch = cmp.Or(lonField.Frame.Epoch, f.Frame.Epoch)
	if l.Lon, err = l.coordinate(lon, l.Frame.IsEquatorial()); err != nil {
		return nil, fmt.Errorf("ra: %w", err)
	}
	if l.Lat, err = l.coordinate(lat, false); err != nil {
		return nil, fmt.Errorf("dec: %w", err)
	}
	return l, nil
}

func (f *finder) frameOfPair(lon, lat table.Field) (frames.Frame, error) {
	if f.frame != nil {
		return *f.frame, nil
	}
	lonFrame, lonErr := frameOf(lon, f.Frame)
	// A declination often leaves the frame to its right ascension.
	latFrame, latErr := frameOf(lat, cmp.Or(lon.Frame, f.Frame))
	if err := cmp.Or(lonErr, latErr); err != nil {
		return frames.Frame{}, fmt.Errorf("columns %s and %s: %w; set ra and dec to other columns, or set frame", lon.Name, lat.Name, err)
	}
	if lonFrame.String() != latFrame.String() {
		return frames.Frame{}, fmt.Errorf("%s is in the frame %v and %s in %v: set both ra and dec, or set frame", lon.Name, lonFrame, lat.Name, latFrame)
	}
	return lonFrame, nil
}

var equinoxInName = lazy.Pattern(`(?:^|\D)([bj]?(?:1855|1875|1900|1950|1975))(?:\D|$)`)

// equinoxAsUnit is what people write below RA and Dec, in the line of the other columns' units.
var equinoxAsUnit = lazy.Pattern(`(?i)^(j?2000|b?1950|b?1900)(\.0)?$`)

// frameOf returns the frame of a column. What its UCD or name says comes before what is declared, since writers
// attach one frame to all the positions of a table.
func frameOf(f table.Field, tableFrame table.Frame) (frames.Frame, error) {
	if match := simbadName().FindStringSubmatch(f.Name); match != nil {
		return frames.Declared(table.Frame{System: match[1], Epoch: match[2], Equinox: match[3]})
	}
	name, declared := strings.ToLower(f.Name), cmp.Or(f.Frame, tableFrame)
	if equinoxAsUnit().MatchString(f.Unit) {
		name += " " + strings.ToLower(f.Unit)
	}
	if f.Frame.System == "" {
		declared.System, declared.Equinox = tableFrame.System, cmp.Or(f.Frame.Equinox, tableFrame.Equinox)
	}
	for _, s := range []system{galactic, ecliptic} {
		isEquatorial := equatorial.lon.isDeclared(f) || equatorial.lat.isDeclared(f)
		if !isEquatorial && (s.lon.recognises(f) || s.lat.recognises(f)) && !strings.Contains(strings.ToLower(declared.System), s.frame[:3]) {
			return frames.Parse(s.frame)
		}
	}
	switch equinox := equinoxInName().FindStringSubmatch(name); {
	case equinox != nil && !strings.Contains(declared.Equinox, strings.TrimLeft(equinox[1], "bj")):
		return frames.Declared(table.Frame{Equinox: equinox[1], Epoch: f.Frame.Epoch})
	case f.Frame.System == "" && (strings.Contains(name, "2000") || strings.Contains(name, "icrs")):
		return frames.Frame{}, nil
	case f.Frame.System == "" && strings.Contains(name, "fk4"):
		return frames.Parse("fk4")
	}
	return frames.Declared(declared)
}

// coordinate describes one axis. mayBeHours is set for a right ascension.
func (l *Layout) coordinate(parts []int, mayBeHours bool) (Coordinate, error) {
	c := Coordinate{Columns: parts, Unit: sky.Degree, sexagesimalUnit: sky.Degree}
	first := l.fields[parts[0]]
	c.signed = len(parts) == partCount || len(parts) == partCount-1 && isText(first) && isSignName(first.Name)
	if len(parts) > partCount {
		return c, fmt.Errorf("%d columns are too many for a sign, degrees or hours, minutes and seconds", len(parts))
	}
	for _, column := range parts {
		if f := l.fields[column]; !canHoldAngle(f) && !l.paired {
			return c, fmt.Errorf("column %s holds %s, which is neither a number nor text", f.Name, f.TypeName())
		}
	}
	whole := l.fields[c.numbers()[0]]
	unit, err := unitOf(whole)
	isNumber := len(parts) == 1 && !isText(whole)
	switch {
	case err != nil:
		return c, err
	case unit == hms && isNumber:
		return c, fmt.Errorf("column %s is in %q, which is not a unit of angle that a number can have: it may hold hours or degrees", whole.Name, cmp.Or(whole.Unit, "h:m:s"))
	case (unit == hms || unit == sky.Hour) && !mayBeHours && l.paired:
	case unit == hms:
		c.Unit, c.sexagesimalUnit = sky.Hour, sky.Hour
	case unit == 0 && mayBeHours:
		c.sexagesimalUnit = sky.Hour
	case unit != 0:
		c.Unit, c.sexagesimalUnit = unit, unit
	}
	if isText(whole) && len(parts) == 1 && mayBeHours && unit == sky.Degree {
		l.Warnings = append(l.Warnings, fmt.Sprintf("%s is text that is declared to be in degrees, so 12:30:00 is read as 12.5 degrees and not as hours", whole.Name))
	}
	if len(parts) > 1 && !c.signed && !mayBeHours && whole.Type.IsInteger() {
		l.Warnings = append(l.Warnings, fmt.Sprintf("%s holds integers and has no column for the sign, so -00 cannot be told from +00: "+
			"within a degree of the equator, a row is taken to be north of it unless its minutes or seconds are negative", whole.Name))
	}
	return c, nil
}

func isSignName(name string) bool {
	name = strings.ToLower(name)
	return strings.ContainsAny(name, "+-±") || strings.HasSuffix(name, "_") || strings.Contains(name, "sign") || strings.Contains(name, "sgn")
}

// hms stands for the unit "h:m:s", which says how text is written and nothing about a number.
const hms sky.Angle = -1

// unitOf returns the unit that a column declares or that its name tells, or else 0.
func unitOf(f table.Field) (sky.Angle, error) {
	declared := strings.Trim(f.Unit, ` "'[]`)
	if equinoxAsUnit().MatchString(declared) {
		declared = ""
	}
	switch strings.ToLower(declared) {
	case "", "-", "--", "---", "none", "null":
		return unitInName(f), nil
	case "decimal degrees", "deg.", "d", "dd", "d:m:s", "dms", "dd:mm:ss", "d:m":
		return sky.Degree, nil
	case "h:m:s", "hms", "hh:mm:ss", "h:m":
		return hms, nil
	}
	if unit, known := sky.ParseUnit(declared); known {
		return unit, nil
	}
	if isText(f) {
		return 0, nil // such as "sexagesimal", or a format
	}
	return 0, fmt.Errorf("column %s is in %q, which is not a unit of angle", f.Name, f.Unit)
}

var unitSuffix = sync.OnceValue(func() *regexp.Regexp {
	const (
		axis  = `(?:ra|rightascension|alpha|α|decl?|de|declination|delta|δ|[ge]l(?:ong?|at)|(?:gal|ecl?)(?:long?|lat|[lb])|[lb])`
		aside = `(?:[jb]?\d{4,5}|j|icrs|fk[45]|decimal|in|win|str(?:ing)?)*`
	)
	return regexp.MustCompile(`^` + axis + aside + `(?:(rad(?:ians?)?)|(h|hh|h(?:ou)?rs?)|(d|deg(?:rees?)?)|(hh?mm?ss?s*))` + aside + `$`)
})

func unitInName(f table.Field) sky.Angle {
	match := unitSuffix().FindStringSubmatch(strings.Join(unqualified(wordsOf(f.Name)), ""))
	if f.XType == "hms" {
		return hms
	}
	if match == nil {
		return 0
	}
	return []sky.Angle{sky.Radian, sky.Hour, sky.Degree, hms}[slices.IndexFunc(match[1:], func(s string) bool { return s != "" })]
}
