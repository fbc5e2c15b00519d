"""What people do without skyquery: download a cone of each catalog with pyvo, and match the tables in astropy."""
from __future__ import annotations

import argparse

import numpy as np
import pyvo
from astropy.coordinates import SkyCoord
from astropy.table import Table, hstack

ARCSECOND = 1 / 3600


def download(service: pyvo.dal.TAPService, name: str, ra: float, dec: float, radius: float) -> Table:
    query = f"SELECT * FROM sim.{name} WHERE 1 = CONTAINS(POINT(ra, dec), CIRCLE({ra}, {dec}, {radius}))"
    table = service.run_sync(query, maxrec=10_000_000).to_table()
    table.meta.clear()
    table.rename_columns(table.colnames, [f"{name}_{column}" for column in table.colnames])
    return table


def positions(table: Table, name: str) -> SkyCoord:
    return SkyCoord(np.asarray(table[name + "_ra"]), np.asarray(table[name + "_dec"]), unit="deg")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("url")
    parser.add_argument("circle", type=float, nargs=3)
    parser.add_argument("output")
    options = parser.parse_args()
    service = pyvo.dal.TAPService(options.url)
    ra, dec, radius = options.circle
    result = download(service, "a", ra, dec, radius)
    for name in "b", "c":
        other = download(service, name, ra, dec, radius + ARCSECOND)
        nearest, separations, _ = positions(result, "a").match_to_catalog_sky(positions(other, name))
        close = separations.deg <= ARCSECOND
        result = hstack([result[close], other[nearest[close]]])
    result.write(options.output)


if __name__ == "__main__":
    main()
