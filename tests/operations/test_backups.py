"""Daily backups, and `hallpass restore`."""

import json
import shutil
from datetime import datetime

import pytest

from support.clock import Clock
from support.factors import with_factor
from support.hallpass import Hallpass
from support.processes import ROOT, eventually


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file() and "before-" not in str(path)}


@pytest.fixture
def backed_up(install, tmp_path):
    hallpass = install()
    hallpass.add_user("kim")
    hallpass.run("backup", tmp_path / "backup")
    return hallpass, tmp_path / "backup"


def test_one_is_made_each_day_and_the_oldest_go(install, tmp_path):
    folder = tmp_path / "backups"
    for name in ["2020-01-01", "daily-keep-this", "daily-2020-01-01", "daily-2020-01-02"]:
        (folder / name).mkdir(parents=True)
    hallpass = install(backup={"folder": folder, "keep": 2})
    clock = Clock(hallpass)
    hallpass.start()
    eventually(lambda: not (folder / "daily-2020-01-01").exists())
    clock.advance(days=1)
    eventually(lambda: not (folder / "daily-2020-01-02").exists())
    made = sorted(folder.glob("daily-2???-*"))
    assert len(made) == 2 and (folder / "2020-01-01").exists() and (folder / "daily-keep-this").exists()
    assert (made[1] / "hallpass.toml").read_text() == hallpass.config.read_text()
    assert {path.stat().st_mode & 0o077 for path in [made[1], *made[1].iterdir()]} == {0}
    assert f"the latest is {made[1]}" in hallpass.run("check")


@pytest.mark.both_stores
def test_restoring_in_place(install, app, tmp_path, store):
    hallpass = install()
    hallpass.add_user("kim")
    browser, _ = with_factor(hallpass.start(), "kim")
    hallpass.run("backup", tmp_path / "backup")
    untouched = contents(tmp_path / "backup")
    hallpass.run("user", "reset-factors", "kim")
    hallpass.run("app", "remove", "fundamentals")
    hallpass.add_user("lee")
    assert "stop it first" in hallpass.fails("restore", tmp_path / "backup")
    hallpass.stop()

    flags = []
    if store == "postgres":
        before = contents(hallpass.folder)
        assert "--replace-database" in hallpass.fails("restore", tmp_path / "backup")
        assert contents(hallpass.folder) == before
        flags = ["--replace-database"]
    done = hallpass.json("restore", tmp_path / "backup", *flags)
    assert [row["reason"].split()[-1] for row in done["undone"]] == ["sign-ins", "configuration", "added"]
    assert "[users.lee]" in next(hallpass.folder.glob("data/before-restore-*/users.toml")).read_text()
    assert contents(tmp_path / "backup") == untouched
    hallpass.start()
    assert not browser.is_signed_in() and hallpass.browser().sign_in("lee").code == "HP201"
    assert app.start(hallpass).sign_in("kim").heading == "Confirm it is you"


def test_restoring_onto_a_new_server(install, dc, app, tmp_path, cleanup):
    old = install(directory=dc.settings(bind_password={"file": "secrets/reader"}))
    (old.folder / "secrets").mkdir()
    (old.folder / "secrets/reader").write_text(dc.settings()["bind_password"])
    metadata = old.run("metadata")
    old.run("backup", tmp_path / "backup")
    shutil.rmtree(old.folder)
    app.metadata.unlink()

    new = Hallpass(tmp_path / "new")
    cleanup(new.stop)
    new.config.unlink()
    new.port, new.settings = old.port, old.settings
    assert f"{app.metadata} is missing, so the configuration now names" in new.run("restore", tmp_path / "backup")
    assert new.run("metadata") == metadata and app.sign_in(new.start(), "plain") and "Errors: 0" in new.run("check")


