package conf

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/skyquery-go/skyquery/internal/optiontext"
	"github.com/skyquery-go/skyquery/internal/suggest"
)

// Credentials identify the user to an archive: by a bearer token, or by a name and password.
type Credentials struct {
	Token, User, Password string
}

// Limits bound what is asked of an archive. Zero values leave the defaults.
type Limits struct {
	// Concurrency and Rate, in requests a second, hold for all queries to the archive's host together.
	Concurrency int
	Rate        float64
	// Timeout is how long the archive may stay silent.
	Timeout time.Duration
	// Rows is the most that one query may pull.
	Rows int64
}

// The words of a dialect. The first three say how a cone is written, and exclude each other.
var dialectWords = []string{"standard", "q3c", "ranges", "comma_joins", "single_cones", "no_uploads", "quoted_names"}

func parseDialect(list string) ([]string, error) {
	words, geometries := optiontext.SplitList(strings.ToLower(list)), 0
	for _, word := range words {
		switch i := slices.Index(dialectWords, word); {
		case i < 0:
			return nil, fmt.Errorf("unknown word %q: %s", word, suggest.Among(word, "words", dialectWords))
		case i < 3:
			geometries++
		}
	}
	if geometries > 1 {
		return nil, fmt.Errorf("only one of %s can be given", suggest.List(dialectWords[:3]))
	}
	return words, nil
}

func parseDuration(text string) (time.Duration, error) {
	duration, err := time.ParseDuration(text)
	if err != nil || duration <= 0 {
		return 0, fmt.Errorf("%q is not a time such as 90s, 30m or 24h", text)
	}
	return duration, nil
}

// parsePositive reads a number above 0, which may be written as 5e7.
func parsePositive[T int | int64 | float64](text string) (T, error) {
	value, err := strconv.ParseFloat(text, 64)
	if err != nil || !(value > 0 && value <= math.MaxInt64/2) {
		return 0, fmt.Errorf("%q is not a number above 0", text)
	}
	if float64(T(value)) != value {
		return 0, fmt.Errorf("%q is not a whole number", text)
	}
	return T(value), nil
}
