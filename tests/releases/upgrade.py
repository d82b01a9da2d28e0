"""A copy of a recorded installation, opened by today's binary."""

import json
import shutil
import time
import tomllib
from dataclasses import dataclass
from pathlib import Path

from releases.person import Person
from support.browser import Browser
from support.hallpass import Hallpass
from support.postgres import Postgres
from support.processes import run


@dataclass
class Way:
    """One of the documented ways from a release's data to a running server."""

    made_on: str
    runs_on: str
    from_backup: bool = False

    @property
    def needs_migrate(self) -> bool:
        """A backup is always a SQLite file."""
        return self.runs_on == "postgres" and (self.from_backup or self.made_on == "sqlite")


WAYS = {
    "sqlite": Way("sqlite", "sqlite"),
    "postgres": Way("postgres", "postgres"),
    "sqlite-migrated": Way("sqlite", "postgres"),
    "sqlite-backup": Way("sqlite", "sqlite", from_backup=True),
    "postgres-backup": Way("postgres", "postgres", from_backup=True),
}


class Upgrade:
    def __init__(self, recording: Path, way: Way, folder: Path, postgres: Postgres | None) -> None:
        """The server is not started. `postgres` is needed if it will run on one."""
        recorded = recording / way.made_on
        self.way = way
        self.expected = json.loads((recorded / "expected.json").read_text())
        self.people = {name: Person.from_json(saved) for name, saved in self.expected["people"].items()}

        shutil.copytree(recorded / "installation", folder)
        if way.from_backup:
            shutil.rmtree(folder / "data")
            shutil.copytree(recorded / "backup", folder / "data")
        for path in [folder, *folder.rglob("*")]:
            path.chmod(0o700 if path.is_dir() else 0o600)

        # Only the port and the database's address change.
        settings = tomllib.loads((folder / "hallpass.toml").read_text())
        self.hallpass = Hallpass(folder, host="localhost")
        settings["server"] |= self.hallpass.settings["server"]
        settings["server"]["database"] = postgres and postgres.new_database()
        self.hallpass.settings = settings
        self.hallpass.configure()

        self.set_clock(0)
        if way.needs_migrate:
            self.hallpass.run("migrate")
        elif postgres:
            options = ["--no-psqlrc", "--set=ON_ERROR_STOP=1", "--file", recorded / "database.sql"]
            run(postgres.programs / "psql", *options, settings["server"]["database"])

    def set_clock(self, seconds_after_recording: int) -> None:
        """Each process starts at that instant, so today's date plays no part."""
        instant = time.gmtime(self.expected["time"] + seconds_after_recording)
        self.hallpass.environment |= {
            "LD_PRELOAD": str(next(Path("/usr/lib").glob("*/faketime/libfaketimeMT.so.1"))),
            "FAKETIME": time.strftime("@%Y-%m-%d %H:%M:%S", instant),
            "FAKETIME_DONT_FAKE_MONOTONIC": "1",
            "TZ": "UTC",
        }

    def start(self, seconds_after_recording: int = 0) -> Hallpass:
        self.stop()
        self.set_clock(seconds_after_recording)
        return self.hallpass.start()

    def stop(self) -> None:
        if process := self.hallpass.process:
            process.stop()
            # libfaketime cannot clear up after a process that is killed.
            for name in ["faketime_shm", "sem.faketime_sem"]:
                Path(f"/dev/shm/{name}_{process.child.pid}").unlink(missing_ok=True)

    def browser_of(self, name: str) -> Browser:
        """With the cookies that the release gave it."""
        browser = self.hallpass.browser()
        for cookie, value in self.expected["cookies"][name].items():
            # This is how Python's cookie jar spells a host without a dot.
            browser.cookies.set(cookie, value, domain="localhost.local")
        return browser

    @property
    def audit_trail(self) -> list[dict]:
        rows = self.expected["audit"]
        if self.way.from_backup:
            rows = rows[: self.expected["audit_rows_in_backup"]]
        if self.way.from_backup or self.way.needs_migrate:
            # A copy numbers the rows afresh.
            rows = [{name: value for name, value in row.items() if name != "id"} for row in rows]
        return rows
