"""Asks a gateway through astroquery, and prints what it got as JSON."""
from __future__ import annotations

import contextlib
import gzip
import json
import sys
from typing import Any

import requests
from astropy import units as u
from astropy.coordinates import SkyCoord
from astropy.table import Table
from astroquery.utils.tap.core import TapPlus
from astroquery.xmatch import XMatch
from regions import CircleSkyRegion

base, cone_query, join_query = sys.argv[1:]
targets = Table.read("targets.fits")
got: dict[str, list[str]] = {}


def rows(table: Any, *columns: str) -> list[str]:
    return [",".join(str(row[column]) for column in columns) for row in table]


def use_tap() -> None:
    tap = TapPlus(url=base + "/tap")
    for output_format in "votable", "csv":
        got["sync " + output_format] = rows(tap.launch_job(cone_query, output_format=output_format).get_results(), "id")
    tap.launch_job(cone_query, output_format="votable_gzip", dump_to_file=True, output_file="cone.vot.gz")
    got["gzip"] = rows(Table.read(gzip.open("cone.vot.gz"), format="votable"), "id")
    job = tap.launch_job_async(cone_query)
    got["async"] = rows(job.get_results(), "id")
    got["async again"] = rows(tap.load_async_job(job.jobid).get_results(), "id")
    for mode, launch in ("sync", tap.launch_job), ("async", tap.launch_job_async):
        job = launch(join_query, upload_resource=targets, upload_table_name="mine", output_format="csv")
        got[mode + " upload"] = rows(job.get_results(), "target", "star")
        try:
            launch("SELECT idd FROM stars").get_results()
        except (requests.HTTPError, SystemError) as error:
            got[mode + " error"] = [str(error)]
    got["columns"] = [column.name for column in tap.load_table("stars").columns]
    got["tables"] = [str(len(tap.load_tables()))]


def use_xmatch() -> None:
    XMatch.URL = base + "/xmatch/api/v1/sync"
    asked = {"cat1": targets, "colRA1": "ra", "colDec1": "dec", "cat2": "vizier:stars", "max_distance": 20 * u.arcsec}
    area = CircleSkyRegion(SkyCoord(0 * u.deg, 20 * u.deg), 0.05 * u.deg)
    for name, more in ("all", {}), ("best", {"selection": "best"}), ("area", {"area": area}):
        matches = XMatch.query(cache=False, **asked, **more)
        got["xmatch " + name] = rows(matches, matches.colnames[1], matches.colnames[4])


with contextlib.redirect_stdout(sys.stderr):
    use_tap()
    use_xmatch()
json.dump(got, sys.stdout)
