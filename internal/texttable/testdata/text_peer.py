"""Has astropy write a table in its text formats, or compare files with what skyquery read of them.

    text_peer.py write FOLDER
    text_peer.py compare MANIFEST

A manifest is a JSON list of {"path", "options", "ours"}: the file, the keywords with which astropy reads it, and a
file that holds skyquery's table as JSON. Differences are printed.
"""
import json
import sys
import warnings
from typing import Any

import numpy as np
from astropy.io import ascii
from astropy.table import MaskedColumn, Table

FORMATS = ["basic", "commented_header", "csv", "ecsv", "fixed_width", "fixed_width_two_line", "ipac", "mrt", "rdb",
           "rst", "tab"]


def write(folder: str) -> None:
    random = np.random.default_rng(6)
    rows = 300
    table = Table({
        "name": [f"NGC {i}" if i % 3 else f"star_{i}" for i in range(rows)],
        "id": 2**53 + np.arange(rows),
        "ra": random.uniform(0, 360, rows).round(8),
        "dec": random.uniform(-90, 90, rows).round(8),
        "mag": MaskedColumn(random.normal(15, 2, rows).round(3), mask=np.arange(rows) % 7 == 1),
    })
    table.write(f"{folder}/source.fits")
    for name in FORMATS:
        table.write(f"{folder}/astropy.{name}", format=f"ascii.{name}")


def flat(value: Any) -> list[Any]:
    """Returns the elements of a cell, with None for each kind of missing value."""
    if isinstance(value, (list, np.ndarray)) and value is not np.ma.masked:
        return [element for part in value for element in flat(part)]
    if isinstance(value, bytes):
        value = value.decode()
    if value is np.ma.masked or value is None or value == "" or value != value:
        return [None]
    if isinstance(value, complex):
        return [value.real, value.imag]
    return [value]


def same(ours: Any, theirs: Any) -> bool:
    if ours is None or theirs is None:
        return ours is None and theirs in (None, "None", "null", "--")
    if isinstance(theirs, str) and isinstance(ours, bool):
        return str(ours).lower() == theirs.lower()
    if isinstance(theirs, str):
        return bool(str(ours) == theirs.strip() or not isinstance(ours, str) and ours == float(theirs))
    if isinstance(theirs, (int, np.integer)):
        return int(ours) == int(theirs)
    return bool(type(theirs)(ours) == theirs)


def compare(path: str, options: dict[str, Any], ours_path: str) -> None:
    if path.endswith(".fits"):
        theirs = Table.read(path)
    else:
        theirs = ascii.read(path, guess=False, fast_reader=False, **options)
    with open(ours_path, encoding="utf-8") as file:
        ours = json.load(file)
    if (len(ours["data"]), len(ours["metadata"])) != (len(theirs), len(theirs.colnames)):
        print(path, "has", len(theirs), "rows of", theirs.colnames, "and not", len(ours["data"]))
        return
    for i, column in enumerate(theirs.itercols()):
        if ours["metadata"][i]["name"] != column.name and column.name != "col0":
            print(path, "has the column", column.name, "and not", ours["metadata"][i]["name"])
        for row, cell in zip(ours["data"], column):
            got, want = flat(row[i]), flat(cell)
            if row[i] is None:
                got *= len(want)
            if len(got) != len(want) or not all(map(same, got, want)):
                print(path, "column", column.name, "has", want, "and not", got)
                break


def main() -> None:
    warnings.simplefilter("ignore")
    if sys.argv[1] == "write":
        write(sys.argv[2])
        return
    with open(sys.argv[2], encoding="utf-8") as manifest:
        for entry in json.load(manifest):
            try:
                compare(entry["path"], entry["options"], entry["ours"])
            except ValueError as error:
                print(entry["path"], error)


if __name__ == "__main__":
    main()
