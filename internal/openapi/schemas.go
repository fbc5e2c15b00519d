package openapi

import (
	"reflect"
	"strings"
	"time"

	"github.com/skyquery-go/skyquery/internal/catalogs"
	"github.com/skyquery-go/skyquery/internal/region"
	"github.com/skyquery-go/skyquery/planner"
)

func typed(name string) object { return object{"type": name} }

func listOf(item object) object { return object{"type": "array", "items": item} }

func schemaNamed(name string) object { return object{"$ref": "#/components/schemas/" + name} }

func schemas() object {
	type table struct {
		Metadata []map[string]*string `json:"metadata"`
		Data     [][]any              `json:"data"`
		Info     []map[string]string  `json:"info"`
		Overflow bool                 `json:"overflow"`
	}
	return object{
		"CatalogSummary": schemaFor[catalogs.Summary](),
		"Catalog":        schemaFor[catalogs.Details](),
		"Report":         with(schemaFor[planner.Report](), "description", "The plan of a query and, once it has run, what happened"),
		"Region":         with(schemaFor[region.Description](), "description", "A region's area, and its normal form as a union of intersections of half-spaces"),
		"Table":          with(schemaFor[table](), "description", "The columns in VOTable's terms, and a list for each row. Integers may have 64 bits."),
	}
}

func schemaFor[T any]() object { return schemaOf(reflect.TypeFor[T]()) }

// schemaOf describes what encoding/json makes of a type.
func schemaOf(t reflect.Type) object {
	switch zero := reflect.Zero(t); {
	case t == reflect.TypeFor[time.Time]():
		return object{"type": "string", "format": "date-time"}
	case zero.CanInt() || zero.CanUint():
		return object{"type": "integer", "format": "int64"}
	case zero.CanFloat():
		return typed("number")
	}
	switch t.Kind() {
	case reflect.Bool:
		return typed("boolean")
	case reflect.String:
		return typed("string")
	case reflect.Pointer:
		return with(schemaOf(t.Elem()), "nullable", true)
	case reflect.Slice:
		return with(listOf(schemaOf(t.Elem())), "nullable", true)
	case reflect.Map:
		return object{"type": "object", "additionalProperties": schemaOf(t.Elem())}
	case reflect.Struct:
		return schemaOfStruct(t)
	}
	return object{"nullable": true}
}

func schemaOfStruct(t reflect.Type) object {
	properties, required := object{}, []string(nil)
	for _, field := range reflect.VisibleFields(t) {
		name, options, _ := strings.Cut(field.Tag.Get("json"), ",")
		if name == "" || name == "-" {
			continue
		}
		properties[name] = schemaOf(field.Type)
		// The fields of an embedded pointer are left out while it is nil.
		if !strings.Contains(options, "omit") && (len(field.Index) == 1 || t.Field(field.Index[0]).Type.Kind() != reflect.Pointer) {
			required = append(required, name)
		}
	}
	schema := object{"type": "object", "properties": properties}
	if required != nil {
		schema["required"] = required
	}
	return schema
}
