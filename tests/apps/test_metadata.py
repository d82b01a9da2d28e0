"""Metadata in and out, and `hallpass app`."""

import base64
import hashlib
import ssl
from types import SimpleNamespace

import pytest

from support import pki
from support.processes import eventually
from support.saml import METADATA, App, Message, certificates, instant
from support.signing import sign_xml


@pytest.fixture
def lms(tmp_path):
    return App(tmp_path, "lms")


@pytest.fixture
def publisher(site, tmp_path, lms):
    ca = pki.make(tmp_path, "web-ca", key=pki.lasting_key("web-ca"))
    pair = pki.make(tmp_path, "web", ca, "IP:127.0.0.1", pki.lasting_key("web"))
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(pair.certificate, pair.key)
    state = SimpleNamespace(status=200, xml=lms.metadata.read_text(), headers={})
    state.url = site(
        lambda *_: (state.status, state.headers | {"content-length": len(state.xml)}, state.xml), tls=tls
    ).url
    state.settings = lms.settings(metadata=state.url, metadata_ca_file=ca.certificate, metadata_refresh="1s")
    return state


def aggregate(*apps, until=3600):
    entities = "".join(app.metadata.read_text() for app in apps)
    attributes = f'xmlns="{METADATA}" ID="_all" validUntil="{instant(until)}"'
    return f"<EntitiesDescriptor {attributes}>{entities}</EntitiesDescriptor>"


@pytest.mark.both_stores
def test_a_url_is_refreshed_and_the_last_good_copy_is_kept(serve, lms, publisher):
    hallpass = serve(apps={"lms": publisher.settings})
    browser = hallpass.signed_in("plain")
    assert lms.accept(hallpass, browser.get("/go/lms"))
    good = publisher.xml = publisher.xml.replace("/acs", "/moved")
    eventually(lambda: browser.get("/go/lms").action.endswith("/moved"))

    for publisher.status, publisher.headers, publisher.xml, logged in [
        (200, {}, "<html>Maintenance</html>", "web page"),
        (200, {}, good.replace("lms.example/metadata", "other.example"), "entity ID changed"),
        (200, {}, good.replace(" entityID", f' validUntil="{instant(-60)}" entityID'), "expired"),
        (302, {"location": "http://127.0.0.1:9/"}, "", "https"),
        (503, {}, "", "503"),
    ]:
        before = len(hallpass.log)
        eventually(lambda: logged in hallpass.log[before:])  # noqa: B023
    hallpass.restart()
    assert browser.get("/go/lms").action.endswith("/moved")


@pytest.mark.both_stores
def test_an_untrusted_url_blocks_only_its_own_app(serve, app, publisher):
    hallpass = serve(apps={"fundamentals": app.settings(), "lms": publisher.settings | {"metadata_ca_file": None}})
    browser = hallpass.signed_in("plain")
    assert browser.get("/go/lms").code == "HP505" and app.accept(hallpass, browser.get("/go/fundamentals"))
    assert "metadata_ca_file" in hallpass.log


@pytest.mark.both_stores
def test_fetched_metadata_cannot_claim_another_apps_entity_id(serve, app, lms, publisher):
    publisher.xml = publisher.xml.replace(lms.entity_id, app.entity_id)
    hallpass = serve(apps={"lms": publisher.settings, "fundamentals": app.settings()})
    assert hallpass.signed_in("plain").get("/go/lms").code == "HP505" and app.sign_in(hallpass, "plain")


def test_one_entity_from_a_signed_aggregate(serve, install, app, lms, tmp_path):
    signer, file = pki.make(tmp_path, "federation"), tmp_path / "all.xml"
    signed = sign_xml(aggregate(app, lms), signer)
    settings = {"kind": "saml", "metadata": file, "metadata_signer": signer.certificate, "entity_id": lms.entity_id}
    file.write_text(signed)
    assert lms.sign_in(serve(apps={"lms": settings}), "plain")
    assert "choose one with entity_id" in install(apps={"lms": settings | {"entity_id": None}}).fails("serve")
    smuggled = sign_xml(aggregate(app), signer).replace(
        "</Signature>", f"<Object>{lms.metadata.read_text()}</Object></Signature>"
    )
    for text, cause in [
        (signed.replace("lms.example/acs", "elsewhere.example/acs"), "changed after it was signed"),
        (sign_xml(aggregate(app, lms), pki.make(tmp_path, "stranger")), "not signed by"),
        (aggregate(app, lms), "not signed by"),
    ]:
        file.write_text(text)
        assert cause in install(apps={"lms": settings}).fails("serve")
    file.write_text(smuggled)
    hallpass = serve(apps={"lms": settings})
    assert hallpass.signed_in("plain").get("/go/lms").code == "HP505" and "has no entity" in hallpass.log


