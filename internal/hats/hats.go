// Package hats reads catalogs in the Hierarchical Adaptive Tiling Scheme of LSDB and Rubin: Parquet files, one or a
// few for each HEALPix cell of a partition of the sky. Margins and indexes are not needed, and are not read.
package hats

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"path"
	"slices"
	"sort"
	"strconv"
	"strings"
	"sync/atomic"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/internal/healpix"
	"github.com/skyquery-go/skyquery/internal/parquet"
	"github.com/skyquery-go/skyquery/internal/parquetset"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

// Folder is where a catalog lies. Names have forward slashes, and never lead out of it.
type Folder interface {
	// Open fails with fs.ErrNotExist if there is no such file.
	Open(ctx context.Context, name string) (parquetset.Input, error)
	// List returns the data files at any depth below a folder, in order, or fails with errors.ErrUnsupported.
	List(name string) ([]string, error)
}

// catalog is the layout of a data set.
type catalog struct {
	folder       Folder
	root, suffix string
	rows         int64
	partitions   []partition
	order        int // the deepest of any partition
	listed       atomic.Pointer[map[healpix.Cell][]string]

	// The columns by which rows were put in cells, and that of each row's own cell at healpix.MaxOrder, or -1.
	ra, dec, leaf int
	margin        sky.Angle
}

// Open reads the properties, the list of partitions and the schema of a catalog. Of a collection it opens the
// catalog of the given name, by default the primary.
func Open(ctx context.Context, folder Folder, name string) (*parquetset.Table, error) {
	root, properties, err := findCatalog(ctx, folder, name)
	if err != nil {
		return nil, err
	}
	if kind := properties["dataproduct_type"]; kind == "margin" || kind == "index" {
		return nil, fmt.Errorf("it is the %s of a HATS catalog: give the catalog itself, or its collection", kind)
	}
	c := &catalog{folder: folder, root: root, suffix: cmp.Or(properties["hats_npix_suffix"], ".parquet")}
	if c.suffix != "/" && strings.ContainsAny(c.suffix, `/\:`) {
		return nil, fmt.Errorf("hats_npix_suffix=%.40q is not the end of a file's name", c.suffix)
	}
	c.rows, _ = strconv.ParseInt(properties["hats_nrows"], 10, 64) // it may be left out
	if err := c.readPartitions(ctx); err != nil {
		return nil, err
	}
	schema, err := c.readSchema(ctx)
	if err != nil {
		return nil, err
	}
	header := c.describe(schema.Header(), properties)
	return &parquetset.Table{
		Description: adapters.Description{Header: header, Version: fmt.Sprint(properties["hats_creation_date"], " ", c.rows), Local: true},
		Layout:      c, Rows: c.rows, Strategy: "partitions", Warnings: schema.Warnings(),
	}, nil
}

func (c *catalog) inDataset(name string) string { return path.Join(c.root, "dataset", name) }

func (c *catalog) readFooter(ctx context.Context, name string) (file *parquet.File, err error) {
	input, err := c.folder.Open(ctx, c.inDataset(name))
	if err == nil {
		defer input.Close()
		file, err = parquet.Open(input, input.Size())
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", c.inDataset(name), err)
	}
	return file, nil
}

func (c *catalog) readSchema(ctx context.Context) (*parquet.File, error) {
	file, err := c.readFooter(ctx, "_common_metadata")
	if !errors.Is(err, fs.ErrNotExist) || len(c.partitions) == 0 {
		return file, err
	}
	names, err := c.filesOf(ctx, c.partitions[0])
	if err != nil {
		return nil, err
	}
	return c.readFooter(ctx, names[0])
}

