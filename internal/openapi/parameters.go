package openapi

import (
	"slices"

	"github.com/skyquery-go/skyquery/internal/formats"
	"github.com/skyquery-go/skyquery/internal/optiontext"
	"github.com/skyquery-go/skyquery/internal/region"
	"github.com/skyquery-go/skyquery/planner"
)

type parameter struct {
	name, description string
	schema            object
	isRequired        bool
}

// value is a parameter of the type of its example. The examples are of the demo's catalogs.
func value[T string | bool | int | float64](name string, example T, description string) parameter {
	return parameter{name: name, description: description, schema: with(schemaFor[T](), "example", example)}
}

// choice is a parameter that takes one of some words, the first by default.
func choice(name, description string, words ...string) parameter {
	return parameter{name: name, description: description, schema: object{"type": "string", "enum": words, "example": words[0]}}
}

func (p parameter) required() parameter {
	p.isRequired = true
	return p
}

func (p parameter) repeated() parameter {
	p.schema = object{"type": "array", "items": p.schema}
	return p
}

// optional returns parameters of which none is required and no name comes twice.
func optional(lists ...[]parameter) (all []parameter) {
	for _, p := range slices.Concat(lists...) {
		if p.isRequired = false; !slices.ContainsFunc(all, func(other parameter) bool { return other.name == p.name }) {
			all = append(all, p)
		}
	}
	return all
}

func resultParameters(maxRec, format, formatAlias, runID string) []parameter {
	return []parameter{
		value(maxRec, 100, "The most rows. If that leaves rows out, the result says so."),
		value(format, "csv", "A media type, votable_gzip, or one of: "+joined(formats.Names())+". The default is votable."),
		value(formatAlias, "csv", "The same as "+format),
		value(runID, "night-1", "A label of up to 64 characters, for the log and the job"),
	}
}

func daliParameters() []parameter {
	return resultParameters("MAXREC", "RESPONSEFORMAT", "FORMAT", "RUNID")
}

func commandParameters(own ...parameter) []parameter {
	return slices.Concat(own, []parameter{
		value("region", "CIRCLE 0 20 0.1", "The region of the first catalog, in degrees"),
		value("radius", "1.5arcsec", "The greatest separation. A bare number is arcseconds."),
		value("explain", false, "Answer with the plan as JSON, and do not run it"),
	}, resultParameters("maxrec", "format", "responseformat", "runid"))
}

func matchParameters() []parameter {
	return commandParameters(
		value("catalogs", "optical,infrared,radio", "Served catalogs or file fields, with commas between, the primary first").required(),
		choice("find", "The nearest row of each catalog, every combination, or only mutually nearest rows",
			string(planner.Best), string(planner.All), string(planner.Mutual)),
		value("optional", "infrared", "A listed catalog that may have no counterpart").repeated(),
		value("without", "radio", "A listed catalog that must have no counterpart").repeated(),
		value("sigma", 3.5, "Keep the tuples whose chi-square is at most its square. It needs each catalog's error."),
		value("probabilities", false, "Rank by Bayesian probability, and add p_any and p_match. It needs each catalog's error."),
		value("false-matches", false, "Estimate how many matches are chance"),
	)
}

func oneCatalog() parameter {
	return value("catalog", "optical", "A served catalog or a file field").required()
}

func nearParameters() []parameter {
	return commandParameters(
		oneCatalog(),
		value("ra", "0", "ICRS, in degrees or sexagesimal").required(),
		value("dec", "20", "ICRS, in degrees or sexagesimal").required(),
		value("count", 5, "Only so many nearest rows. Give this, radius or both."),
	)
}

func neighborsParameters() []parameter {
	return commandParameters(
		oneCatalog(),
		value("groups", false, "Write each row with its friends-of-friends group, in place of pairs"),
		value("unique", false, "As groups, but only the first row of each"),
	)
}

func regionParameters() []parameter {
	return []parameter{
		value("region", "CIRCLE 0 20 0.1", "A region, or the text of a DS9 file").required(),
		choice("format", "The form in which it is written", optiontext.SplitList(region.Formats)...),
		value("simplify", false, "First reduce it to its simplest union of convexes"),
		value("order", 10, "The order of a MOC, or the depth of htm and healpix ids"),
		value("ranges", region.DefaultRanges, "The most ranges of htm or healpix ids"),
		value("ra-column", "ra", "The column of the right ascension in sql"),
		value("dec-column", "dec", "The column of the declination in sql"),
	}
}

func tapParameters() []parameter {
	return append([]parameter{
		choice("LANG", "The language of the query", "ADQL", "ADQL-2.0", "ADQL-2.1").required(),
		value("QUERY", "SELECT TOP 5 * FROM optical", "The query").required(),
		{name: "UPLOAD", description: "NAME,param:FIELD or NAME,URL makes the table TAP_UPLOAD.NAME", schema: listOf(typed("string"))},
		value("EXPLAIN", false, "Answer with the plan as JSON, and do not run it"),
	}, daliParameters()...)
}

func tablesParameters() []parameter {
	return []parameter{
		choice("detail", "min leaves the columns out", "max", "min"),
		value("only_tables", false, "The same as detail=min, as astroquery asks for it"),
		value("tables", "optical", "Only these tables, with commas between"),
	}
}

func coneParameters() []parameter {
	return append([]parameter{
		value("RA", 0.0, "ICRS degrees").required(),
		value("DEC", 20.0, "ICRS degrees").required(),
		value("SR", 0.02, "The radius in degrees. 0 gives only the columns.").required(),
		choice("VERB", "1 gives the id and the position, 2 the catalog's usual columns, 3 all", "2", "1", "3"),
	}, daliParameters()...)
}

func xmatchParameters() []parameter {
	all := []parameter{
		choice("request", "What is asked for", "xmatch"),
		value("distMaxArcsec", 1.5, "The radius").required(),
		choice("selection", "Every pair, or the nearest row of cat2", "all", "best"),
		choice("area", "cone restricts cat1", "allsky", "cone"),
		value("coneRA", 0.0, "ICRS degrees, for area=cone"),
		value("coneDec", 20.0, "ICRS degrees, for area=cone"),
		value("coneRadiusDeg", 0.1, "The radius, for area=cone"),
	}
	for _, side := range [][2]string{{"1", "radio"}, {"2", "optical"}} {
		number, example := side[0], side[1]
		all = append(all,
			value("cat"+number, example, "A file, the name of a served catalog, or an allowed URL").required(),
			value("colRA"+number, "ra", "Its column of right ascension, if that cannot be found"),
			value("colDec"+number, "dec", "Its column of declination, if that cannot be found"),
			value("cols"+number, "id,ra,dec", "Its columns in the result. Empty means none."),
		)
	}
	return append(all, daliParameters()...)
}
