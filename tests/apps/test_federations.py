"""A federation's signed list, fetched from its URL or kept in a file, says which apps exist."""

import time
from types import SimpleNamespace

import pytest

from support import pki
from support.factors import in_the_console
from support.processes import eventually
from support.saml import App, instant
from support.signing import sign_xml
from support.vendor_metadata import ask, asks_for, complaints, console, expiring, key, listing, small_school

HOUR = 3600


@pytest.fixture
def lms(tmp_path):
    return App(tmp_path, "lms")


@pytest.fixture
def other(tmp_path):
    return App(tmp_path, "other")


@pytest.fixture
def federation(site, tmp_path):
    state = SimpleNamespace(xml="", fetches=0, signer=pki.make(tmp_path, "federation", key="ec"))

    def answer(*_):
        xml = state.xml
        state.fetches += 1
        return 200, {"content-length": len(xml)}, xml

    def publish(*entities, signer=state.signer, **dates):
        state.xml = sign_xml(listing(*entities, **dates), signer, "ecdsa-sha256")
        return state.xml

    state.url, state.publish = site(answer).url, publish
    return state


def member(hallpass, federation, app):
    source = ["--metadata", federation.url, "--metadata-signer", federation.signer.certificate]
    hallpass.run("app", "add", "lms", *source, "--entity-id", app.entity_id, "--set", "metadata_refresh=1s")
    return hallpass.start()


def logs(hallpass, words):
    before = len(hallpass.log)
    eventually(lambda: words in hallpass.log[before:])


@pytest.mark.both_stores
def test_an_app_that_its_federation_removes_gets_nothing_and_an_old_list_does_not_bring_it_back(
    install, federation, lms, other, tmp_path
):
    old = federation.publish(lms, other, until=instant(HOUR))
    hallpass = member(small_school(install), federation, lms)
    browser = console(hallpass)
    assert browser.get("/go/lms").action == lms.acs
    assert "no usable metadata" not in (hallpass.run("app", "list") + browser.get("/admin/apps").text).lower()

    federation.publish(other, until=instant(2 * HOUR), signer=pki.make(tmp_path, "stranger", key="ec"))
    logs(hallpass, "not signed by")
    assert browser.get("/go/lms").action == lms.acs

    federation.publish(other, until=instant(2 * HOUR))
    eventually(lambda: browser.get("/go/lms").code == "HP505")
    assert ask(browser, lms).code == "HP505"
    assert "counts as removed" in complaints(hallpass)["lms"]
    assert "no usable metadata" in hallpass.run("app", "list")
    assert "No usable metadata" in browser.get("/admin/apps").text
    twin = hallpass.attempt("app", "add", "twin", "--entity-id", lms.entity_id, "--acs-url", lms.acs)
    assert "the app lms has the same entity ID" in twin.stdout + twin.stderr
    hallpass.run("app", "remove", "twin")

    federation.xml = old
    hallpass.stop()
    logs(hallpass.start(), "it is older")
    assert browser.get("/go/lms").code == "HP505"

    federation.publish(lms, other, until=instant(3 * HOUR))
    eventually(lambda: browser.get("/go/lms").code is None)


def test_the_date_of_publication_orders_the_lists_and_a_new_wish_releases_nothing(install, federation, lms, tmp_path):
    old = federation.publish(lms, published=instant(-2 * HOUR), until=instant(9 * HOUR))
    hallpass = member(small_school(install), federation, lms)
    browser = hallpass.signed_in("kim")
    moved = App(tmp_path, "lms", acs="https://lms.example/moved", inside=asks_for(required=["mail"]))
    federation.publish(moved, published=instant(-HOUR), until=instant(HOUR))
    eventually(lambda: browser.get("/go/lms").action == moved.acs)

    federation.xml = old
    logs(hallpass, "it is older")
    assert moved.accept(hallpass, browser.get("/go/lms")).claims == {}
    found = complaints(hallpass)["lms"]
    assert "it is older" in found and "requires mail" in found

    assert "remove the app and add it again" in found
    hallpass.stop()
    hallpass.run("app", "remove", "lms")
    member(hallpass, federation, lms)
    eventually(lambda: browser.get("/go/lms").action == lms.acs)


def test_an_entry_that_is_withdrawn_in_place_counts_as_removed(install, federation, other, tmp_path):
    signing = key(pki.make(tmp_path, "sp", key="ec").base64)
    lms = App(tmp_path, "lms", inside=signing, attributes='AuthnRequestsSigned="true"')
    federation.publish(lms, other)
    browser = member(small_school(install), federation, lms).signed_in("kim")
    for entry, code in [
        (expiring(lms, instant(-60)), "HP505"),
        (lms, None),
        (f'<EntityDescriptor entityID="{lms.entity_id}"/>', "HP505"),
        (lms, None),
        (lms.metadata.read_text().replace(signing, ""), "HP505"),
    ]:
        federation.publish(entry, other, until=instant(2 * HOUR))
        eventually(lambda: browser.get("/go/lms").code == code)  # noqa: B023


def test_an_entry_that_cannot_be_read_leaves_the_last_good_copy(install, federation, lms, other):
    federation.publish(lms, other)
    hallpass = member(small_school(install), federation, lms)
    federation.publish(lms.metadata.read_text().replace('Location="https', 'Location="ftp'), other)
    logs(hallpass, "was not refreshed")
    assert hallpass.signed_in("kim").get("/go/lms").action == lms.acs


