package positions

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/skyquery-go/skyquery/sky"
)

var unreadable = sky.Angle(math.NaN())

// Parse reads an ICRS position as people type it. A decimal number is in degrees, and a sexagesimal right ascension is
// in hours unless it is marked as degrees.
func Parse(ra, dec string) (sky.Position, error) {
	lon := Coordinate{Unit: sky.Degree, sexagesimalUnit: sky.Hour}.parse(ra)
	if !sky.NewPosition(lon, 0).IsValid() {
		return sky.Nowhere(), fmt.Errorf("%q is not a right ascension, such as 187.5 or 12:30:00", ra)
	}
	position := sky.NewPosition(lon, Coordinate{Unit: sky.Degree, sexagesimalUnit: sky.Degree}.parse(dec))
	if !position.IsValid() {
		return position, fmt.Errorf("%q is not a declination from -90 to 90 degrees, such as -0.5 or -00:30:00", dec)
	}
	return position, nil
}

// sexagesimal is an angle in one to three parts. The sign is apart from them, or -00 30 would lose it.
type sexagesimal struct {
	negative bool
	parts    [3]float64
	count    int
	// unit is that of the first part if the text marks it, and otherwise 0.
	unit sky.Angle
}

// value returns the angle in units of its first part. It allows 60 minutes or seconds, to which writers round.
func (s sexagesimal) value() sky.Angle {
	for i, part := range s.parts[:s.count] {
		if i > 0 && !(part <= 60) || i+1 < s.count && part != math.Floor(part) && s.parts[i+1] != 0 {
			return unreadable
		}
	}
	value := sky.Angle(s.parts[0] + s.parts[1]/60 + s.parts[2]/3600)
	if s.negative {
		return -value
	}
	return value
}

// parse reads one coordinate, such as 187.5, 12:30:00, 12 30 00, 12h30m00s, 12h30m00s.5, -00°30′00″ or 123000.0.
func (c Coordinate) parse(text string) sky.Angle {
	s, ok := scan(strings.TrimPrefix(strings.TrimSpace(text), "'")) // which keeps a spreadsheet from running +41:16:09
	switch {
	case !ok:
		return unreadable
	case s.unit != 0:
		return s.value() * s.unit
	case s.count > 1:
		return s.value() * c.sexagesimalUnit
	}
	return s.value() * c.Unit
}

func cutSign(text string) (rest string, negative bool) {
	sign, size := utf8.DecodeRuneInString(text)
	if negative = sign == '-' || sign == '−' || sign == '–'; negative || sign == '+' {
		return strings.TrimSpace(text[size:]), negative
	}
	return text, false
}

func isDigit(r rune) bool { return r >= '0' && r <= '9' }

func isNumeral(r rune) bool { return isDigit(r) || r == '.' || r == ',' }

// cutWhile splits text where the first character fails a test.
func cutWhile(text string, test func(rune) bool) (head, rest string) {
	rest = strings.TrimLeftFunc(text, test)
	return text[:len(text)-len(rest)], rest
}

func scan(text string) (s sexagesimal, ok bool) {
	text, s.negative = cutSign(text)
	const packedDigits = len("hhmmss")
	if digits, _ := cutWhile(text, isDigit); len(digits) == packedDigits {
		text = text[:2] + ":" + text[2:4] + ":" + text[4:]
	} else if number, err := strconv.ParseFloat(text, 64); err == nil && isNumeral(rune(text[0])) {
		s.parts[0], s.count = number, 1
		return s, true
	}
	for ; text != "" && s.count < len(s.parts); s.count++ {
		var number, mark string
		number, text = cutWhile(text, isNumeral)
		mark, text = cutWhile(text, func(r rune) bool { return !isNumeral(r) })
		if mark != "" && !strings.HasSuffix(mark, " ") && mark != ":" && strings.HasPrefix(text, ".") {
			var fraction string // as in 07s.25
			fraction, text = cutWhile(text, isNumeral)
			number += fraction
		} else if strings.HasSuffix(number, ".") && mark != "" && mark != " " && mark != ":" && s.count == 2 {
			var fraction string // as in 07.s25
			fraction, text = cutWhile(text, isDigit)
			number += fraction
		}
		var err error
		if s.parts[s.count], err = strconv.ParseFloat(strings.Replace(number, ",", ".", 1), 64); err != nil || !s.takeMark(mark) {
			return s, false
		}
	}
	return s, text == "" && s.count > 0
}

// takeMark reports whether a mark may follow the current part.
func (s *sexagesimal) takeMark(mark string) bool {
	switch strings.ToLower(strings.TrimSpace(mark)) {
	case "", ":":
		return true
	case "h", "ʰ", "hr":
		s.unit = sky.Hour
		return s.count == 0
	case "d", "°", "º", "deg":
		s.unit = sky.Degree
		return s.count == 0
	case "m", "ᵐ", "min", "'", "′", "’":
		return s.count == 1
	case "s", "ˢ", "sec", `"`, "''", "″", "”", "′′", "’’":
		return s.count == 2
	}
	return false
}

// parsePart reads one part of a split coordinate: NaN if it is blank, and infinity if it is no number.
func parsePart(text string) float64 {
	if strings.TrimSpace(text) == "" {
		return math.NaN()
	}
	s, ok := scan(strings.TrimSpace(text))
	if !ok || s.count > 1 {
		return math.Inf(1)
	}
	return float64(s.value())
}

// parsePair reads two coordinates. The second begins at its sign, after a comma, or else half way through the words.
func parsePair(text string, lon, lat Coordinate) (_, _ sky.Angle) {
	text = strings.Trim(text, " \t()[]J")
	const signs = "+-−–"
	unsigned, _ := cutSign(text)
	at := strings.IndexAny(unsigned, signs)
	if at > 0 && unicode.ToLower(rune(unsigned[at-1])) != 'e' {
		at += len(text) - len(unsigned)
		return lon.parse(strings.TrimRight(text[:at], " \t,;")), lat.parse(text[at:])
	}
	words := strings.FieldsFunc(text, func(r rune) bool { return unicode.IsSpace(r) || r == ',' || r == ';' })
	if len(words)%2 != 0 {
		return unreadable, unreadable
	}
	return lon.parse(strings.Join(words[:len(words)/2], " ")), lat.parse(strings.Join(words[len(words)/2:], " "))
}