def test_a_damaged_backup_changes_nothing(backed_up, tmp_path):
    hallpass, backup = backed_up
    before = contents(hallpass.folder)
    database = (backup / "hallpass.db").read_bytes()
    for name, content in [
        ("hallpass.db", database[: len(database) // 2]),
        ("hallpass.db", b""),
        ("master.key", b"0" * 64),
        ("master.key", None),
        ("hallpass.toml", None),
        ("hallpass.toml", b"[server"),
        ("contents.json", b"{"),
    ]:
        damaged = shutil.copytree(backup, tmp_path / "damaged", dirs_exist_ok=True)
        (damaged / name).unlink() if content is None else (damaged / name).write_bytes(content)
        assert "HP50" in hallpass.fails("restore", damaged)
        assert contents(hallpass.folder) == before, name


def test_a_backup_cannot_write_outside_the_configurations_folder(backed_up, tmp_path):
    hallpass, backup = backed_up
    listed = json.loads((backup / "contents.json").read_text())
    paths = [tmp_path / "elsewhere", hallpass.folder / "../elsewhere"]
    listed["files"] += [listed["files"][0] | {"path": str(path)} for path in paths]
    (backup / "contents.json").write_text(json.dumps(listed))
    hallpass.run("restore", backup)
    assert not (tmp_path / "elsewhere").exists()


def test_a_backup_of_the_first_release(install):
    hallpass = install()
    before = hallpass.config.read_text()
    assert not hallpass.json("restore", ROOT / "tests/releases/499be90/sqlite/backup")["configuration"]
    assert hallpass.config.read_text() == before and hallpass.json("user", "list")
    assert hallpass.json("audit", "--event", "grant")


def test_a_lost_database_is_not_replaced_by_an_empty_one(backed_up):
    hallpass, backup = backed_up
    metadata = hallpass.run("metadata")
    for file in hallpass.folder.glob("data/hallpass.db*"):
        file.unlink()
    for command in ["serve", "check", "metadata"]:
        assert "hallpass restore" in hallpass.fails(command)
    assert "name one of the backups in it (backup)" in hallpass.fails("restore", backup.parent)
    hallpass.run("restore", backup)
    assert hallpass.run("metadata") == metadata


def test_a_second_restore_still_lists_what_the_first_undid_and_can_undo_it(backed_up):
    hallpass, backup = backed_up
    hallpass.run("user", "disable", "kim")
    (kept,) = hallpass.json("restore", backup)["kept_in"]
    assert "kim has been disabled" in hallpass.run("restore", backup)
    hallpass.run("restore", kept)
    assert "disabled" in hallpass.run("user", "list")


@pytest.fixture
def with_first_backup(install, tmp_path):
    """Starts a server, and gives it with its clock, its folder of backups and the first backup there."""

    def start(**settings):
        folder = tmp_path / "backups"
        hallpass = install(backup={"folder": folder, **settings})
        clock = Clock(hallpass)
        hallpass.add_user("kim")
        hallpass.start()
        (sound,) = eventually(lambda: list(folder.glob("daily-*")))
        return hallpass, clock, folder, sound

    return start


def test_a_faulty_or_future_backup_is_not_the_latest(with_first_backup):
    hallpass, clock, folder, sound = with_first_backup(keep=2)
    future = shutil.copytree(sound, folder / "daily-2999-01-01")
    hallpass.config.write_text(hallpass.config.read_text() + "[sesion]")
    clock.advance(days=1)
    eventually(lambda: "the settings in it cannot be used" in hallpass.log)
    assert f"the latest is {sound}" in hallpass.fails("check")

    hallpass.configure().run("reload")
    eventually(lambda: not future.exists())
    assert len(list(folder.iterdir())) == 2 and sound.exists() and f"is {sound}" not in hallpass.run("check")


def test_a_faulty_backup_stays_until_its_replacement_is_whole(with_first_backup, tmp_path):
    hallpass, clock, folder, _ = with_first_backup()
    hallpass.config.write_text(hallpass.config.read_text() + "[sesion]")
    # To noon, far from the hour at which the next backup falls due.
    clock.advance(days=1, hours=12 - datetime.now().hour)
    eventually(lambda: "the settings in it cannot be used" in hallpass.log)
    today = max(folder.glob("daily-*"))
    faulty = contents(today)

    key = (hallpass.folder / "data/master.key").rename(tmp_path / "master.key")
    hallpass.configure()
    clock.advance(minutes=16)
    eventually(lambda: hallpass.log.count("the daily backup failed") > 1)
    assert contents(today) == faulty

    key.rename(hallpass.folder / "data/master.key")
    hallpass.run("reload")
    eventually(lambda: f"is {today}" in hallpass.attempt("check").stdout and len(list(folder.iterdir())) == 2)
    assert "sesion" not in (today / "hallpass.toml").read_text()


def test_faulty_backups_go_before_a_sound_one_and_their_failure_is_not_restored(with_first_backup):
    hallpass, clock, folder, sound = with_first_backup(keep=2)
    hallpass.config.write_text(hallpass.config.read_text() + "[sesion")
    for days in (1, 2):
        clock.advance(days=1)
        eventually(lambda days=days: hallpass.log.count("the settings in it cannot be used") >= days)
    today = max(folder.glob("daily-*"))
    hallpass.configure().run("reload")
    eventually(lambda: sorted(folder.iterdir()) == [sound, today])
    hallpass.stop()
    assert "backup failed" not in hallpass.run("restore", "--yes")
