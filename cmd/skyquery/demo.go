package main

import (
	"os"

	"github.com/spf13/cobra"

	"github.com/skyquery-go/skyquery/internal/demo"
)

func demoCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "demo",
		Short: "Match three simulated surveys through a gateway",
		Long: "Demo simulates three surveys (FITS, VOTable and SQLite), serves them on loopback, matches\n" +
			"them over HTTP, shows the plan and the first rows, and saves the result. It needs no network.",
		Example: "  skyquery demo",
		Args:    cobra.NoArgs,
	}
	path := command.Flags().StringP("output", "o", "skyquery-demo.vot", "save the VOTable in `FILE`")
	command.RunE = func(command *cobra.Command, _ []string) error {
		return failed(demo.Run(command.Context(), os.Stdout, *path))
	}
	return command
}
