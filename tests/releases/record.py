"""Records the release that HALLPASS_BINARY is. Run it through scripts/record-release."""

import argparse
import json
import shutil
import signal
import tempfile
from contextlib import ExitStack, chdir
from pathlib import Path

from releases import interface, views
from releases.interface import config_keys, routes
from releases.person import server_time
from releases.school import School
from support.postgres import Postgres
from support.processes import run


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("source", type=Path, help="a checkout of the release")
    parser.add_argument("recording", type=Path, help="the folder to make")
    arguments = parser.parse_args()

    with ExitStack() as cleanup:
        scratch = Path(cleanup.enter_context(tempfile.TemporaryDirectory(prefix="hallpass-record-")))
        postgres = Postgres()
        cleanup.callback(postgres.remove)
        record_installation(scratch / "sqlite", arguments.recording / "sqlite", None)
        record_installation(scratch / "postgres", arguments.recording / "postgres", postgres)
        record_interface(scratch / "interface", arguments.recording / "interface", arguments.source, postgres)

    for path in files_in(arguments.recording):
        assert bytes(scratch) not in path.read_bytes(), f"{path} names a folder of this machine"


def record_installation(scratch: Path, target: Path, postgres: Postgres | None) -> None:
    scratch.mkdir()
    database = postgres and postgres.new_database()
    with ExitStack() as cleanup:
        school = School(scratch, cleanup, server={"database": database})
        expected = look_and_back_up(school)
        for browser in school.browsers.values():
            browser.session.close()
        assert school.hallpass.stop(signal.SIGTERM) == 0, school.hallpass.log

    (school.hallpass.folder / "hallpass.log").unlink()
    copy_contents(school.hallpass.folder, target / "installation")
    copy_contents(scratch / "backup", target / "backup")
    if postgres:
        run(postgres.programs / "pg_dump", "--no-owner", "--file", target / "database.sql", database)
    (target / "expected.json").write_text(json.dumps(expected, indent=1) + "\n")


def look_and_back_up(school: School) -> dict:
    """Returns what people hold and what the release showed, all of which later releases are held to."""
    hallpass = school.hallpass
    # On a browser of its own, since each app that is opened joins that sign-in's logout.
    visitor = school.people["pat"].sign_in(hallpass.browser())
    expected = {
        "vendors": views.vendors_view(visitor, views.SAML_APPS + views.LINK_APPS),
        "certificates": views.published_certificates(hallpass),
        "listings": views.listings(hallpass),
        "icon": visitor.get("/assets/icons/wiki").html,
        "people": {name: person.to_json() for name, person in school.people.items()},
        "cookies": {name: browser.cookies.get_dict() for name, browser in school.browsers.items()},
        "session_indexes": school.session_indexes,
        "used_recovery_code": school.used_recovery_code,
        "audit_rows_in_backup": len(views.audit_trail(hallpass)),
    }
    # A relative path, because the audit trail repeats it.
    with chdir(school.folder):
        hallpass.run("backup", "backup")
    return expected | {"audit": views.audit_trail(hallpass), "time": server_time(visitor.get("/healthz")) + 1}


def record_interface(scratch: Path, target: Path, source: Path, postgres: Postgres) -> None:
    scratch.mkdir()
    target.mkdir()
    declared = routes.declared_in(source)
    parts = interface.survey(scratch, source, declared, postgres)
    silent = declared - routes.named_in(parts["routes"])
    assert not silent, f"the source declares these routes, but they do not answer: {sorted(silent)}"
    for name, facts in parts.items():
        assert facts, f"no {name} were found"
        (target / f"{name}.txt").write_text("".join(f"{fact}\n" for fact in sorted(facts)))

    faults = config_keys.faults_in(config_keys.SAMPLE, scratch / "sample")
    assert not faults, f"the release refuses {config_keys.SAMPLE.name}: {faults}"
    shutil.copyfile(config_keys.SAMPLE, target / config_keys.SAMPLE.name)


def files_in(folder: Path) -> list[Path]:
    return [path for path in folder.rglob("*") if path.is_file()]


def copy_contents(source: Path, target: Path) -> None:
    """Without the modes, which git does not keep either."""
    for path in files_in(source):
        copy = target / path.relative_to(source)
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(path, copy)


if __name__ == "__main__":
    main()
