"""An access review of a large domain: its time, its memory, and whether it agrees with `explain`."""

import csv
import io
import random
import subprocess
import time
from statistics import median

from servers import Server
from support.browser import Browser
from support.hallpass import Hallpass
from support.processes import BINARY
from support.samba_dc import Controller

PEOPLE, TEAMS, SAMPLE = 5000, 100, 100


def populate(dc: Controller) -> list[str]:
    """People in teams, of which some are nested in Fundamentals and its sections. A few accounts have a flaw."""
    logins = [f"reviewed{number}" for number in range(PEOPLE)]
    for team in range(TEAMS):
        dc.add_group(f"Team {team}")
        dc.add_many(logins[team::TEAMS], [f"Team {team}"])
        for step, group in [(2, "Fundamentals"), (3, "Public RO"), (20, "Human Resources (Admin Only) RW")]:
            if team % step == 0:
                dc.join(f"Team {team}", group)
    with dc.transaction():
        for step, flaw in [(37, {"userAccountControl": "514"}), (41, {"mail": []}), (43, {"pwdLastSet": "0"})]:
            for login in logins[::step]:
                dc.set(login, **flaw)
    return logins


def by_command(hallpass: Hallpass) -> list[dict[str, str]]:
    figures = hallpass.folder / "time.txt"
    timed = ["/usr/bin/time", "--output", figures, "--format", "%e s, %U + %S s of CPU, %M KiB resident at most"]
    command = [*timed, BINARY, "report", "--csv", "--config", hallpass.config]
    text = subprocess.run(command, capture_output=True, text=True, check=True, timeout=1800).stdout
    rows = list(csv.DictReader(io.StringIO(text.removeprefix("\ufeff"))))
    print(f"hallpass report: {len(rows)} rows in {figures.read_text().strip()}")
    return rows


def compare(hallpass: Hallpass, rows: list[dict[str, str]], logins: list[str]) -> None:
    decisions = allowed = 0
    waits = []
    for login in random.Random(1).sample(logins, SAMPLE):
        own = [row for row in rows if row["username"] == login and row["finding"].startswith("can ")]
        expected, start = set(), time.monotonic()
        apps = hallpass.json("explain", login)["apps"]
        waits.append(time.monotonic() - start)
        for app in apps:
            decisions, allowed = decisions + 1, allowed + app["allowed"]
            if app["allowed"]:
                expected.add(("can open", app["app"], ""))
                verbs = {"RO": "can read", "RW": "can edit"}
                expected |= {(verbs[one["right"]], app["app"], one["section"]) for one in app["sections"]}
        if expected != {(row["finding"], row["app"], row["section"]) for row in own}:
            raise RuntimeError(f"the review and explain differ about {login}")
    print(f"it agrees with explain on {SAMPLE} people: {decisions} decisions, of which {allowed} allow")
    print(f"explain takes {median(waits):.2f} s, and {max(waits):.2f} s at most")


def in_console(server: Server, admin: Browser) -> None:
    before, start = server.mebibytes("Rss"), time.monotonic()
    admin.get("/admin/review").submit()
    peak, waits = before, []
    while "refresh" in admin.get("/admin/review").headers:
        peak, began = max(peak, server.mebibytes("Rss")), time.monotonic()
        server.visitor().open_app("plain")
        waits.append(time.monotonic() - began)
        time.sleep(1)
    took = time.monotonic() - start
    page = admin.get("/admin/review")
    print(f"in the console: {took:.0f} s; {before:.1f} MiB resident before, {peak:.1f} at most while it ran")
    print(f"its page takes {page.response.elapsed.total_seconds():.2f} s; {server.mebibytes('Rss'):.1f} MiB after that")
    print(f"a password sign-in meanwhile waits {median(waits):.2f} s, and {max(waits):.2f} s at most")
