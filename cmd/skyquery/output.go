package main

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/dustin/go-humanize"
	"github.com/spf13/pflag"
	"golang.org/x/term"

	"github.com/skyquery-go/skyquery/internal/atomicfile"
	"github.com/skyquery-go/skyquery/internal/catalogs"
	"github.com/skyquery-go/skyquery/internal/formats"
	"github.com/skyquery-go/skyquery/internal/textout"
	"github.com/skyquery-go/skyquery/table"
)

// outputFlags say where a table goes, and in which format.
type outputFlags struct {
	path, format string
}

func (f *outputFlags) addTo(flags *pflag.FlagSet) {
	flags.StringVarP(&f.path, "output", "o", "", "write to `FILE`, in the format of its extension: "+strings.Join(formats.Extensions(), " "))
	flags.StringVar(&f.format, "format", "", "`FORMAT` of the result: "+strings.Join(formats.Names(), ", "))
}

func isTerminal(file *os.File) bool { return term.IsTerminal(int(file.Fd())) }

func (f *outputFlags) toStdout() bool { return f.path == "" || f.path == "-" }

func (f *outputFlags) toTerminal() bool { return f.toStdout() && isTerminal(os.Stdout) }

// sharesPlaceWith reports whether one output would replace the other, or run into it. Neither need exist yet.
func (f *outputFlags) sharesPlaceWith(other outputFlags) bool {
	if f.toStdout() || other.toStdout() {
		return f.toStdout() && other.toStdout()
	}
	return isSameFile(f.path, other.path) ||
		filepath.Base(f.path) == filepath.Base(other.path) && isSameFile(filepath.Dir(f.path), filepath.Dir(other.path))
}

func isSameFile(a, b string) bool {
	infoA, errA := os.Stat(a)
	infoB, errB := os.Stat(b)
	return errA == nil && errB == nil && os.SameFile(infoA, infoB)
}

func (f *outputFlags) chosenFormat() (formats.Format, error) {
	if f.format == "" && !f.toStdout() {
		return formats.ByExtension(f.path)
	}
	return formats.ByName(cmp.Or(f.format, "csv"))
}

// writerMaker returns what makes a writer of the chosen format.
func (f *outputFlags) writerMaker() (func(io.Writer) table.Writer, error) {
	if f.format == "" && f.toTerminal() {
		return func(w io.Writer) table.Writer { return textout.NewAligned(w) }, nil
	}
	format, err := f.chosenFormat()
	if format.Binary && f.toTerminal() {
		return nil, fmt.Errorf("%s is binary and would garble the terminal: give -o FILE", format.Name)
	}
	return format.NewWriter, err
}

func (f *outputFlags) write(write func(io.Writer) error) error {
	if f.toStdout() {
		return write(struct{ io.Writer }{os.Stdout}) // it may be a pipe, so its WriteAt is hidden
	}
	return atomicfile.Write(f.path, write)
}

func countedRows(count int64) string {
	if count == 1 {
		return "1 row"
	}
	return humanize.Comma(count) + " rows"
}

func writeJSON(value any) func(io.Writer) error {
	return func(w io.Writer) error {
		encoder := json.NewEncoder(w)
		encoder.SetIndent("", "  ")
		encoder.SetEscapeHTML(false)
		return encoder.Encode(value)
	}
}

// checkOverwrites refuses to replace a catalog that is being read.
func checkOverwrites(listed []catalogs.Catalog, paths ...string) error {
	for _, path := range paths {
		if output, err := os.Stat(path); err != nil || !output.Mode().IsRegular() {
			continue
		}
		for _, c := range listed {
			if isSameFile(c.Path+strings.TrimPrefix(c.URL, "sqlite:"), path) {
				return errors.New(path + " is the catalog " + c.Name + " itself: write to another file")
			}
		}
	}
	return nil
}
