package gateway

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/skyquery-go/skyquery/internal/formats"
	"github.com/skyquery-go/skyquery/internal/suggest"
	"github.com/skyquery-go/skyquery/internal/tapdoc"
)

// parameters reads a form by the rules of DALI: names ignore letter case, and those that nobody asks for are
// ignored. It keeps the first fault, so that a protocol can read all that it needs and then check once.
type parameters struct {
	values map[string][]string
	fault  error
}

func (f *form) parameters() *parameters { return &parameters{values: f.values} }

func (p *parameters) fail(format string, args ...any) {
	p.fault = cmp.Or(p.fault, badRequest(fmt.Errorf(format, args...)))
}

// all returns the values of a parameter that may repeat.
func (p *parameters) all(name string) (values []string) {
	var spellings []string
	for given := range p.values {
		if strings.EqualFold(given, name) {
			spellings = append(spellings, given)
		}
	}
	slices.Sort(spellings)
	for _, given := range spellings {
		values = append(values, p.values[given]...)
	}
	return values
}

// text returns the value of a parameter that must not repeat, or nothing.
func (p *parameters) text(name string) string {
	values := p.all(name)
	if len(values) > 1 {
		p.fail("%s is given %d times, and takes one value", name, len(values))
	}
	if len(values) == 0 {
		return ""
	}
	return values[0]
}

// word is text without the spaces around it.
func (p *parameters) word(name string) string { return strings.TrimSpace(p.text(name)) }

// choice returns one of some words, given in any letter case. The first is the default.
func (p *parameters) choice(name string, words ...string) string {
	value := cmp.Or(p.word(name), words[0])
	i := slices.IndexFunc(words, func(word string) bool { return strings.EqualFold(word, value) })
	if i < 0 {
		p.fail("%s is %q: it must be %s%s", name, value, strings.Join(words, " or "), suggest.Hint(value, words))
	}
	return words[max(i, 0)]
}

// number returns a parameter that must be given.
func (p *parameters) number(name string, least, most float64) float64 {
	text := p.word(name)
	value, err := strconv.ParseFloat(text, 64)
	switch {
	case text == "":
		p.fail("%s is missing", name)
	case err != nil || math.IsNaN(value) || value < least || value > most:
		p.fail("%s is %q: it must be a number from %g to %g", name, text, least, most)
	}
	return value
}

// wholeNumber returns nil if the parameter is not given.
func (p *parameters) wholeNumber(name string) *int {
	text := p.word(name)
	if text == "" {
		return nil
	}
	number, err := strconv.Atoi(text)
	if err != nil {
		p.fail("%s is %q: it must be a whole number", name, text)
	}
	return &number
}

// maxRows returns nil for no limit.
func (p *parameters) maxRows() *int64 {
	text := p.word("MAXREC")
	if text == "" {
		return nil
	}
	rows, err := strconv.ParseInt(text, 10, 64)
	if rows >= tapdoc.Unlimited {
		return nil
	}
	if err != nil || rows < 0 {
		p.fail("MAXREC: %q is not a number of rows", text)
	}
	return &rows
}

func (p *parameters) runID() string {
	const longest = 64
	id := p.text("RUNID")
	if utf8.RuneCountInString(id) > longest {
		p.fail("RUNID is longer than %d characters", longest)
	}
	return id
}

func (p *parameters) format(usual string) formats.Format {
	format, err := formatNamed(cmp.Or(p.word("RESPONSEFORMAT"), p.word("FORMAT"), usual))
	if err != nil {
		p.fail("%w", err)
	}
	return format
}
