package main

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/skyquery-go/skyquery/adapters/sqldb"
	"github.com/skyquery-go/skyquery/conf"
	"github.com/skyquery-go/skyquery/internal/catalogs"
	"github.com/skyquery-go/skyquery/planner"
)

func indexCommand() *cobra.Command {
	var sources sourceFlags
	command := &cobra.Command{
		Use:     "index CATALOG",
		Short:   "Add the zone index to a table of a database",
		Long:    "Index adds the zone index to a SQL table, which makes reading a part of the sky fast. It changes no rows.\n\n" + catalogHelp,
		Example: "  skyquery index db=postgres://owner@localhost/sky --set db.table=sources --print",
		Args:    catalogCount(1, 1, "one catalog"),
	}
	sources.addTo(command.Flags())
	printOnly := command.Flags().Bool("print", false, "show the SQL, and do not run it")
	command.RunE = func(command *cobra.Command, args []string) error {
		return sources.withCatalogs(args, func(listed []catalogs.Catalog, _ int64) (err error) {
			c := listed[0]
			if c.Kind != conf.SQL {
				return fmt.Errorf("%s is of kind %s, and only a table of a database can be indexed", c.Name, c.Kind)
			}
			var statements string
			if coordinates := c.ForQuery().Coordinates; *printOnly {
				statements, err = sqldb.ZoneIndexSQL(command.Context(), c.URL, c.Table, coordinates)
			} else {
				err = sqldb.AddZoneIndex(command.Context(), c.URL, c.Table, coordinates)
			}
			switch {
			case err != nil:
				err = &planner.CatalogError{Catalog: c.Name, Err: err}
			case *printOnly:
				_, err = fmt.Println(strings.TrimSpace(statements))
			default:
				note("%s has the zone index", c.Name)
			}
			return failed(err)
		})
	}
	return command
}
