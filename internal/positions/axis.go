package positions

import (
	"slices"
	"strings"
	"unicode"

	"github.com/skyquery-go/skyquery/internal/columns"
	"github.com/skyquery-go/skyquery/internal/lazy"
	"github.com/skyquery-go/skyquery/table"
)

// axis is how to recognise one coordinate.
type axis struct {
	setting string
	// words are those by which a name says that it is this axis.
	words []string
	// ucds are the word of UCD1+ and that of UCD1.
	ucds [2]string
	// usual names say as much as a UCD does.
	usual []string
	// computed are the names under which VizieR adds ICRS degrees, the best first.
	computed []string
}

// system is a pair of axes. Its frame is empty where each column has its own.
type system struct {
	frame    string
	lon, lat axis
}

var (
	equatorial = system{"",
		axis{
			"ra", []string{"ra", "alpha", "α", "rightascension"}, [2]string{"pos.eq.ra", "pos_eq_ra"},
			[]string{"ra", "ra_icrs", "raicrs", "ra_deg", "radeg", "raj2000", "ra_j2000", "ra2000", "alpha_j2000", "s_ra", "coord_ra", "ramean", "rajd"},
			[]string{"_raj2000", "_ra_icrs", "_ra.icrs", "_ra"},
		},
		axis{
			"dec", []string{"decl", "dec", "de", "delta", "δ", "declination"}, [2]string{"pos.eq.dec", "pos_eq_dec"},
			[]string{
				"dec", "de", "decl", "de_icrs", "dec_icrs", "deicrs", "dec_deg", "de_deg", "dedeg", "decdeg", "dej2000", "decj2000",
				"dec_j2000", "de_j2000", "de2000", "dec2000", "delta_j2000", "s_dec", "coord_dec", "decmean", "decjd",
			},
			[]string{"_dej2000", "_de_icrs", "_de.icrs", "_de"},
		},
	}
	galactic = system{"galactic",
		axis{"ra", []string{"glon", "glong", "gallon", "gallong"}, [2]string{"pos.galactic.lon", "pos_gal_lon"}, []string{"glon", "lii", "l_ii", "gal_l", "gal_lon", "l"}, nil},
		axis{"dec", []string{"glat", "gallat"}, [2]string{"pos.galactic.lat", "pos_gal_lat"}, []string{"glat", "bii", "b_ii", "gal_b", "gal_lat", "b"}, nil},
	}
	ecliptic = system{"ecliptic",
		axis{"ra", []string{"elon", "elong", "eclon", "eclong"}, [2]string{"pos.ecliptic.lon", "pos_ec_lon"}, []string{"elon", "ecl_lon"}, nil},
		axis{"dec", []string{"elat", "eclat"}, [2]string{"pos.ecliptic.lat", "pos_ec_lat"}, []string{"elat", "ecl_lat"}, nil},
	}
)

// tests returns the tests for the axis, of which each is tried only if the earlier ones leave it open. Columns that
// pass isPlain need no conversion, so that an archive can search by them.
func (a axis) tests(isPlain columns.Test) []columns.Test {
	isMain := columns.HasUCD(a.ucds[0]+";meta.main", a.ucds[1]+"_main").And(canHoldAngle)
	hasUCD := columns.HasUCD(a.ucds[:]...).And(canHoldAngle)
	isUsual := columns.Test(a.isUsual).And(canHoldAngle)
	isSpelled, isQualified := columns.Test(a.isSpelled).And(canHoldAngle), columns.Test(a.isQualified).And(canHoldAngle)
	tests := []columns.Test{isMain.And(isPlain), isUsual.And(isPlain)}
	for _, name := range a.computed {
		tests = append(tests, columns.HasName(name).And(isPlain))
	}
	return append(tests, isMain, hasUCD.And(isPlain), isSpelled.And(isPlain), isUsual, hasUCD, isSpelled, isQualified)
}

// isUsual wants a name of one letter in lower case, since L and B are luminosity and a magnitude.
func (a axis) isUsual(f table.Field) bool {
	return slices.Contains(a.usual, strings.ToLower(f.Name)) && (len(f.Name) > 1 || slices.Contains(a.usual, f.Name))
}

