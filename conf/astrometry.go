package conf

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"

	"github.com/skyquery-go/skyquery/internal/lazy"
	"github.com/skyquery-go/skyquery/internal/optiontext"
	"github.com/skyquery-go/skyquery/sky"
)

// Astrometry is the settings that say how well, and for when, a catalog's positions are known. Those held as text
// are a constant, a column or an ADQL expression.
type Astrometry struct {
	// Error is one error for both axes, "ra_err,dec_err[,corr]" or "ellipse(major,minor,angle)".
	Error                 string
	ErrorUnit, ErrorFloor sky.Angle
	// ErrorConfidence is the share of true positions that the errors enclose, or 0 if they are 1 sigma.
	ErrorConfidence float64
	// Epoch, PMRA and PMDec may be "none", which undoes those of a preset.
	Epoch, PMRA, PMDec string
}

// AstrometryInForce returns the catalog's astrometry, with its preset's for what is left out. The preset's unit and
// floor belong to its own error, and do not apply to another.
func (c Catalog) AstrometryInForce() Astrometry {
	if c.Preset == "" {
		return c.Astrometry
	}
	a, p := c.Astrometry, presets()[c.Preset].Astrometry
	if a.Error == "" {
		a.Error, a.ErrorConfidence = p.Error, cmp.Or(a.ErrorConfidence, p.ErrorConfidence)
		a.ErrorUnit, a.ErrorFloor = cmp.Or(a.ErrorUnit, p.ErrorUnit), cmp.Or(a.ErrorFloor, p.ErrorFloor)
	}
	a.Epoch, a.PMRA, a.PMDec = cmp.Or(a.Epoch, p.Epoch), cmp.Or(a.PMRA, p.PMRA), cmp.Or(a.PMDec, p.PMDec)
	return a
}

var constantPattern = lazy.Pattern(`^([-+]?[\d.,]+([eE][-+]?\d+)?\s*[\pL°'"′″]*)?$`)

// setRadius takes what is not a number with a unit for a column or an expression.
func (c *Catalog) setRadius(value string) (err error) {
	if c.Radius, c.RowRadius = 0, value; constantPattern().MatchString(value) {
		c.RowRadius = ""
		c.Radius, err = optiontext.ParseRadius(value)
	}
	return err
}

func parseUnit(value string) (sky.Angle, error) {
	unit, known := sky.ParseUnit(value)
	if !known {
		return 0, fmt.Errorf("%q is not a unit of angle: use mas, arcsec, arcmin, deg or rad", value)
	}
	return unit, nil
}

func parseConfidence(value string) (float64, error) {
	digits, isPercentage := strings.CutSuffix(value, "%")
	share, err := strconv.ParseFloat(strings.TrimSpace(digits), 64)
	if isPercentage {
		share /= 100
	}
	if err != nil || !(share > 0 && share < 1) {
		return 0, fmt.Errorf("%q is not between 0 and 1: write 0.95 or 95%% for a 95%% ellipse", value)
	}
	return share, nil
}
