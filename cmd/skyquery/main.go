// Command skyquery cross-matches astronomical catalogs, from the command line or as an HTTP gateway.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"slices"
	"strings"
	"syscall"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/skyquery-go/skyquery/internal/textout"
	"github.com/skyquery-go/skyquery/planner"
)

// The exit statuses other than 0.
const (
	exitFailed = 1
	exitUsage  = 2
)

func main() { os.Exit(run()) }

func run() int {
	ctx, stop := signal.NotifyContext(context.Background(), stopSignals()...)
	defer stop()
	context.AfterFunc(ctx, stop) // a second signal ends the process at once

	command, err := execute(ctx, rootCommand(), os.Args[1:])
	if err == nil {
		return 0
	}
	if _, ok := errors.AsType[failure](err); !ok {
		note("%v\nRun '%s --help' for usage.", err, command.CommandPath())
		return exitUsage
	}
	if ctx.Err() != nil {
		err = errors.New("interrupted")
	}
	note("%s", textout.Printable(err.Error()))
	return exitFailed
}

func execute(ctx context.Context, root *cobra.Command, args []string) (*cobra.Command, error) {
	args = slices.Clone(args)
	words, isCompleting := args, len(args) > 0 && strings.HasPrefix(args[0], cobra.ShellCompRequestCmd)
	if isCompleting {
		words = args[1:]
	}
	command, _, _ := root.Find(words)
	if isCompleting {
		unquoteUsages(command.Flags())
	} else if err := refuseSlips(command, words); err != nil {
		return command, err
	}
	shield(command, words)
	root.SetArgs(args)
	return root.ExecuteContextC(ctx)
}

// gatewayGroup heads the commands that use every configured catalog, listed or not.
const gatewayGroup = "The gateway:"

func rootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "skyquery",
		Short: "Cross-match astronomical catalogs in files, databases and archives",
		Example: `  skyquery demo
  skyquery match gaia.fits twomass.vot --radius 1.5arcsec -o matches.fits
  skyquery serve --demo`,
		Version:       version(),
		Args:          refuseUnknownCommand,
		RunE:          func(command *cobra.Command, _ []string) error { return command.Help() },
		SilenceErrors: true,
		SilenceUsage:  true,

		PersistentPreRunE: refuseEmptyFlags,
	}
	cobra.EnableCommandSorting = false
	addGroup(root, "Queries:", matchCommand(), queryCommand(), selectCommand(), nearCommand(), neighborsCommand())
	addGroup(root, "Catalogs and regions:", catalogsCommand(), regionCommand(), indexCommand(), cacheCommand())
	addGroup(root, gatewayGroup, demoCommand(), serveCommand(), workerCommand(), passwordCommand())
	addHelp(root)
	addCompletion(root)
	return root
}

// shield keeps arguments that begin with a minus from being taken for flags.
func shield(command *cobra.Command, words []string) {
	switch command.Name() {
	case "query":
		shieldComments(words)
	case "near":
		shieldNegatives(command.Flags(), words)
	}
}

// stopSignals leaves out a hangup that the process was started to ignore, or a long match would not survive nohup.
func stopSignals() []os.Signal {
	if signal.Ignored(syscall.SIGHUP) {
		return []os.Signal{os.Interrupt, syscall.SIGTERM}
	}
	return []os.Signal{os.Interrupt, syscall.SIGTERM, syscall.SIGHUP}
}

// refuseEmptyFlags catches an unset shell variable, as in --region "$FIELD", which would pass for the default.
func refuseEmptyFlags(command *cobra.Command, _ []string) (err error) {
	command.Flags().Visit(func(flag *pflag.Flag) {
		values := []string{flag.Value.String()}
		if list, ok := flag.Value.(pflag.SliceValue); ok {
			values = list.GetSlice()
		}
		if slices.Contains(values, "") {
			err = fmt.Errorf("--%s is empty: give it a value, or leave it out", flag.Name)
		}
	})
	return err
}

// failure is an error met while doing the work. Every other error is one of usage.
type failure struct{ error }

func (f failure) Unwrap() error { return f.error }

func failed(err error) error {
	if _, isUsage := errors.AsType[*planner.QueryError](err); isUsage || err == nil {
		return err
	}
	return failure{err}
}

// note tells the user something on standard error, which leaves standard output to the result.
func note(format string, args ...any) { fmt.Fprintf(os.Stderr, "skyquery: "+format+"\n", args...) }

// catalogCount checks the number of arguments, and says what they should be.
func catalogCount(fewest, most int, wanted string) cobra.PositionalArgs {
	return func(command *cobra.Command, args []string) error {
		if len(args) < fewest || len(args) > most {
			return fmt.Errorf("%s takes %s, not %d", command.Name(), wanted, len(args))
		}
		return nil
	}
}
