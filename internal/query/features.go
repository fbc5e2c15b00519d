package query

import "strings"

// Feature is an optional part of ADQL, or a function beyond it, as TAP capabilities declare it.
type Feature struct {
	Type, Form, Description string
}

// Features lists those that queries can use, with the features of one type together.
func Features() (features []Feature) {
	const prefix = "ivo://ivoa.net/std/tapregext#features-"
	for _, optional := range [][2]string{
		{"adqlgeo", "AREA BOX CENTROID CIRCLE CONTAINS COORD1 COORD2 COORDSYS DISTANCE INTERSECTS POINT POLYGON REGION"},
		{"adql-string", "LOWER UPPER ILIKE"}, {"adql-sets", "UNION EXCEPT INTERSECT"}, {"adql-common-table", "WITH"},
		{"adql-type", "CAST"}, {"adql-conditional", "COALESCE"}, {"adql-unit", "IN_UNIT"}, {"adql-offset", "OFFSET"},
	} {
		for form := range strings.FieldsSeq(optional[1]) {
			features = append(features, Feature{Type: prefix + optional[0], Form: form})
		}
	}
	const cell = "The NESTED HEALPix cell that holds a position, at an order from 0 to 29."
	const moved = "Where a star is at out_epoch if it moves along a straight line in space. Positions are in degrees, the parallax " +
		"in mas, proper motions in mas/yr with cos(dec) included, the velocity in km/s and epochs in Julian years."
	for _, function := range [][2]string{
		{"ivo_healpix_index(hpxOrder INTEGER, long DOUBLE PRECISION, lat DOUBLE PRECISION) -> BIGINT", cell},
		{"ivo_healpix_index(hpxOrder INTEGER, pos POINT) -> BIGINT", cell},
		{"ivo_healpix_center(hpxOrder INTEGER, hpxIndex BIGINT) -> POINT", "The centre of a NESTED HEALPix cell."},
		{"ivo_epoch_prop_pos(ra DOUBLE PRECISION, dec DOUBLE PRECISION, parallax DOUBLE PRECISION, pmra DOUBLE PRECISION, " +
			"pmdec DOUBLE PRECISION, radial_velocity DOUBLE PRECISION, ref_epoch DOUBLE PRECISION, out_epoch DOUBLE PRECISION) -> POINT", moved},
	} {
		features = append(features, Feature{prefix + "udf", function[0], function[1]})
	}
	return features
}