var decorations = lazy.Pattern(`^([jb]?(18|19|20)\d\d0?|icrs|fk[45]|deg(rees?)?|rad(ians?)?|h(ou)?rs?|[hd]h?d?mm?ss?s*|sexa?(gesimal)?|str(ing)?|decimal|in|win|[hdj])*$`)

// isSpelled reports whether a name is the axis with nothing added but a frame or a unit, as "R.A. (J2000)" is.
func (a axis) isSpelled(f table.Field) bool {
	name := strings.Join(wordsOf(f.Name), "")
	return slices.ContainsFunc(a.words, func(word string) bool {
		rest, found := strings.CutPrefix(name, word)
		isCommonWord := rest == "" && slices.Contains([]string{"alpha", "delta", "α", "δ"}, word) || strings.EqualFold(f.Name, "rad") || name == "deg" || name == "rain"
		return found && !isCommonWord && decorations().MatchString(rest)
	})
}

// qualifiers are words that say whose position a column holds. Other words, such as pm, err and offset, may make it
// something else.
var qualifiers = strings.Fields("coord coords skycoord sc c pos position sky world target targ obj object src source star " +
	"galaxy cen cent center centre mean best fiber fibre plug obs")

func unqualified(words []string) []string {
	return slices.DeleteFunc(slices.Clone(words), func(word string) bool { return slices.Contains(qualifiers, word) })
}

// isQualified reports whether a name is the axis with a qualifier, as target_ra is.
func (a axis) isQualified(f table.Field) bool {
	words := wordsOf(f.Name)
	rest := unqualified(words)
	bare := table.Field{Name: strings.Join(rest, "_")}
	if (bare.Name == "lon" || bare.Name == "lat") && strings.Contains(strings.ToLower(f.Frame.System), "ecl") {
		return slices.Contains(a.usual, "ecl_"+bare.Name)
	}
	return len(rest) < len(words) && (a.isSpelled(bare) || a.isUsual(bare))
}

func (a axis) isDeclared(f table.Field) bool {
	ucd := strings.ToLower(f.UCD)
	return strings.HasPrefix(ucd, a.ucds[0]) || strings.HasPrefix(ucd, a.ucds[1])
}

func (a axis) recognises(f table.Field) bool {
	return a.isDeclared(f) || a.isUsual(f) || a.isSpelled(f) || a.isQualified(f)
}

func wordsOf(name string) []string {
	return strings.FieldsFunc(strings.ToLower(name), func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
}

func isText(f table.Field) bool { return f.Type == table.Text && f.IsScalar() }

func canHoldAngle(f table.Field) bool { return f.IsNumber() || isText(f) }

func isPoint(f table.Field) bool { return f.Type.IsFloat() && slices.Equal(f.Shape, []int{2}) }

// pairTests find a column that holds both coordinates.
func pairTests() []columns.Test {
	isTextOrPoint := columns.Test(func(f table.Field) bool { return isText(f) || isPoint(f) })
	return []columns.Test{
		isTextOrPoint.And(columns.HasUCD("pos.eq;meta.main")),
		isTextOrPoint.And(columns.HasUCD("pos.eq")),
		func(f table.Field) bool { return isPoint(f) && f.XType == "point" },
		isTextOrPoint.And(func(f table.Field) bool { return isPairName(f.Name) }),
		isTextOrPoint.And(func(f table.Field) bool {
			return strings.HasPrefix(f.Name, "coord1") && simbadName().MatchString(f.Name)
		}),
	}
}

// isPairName reports whether a name says coordinates with nothing added but a frame or a unit.
func isPairName(name string) bool {
	name = strings.Join(wordsOf(name), "")
	return slices.ContainsFunc([]string{"coordinates", "coordinate", "coords", "coord", "coo", "radec"}, func(word string) bool {
		rest, found := strings.CutPrefix(name, word)
		return found && decorations().MatchString(rest)
	})
}

// simbadName gives the system, the epoch and the equinox of a column such as "coord1 (FK4,B1950/1950)".
var simbadName = lazy.Pattern(`^coord\d \((\w+),([JB][\d.]+)/([\d.]+)\)$`)
