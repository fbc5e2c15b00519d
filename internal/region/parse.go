package region

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/skyquery-go/skyquery/internal/frames"
	"github.com/skyquery-go/skyquery/internal/moc"
	"github.com/skyquery-go/skyquery/internal/suggest"
	"github.com/skyquery-go/skyquery/sky"
)

const forms = "CIRCLE ra dec radius, RANGE ra1 ra2 dec1 dec2, POLYGON ra dec ra dec ... (all in degrees), " +
	"BOX, ELLIPSE, RECT, POLY, CHULL, CONVEX, REGION, MOC, HTM, ALLSKY, UNION(a, b), INTERSECTION(a, b), NOT(a) or BUFFER(a, 30arcsec)"

// maxNesting is the deepest that operations may be nested in a text.
const maxNesting = 100

// Parse reads a region in any of the forms of docs/regions.md, in any letter case. It never reads a file. As in the
// zones papers, the radius of "CIRCLE J2000" and "CIRCLE CARTESIAN" is in arcminutes; all else is in degrees.
func Parse(text string) (Region, error) { return ParseContext(context.Background(), text) }

// ParseContext is Parse, but gives up when ctx ends: the BUFFER of a complex region takes seconds.
func ParseContext(ctx context.Context, text string) (Region, error) {
	return parser{ctx: ctx, j2000Radius: sky.Arcminute}.parse(text)
}

// ParseSTCS is Parse for text that is known to be STC-S, such as an s_region cell, where the radius of
// "CIRCLE J2000" is in degrees. Shapes that follow one another are a union, as archives write a mosaic's chips.
func ParseSTCS(text string) (Region, error) {
	return parser{j2000Radius: sky.Degree, joinsShapes: true}.parse(text)
}

func (p parser) parse(text string) (Region, error) {
	n, err := p.node(text)
	if err != nil {
		return nil, fmt.Errorf("region %q: %w", shorten(text, 100), err)
	}
	return regionOf(n), nil
}

func (p parser) node(text string) (node, error) {
	if strings.ContainsAny(text, ";\n") && ds9Mark().MatchString(text) {
		return parseDS9(text)
	}
	p.words = splitWords(text)
	return p.whole()
}

func shorten(text string, most int) string {
	if utf8.RuneCountInString(text) > most {
		return fmt.Sprintf("%.*s...", most, text)
	}
	return text
}

// splitWords splits at spaces and commas, makes a word of each bracket, and joins a detached unit to its number.
func splitWords(text string) []string {
	var words []string
	for text != "" {
		end := strings.IndexFunc(text, func(r rune) bool { return r == ',' || r == '(' || r == ')' || unicode.IsSpace(r) })
		if end < 0 {
			end = len(text)
		} else if end == 0 {
			_, end = utf8.DecodeRuneInString(text)
		}
		word := strings.ReplaceAll(strings.TrimSpace(text[:end]), "−", "-")
		text = text[end:]
		if last := len(words) - 1; last >= 0 && isNumber(words[last]) && isUnit(word) {
			words[last] += word
		} else if word != "" && word != "," {
			words = append(words, word)
		}
	}
	return words
}

func isUnit(word string) bool {
	if word == "" || isNumber(word) {
		return false
	}
	_, ok := sky.ParseUnit(word)
	return ok
}

// isNumber reports whether a word is meant as a number, be it a valid one or not.
func isNumber(word string) bool {
	return word != "" && strings.IndexByte("0123456789+-.", word[0]) >= 0 || strings.EqualFold(word, "inf") || strings.EqualFold(word, "nan")
}

type parser struct {
	ctx         context.Context // nil if it cannot be cancelled
	words       []string        // those not yet read
	j2000Radius sky.Angle
	joinsShapes bool
	readFile    func(path string) (node, error) // nil where files may not be named
	depth       int
}

// system says how the numbers of a shape are meant.
type system struct {
	frame      frames.Frame
	cartesian  bool
	radiusUnit sky.Angle
}

func (p *parser) peek() string {
	if len(p.words) == 0 {
		return ""
	}
	return strings.ToUpper(p.words[0])
}

func (p *parser) accept(word string) bool {
	found := p.peek() == word
	if found {
		p.words = p.words[1:]
	}
	return found
}

func (p *parser) take(wanted func(word string) bool) []string {
	count := 0
	for count < len(p.words) && wanted(p.words[count]) {
		count++
	}
	taken := p.words[:count]
	p.words = p.words[count:]
	return taken
}

