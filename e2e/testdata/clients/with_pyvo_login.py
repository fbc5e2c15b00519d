"""Log in to a gateway in each of pyvo's ways, and print what is seen as JSON."""

import json
import sys
from typing import Optional

import pyvo
import requests
from pyvo.auth import AuthSession


def look(url: str, session: Optional[object]) -> list[str]:
    """Return the catalogs that are listed, then the ids of the private one by a query and by a job, or the error."""
    seen: list[str] = []
    try:
        service = pyvo.dal.TAPService(url, session=session)
        tables = service.run_sync("SELECT table_name FROM TAP_SCHEMA.tables")["table_name"]
        seen = [name for name in tables if "." not in name]
        for run in service.run_sync, service.run_async:
            seen += [str(value) for value in run("SELECT id FROM embargoed")["id"]]
    except pyvo.dal.DALQueryError as error:
        seen.append(str(error))
    return seen


def main(url: str, password: str, token: str) -> None:
    by_capabilities = AuthSession()
    by_password, by_token, wrong = requests.Session(), requests.Session(), requests.Session()
    by_capabilities.credentials.set_password("ada", password)
    by_password.auth = ("ada", password)
    by_token.headers["Authorization"] = f"Bearer {token}"
    wrong.auth = ("ada", "not it")
    sessions = {
        "anonymous": None, "AuthSession": by_capabilities, "password": by_password, "token": by_token, "wrong": wrong,
    }
    json.dump({name: look(url, session) for name, session in sessions.items()}, sys.stdout)


if __name__ == "__main__":
    main(*sys.argv[1:])
