package main

import (
	"regexp"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/skyquery-go/skyquery/internal/request"
)

func nearCommand() *cobra.Command {
	var (
		q    queryFlags
		near request.Near
	)
	q.Search = near.Search
	command := q.command(&cobra.Command{
		Use:   "near CATALOG RA DEC",
		Short: "Find the rows around a position, the nearest first",
		Long: "Near writes the rows within --radius of a position, the --count nearest at any distance, or with both the nearest\n" +
			"within the radius. It adds their separation, sep, in arcseconds. RA and DEC are ICRS, in degrees or sexagesimal.\n\n" + catalogHelp,
		Example: `  skyquery near gaia.fits 12.1 85.25 --radius 30arcsec
  skyquery near gaia_dr3 05:35:17.3 -05:23:28 --count 5`,
		SuggestFor: []string{"cone"},
		Args:       catalogCount(3, 3, "three arguments (a catalog, an RA and a declination, each in quotes if it has spaces)"),
	})
	flags := command.Flags()
	flags.StringVar(&q.Radius, "radius", "", "greatest separation, an `ANGLE` such as 30arcsec or 2arcmin")
	flags.StringVar(&near.Count, "count", "", "only the `N` nearest rows")
	flags.Lookup("region").Usage = "consider only the rows in `REGION`"
	search := command.RunE
	command.RunE = func(command *cobra.Command, args []string) error {
		for i := range args {
			args[i] = strings.TrimPrefix(args[i], negativeShield)
		}
		near.RA, near.Dec = args[1], args[2]
		return search(command, args[:1])
	}
	return command
}

// negativeShield is a character that no argument of a process can hold.
const negativeShield = "\x00"

// shieldNegatives keeps words such as -30.5 and -05:23:28 from being taken for flags, unless they are the value of one.
func shieldNegatives(flags *pflag.FlagSet, words []string) {
	negative := regexp.MustCompile(`^-[0-9.]`)
	for i := 0; i < len(words); i++ {
		if takesValue(flags, words[i]) {
			i++
		} else if negative.MatchString(words[i]) {
			words[i] = negativeShield + words[i]
		}
	}
}

// takesValue reports whether a word is a flag whose value is the next word.
func takesValue(flags *pflag.FlagSet, word string) bool {
	var flag *pflag.Flag
	if name, isLong := strings.CutPrefix(word, "--"); isLong {
		flag = flags.Lookup(name)
	} else if len(word) == 2 && word[0] == '-' {
		flag = flags.ShorthandLookup(word[1:])
	}
	return flag != nil && flag.NoOptDefVal == ""
}
