package main

import (
	"fmt"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/skyquery-go/skyquery/internal/demo"
	"github.com/skyquery-go/skyquery/internal/formats"
)

func demoCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "demo",
		Short: "Match three simulated surveys through a gateway",
		Long: "Demo simulates three surveys (FITS, VOTable and SQLite), serves them on loopback, matches\n" +
			"them over HTTP, shows the plan and the first rows, and saves the result. It needs no network.",
		Example: "  skyquery demo",
		Args:    catalogCount(0, 0, "no arguments"),
	}
	path := command.Flags().StringP("output", "o", "skyquery-demo.vot", "save the result in `FILE`, in the format of its extension")
	command.RunE = func(command *cobra.Command, _ []string) error {
		format, err := formats.ByExtension(*path)
		if err != nil {
			return fmt.Errorf("the name %s tells no format: end it in one of %s", *path, strings.Join(formats.Extensions(), " "))
		}
		return failed(demo.Run(command.Context(), os.Stdout, *path, format.Name))
	}
	return command
}
