package main

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/skyquery-go/skyquery/conf"
	ct "github.com/skyquery-go/skyquery/internal/catalogtest"
	"github.com/skyquery-go/skyquery/internal/formats"
	"github.com/skyquery-go/skyquery/internal/optiontext"
	"github.com/skyquery-go/skyquery/internal/testenv"
)

func allCommands(command *cobra.Command) []*cobra.Command {
	all := []*cobra.Command{command}
	for _, other := range command.Commands() {
		all = append(all, allCommands(other)...)
	}
	return all
}

// invocations returns the arguments of each skyquery in some lines of shell.
func invocations(script string) (all [][]string) {
	const word = `(?:'[^']*'|"[^"]*"|[^\s'"|<>()#&;])+`
	script = strings.ReplaceAll(script, "\\\n", " ")
	for _, found := range regexp.MustCompile(`(?:^|[\s(])skyquery((?: +`+word+`)+)`).FindAllStringSubmatch(script, -1) {
		args := regexp.MustCompile(word).FindAllString(found[1], -1)
		for i := range args {
			args[i] = strings.Trim(args[i], `'"`)
		}
		all = append(all, args)
	}
	return all
}

// parse returns the command of some arguments, and fails unless it takes them. It runs nothing.
func parse(t *testing.T, args []string) *cobra.Command {
	t.Helper()
	root := rootCommand()
	command, rest, err := root.Find(args)
	ct.Must(t, err)
	ct.Must(t, refuseSlips(command, rest))
	shield(command, rest)
	command.InitDefaultHelpFlag()
	if err = command.ParseFlags(rest); err == nil && !command.Flags().Changed("help") {
		err = command.ValidateArgs(command.Flags().Args())
	}
	if err != nil {
		t.Errorf("skyquery %q: %v", args, err)
	}
	return command
}

func TestHelpOfEveryCommandHasAnExampleThatItTakes(t *testing.T) {
	for _, command := range allCommands(rootCommand()) {
		path, help, shown := command.CommandPath(), new(strings.Builder), false
		root := rootCommand()
		root.SetOut(help)
		root.SetArgs(append(strings.Fields(path)[1:], "--help"))
		ct.Must(t, root.Execute())
		_, examples, _ := strings.Cut(help.String(), "\nExamples:\n")
		examples, _, _ = strings.Cut(examples, "\n\n")
		for _, args := range invocations(examples) {
			shown = strings.HasPrefix(parse(t, args).CommandPath(), path) || shown
		}
		if !shown || command.Short == "" {
			t.Errorf("%s has no summary, or no example of itself:\n%s", path, help)
		}
	}
}

func manual(t *testing.T) string {
	t.Helper()
	pages, err := filepath.Glob(filepath.Join(testenv.Clone(), "docs", "*.md"))
	ct.Must(t, err)
	var text []byte
	for _, page := range append(pages, filepath.Join(testenv.Clone(), "README.md")) {
		content, err := os.ReadFile(page)
		ct.Must(t, err)
		text = append(text, content...)
	}
	return string(text)
}

// keysOf returns the keys that a part of the configuration takes, as the error for another lists them.
func keysOf(t *testing.T, part string) []string {
	path := filepath.Join(t.TempDir(), "skyquery.yaml")
	ct.Must(t, os.WriteFile(path, fmt.Appendf(nil, part, "zzzzzz: 1"), 0o600))
	_, err := conf.Load(path)
	_, keys, found := strings.Cut(fmt.Sprint(err), "the keys are ")
	if !found {
		t.Fatalf("%s: %v", part, err)
	}
	return optiontext.SplitList(keys)
}

func TestManualNamesEveryCommandFlagSettingPresetAndFormat(t *testing.T) {
	text, wanted := manual(t), map[string]bool{}
	for _, command := range allCommands(rootCommand()) {
		if !command.HasParent() || command.Parent().Name() != "completion" {
			wanted[command.CommandPath()] = true
			command.Flags().VisitAll(func(flag *pflag.Flag) { wanted["--"+flag.Name] = true })
		}
	}
	for _, names := range [][]string{
		conf.CatalogKeys(), keysOf(t, "{%s}"), keysOf(t, "cache: {%s}"), keysOf(t, "users: {ann: {%s}}"), conf.PresetNames(), formats.Names(),
	} {
		for _, name := range names {
			wanted["`"+name+"`"] = true
		}
	}
	for name := range wanted {
		if !regexp.MustCompile(regexp.QuoteMeta(name) + `[^\w-]`).MatchString(text) {
			t.Errorf("the manual does not mention %s", name)
		}
	}
}

// The tests in e2e run the manual's commands. This one also reaches those that they cannot run.
func TestManualUsesOnlyCommandsAndFlagsThatExist(t *testing.T) {
	text, count := manual(t), 0
	for _, block := range regexp.MustCompile("(?s)```sh\n(.*?)```").FindAllStringSubmatch(text, -1) {
		for _, args := range invocations(block[1]) {
			parse(t, args)
			count++
		}
	}
	if count == 0 {
		t.Error("the manual has no commands")
	}
	flags := map[string]bool{"help": true}
	for _, command := range allCommands(rootCommand()) {
		command.Flags().VisitAll(func(flag *pflag.Flag) { flags[flag.Name] = true })
	}
	for _, mention := range regexp.MustCompile("`--([a-z][a-z-]*)").FindAllStringSubmatch(text, -1) {
		if !flags[mention[1]] {
			t.Errorf("the manual mentions --%s, which no command has", mention[1])
		}
	}
}