def test_valid_until_is_honoured_while_serving(serve, lms):
    lms.metadata.write_text(aggregate(lms))
    hallpass = serve(apps={"lms": lms.settings()})
    browser = hallpass.signed_in("plain")
    assert Message.on(browser.get("/go/lms")).status == ["Success"]
    hallpass.shift_clock("+2h")
    assert browser.get("/go/lms").code == lms.start(hallpass).code == "HP505"


@pytest.mark.both_stores
def test_app_add_list_and_remove_keep_the_comments(install, lms, publisher):
    hallpass = install()
    original = "# Ours\r\n" + hallpass.config.read_text().replace("\n", "\r\n") + "# A last word\r\n"
    hallpass.config.write_bytes(original.encode())
    shown = hallpass.run("app", "add", "lms", "--metadata", lms.metadata, "--allow", "Staff", "--set", "name_id=email")
    assert lms.entity_id in shown and lms.acs in shown and "emailAddress" in shown
    hallpass.run("app", "add", "bare", "--entity-id", "urn:bare", "--acs-url", "https://bare.example/acs")
    assert [app["entity_id"] for app in hallpass.json("app", "list")][1:] == [lms.entity_id, "urn:bare"]
    added = hallpass.config.read_bytes().decode()
    assert added.startswith(original) and "\n" not in added.replace("\r\n", "")

    by_url = ["--metadata", publisher.url, "--set", f"metadata_ca_file={publisher.settings['metadata_ca_file']}"]
    assert "same entity ID" in hallpass.fails("app", "add", "twin", *by_url)
    assert "same entity ID" in hallpass.fails("app", "add", "twin", "--metadata", lms.metadata)
    assert "is for a file" in hallpass.fails("app", "add", "twin", *by_url, "--set", "ignore_valid_until=true")
    assert "already" in hallpass.fails("app", "add", "lms", "--metadata", lms.metadata)
    assert hallpass.config.read_bytes().decode() == added and not (hallpass.folder / "metadata/twin.xml").exists()

    hallpass.config.write_bytes(
        (added + '# Kept\r\n[apps.lms.attributes]\r\na = { value = [\r\n"b",\r\n] }\r\n').encode()
    )
    for name in ["lms", "bare"]:
        hallpass.run("app", "remove", name)
    assert hallpass.config.read_bytes().decode().split() == [*original.split(), "#", "Kept"]
    assert lms.acs in hallpass.run("app", "add", "lms", *by_url)
    assert f'entity_id = "{lms.entity_id}"' in hallpass.config.read_text()


def test_the_page_and_the_command_give_a_vendor_everything(serve, app, chromium):
    hallpass = serve(server={"entity_id": "http://adfs.school.example/adfs/services/trust"})
    assert app.sign_in(hallpass, "plain").one("/*/a:Issuer") == "http://adfs.school.example/adfs/services/trust"
    details, (certificate,) = hallpass.json("metadata"), certificates(hallpass)
    fingerprint = hashlib.sha256(base64.b64decode(certificate)).digest().hex(":").upper()
    assert details["sha256_fingerprint"] == fingerprint
    assert hallpass.browser().get("/saml/certificate").html == hallpass.run("metadata", "--certificate")
    chromium.open(f"{hallpass.url}/saml").check_page("vendor")
    for text in [chromium.text, hallpass.run("metadata", "--details")]:
        for fact in [
            fingerprint,
            "services/trust",
            f"{hallpass.url}/saml/sso",
            f"{hallpass.url}/saml/slo",
            certificate[:64],
        ]:
            assert fact in text
