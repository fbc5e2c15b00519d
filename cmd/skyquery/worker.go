package main

import (
	"github.com/spf13/cobra"

	"github.com/skyquery-go/skyquery/conf"
)

func workerCommand() *cobra.Command {
	var f serviceFlags
	f.options.JobsOnly = true
	command := &cobra.Command{
		Use:   "worker [CATALOG...]",
		Short: "Run the jobs that gateways accept",
		Long: "Worker runs jobs, and stripes of large jobs, from the queue that it shares with gateways and other workers.\n" +
			"It needs the same catalogs, queue and store as they have.\n\n" + catalogHelp,
		Example: "  skyquery worker --config skyquery.yaml --queue postgres://skyquery@db/skyquery --store /shared/skyquery\n" +
			"  skyquery worker --config skyquery.yaml --queue postgres://skyquery@db/skyquery --store s3://results/skyquery --job-workers 8",
		RunE: func(command *cobra.Command, args []string) error {
			return f.run(command.Context(), func() (*conf.Config, error) { return f.configuration(args) }, nil)
		},
	}
	command.Flags().StringVar(&f.listen, "listen", "", "`ADDRESS` on which to answer /healthz, /readyz and /metrics (default none)")
	f.addTo(command.Flags())
	return command
}
