"""Asks a gateway through pyvo, and prints what it got as JSON."""
from __future__ import annotations

import json
import sys
from typing import Any, Callable

import pyvo
from astropy.table import Table

base, cone_query, join_query = sys.argv[1:]
tap = pyvo.dal.TAPService(base + "/tap")
got: dict[str, list[str]] = {}


def rows(result: Any, *columns: str) -> list[str]:
    return [",".join(str(row[column]) for column in columns) for row in result]


def failure(action: Callable[[], object]) -> list[str]:
    try:
        action()
    except pyvo.dal.DALAccessError as error:
        return [str(error)]
    return []


uploads = {"mine": Table.read("targets.fits"), "unused": Table({"x": [1]})}
got["sync"] = rows(tap.run_sync(cone_query), "id")
got["async"] = rows(tap.run_async(cone_query), "id")
got["sync upload"] = rows(tap.run_sync(join_query, uploads=uploads), "target", "star")
got["async upload"] = rows(tap.run_async(join_query, uploads=uploads), "target", "star")
got["sync error"] = failure(lambda: tap.run_sync("SELECT idd FROM stars"))

job = tap.submit_job("SELECT idd FROM stars")
got["async error"] = failure(job.run().wait().raise_if_error) + [job.phase]

job = tap.submit_job("SELECT 1 FROM stars")
job.query = cone_query
job.execution_duration = 100
got["own jobs"] = [listed.phase for listed in tap.get_job_list(phases=["PENDING"])]
got["others' jobs"] = [listed.phase for listed in pyvo.dal.TAPService(base + "/tap").get_job_list()]
got["amended"] = rows(job.run().wait().fetch_result(), "id")
job.delete()

got["limited"] = [str(len(tap.run_sync(cone_query, maxrec=3)))]
got["unlimited"] = rows(tap.run_sync(cone_query, maxrec=tap.hardlimit), "id")
got["columns"] = [column.name for column in tap.tables["stars"].columns]
got["rows of each table"] = [
    f"{table.name} {len(tap.run_sync(f'SELECT TOP 2 * FROM {table.name}'))}"
    for table in tap.tables if not table.name.startswith("TAP_SCHEMA")
]

got["cone"] = [str(record.id) for record in pyvo.dal.SCSService(base + "/scs/stars").search((0, 20), 0.05)]
got["cone of text"] = [
    f"{record.id} {record.pos.ra.deg:.5f} {record.pos.dec.deg:.5f}"
    for record in pyvo.dal.SCSService(base + "/scs/select?").search((0, 20), 0.05)
]
got["cone error"] = failure(lambda: pyvo.dal.SCSService(base + "/scs/star").search((0, 20), 0.05))
json.dump(got, sys.stdout)
