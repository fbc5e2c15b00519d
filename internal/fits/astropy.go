package fits

import (
	"slices"
	"strings"

	"github.com/skyquery-go/skyquery/internal/astropymeta"
	"github.com/skyquery-go/skyquery/internal/metadata"
	"github.com/skyquery-go/skyquery/table"
)

// applyAstropyMetadata fills in the descriptions and UCDs that astropy keeps as YAML in COMMENT cards.
func applyAstropyMetadata(header *table.Header, comments []string) {
	begin := slices.Index(comments, "--BEGIN-ASTROPY-SERIALIZED-COLUMNS--")
	end := slices.Index(comments, "--END-ASTROPY-SERIALIZED-COLUMNS--")
	if begin < 0 || end < begin {
		return
	}
	const lineWidth = 70 // a longer line is cut here and marked with a backslash
	var text strings.Builder
	for _, line := range comments[begin+1 : end] {
		if len(line) > lineWidth {
			text.WriteString(line[:lineWidth])
		} else {
			text.WriteString(line + "\n")
		}
	}
	// They are only comments, so YAML that does not parse is passed over.
	if document, err := astropymeta.Parse([]byte(text.String())); err == nil {
		metadata.AdoptAstropy(header, document)
	}
}
