"""A real PostgreSQL server."""

import itertools
import shutil
import signal
import tempfile
from contextlib import closing
from pathlib import Path

import psycopg2

from support.processes import Process, free_port, run


class Postgres:
    def __init__(self):
        # It refuses to run as root, and its own user cannot enter pytest's folders.
        self.folder, self.port = Path(tempfile.mkdtemp(prefix="hallpass-postgres-")), free_port()
        shutil.chown(self.folder, "postgres")
        self.programs = max(Path("/usr/lib/postgresql").glob("*/bin"))
        self.names = (f"school{number}" for number in itertools.count())
        options = ["--auth=trust", "--no-sync", "--encoding=UTF8", "--locale=C.UTF-8"]
        run(self.programs / "initdb", *options, self.folder / "data", user="postgres", cwd="/")
        self.start()

    def url(self, name):
        return f"postgres://postgres@127.0.0.1:{self.port}/{name}"

    def start(self):
        command = [
            self.programs / "postgres",
            "-D",
            self.folder / "data",
            "-h",
            "127.0.0.1",
            "-p",
            self.port,
            "-k",
            "",
            "-F",
        ]
        self.process = Process(command, self.folder / "log", user="postgres", cwd="/").wait_for(self.is_ready)

    def is_ready(self):
        try:
            psycopg2.connect(self.url("postgres")).close()
        except psycopg2.OperationalError:
            return False
        return True

    def stop(self):
        self.process.stop(signal.SIGQUIT)

    def remove(self):
        self.stop()
        shutil.rmtree(self.folder)

    def new_database(self):
        name = next(self.names)
        with closing(psycopg2.connect(self.url("postgres"))) as server:
            server.autocommit = True
            server.cursor().execute(f"CREATE DATABASE {name}")
        return self.url(name)
