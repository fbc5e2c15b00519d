package scs

import (
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/internal/locate"
	"github.com/skyquery-go/skyquery/table"
)

// catalogColumns returns the positions of the fields of a reply that belong to the catalog. The others measure
// from the centre of the cone, so their values would depend on how a region happened to be cut up.
func catalogColumns(fields []table.Field) (columns []int) {
	if n := len(fields); n > 2 && fields[n-2].Name == "dist" && fields[n-1].Name == "angle" { // as IRSA appends them
		fields = fields[:n-2]
	}
	for i, f := range fields {
		isDistance := f.Name == "distance" && strings.EqualFold(f.UCD, "pos.angDistance") // as SIMBAD adds it
		if !isDistance && !slices.Contains([]string{"_r", "_x", "_y"}, f.Name) && !strings.EqualFold(f.Name, "Search_Offset") {
			columns = append(columns, i)
		}
	}
	return columns
}

// describe keeps of one reply's header what holds for every reply.
func describe(header table.Header) table.Header {
	header.Infos = nil
	header.Fields = table.Select(header.Fields, catalogColumns(header.Fields))
	for i := range header.Fields {
		f := &header.Fields[i]
		f.MaxBytes, f.NotNull = 0, false
		if f.IsScalar() {
			f.NullMarker = nil
		}
	}
	return header
}

// columnsInReply returns where a reply holds some columns of the description. It fails if any column has changed.
func columnsInReply(described []table.Field, columns []int, reply []table.Field) ([]int, error) {
	places := catalogColumns(reply)
	if len(places) != len(described) {
		return nil, fmt.Errorf("the columns changed between replies: there were %d and now there are %d", len(described), len(places))
	}
	for i, was := range described {
		now := reply[places[i]]
		if now.Name != was.Name || now.TypeName() != was.TypeName() || now.Unit != was.Unit ||
			!was.IsScalar() && !reflect.DeepEqual(now.NullMarker, was.NullMarker) {
			return nil, fmt.Errorf("the columns changed between replies: %s became %s", label(was), label(now))
		}
	}
	found := make([]int, len(columns))
	for i, column := range columns {
		found[i] = places[column]
	}
	return found, nil
}

func label(f table.Field) string {
	return fmt.Sprintf("%q (%s)", f.Name, strings.TrimSpace(f.TypeName()+" "+f.Unit))
}

// positionColumns returns the columns by which rows are placed. They must be those that the service searches by,
// or a row could lie in a patch and yet outside its cone.
func positionColumns(header table.Header, chosen *adapters.Coordinates) (adapters.Coordinates, error) {
	if chosen == nil {
		return locate.PlainCoordinates(header, adapters.CoordinateSettings{Frame: "icrs"})
	}
	isMain := func(column int) bool {
		return slices.Contains([]string{"pos_eq_ra_main", "pos_eq_dec_main", "pos.eq.ra;meta.main", "pos.eq.dec;meta.main"},
			strings.ToLower(header.Fields[column].UCD))
	}
	own, err := locate.PlainCoordinates(header, adapters.CoordinateSettings{})
	if err == nil && isMain(own.RA) && isMain(own.Dec) && (own.RA != chosen.RA || own.Dec != chosen.Dec) {
		return own, fmt.Errorf("the service searches by %s and %s, so it cannot find rows by %s and %s: leave ra and dec unset",
			header.Fields[own.RA].Name, header.Fields[own.Dec].Name, header.Fields[chosen.RA].Name, header.Fields[chosen.Dec].Name)
	}
	return *chosen, nil
}
