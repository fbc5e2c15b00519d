package main

import (
	"fmt"
	"regexp"
	"strings"

	"github.com/spf13/cobra"

	"github.com/skyquery-go/skyquery/internal/suggest"
	"github.com/skyquery-go/skyquery/sky"
)

// refuseSlips catches the mistakes to which the parser of flags would give another meaning.
func refuseSlips(command *cobra.Command, words []string) error {
	given := map[string]bool{}
	for i := 0; i < len(words) && words[i] != "--"; i++ {
		flag, value, _ := strings.Cut(words[i], "=")
		if name, isFlag := strings.CutPrefix(flag, "-"); isFlag && command.Flags().Lookup(name) != nil {
			return fmt.Errorf("unknown flag: %s%s", flag, suggest.Question("-"+flag)) // -output would be -o utput
		}
		if takesValue(command.Flags(), words[i]) && i+1 < len(words) {
			i++
			value = words[i]
		}
		if given[flag] && (flag == "--region" || flag == "--config") {
			return fmt.Errorf("%s is given twice, and the two would not be combined", flag)
		}
		given[flag] = true
		if i+1 < len(words) {
			if err := refuseSplitValue(flag, value, words[i+1]); err != nil {
				return err
			}
		}
	}
	return nil
}

// refuseSplitValue catches a value with spaces and no quotes, whose rest would be taken for catalogs.
func refuseSplitValue(flag, value, next string) error {
	switch flag {
	case "--radius":
		// A unit of one letter, such as d, may well be a catalog.
		if _, isUnit := sky.ParseUnit(next); isUnit && len(next) > 1 && strings.Trim(value, "0123456789.") == "" {
			return fmt.Errorf("write the radius as one word: --radius %s%s", value, next)
		}
	case "--region":
		if regexp.MustCompile(`^(?i:CIRCLE|POLYGON|BOX|RANGE|MOC)$`).MatchString(value) {
			return fmt.Errorf("put the whole region in quotes: --region '%s %s ...'", value, next)
		}
	}
	return nil
}
