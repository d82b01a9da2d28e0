"""The server's date and time, moved while it runs (libfaketime)."""

import time
from pathlib import Path


class Clock:
    """Make it before the server starts. The commands that a test runs see the same time."""

    def __init__(self, hallpass):
        self.file = hallpass.folder / "clock"
        self.set(0)
        hallpass.environment |= {
            "LD_PRELOAD": str(next(Path("/usr/lib").glob("*/faketime/libfaketimeMT.so.1"))),
            "FAKETIME_TIMESTAMP_FILE": str(self.file),
            "FAKETIME_NO_CACHE": "1",
            "FAKETIME_DONT_FAKE_MONOTONIC": "1",
        }

    def set(self, seconds_ahead):
        self.seconds_ahead = seconds_ahead
        draft = self.file.with_suffix(".new")
        draft.write_text(f"{seconds_ahead:+d}\n")
        draft.replace(self.file)

    def advance(self, seconds=0, minutes=0, hours=0, days=0):
        self.set(self.seconds_ahead + seconds + 60 * (minutes + 60 * (hours + 24 * days)))

    def now(self):
        return time.time() + self.seconds_ahead
