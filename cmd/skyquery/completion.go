package main

import (
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/skyquery-go/skyquery/conf"
	"github.com/skyquery-go/skyquery/internal/catalogs"
	"github.com/skyquery-go/skyquery/internal/formats"
	"github.com/skyquery-go/skyquery/internal/optiontext"
	"github.com/skyquery-go/skyquery/internal/region"
	"github.com/skyquery-go/skyquery/planner"
)

// addCompletion adds the completion command, and teaches every command to complete what its usage names. Completing
// reads the configuration and lists folders, but opens no catalog: a key press must not reach an archive.
func addCompletion(root *cobra.Command) {
	root.InitDefaultCompletionCmd()
	examples := map[string]string{
		"bash":       "  source <(skyquery completion bash)",
		"zsh":        "  source <(skyquery completion zsh)",
		"fish":       "  skyquery completion fish | source",
		"powershell": "  skyquery completion powershell | Out-String | Invoke-Expression",
	}
	completion, _, _ := root.Find([]string{"completion"})
	completion.Short, completion.Example = "Print the script that completes commands in a shell", examples["bash"]
	completion.Args, completion.RunE = root.Args, root.RunE
	for _, shell := range completion.Commands() {
		shell.Example = examples[shell.Name()]
	}
	teach(root)
}

func teach(command *cobra.Command) {
	if command.ValidArgsFunction == nil {
		command.ValidArgsFunction = completeArgument
	}
	command.Flags().VisitAll(func(flag *pflag.Flag) {
		_ = command.RegisterFlagCompletionFunc(flag.Name, completerOf(command, flag)) // it fails if the flag has its own
	})
	for _, other := range command.Commands() {
		teach(other)
	}
}

// unquoteUsages removes the marks around placeholders, which help hides and a shell's menu would show.
func unquoteUsages(flags *pflag.FlagSet) {
	flags.VisitAll(func(flag *pflag.Flag) { _, flag.Usage = pflag.UnquoteUsage(flag) })
}

func completerOf(command *cobra.Command, flag *pflag.Flag) cobra.CompletionFunc {
	oneOf := func(words ...string) cobra.CompletionFunc {
		return cobra.FixedCompletions(words, cobra.ShellCompDirectiveNoFileComp)
	}
	switch placeholder, _ := pflag.UnquoteUsage(flag); {
	case flag.Name == "format" && command.Name() == "region":
		return oneOf(optiontext.SplitList(region.Formats)...)
	case flag.Name == "format":
		return oneOf(formats.Names()...)
	case flag.Name == "find":
		return oneOf(string(planner.Best), string(planner.All), string(planner.Mutual))
	case flag.Name == "log-format":
		return oneOf("text", "json")
	case flag.Name == "log-level":
		return oneOf("debug", "info", "warn", "error")
	case flag.Name == "set":
		return completeSetting
	case flag.Name == "optional" || flag.Name == "without":
		return completePartner
	case placeholder == "FILE":
		return cobra.FixedCompletions(nil, cobra.ShellCompDirectiveDefault)
	case strings.HasPrefix(placeholder, "DIR"):
		return cobra.FixedCompletions(nil, cobra.ShellCompDirectiveFilterDirs)
	}
	return cobra.NoFileCompletions
}

// placeholders returns the word of a command's usage that stands for each of so many arguments, or "" for one too many.
func placeholders(command *cobra.Command, count int) []string {
	words, result := strings.Fields(command.Use)[1:], make([]string, count)
	for i := range result {
		if last := len(words) - 1; i <= last || last >= 0 && strings.Contains(words[last], "...") {
			result[i] = strings.Trim(words[min(i, last)], "[].")
		}
	}
	return result
}

func completeArgument(command *cobra.Command, args []string, typed string) ([]string, cobra.ShellCompDirective) {
	if placeholders(command, len(args)+1)[len(args)] != "CATALOG" {
		return nil, cobra.ShellCompDirectiveNoFileComp
	}
	place := typed[strings.Index(typed, "=")+1:]
	names := append(slices.Sorted(maps.Keys(configuredFor(command))), conf.PresetNames()...)
	found := beginningWith(place, names)
	if found == nil && place == typed {
		return nil, cobra.ShellCompDirectiveDefault
	}
	// A shell offers files by itself only if it is given nothing else.
	found = append(found, filesBeginningWith(place)...)
	directive := cobra.ShellCompDirectiveNoFileComp
	if len(found) == 1 && strings.HasSuffix(found[0], "/") {
		directive |= cobra.ShellCompDirectiveNoSpace
	}
	for i := range found {
		found[i] = strings.TrimSuffix(typed, place) + found[i]
	}
	return found, directive
}

func filesBeginningWith(typed string) (paths []string) {
	folder, start := filepath.Split(typed)
	entries, _ := os.ReadDir(filepath.Join(folder, ".")) // what cannot be listed is not offered
	for _, entry := range entries {
		name := entry.Name()
		if !strings.HasPrefix(name, start) || start == "" && name[0] == '.' {
			continue
		}
		if info, err := os.Stat(folder + name); err == nil && info.IsDir() {
			name += "/"
		}
		paths = append(paths, folder+name)
	}
	return paths
}

// completeSetting completes the NAME and then the KEY of NAME.KEY=VALUE.
func completeSetting(command *cobra.Command, args []string, typed string) (found []string, _ cobra.ShellCompDirective) {
	if strings.Contains(typed, "=") {
		return nil, cobra.ShellCompDirectiveDefault
	}
	if name, _, hasKey := strings.Cut(typed, "."); hasKey {
		for _, key := range conf.CatalogKeys() {
			found = append(found, name+"."+key+"=")
		}
	} else {
		for _, name := range listedNames(command, args, command.Name() == "query" || command.GroupID == gatewayGroup) {
			found = append(found, name+".")
		}
	}
	return beginningWith(typed, found), cobra.ShellCompDirectiveNoFileComp | cobra.ShellCompDirectiveNoSpace
}

// completePartner offers the listed catalogs but the primary.
func completePartner(command *cobra.Command, args []string, typed string) ([]string, cobra.ShellCompDirective) {
	names := listedNames(command, args, false)
	return beginningWith(typed, names[min(1, len(names)):]), cobra.ShellCompDirectiveNoFileComp
}

// listedNames returns the names of the catalogs among the arguments and, with all set, of the other configured ones.
func listedNames(command *cobra.Command, args []string, all bool) []string {
	var places []string
	for i, placeholder := range placeholders(command, len(args)) {
		if placeholder == "CATALOG" {
			places = append(places, args[i])
		}
	}
	listed, _ := catalogs.FromArguments(configuredFor(command), places, nil, all || places == nil) // a wrong one leaves nothing to offer
	return catalogs.Names(listed)
}

func configuredFor(command *cobra.Command) map[string]conf.Catalog {
	path, _ := command.Flags().GetString("config")
	config, err := (&sourceFlags{config: path}).load()
	if err != nil {
		return nil
	}
	return config.Catalogs
}

func beginningWith(typed string, words []string) (found []string) {
	for _, word := range words {
		if strings.HasPrefix(word, typed) && !slices.Contains(found, word) {
			found = append(found, word)
		}
	}
	return found
}
