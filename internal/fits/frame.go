package fits

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"

	"github.com/skyquery-go/skyquery/table"
)

// tableFrame returns the frame that a table's header declares or, failing that, the primary header.
func tableFrame(h hdu) table.Frame {
	for _, declaring := range []*header{h.header, h.primary} {
		v := declaring.values
		equinox := v["EQUINOX"]
		// EPOCH is the old name of EQUINOX, but is also used for the date of the positions.
		if epoch, _ := declaring.realOr("EPOCH", 0); equinox == "" && epoch >= 1800 && epoch <= 1950 {
			equinox = v["EPOCH"]
		}
		if frame := newFrame(cmp.Or(v["RADESYS"], v["RADECSYS"]), equinox); frame != (table.Frame{}) {
			return frame
		}
	}
	return table.Frame{}
}

// newFrame applies the standard's default (section 8.3): without a system, an equinox before 1984 means FK4. An
// equinox that cannot be read is kept as it is, so that it is not taken for J2000.
func newFrame(system, equinox string) table.Frame {
	frame := table.Frame{System: strings.ToUpper(system), Equinox: equinox}
	year, err := strconv.ParseFloat(strings.ReplaceAll(strings.TrimLeft(strings.ToUpper(equinox), "BJ"), "D", "E"), 64)
	switch {
	case equinox == "" || frame.System == "ICRS" || err == nil && year == 0:
		frame.Equinox = ""
	case err != nil:
		frame.System = cmp.Or(frame.System, "FK5")
	case strings.HasPrefix(frame.System, "FK4") || frame.System == "" && year < 1984:
		frame.System, frame.Equinox = cmp.Or(frame.System, "FK4"), fmt.Sprint("B", year)
	default:
		frame.System, frame.Equinox = cmp.Or(frame.System, "FK5"), fmt.Sprint("J", year)
	}
	return frame
}
