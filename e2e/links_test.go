package e2e

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	ct "github.com/skyquery-go/skyquery/internal/catalogtest"
	"github.com/skyquery-go/skyquery/internal/testenv"
)

// manualPages returns the text of the README and of each page, by its path from the top folder.
func manualPages(t *testing.T, top string) map[string]string {
	t.Helper()
	pages := map[string]string{}
	for _, name := range append(ct.Files(t, filepath.Join(top, "docs")), "../README.md") {
		if path := filepath.Join("docs", name); filepath.Ext(name) == ".md" {
			content, err := os.ReadFile(filepath.Join(top, path))
			ct.Must(t, err)
			pages[path] = string(content)
		}
	}
	return pages
}

var fencedPattern = regexp.MustCompile("(?ms)^(?:<!-- not run: ([^\n]+) -->\n)?```(\\w*)\n(.*?)^```$")

func prose(page string) string { return fencedPattern.ReplaceAllString(page, "") }

// anchors returns those that GitHub gives to a page's headings.
func anchors(page string) (all []string) {
	for _, heading := range regexp.MustCompile(`(?m)^#+ (.*)`).FindAllStringSubmatch(prose(page), -1) {
		words := regexp.MustCompile(`[^\pL\pN _-]`).ReplaceAllString(strings.ToLower(heading[1]), "")
		all = append(all, strings.ReplaceAll(words, " ", "-"))
	}
	return all
}

// checkLinks follows the links within the manual, and leaves those to the web alone.
func checkLinks(t *testing.T, top string) {
	t.Helper()
	pages := manualPages(t, top)
	for name, page := range pages {
		if name != "README.md" && !strings.Contains(pages["README.md"], "("+filepath.ToSlash(name)+")") {
			t.Errorf("the README does not link to %s", name)
		}
		for _, link := range regexp.MustCompile(`\]\(([^)#:]*)(?:#([^)]*))?\)`).FindAllStringSubmatch(prose(page), -1) {
			path, anchor := name, link[2]
			if link[1] != "" {
				path = filepath.Join(filepath.Dir(name), link[1])
			}
			if _, err := os.Stat(filepath.Join(top, path)); err != nil {
				t.Errorf("%s links to %s: %v", name, link[1], err)
			} else if anchor != "" && !slices.Contains(anchors(pages[path]), anchor) {
				t.Errorf("%s links to #%s, which is no heading of %s", name, anchor, path)
			}
		}
	}
}

func TestLinksOfTheManualResolve(t *testing.T) { checkLinks(t, testenv.Clone()) }
