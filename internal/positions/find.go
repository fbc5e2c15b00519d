// Package positions finds the columns in which a catalog keeps its positions, and reads them however they are written:
// as numbers in any unit, as sexagesimal text, in split columns or in one, and in any frame.
package positions

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/skyquery-go/skyquery/internal/columns"
	"github.com/skyquery-go/skyquery/internal/frames"
	"github.com/skyquery-go/skyquery/internal/suggest"
	"github.com/skyquery-go/skyquery/table"
)

// Find works out how a table keeps its positions. ra, dec and frame are the user's settings, and each may be empty.
//
// Columns are found by UCD, then by name: equatorial ones first, then Galactic, ecliptic, and one that holds both
// coordinates. It refuses to guess between equals, and to take the two from different pairs of columns.
func Find(header table.Header, ra, dec, frame string) (*Layout, error) {
	f := finder{Header: header, splits: findSplits(header.Fields)}
	f.seen = joined(header.Fields, f.splits)
	if frame != "" {
		set, err := frames.Parse(frame)
		if err != nil {
			return nil, fmt.Errorf("frame: %w", err)
		}
		f.frame = &set
	}
	lon, lat, err := f.findColumns(ra, dec)
	if err != nil {
		return nil, err
	}
	return f.layout(lon, lat)
}

type finder struct {
	table.Header
	splits []split
	// seen is the fields with each split coordinate as one.
	seen []table.Field
	// frame is nil unless the user set one.
	frame *frames.Frame
}

var errNoColumn = errors.New("no column has its UCD or a usual name")

// systems returns those in which to look, in order. A frame that is set rules out the columns of another system,
// except that people do call any coordinates ra and dec.
func (f *finder) systems() []system {
	switch {
	case f.frame == nil:
		return []system{equatorial, galactic, ecliptic}
	case f.frame.IsEquatorial():
		return []system{equatorial}
	case f.frame.String() == "Galactic":
		return []system{galactic, equatorial}
	}
	return []system{ecliptic, equatorial}
}

func (f *finder) findColumns(ra, dec string) (lon, lat []int, err error) {
	var firstErr error
	for _, s := range f.systems() {
		// Half of an equatorial pair, or a column that was set, shows what is meant: another system must not stand in.
		if lon, lat, err = f.findPair(s, ra, dec); !errors.Is(err, errNoColumn) || ra+dec != "" || s.frame == "" && f.hasEither(s) {
			return lon, lat, err
		}
		firstErr = cmp.Or(firstErr, err)
	}
	switch both := columns.Best(f.Fields, pairTests()...); len(both) {
	case 0:
		return nil, nil, firstErr
	case 1:
		return both, both, nil
	default:
		return nil, nil, fmt.Errorf("several columns could hold the positions: set both ra and dec to one of %s", f.list(both))
	}
}

func (f *finder) hasEither(s system) bool {
	return slices.ContainsFunc(f.seen, func(field table.Field) bool {
		return s.lon.isUsual(field) || s.lat.isUsual(field) && !strings.EqualFold(field.Name, "de")
	})
}

func (f *finder) findPair(s system, raSetting, decSetting string) (lon, lat []int, err error) {
	lon, lonErr := f.find(s.lon, raSetting)
	lat, latErr := f.find(s.lat, decSetting)
	var latsLikeLon, lonsLikeLat []int
	if lonErr == nil {
		latsLikeLon = s.lat.namesakes(f.seen, s.lon, f.leader(lon))
	}
	if latErr == nil {
		lonsLikeLat = s.lon.namesakes(f.seen, s.lat, f.leader(lat))
	}
	switch err = cmp.Or(lonErr, latErr); {
	case raSetting != "" && decSetting != "":
	case raSetting != "" && len(latsLikeLon) == 1:
		return lon, f.parts(latsLikeLon[0]), nil
	case decSetting != "" && len(lonsLikeLat) == 1:
		return f.parts(lonsLikeLat[0]), lat, nil
	case err == nil && !slices.Equal(lon, lat) && !slices.Contains(latsLikeLon, f.leader(lat)) && len(latsLikeLon)+len(lonsLikeLat) > 0:
		err = fmt.Errorf("%s and %s seem to be of different positions: set both ra and dec, among %s", f.name(lon), f.name(lat),
			f.list(slices.Concat([]int{f.leader(lon)}, latsLikeLon, lonsLikeLat, []int{f.leader(lat)})))
	}
	return lon, lat, err
}

func (f *finder) find(a axis, setting string) (found []int, err error) {
	if setting != "" {
		found, err = f.named(setting)
	} else {
		found, err = f.guess(a)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", a.setting, err)
	}
	return found, nil
}

func (f *finder) named(setting string) (found []int, err error) {
	column, err := columns.Find(f.Fields, setting)
	if err == nil && len(f.parts(column)) > 1 {
		return nil, fmt.Errorf("%s holds only a part of the coordinate: list all the parts, as in %s", setting, f.name(f.parts(column)))
	}
	if err == nil || !strings.Contains(setting, ",") {
		return []int{column}, err
	}
	for name := range strings.SplitSeq(setting, ",") {
		if column, err = columns.Find(f.Fields, strings.TrimSpace(name)); err != nil {
			return nil, err
		}
		found = append(found, column)
	}
	return found, nil
}

func (f *finder) guess(a axis) ([]int, error) {
	wanted := *cmp.Or(f.frame, &frames.Frame{})
	candidates := columns.Best(f.seen, a.tests(func(field table.Field) bool {
		if !field.IsNumber() {
			return false
		}
		frame, err := frameOf(field, f.Frame)
		return err == nil && frame == wanted
	})...)
	if numbers := slices.DeleteFunc(slices.Clone(candidates), func(c int) bool { return !f.seen[c].IsNumber() }); len(numbers) > 0 {
		candidates = numbers
	}
	switch len(candidates) {
	case 0:
		return nil, fmt.Errorf("%w: set %s to one of %s", errNoColumn, a.setting, suggest.List(columns.Names(f.Fields)))
	case 1:
		return f.parts(candidates[0]), nil
	}
	return nil, fmt.Errorf("several columns could hold it: set %s to one of %s", a.setting, f.list(candidates))
}

// parts returns the columns of the coordinate that a column of seen stands for.
func (f *finder) parts(column int) []int {
	for _, s := range f.splits {
		if s.parts[wholePart] == column {
			return s.columns()
		}
	}
	return []int{column}
}

// leader returns the column of seen that stands for a coordinate.
func (f *finder) leader(parts []int) int {
	return parts[max(0, slices.IndexFunc(parts, func(column int) bool { return f.seen[column].Type != 0 }))]
}

// name returns a coordinate as its setting would spell it.
func (f *finder) name(parts []int) string {
	return strings.Join(columns.Names(table.Select(f.Fields, parts)), ",")
}

func (f *finder) list(candidates []int) string {
	names := make([]string, len(candidates))
	for i, column := range candidates {
		names[i] = f.name(f.parts(column))
	}
	return suggest.List(names)
}