func (p *parser) whole() (node, error) {
	if len(p.words) == 0 {
		return nil, errors.New("it is empty: write " + forms)
	}
	// DALI's arrays and a MOC's own text come without a keyword.
	switch first := strings.TrimPrefix(p.words[0], "s"); {
	case !isNumber(first):
	case strings.Contains(first, "/"):
		p.words = slices.Insert(p.words, 0, "MOC")
	case len(p.words) == 3:
		p.words = slices.Insert(p.words, 0, "CIRCLE")
	case len(p.words) >= 6:
		p.words = slices.Insert(p.words, 0, "POLYGON")
	}
	var terms []node
	for len(terms) == 0 || p.joinsShapes && isShape(p.peek()) {
		n, err := p.region(system{radiusUnit: sky.Degree})
		if err != nil {
			return nil, err
		}
		terms = append(terms, n)
	}
	if len(p.words) > 0 {
		return nil, fmt.Errorf("%.40q follows the end of the region: to join several, write UNION(a, b)", p.words[0])
	}
	if len(terms) == 1 {
		return terms[0], nil
	}
	return unite(terms), nil
}

func (p *parser) region(outer system) (node, error) {
	if p.depth++; p.depth > maxNesting {
		return nil, fmt.Errorf("it is nested more than %d deep", maxNesting)
	}
	defer func() { p.depth-- }()
	if len(p.words) == 0 || p.peek() == ")" {
		return nil, errors.New("a region is missing: write " + forms)
	}
	keyword, written := p.peek(), p.words[0]
	p.words = p.words[1:]
	if path, isFile := strings.CutPrefix(written, "@"); isFile {
		if p.readFile == nil {
			return nil, errors.New("a file can be named only on the command line or in the configuration")
		}
		return p.readFile(path)
	}
	switch keyword {
	case "(":
		return p.closed(p.region(outer))
	case "UNION", "INTERSECTION", "DIFFERENCE", "NOT", "BUFFER":
		return p.operation(keyword, outer)
	case "REGION":
		return p.convexes(outer)
	}
	build, known := builderOf(keyword)
	if !known && keyword != "MOC" {
		return nil, p.unknownForm(written)
	}
	bracketed := p.accept("(")
	n, err := p.shape(build, outer)
	if err != nil && p.depth > 1 {
		return nil, fmt.Errorf("%s: %w", keyword, err)
	}
	if bracketed {
		return p.closed(n, err)
	}
	return n, err
}

// shape reads the system and numbers of a shape, or the cells of a MOC if build is nil.
func (p *parser) shape(build builder, outer system) (node, error) {
	if build == nil {
		cells := p.take(func(word string) bool { return isNumber(word) || strings.Contains(word, "/") && word[0] != '@' })
		m, err := moc.Parse(strings.ToLower(strings.Join(cells, " ")))
		return newCoverage(m), err
	}
	s, err := p.system(outer)
	if err != nil {
		return nil, err
	}
	numbers := p.take(isNumber)
	if p.accept("UNIT") {
		if s.radiusUnit = sky.Degree; !p.accept("DEG") {
			return nil, errors.New(`only "unit deg" is read: write any other unit after its number, as in 30arcsec`)
		}
	}
	if next := p.peek(); next != "" && next != "(" && next != ")" && !isKeyword(next) {
		return nil, fmt.Errorf("%.40q is not a number, a unit or a frame (ICRS, J2000, FK5, FK4, GALACTIC, ECLIPTIC, CARTESIAN)", p.words[0])
	}
	return build(s, numbers)
}

func isShape(word string) bool {
	_, ok := builderOf(word)
	return ok
}

func isKeyword(word string) bool {
	return isShape(word) || strings.HasPrefix(word, "@") || slices.Contains([]string{"UNION", "INTERSECTION", "DIFFERENCE", "NOT", "BUFFER", "REGION", "MOC"}, word)
}

func (p *parser) closed(n node, err error) (node, error) {
	switch {
	case err != nil || p.accept(")"):
		return n, err
	case len(p.words) == 0:
		return nil, errors.New("a closing bracket is missing")
	}
	return nil, fmt.Errorf("%.40q stands where a closing bracket should", p.words[0])
}

