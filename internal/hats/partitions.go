package hats

import (
	"cmp"
	"context"
	"encoding/csv"
	"errors"
	"fmt"
	"io/fs"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/skyquery-go/skyquery/internal/healpix"
)

// partition is the rows of one cell.
type partition struct {
	healpix.Cell
	// files are known only if they had to be listed.
	files []string
}

// dir is the number of the folder that groups ten thousand cells.
func (p partition) dir() int64 { return p.Index / 10_000 * 10_000 }

func (p partition) stem() string {
	return fmt.Sprintf("Norder=%d/Dir=%d/Npix=%d", p.Order, p.dir(), p.Index)
}

func parseCell(order, index string) (cell healpix.Cell, err error) {
	var indexErr error
	cell.Order, err = strconv.Atoi(strings.TrimSpace(order))
	cell.Index, indexErr = strconv.ParseInt(strings.TrimSpace(index), 10, 64)
	if err != nil || indexErr != nil || cell.Order < 0 || cell.Order > healpix.MaxOrder || cell.Index < 0 || cell.Index >= healpix.Count(cell.Order) {
		return cell, fmt.Errorf("order %.20q and index %.20q are not a HEALPix cell", order, index)
	}
	return cell, nil
}

// readPartitions lists the partitions in the order of the sky.
func (c *catalog) readPartitions(ctx context.Context) error {
	const name = "partition_info.csv"
	text, err := readText(ctx, c.folder, path.Join(c.root, name))
	if err == nil {
		if c.partitions, err = parsePartitions(text); err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
	} else if errors.Is(err, fs.ErrNotExist) {
		c.partitions, err = c.listedPartitions(ctx)
	}
	if err != nil {
		return err
	}
	slices.SortFunc(c.partitions, func(a, b partition) int { return cmp.Compare(a.Leaves().Start, b.Leaves().Start) })
	for i, p := range c.partitions {
		if c.order = max(c.order, p.Order); i > 0 && c.partitions[i-1].Leaves().End > p.Leaves().Start {
			return fmt.Errorf("the partitions %s and %s overlap", c.partitions[i-1].stem(), p.stem())
		}
	}
	return nil
}

func parsePartitions(text string) (partitions []partition, err error) {
	lines, err := csv.NewReader(strings.NewReader(text)).ReadAll()
	if err != nil || len(lines) == 0 {
		return nil, cmp.Or(err, errors.New("it is empty"))
	}
	order, index := slices.Index(lines[0], "Norder"), slices.Index(lines[0], "Npix")
	if order < 0 || index < 0 {
		return nil, errors.New("it lacks the columns Norder and Npix")
	}
	for i, line := range lines[1:] {
		cell, err := parseCell(line[order], line[index])
		if err != nil {
			return nil, fmt.Errorf("row %d: %w", i+1, err)
		}
		partitions = append(partitions, partition{Cell: cell})
	}
	return partitions, nil
}

// listedPartitions finds the files in the data set's _metadata, which may be large, or else in the folder.
func (c *catalog) listedPartitions(ctx context.Context) (partitions []partition, err error) {
	var names []string
	if file, err := c.readFooter(ctx, "_metadata"); err == nil {
		names = file.Members()
	} else if !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	} else if names, err = c.folder.List(c.inDataset(".")); err != nil {
		return nil, fmt.Errorf("the catalog has no dataset/_metadata to list its files: %w", err)
	}
	pattern := regexp.MustCompile(`^Norder=(\d+)/Dir=\d+/Npix=(\d+)[./]`)
	places := map[healpix.Cell]int{}
	for _, name := range names {
		parts := pattern.FindStringSubmatch(name)
		if parts == nil || !isInside(name) {
			return nil, fmt.Errorf("%q is not the path of a partition", name)
		}
		cell, err := parseCell(parts[1], parts[2])
		if err != nil {
			return nil, fmt.Errorf("%s: %w", name, err)
		}
		if _, known := places[cell]; !known {
			places[cell], partitions = len(partitions), append(partitions, partition{Cell: cell})
		}
		partitions[places[cell]].files = append(partitions[places[cell]].files, name)
	}
	return partitions, nil
}

// filesOf returns the paths of a partition's files within the data set.
func (c *catalog) filesOf(ctx context.Context, p partition) ([]string, error) {
	if p.files != nil {
		return p.files, nil
	}
	if c.suffix != "/" {
		return []string{p.stem() + c.suffix}, nil
	}
	names, err := c.folder.List(c.inDataset(p.stem()))
	for i, name := range names {
		names[i] = path.Join(p.stem(), name)
	}
	if errors.Is(err, errors.ErrUnsupported) {
		names, err = c.listedFiles(ctx, p.Cell)
	}
	if err == nil && len(names) == 0 {
		err = errors.New("it has no files")
	}
	if err != nil {
		return nil, fmt.Errorf("partition %s: %w", p.stem(), err)
	}
	return names, nil
}

func (c *catalog) listedFiles(ctx context.Context, cell healpix.Cell) ([]string, error) {
	if known := c.listed.Load(); known != nil {
		return (*known)[cell], nil
	}
	partitions, err := c.listedPartitions(ctx)
	if err != nil {
		return nil, err
	}
	files := map[healpix.Cell][]string{}
	for _, p := range partitions {
		files[p.Cell] = p.files
	}
	c.listed.Store(&files)
	return files[cell], nil
}