def test_a_list_in_a_file_stops_only_the_app_whose_entry_is_lost(install, federation, other, tmp_path):
    signing = key(pki.make(tmp_path, "sp", key="ec").base64)
    lms = App(tmp_path, "lms", inside=signing, attributes='AuthnRequestsSigned="true"')
    entry, file, hallpass = lms.metadata.read_text(), tmp_path / "list.xml", small_school(install)
    file.write_text(federation.publish(lms, other))
    source = ["--set", f"metadata={file}", "--metadata-signer", federation.signer.certificate]
    assert "has no entity" in hallpass.fails("app", "add", "typo", *source, "--entity-id", "urn:typo")
    for name, app in [("lms", lms), ("other", other)]:
        hallpass.run("app", "add", name, *source, "--entity-id", app.entity_id)
    browser = hallpass.start().signed_in("kim")

    for entries, cause in [
        ([], "has no entity"),
        ([entry.replace(signing, "")], "no signing certificate"),
        ([entry.replace('Location="https', 'Location="ftp')], "ftp://"),
        ([entry, entry.replace(lms.acs, "https://lms.example/second")], "more than once"),
    ]:
        file.write_text(federation.publish(*entries, other))
        assert cause in hallpass.attempt("reload").stderr
        assert browser.get("/go/lms").code == "HP505" and browser.get("/go/other").action == other.acs
        assert ask(browser, lms).code == "HP505"
        assert cause in complaints(hallpass)["lms"]
        assert [app["app"] for app in hallpass.json("app", "list") if app["lacks_metadata"]] == ["lms"]
        hallpass.stop()
        assert cause in hallpass.start().log
        assert browser.get("/go/lms").code == "HP505" and browser.get("/go/other").action == other.acs
        file.write_text(federation.publish(lms, other))
        hallpass.run("reload")
        assert browser.get("/go/lms").action == lms.acs
        assert "no usable metadata" not in hallpass.run("app", "list")

    file.write_text(federation.publish(expiring(lms, instant(-60)), other))
    assert "lms: the metadata expired" in hallpass.attempt("reload").stderr
    file.write_text(federation.publish(other))
    assert "same entity ID" in hallpass.fails("app", "add", "twin", "--entity-id", lms.entity_id, "--acs-url", lms.acs)
    hallpass.run("app", "remove", "lms")
    assert "lms" not in hallpass.run("app", "list") and "lms" not in complaints(hallpass)


def test_a_copy_that_has_expired_is_not_said_to_be_in_use(install, federation, lms):
    federation.publish(lms, until=instant(HOUR))
    settings = {"kind": "saml", "metadata": federation.url, "metadata_signer": federation.signer.certificate}
    hallpass = small_school(install, {"lms": settings | {"entity_id": lms.entity_id, "metadata_refresh": "1s"}}).start()
    eventually(lambda: "no usable metadata" not in hallpass.run("app", "list"))
    hallpass.shift_clock("+2h")
    admin, _ = in_the_console(hallpass, "kim", now=lambda: time.time() + 2 * HOUR)
    eventually(lambda: "was not refreshed" in admin.get("/admin/apps/lms").text)
    assert admin.get("/go/lms").code == "HP505"
    assert "nobody can open it, since the metadata expired" in admin.get("/admin/apps/lms").text
    for report in [complaints(hallpass)["lms"], admin.get("/admin").text]:
        assert "cannot be opened" in report and "copy is in use" not in report


def test_a_list_that_is_copied_in_is_said_not_to_follow_its_file(install, federation, lms, other, tmp_path):
    hallpass = small_school(install)
    for name, app, folder in [("lms", lms, tmp_path), ("other", other, hallpass.folder)]:
        (folder / "list.xml").write_text(federation.publish(lms, other))
        done = hallpass.attempt("app", "add", name, "--metadata", folder / "list.xml", "--entity-id", app.entity_id)
        assert done.returncode == 0 and ("will not be seen" in done.stdout + done.stderr) == (folder == tmp_path)


def test_apps_that_share_a_list_share_one_fetch_and_each_keeps_its_own_signer(install, federation, tmp_path):
    apps = {name: App(tmp_path, name) for name in ["lms", "wiki", "forged", "gone"]}
    federation.publish(apps["lms"], apps["wiki"], apps["forged"])
    source = {"kind": "saml", "metadata": federation.url, "metadata_signer": federation.signer.certificate}
    settings = {name: source | {"entity_id": app.entity_id, "name_id": "email"} for name, app in apps.items()}
    settings["forged"]["metadata_signer"] = pki.make(tmp_path, "another", key="ec").certificate
    hallpass = small_school(install).configure(apps=settings).start()
    browser = hallpass.signed_in("kim")
    assert [browser.get(f"/go/{name}").status == 200 for name in apps] == [True, True, False, False]
    assert federation.fetches == 1
    report = hallpass.attempt("check").stdout
    assert federation.fetches == 2 and "not signed by metadata_signer" in report and "counts as removed" in report


def test_apps_that_share_a_file_each_get_their_own_entry_and_signer(install, federation, lms, other, tmp_path):
    (tmp_path / "all.xml").write_text(federation.publish(lms, other))
    source = {"kind": "saml", "metadata": tmp_path / "all.xml", "metadata_signer": federation.signer.certificate}
    apps = {"lms": lms, "other": other}
    settings = {name: source | {"entity_id": app.entity_id, "name_id": "email"} for name, app in apps.items()}
    hallpass = small_school(install).configure(apps=settings).start()
    for name, app in apps.items():
        assert app.accept(hallpass, hallpass.signed_in("kim").get(f"/go/{name}"))
    settings["other"]["metadata_signer"] = pki.make(tmp_path, "another", key="ec").certificate
    assert "apps.other.metadata" in hallpass.configure(apps=settings).attempt("check").stdout