// system reads STC-S's frame, reference position and flavour, each of which may be left out.
func (p *parser) system(outer system) (system, error) {
	s := outer
	var name []string
	for len(name) < 2 && len(p.words) > 0 && !isNumber(p.words[0]) && !strings.ContainsAny(p.words[0], "()") {
		longer := append(slices.Clip(name), strings.Trim(p.peek(), "'"))
		frame, err := frames.Parse(strings.Join(longer, " "))
		if err != nil {
			break
		}
		s, name, p.words = system{frame: frame, radiusUnit: sky.Degree}, longer, p.words[1:]
	}
	if len(name) == 1 && name[0] == "J2000" {
		s.radiusUnit = p.j2000Radius
	}
	for {
		switch p.peek() {
		case "CARTESIAN":
			s.cartesian, s.radiusUnit = true, sky.Arcminute
		case "''": // ADQL's way to name no frame
		case "UNKNOWNFRAME", "UNKNOWNREFPOS", "BARYCENTER", "GEOCENTER", "HELIOCENTER", "TOPOCENTER", "LSR", "RELOCATABLE", "SPHERICAL2", "SPHER2":
			s.radiusUnit = sky.Degree // the papers have no such words
		case "CARTESIAN2", "CARTESIAN3":
			return s, fmt.Errorf("%s is not a system of the sky", p.peek())
		default:
			return s, nil
		}
		p.words = p.words[1:]
	}
}

func (p *parser) operation(keyword string, outer system) (node, error) {
	s, err := p.system(outer)
	if err != nil {
		return nil, err
	}
	s.radiusUnit = sky.Degree // only STC-S puts a frame on an operation
	if keyword == "NOT" {
		n, err := p.region(s)
		if err != nil {
			return nil, err
		}
		return negate(n), nil
	}
	if !p.accept("(") {
		return nil, fmt.Errorf("%s takes its regions in brackets", keyword)
	}
	if keyword == "BUFFER" {
		return p.closed(p.buffer(s))
	}
	var terms []node
	for len(terms) == 0 || len(p.words) > 0 && p.peek() != ")" {
		n, err := p.region(s)
		if err != nil {
			return nil, fmt.Errorf("part %d of %s: %w", len(terms)+1, keyword, err)
		}
		terms = append(terms, n)
	}
	switch keyword {
	case "UNION":
		return p.closed(unite(terms), nil)
	case "DIFFERENCE":
		if len(terms) != 2 {
			return nil, fmt.Errorf("DIFFERENCE takes 2 regions, not %d", len(terms))
		}
		terms[1] = negate(terms[1])
	}
	return p.closed(intersect(terms), nil)
}

// buffer takes the distance first, from before the closing bracket, since a shape would read it as one of its numbers.
func (p *parser) buffer(s system) (node, error) {
	end := 0
	for open := 1; end < len(p.words); end++ {
		if p.words[end] == "(" {
			open++
		} else if p.words[end] == ")" {
			if open--; open == 0 {
				break
			}
		}
	}
	if end < 2 || !isNumber(p.words[end-1]) {
		return nil, errors.New("BUFFER takes a region and a distance, as in BUFFER(CIRCLE 10 20 1, 30arcsec)")
	}
	distance, err := sky.ParseAngle(p.words[end-1], sky.Degree)
	if err != nil {
		return nil, fmt.Errorf("the distance of BUFFER: %w", err)
	}
	copy(p.words[1:end], p.words[:end-1])
	p.words = p.words[1:]
	n, err := p.region(s)
	if err != nil {
		return nil, fmt.Errorf("BUFFER, before its distance %v: %w", distance, err)
	}
	return grow(cmp.Or(p.ctx, context.Background()), n, distance)
}

// convexes reads what follows REGION. Later versions of the papers' grammar allow any shape there.
func (p *parser) convexes(s system) (node, error) {
	var terms []node
	for len(terms) == 0 || p.peek() == "CONVEX" || p.depth == 1 && isKeyword(p.peek()) {
		n, err := p.region(s)
		if err != nil {
			return nil, fmt.Errorf("part %d of REGION: %w", len(terms)+1, err)
		}
		terms = append(terms, n)
	}
	return unite(terms), nil
}

func (p *parser) unknownForm(written string) error {
	keywords := strings.FieldsFunc(forms, func(r rune) bool { return !unicode.IsUpper(r) })
	meant, found := suggest.Nearest(written, keywords)
	if p.readFile != nil && strings.ContainsAny(written, `./\`) {
		meant, found = "@"+written, true
	}
	if found {
		return fmt.Errorf("unknown form %.40q%s", written, suggest.Question(meant))
	}
	return fmt.Errorf("unknown form %.40q: write %s; or @FILE on the command line", written, forms)
}
