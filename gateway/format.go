package gateway

import (
	"cmp"
	"compress/gzip"
	"io"
	"strings"

	"github.com/skyquery-go/skyquery/internal/formats"
	"github.com/skyquery-go/skyquery/table"
)

// formatNamed knows one format beyond those of files: the one for which astroquery's Gaia client asks by default.
func formatNamed(name string) (formats.Format, error) {
	if !strings.EqualFold(name, "votable_gzip") {
		return formats.ByName(name)
	}
	plain, err := formats.ByName("votable")
	packed := plain
	packed.MediaType, packed.Extensions = "application/gzip", []string{".vot.gz"}
	packed.NewWriter = func(w io.Writer) table.Writer {
		packer, _ := gzip.NewWriterLevel(w, gzip.BestSpeed) // fails only for an unknown level
		return closingWriter{plain.NewWriter(packer), packer}
	}
	return packed, err
}

type closingWriter struct {
	table.Writer
	closer io.Closer
}

func (w closingWriter) End(trailer table.Trailer) error {
	return cmp.Or(w.Writer.End(trailer), w.closer.Close())
}
