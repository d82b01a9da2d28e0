"""Surveys what a binary offers to scripts, browsers and configuration files.

The result is a set of one-line facts for each part. They are worded so that adding to the interface only adds facts,
while taking from it or changing it makes one untrue.
"""

import re
from contextlib import ExitStack
from pathlib import Path

from releases.interface import commands, config_keys, monitoring, reports, routes
from releases.interface.directory import on_a_directory
from releases.school import School
from support.postgres import Postgres
from support.processes import free_port


def survey(scratch: Path, source: Path, known_routes: set[str], postgres: Postgres) -> dict[str, set[str]]:
    """`source` is the checkout that the binary was built from."""
    with ExitStack() as cleanup:
        school = School(scratch, cleanup, log={"format": "json"}, metrics={"listen": f"127.0.0.1:{free_port()}"})
        with_ldap = on_a_directory(scratch / "ldap", cleanup)
        # In this order: probing the routes uses up factors, and the last report needs the server stopped.
        return {
            "commands": commands.facts(),
            "config-keys": config_keys.facts(scratch / "config"),
            "error-codes": error_codes(source),
            "csv": reports.csv_facts(school),
            "routes": routes.facts(school, known_routes),
            "metrics": monitoring.metric_facts(school.hallpass) | monitoring.metric_facts(with_ldap),
            "log": monitoring.log_facts(school.hallpass),
            "json": reports.json_facts(school, with_ldap, postgres),
        }


def error_codes(source: Path) -> set[str]:
    """From the source's table of them, since no command lists them."""
    rust = "".join(path.read_text() for path in source.glob("src/**/*.rs"))
    return {f"{code} has the status {status}" for code, status in re.findall(r'= "(HP\d{3})", (\d{3}),', rust)}
