package texttable

import (
	"fmt"
	"slices"
	"strings"

	"github.com/skyquery-go/skyquery/internal/lazy"
	"github.com/skyquery-go/skyquery/internal/texttable/cells"
)

var oldEquinox = lazy.Pattern(`(?i)^([bj]?(1855|1875|1900|1950|1975)(\.0*)?|fk4)(\s|$)`)

// equinoxColumn returns the place of the column in which a list for a telescope gives each row's equinox, or -1.
// Without a header, that is the one after the declination.
func equinoxColumn(columns []cells.Column) int {
	for _, name := range []string{"equinox", "eqx", "frame", "epoch"} {
		if at := slices.IndexFunc(columns, func(c cells.Column) bool { return strings.EqualFold(c.Name, name) }); at >= 0 {
			return at
		}
	}
	if at := 1 + slices.IndexFunc(columns, func(c cells.Column) bool { return c.Name == "dec" }); at > 0 && at < len(columns) && columns[at].Name == "" {
		return at
	}
	return -1
}

// isOldEquinox is asked of every row, so most cells are told by their first bytes.
func isOldEquinox(cell []byte) bool {
	return len(cell) >= len("fk4") && cell[0] != '2' && cell[1] != '2' && oldEquinox().Match(cell)
}

func equinoxWarning(rows lineCount, all int) string {
	return fmt.Sprintf("%d of %d rows, the first on line %d, seem to state an old equinox such as B1950, but a column does not set the frame: "+
		"set frame, and keep the rows of each equinox in a file of their own", rows.count, all, rows.firstLine)
}
