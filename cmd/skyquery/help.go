package main

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	"golang.org/x/term"

	"github.com/skyquery-go/skyquery/conf"
	"github.com/skyquery-go/skyquery/internal/catalogs"
	"github.com/skyquery-go/skyquery/internal/suggest"
	"github.com/skyquery-go/skyquery/planner"
)

func addGroup(root *cobra.Command, title string, commands ...*cobra.Command) {
	root.AddGroup(&cobra.Group{ID: title, Title: title})
	for _, command := range commands {
		command.GroupID = title
	}
	root.AddCommand(commands...)
}

// addHelp adds the help command, and hints for mistyped commands and flags.
func addHelp(root *cobra.Command) {
	root.SetFlagErrorFunc(explainFlagError)
	root.Flags().Bool("version", false, "print the version") // cobra's own would take -v for good
	root.InitDefaultHelpCmd()
	help, _, _ := root.Find([]string{"help"})
	help.Short, help.Long, help.Example = "Show the help of a command", "", "  skyquery help match"
	help.Args = func(_ *cobra.Command, args []string) error {
		if command, rest, _ := root.Find(args); command.HasSubCommands() {
			return refuseUnknownCommand(command, rest)
		}
		return nil
	}
	writeUsage := root.UsageFunc()
	root.SetUsageFunc(func(command *cobra.Command) error {
		out, usage := command.OutOrStderr(), new(strings.Builder)
		command.SetOut(usage)
		err := writeUsage(command)
		command.SetOut(out)
		flags := command.LocalFlags()
		wrapped := strings.Replace(usage.String(), strings.TrimRight(flags.FlagUsages(), "\n"), strings.TrimRight(flags.FlagUsagesWrapped(helpWidth()), "\n"), 1)
		_, writeErr := fmt.Fprint(out, wrapped)
		return errors.Join(err, writeErr)
	})
}

// helpWidth is 0, for no wrapping, in a pipe: there grep should find the whole text of a flag.
func helpWidth() int {
	width, _, _ := term.GetSize(int(os.Stdout.Fd()))
	return max(width, 0)
}

// refuseUnknownCommand checks the arguments of a command that only holds others.
func refuseUnknownCommand(command *cobra.Command, args []string) error {
	if len(args) == 0 {
		return nil
	}
	if command.Flags().Lookup(args[0]) != nil {
		return fmt.Errorf("unknown command %q%s", args[0], suggest.Question("--"+args[0]))
	}
	var names []string
	for _, other := range command.Commands() {
		if slices.Contains(other.SuggestFor, args[0]) {
			return fmt.Errorf("unknown command %q%s", args[0], suggest.Question(other.Name()))
		}
		if !other.Hidden {
			names = append(names, other.Name())
		}
	}
	return fmt.Errorf("unknown command %q: %s", args[0], suggest.Among(args[0], "commands", names))
}

func explainFlagError(command *cobra.Command, err error) error {
	unknown, ok := errors.AsType[*pflag.NotExistError](err)
	if !ok {
		return err
	}
	if before := command.Flags().Args(); command.HasSubCommands() && len(before) > 0 {
		return refuseUnknownCommand(command, before) // the flag may well be one of the command that was meant
	}
	name := unknown.GetSpecifiedName()
	if letters := unknown.GetSpecifiedShortnames(); letters != "" {
		name = letters // as in -radius
	}
	if slices.Contains(conf.CatalogKeys(), name) && command.Flags().Lookup(name) == nil && command.Flags().Lookup("set") != nil {
		return fmt.Errorf("%w: it is a setting of one catalog, so write --set NAME.%s=VALUE", err, name)
	}
	if slices.Contains([]string{"limit", "top"}, name) && command.Flags().Lookup("maxrec") != nil {
		return fmt.Errorf("%w%s", err, suggest.Question("--maxrec"))
	}
	var names []string
	command.Flags().VisitAll(func(flag *pflag.Flag) { names = append(names, flag.Name) })
	if meant, ok := suggest.Nearest(name, names); ok {
		return fmt.Errorf("%w%s", err, suggest.Question("--"+meant))
	}
	return err
}

// explainMissingFile adds a hint to the error of a catalog whose file does not exist, if one beside it has a like name.
func explainMissingFile(err error, listed []catalogs.Catalog) error {
	fault, ok := errors.AsType[*planner.CatalogError](err)
	if !ok || !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	i := slices.IndexFunc(listed, func(c catalogs.Catalog) bool { return c.Name == fault.Catalog })
	if i < 0 || listed[i].Path == "" {
		return err
	}
	folder, name := filepath.Split(listed[i].Path)
	var others []string
	for _, path := range filesBeginningWith(folder) {
		others = append(others, filepath.Base(path))
	}
	if meant, ok := suggest.Nearest(name, others); ok && meant != name {
		return fmt.Errorf("%w%s", err, suggest.Question(folder+meant))
	}
	return err
}
