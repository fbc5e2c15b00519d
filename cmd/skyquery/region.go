package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/skyquery-go/skyquery/internal/region"
)

func regionCommand() *cobra.Command {
	var output outputFlags
	var options region.RenderOptions
	var order int
	command := &cobra.Command{
		Use:   "region REGION",
		Short: "Measure a region, or write it in another form",
		Long: `Region gives the area and convexes of a region, or writes it in another form. A REGION is, in degrees:

  CIRCLE ra dec radius           RANGE ra1 ra2 dec1 dec2      POLYGON ra dec ra dec ra dec ...
  BOX ra dec width height        MOC 3/5 4/100-102            ALLSKY
  UNION(a, b, ...)               INTERSECTION(a, b, ...)      NOT(a)      BUFFER(a, 30arcsec)
  @FILE                          a DS9 file, or a MOC in FITS or text

A frame such as GALACTIC may follow the name of a shape. STC-S and the forms of the zones papers are read too; in
theirs, CIRCLE J2000 and CIRCLE CARTESIAN, the radius is in arcminutes.`,
		Example: `  skyquery region 'INTERSECTION(CIRCLE 12.1 85.25 1, NOT(CIRCLE 12.1 85.25 5arcmin))'
  skyquery region 'BUFFER(@field.reg, 30arcsec)' -o field.fits
  skyquery region 'POLYGON 10 10 12 10 11 12' --format sql`,
		Args: catalogCount(1, 1, "one region, in quotes"),
		RunE: func(command *cobra.Command, args []string) error {
			if command.Flags().Changed("order") {
				options.Order = &order
			}
			return writeRegion(command.Context(), args[0], options, &output)
		},
	}
	flags := command.Flags()
	flags.StringVarP(&output.path, "output", "o", "", "write to `FILE`, in the format of its extension: .json .txt .stcs .reg .moc .fits .sql")
	flags.StringVar(&output.format, "format", "", "`FORMAT` of the result: "+region.Formats+" (default json; fits is a MOC)")
	flags.BoolVar(&options.Simplify, "simplify", false, "first reduce the region to its simplest union of convexes")
	flags.IntVar(&order, "order", 0, fmt.Sprintf("`ORDER` of a MOC (default: to suit the region), or depth of htm and healpix ids (default %d)", region.DefaultDepth))
	flags.IntVar(&options.Ranges, "ranges", region.DefaultRanges, "the most ranges of htm or healpix ids, `N`")
	flags.StringVar(&options.RA, "ra-column", "ra", "`COLUMN` of the right ascension in sql")
	flags.StringVar(&options.Dec, "dec-column", "dec", "`COLUMN` of the declination in sql")
	return command
}

func writeRegion(ctx context.Context, text string, options region.RenderOptions, output *outputFlags) (err error) {
	if options.Format, err = regionFormat(output); err != nil {
		return err
	}
	r, err := region.ParseArgument(text)
	if err != nil {
		return err
	}
	body, _, err := region.Render(ctx, r, options)
	if err != nil {
		return cmp.Or(failed(ctx.Err()), err)
	}
	return failed(output.write(func(w io.Writer) error {
		_, err := w.Write(body)
		return err
	}))
}

func regionFormat(output *outputFlags) (string, error) {
	format := strings.ToLower(output.format)
	byExtension := map[string]string{
		".json": "json", ".txt": "text", ".stcs": "stcs", ".reg": "ds9", ".moc": "moc", ".fits": "fits", ".fit": "fits", ".sql": "sql",
	}[strings.ToLower(filepath.Ext(output.path))]
	switch {
	case format == "fits" && output.toTerminal():
		return "", errors.New("fits is binary and would garble the terminal: give -o FILE")
	case format == "moc" && byExtension == "fits":
		return "fits", nil
	case format != "" || output.toStdout():
		return format, nil
	case byExtension == "":
		return "", fmt.Errorf("the name %s tells no format: give --format, one of %s", output.path, region.Formats)
	}
	return byExtension, nil
}
