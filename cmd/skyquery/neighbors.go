package main

import (
	"github.com/spf13/cobra"

	"github.com/skyquery-go/skyquery/internal/request"
)

func neighborsCommand() *cobra.Command {
	var (
		q         queryFlags
		neighbors request.Neighbors
	)
	q.Search = neighbors.Search
	command := q.command(&cobra.Command{
		Use:     "neighbors CATALOG",
		Aliases: []string{"neighbours"},
		Short:   "Match a catalog with itself: close pairs, linked groups or duplicates",
		Long: "Neighbors writes both orders of every pair of rows within the radius, as a_*, b_* and sep in arcseconds.\n" +
			"With --groups it writes each row once, with the group that chains of such pairs link it to.\n\n" + catalogHelp,
		Example: `  skyquery neighbors gaia.fits --radius 30arcsec -o pairs.fits
  skyquery neighbors galaxies.fits --radius 1arcmin --groups
  skyquery neighbors detections.csv --radius 0.5arcsec --unique -o sources.csv`,
		Args: catalogCount(1, 1, "one catalog"),
	})
	flags := command.Flags()
	flags.StringVar(&q.Radius, "radius", "", "greatest separation of a pair, an `ANGLE` such as 5arcsec or 2arcmin (default 1arcsec)")
	flags.StringVar(&neighbors.Groups, "groups", "", "write the rows with group_id and group_size of their friends-of-friends groups")
	flags.StringVar(&neighbors.Unique, "unique", "", "as --groups, but only the first row of each group")
	for _, name := range []string{"groups", "unique"} {
		flags.Lookup(name).Value, flags.Lookup(name).NoOptDefVal = switchValue{flags.Lookup(name).Value}, "true"
	}
	flags.Lookup("region").Usage = "`REGION` of the rows to report; their neighbours and groups may reach beyond it"
	return command
}
