// Package optiontext reads the values that settings, flags and HTTP parameters write alike.
package optiontext

import (
	"errors"
	"fmt"
	"math"
	"net/url"
	"os"
	"strings"
	"unicode"

	"github.com/dustin/go-humanize"

	"github.com/skyquery-go/skyquery/internal/lazy"
	"github.com/skyquery-go/skyquery/sky"
)

// SplitList returns the items of a comma-separated list, trimmed and without empty ones.
func SplitList(list string) (items []string) {
	for item := range strings.SplitSeq(list, ",") {
		if item = strings.TrimSpace(item); item != "" {
			items = append(items, item)
		}
	}
	return items
}

// CheckCatalogName returns an error unless name can be that of a catalog.
func CheckCatalogName(name string) error {
	if name == "" || strings.ContainsFunc(name, func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsNumber(r) && r != '_' }) {
		return fmt.Errorf("%q cannot name a catalog: use letters, digits and _", name)
	}
	return nil
}

// ParseRadius reads a match radius, such as "1.5arcsec" or "2arcmin". A bare number is arcseconds.
func ParseRadius(text string) (sky.Angle, error) {
	radius, err := sky.ParseAngle(text, sky.Arcsecond)
	if err == nil && (radius <= 0 || radius > 180) {
		return 0, fmt.Errorf("%s is not above 0 and at most 180 degrees", text)
	}
	return radius, err
}

// ParseSize reads an amount of memory or disk, such as "512MiB" or "2GB".
func ParseSize(text string) (int64, error) {
	size, err := humanize.ParseBytes(text)
	if err != nil || size == 0 || size > math.MaxInt64/2 {
		return 0, fmt.Errorf("%q is not a size such as 512MiB or 2GiB", text)
	}
	if strings.Trim(text, "0123456789. ") == "" && size < 1<<20 {
		return 0, errors.New(text + " needs a unit, as in " + text + "MiB")
	}
	return int64(size), nil
}

var (
	variablePattern = lazy.Pattern(`\$\{\w+\}`)
	userInfoPattern = lazy.Pattern(`^\w+://[^/]*@`)
)

// ExpandEnvironment replaces each ${NAME}. In the user part of a URL the value is escaped, so that a password may
// hold any character.
func ExpandEnvironment(text string) (string, error) {
	var missing error
	expand := func(part string, escape func(string) string) string {
		return variablePattern().ReplaceAllStringFunc(part, func(reference string) string {
			name := reference[2 : len(reference)-1]
			value, present := os.LookupEnv(name)
			if !present {
				missing = fmt.Errorf("the environment variable %s is not set", name)
			}
			return escape(value)
		})
	}
	userInfo := userInfoPattern().FindString(text)
	expanded := expand(userInfo, func(value string) string { return url.User(value).String() }) +
		expand(text[len(userInfo):], func(value string) string { return value })
	return expanded, missing
}
