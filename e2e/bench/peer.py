"""The benchmark's Python peers: a cross-match of two FITS files into a third, by SciPy or by astropy."""
from __future__ import annotations

import argparse
import math
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np
from astropy.io import fits

Array = np.ndarray[Any, np.dtype[Any]]

ARCSECOND = math.pi / 648_000
FITS_BLOCK = 2880
# Work is done on this many rows at a time, so that temporaries stay in the processor's cache.
CHUNK = 1 << 15


class Pairs(NamedTuple):
    """Row numbers in each catalog, and how far apart the two rows are."""

    first: Array
    second: Array
    arcseconds: Array


def map_rows(path: str) -> Array:
    """Map a table as the big-endian records that the file holds."""
    with fits.open(path) as hdus:
        record = hdus[1].columns.dtype.newbyteorder(">")
        start, count = hdus.fileinfo(1)["datLoc"], hdus[1].header["NAXIS2"]
    return np.asarray(np.memmap(path, record, "r", start, (count,)))


def cartesian(catalog: Array) -> Array:
    points = np.empty((len(catalog), 3))
    for start in range(0, len(catalog), CHUNK):
        rows, out = catalog[start:start + CHUNK], points[start:start + CHUNK]
        longitude, latitude = np.deg2rad(rows["ra"]), np.deg2rad(rows["dec"])
        from_axis = np.cos(latitude)
        out[:, 0] = from_axis * np.cos(longitude)
        out[:, 1] = from_axis * np.sin(longitude)
        out[:, 2] = np.sin(latitude)
    return points


def sky_order(catalog: Array) -> Array:
    """Order rows by cells of about a degree. Their numbers fit 16 bits, which NumPy sorts in linear time."""
    band, sector = ((catalog["dec"] + 90) * (255 / 180)).astype("u2"), (catalog["ra"] * (255 / 360)).astype("u2")
    return np.argsort(band * 256 + sector, kind="stable")


def match_by_scipy(first: Array, second: Array, arcseconds: float, find_all: bool) -> Pairs:
    from scipy.spatial import cKDTree

    def plant(catalog: Array) -> Any:
        # A sliding-midpoint tree is built much sooner than the default one, and searched as quickly.
        return cKDTree(cartesian(catalog), leafsize=32, balanced_tree=False, compact_nodes=False)

    reach = 2 * math.sin(arcseconds * ARCSECOND / 2)
    with ThreadPoolExecutor(1) as beside:  # NumPy and SciPy release the interpreter's lock
        prepared = beside.submit(plant if find_all else cartesian, first)
        tree = plant(second)
    if find_all:
        found = tree.sparse_distance_matrix(prepared.result(), reach, output_type="ndarray")
        first_rows, second_rows, chords = found["j"], found["i"], found["v"]
    else:
        chords, second_rows = tree.query(prepared.result(), distance_upper_bound=reach, workers=-1)
        (first_rows,) = np.nonzero(second_rows < len(second))
        second_rows, chords = second_rows[first_rows], chords[first_rows]
    return Pairs(first_rows, second_rows, np.arcsin(chords / 2) * (2 / ARCSECOND))


def match_by_presorted_scipy(first: Array, second: Array, arcseconds: float, find_all: bool) -> Pairs:
    """Put neighbours side by side first, so that the tree is built and searched with few cache misses."""
    def presort(catalog: Array) -> tuple[Array, Array]:
        order = sky_order(catalog)
        return order, catalog.take(order)

    with ThreadPoolExecutor(2) as pool:
        (first_order, first), (second_order, second) = pool.map(presort, (first, second))
    pairs = match_by_scipy(first, second, arcseconds, find_all)
    return Pairs(first_order[pairs.first], second_order[pairs.second], pairs.arcseconds)


def match_by_astropy(first: Array, second: Array, arcseconds: float, find_all: bool) -> Pairs:
    from astropy.coordinates import Angle, SkyCoord

    targets = SkyCoord(ra=first["ra"], dec=first["dec"], unit="deg")
    candidates = SkyCoord(ra=second["ra"], dec=second["dec"], unit="deg")
    limit = Angle(arcseconds, "arcsec")
    if find_all:
        first_rows, second_rows, separations, _ = candidates.search_around_sky(targets, limit)
        return Pairs(first_rows, second_rows, separations.arcsec)
    nearest, separations, _ = targets.match_to_catalog_sky(candidates)
    (close,) = np.nonzero(separations <= limit)
    return Pairs(close, nearest[close], separations.arcsec[close])


def save(path: str, first: Array, second: Array, pairs: Pairs) -> None:
    """Write every column of both catalogs. Records are copied whole, far faster than column by column."""
    columns = [("a_" + name, kind) for name, kind in first.dtype.descr]  # type: ignore[misc]
    columns += [("b_" + name, kind) for name, kind in second.dtype.descr]  # type: ignore[misc]
    extension = fits.BinTableHDU(np.empty(0, columns + [("sep_b", ">f8")])).header
    extension.set("NAXIS2", len(pairs.first))
    left, right = first.view(f"V{first.itemsize}"), second.view(f"V{second.itemsize}")
    buffer = np.empty(CHUNK, [("left", left.dtype), ("right", right.dtype), ("separation", ">f8")])
    with open(path, "wb") as file:
        for header in fits.PrimaryHDU().header, extension:
            file.write(header.tostring().encode("ascii"))
        for start in range(0, len(pairs.first), CHUNK):
            part = Pairs(*(column[start:start + CHUNK] for column in pairs))
            records = buffer[:len(part.first)]
            records["left"], records["right"] = left.take(part.first), right.take(part.second)
            records["separation"] = part.arcseconds
            file.write(records.data)
        file.write(b"\0" * (-file.tell() % FITS_BLOCK))


def main() -> None:
    matchers = {"scipy": match_by_scipy, "scipy-presorted": match_by_presorted_scipy, "astropy": match_by_astropy}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("library", choices=matchers)
    parser.add_argument("catalogs", nargs=2)
    parser.add_argument("--arcseconds", type=float, required=True)
    parser.add_argument("--find", choices=["best", "all"], required=True)
    parser.add_argument("--output", required=True)
    options = parser.parse_args()
    first, second = map(map_rows, options.catalogs)
    pairs = matchers[options.library](first, second, options.arcseconds, options.find == "all")
    save(options.output, first, second, pairs)


if __name__ == "__main__":
    main()