// describe marks the position columns that the properties name.
func (c *catalog) describe(header table.Header, properties map[string]string) table.Header {
	header.Name, header.Fields = cmp.Or(properties["obs_collection"], header.Name), slices.Clone(header.Fields)
	header.Description = cmp.Or(header.Description, properties["obs_description"], properties["obs_title"])
	find := func(name string) int {
		return slices.IndexFunc(header.Fields, func(f table.Field) bool { return f.Name == name && f.IsNumber() })
	}
	c.ra, c.dec, c.leaf = find(properties["hats_col_ra"]), find(properties["hats_col_dec"]), find("_healpix_29")
	for i := range header.Fields {
		header.Fields[i].NotNull = false // the schema does not bind the partitions
	}
	if c.ra < 0 || c.dec < 0 {
		return header
	}
	for column, ucd := range map[int]string{c.ra: "pos.eq.ra;meta.main", c.dec: "pos.eq.dec;meta.main"} {
		f := &header.Fields[column]
		if f.Unit = cmp.Or(f.Unit, "deg"); f.UCD == "" || strings.HasPrefix(ucd, f.UCD) {
			f.UCD = ucd
		}
		if f.Type == table.Float32 {
			c.margin = sky.Arcsecond // cells may have been found before the rounding, or in its precision
		}
	}
	return header
}

// cover returns ranges of the cells at healpix.MaxOrder that may hold a request's rows, unless it has no region or
// is about other positions than the partitions are.
func (c *catalog) cover(request adapters.Request) (_ []healpix.Range, ok bool) {
	partitioned := adapters.Coordinates{RA: c.ra, Dec: c.dec, RAUnit: sky.Degree, DecUnit: sky.Degree}
	if sky.IsAllSky(request.Region) || *request.Coordinates != partitioned {
		return nil, false
	}
	// Cells of a 256th of the smallest partition are about as small as row groups get.
	const finerOrders, mostRanges = 4, 1 << 18
	order := min(c.order+finerOrders, healpix.MaxOrder)
	ranges := healpix.Cover(sky.Widen(request.Region, c.margin), order, mostRanges)
	for i, r := range ranges {
		shift := 2 * (healpix.MaxOrder - order)
		ranges[i] = healpix.Range{Start: r.Start << shift, End: r.End << shift}
	}
	return ranges, true
}

// overlap counts the cells of a range that lie in the cover.
func overlap(cover []healpix.Range, of healpix.Range) (cells int64) {
	for i := sort.Search(len(cover), func(i int) bool { return cover[i].End > of.Start }); i < len(cover) && cover[i].Start < of.End; i++ {
		cells += min(cover[i].End, of.End) - max(cover[i].Start, of.Start)
	}
	return cells
}

// Parts implements parquetset.Layout.
func (c *catalog) Parts(ctx context.Context, request adapters.Request) (parts []parquetset.Part, err error) {
	cover, narrowed := c.cover(request)
	var excludes func(parquetset.Bounds) bool
	if narrowed && c.leaf >= 0 {
		excludes = func(bounds parquetset.Bounds) bool {
			lowest, highest, known := bounds(c.leaf)
			return known && lowest > -1 && highest < 1<<62 && overlap(cover, healpix.Range{Start: int64(lowest), End: int64(highest) + 1}) == 0
		}
	}
	for _, p := range c.partitions {
		if narrowed && overlap(cover, p.Leaves()) == 0 {
			continue
		}
		names, err := c.filesOf(ctx, p)
		if err != nil {
			return nil, err
		}
		for _, name := range names {
			parts = append(parts, parquetset.Part{
				Name:      c.inDataset(name),
				Open:      func(ctx context.Context) (parquetset.Input, error) { return c.folder.Open(ctx, c.inDataset(name)) },
				Constants: map[string]int64{"Norder": int64(p.Order), "Dir": p.dir(), "Npix": p.Index},
				Excludes:  excludes,
			})
		}
	}
	return parts, nil
}

// Guess implements parquetset.Layout. Partitions are made to hold about as many rows as each other.
func (c *catalog) Guess(request adapters.Request) (rows int64, ok bool) {
	cover, narrowed := c.cover(request)
	if !narrowed || c.rows <= 0 {
		return c.rows, c.rows > 0
	}
	var partitions float64
	for _, p := range c.partitions {
		leaves := p.Leaves()
		partitions += float64(overlap(cover, leaves)) / float64(leaves.End-leaves.Start)
	}
	return int64(math.Ceil(float64(c.rows) * partitions / float64(max(len(c.partitions), 1)))), true
}
