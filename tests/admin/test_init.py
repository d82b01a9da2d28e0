"""`hallpass init`."""

import ssl
import tomllib

import ldb
import pexpect
import pytest

from support import pki
from support.processes import BINARY, run
from support.samba_dc import DOMAIN, GROUPS, PASSWORD, STAFF


@pytest.fixture
def bare(install):
    hallpass = install()
    hallpass.config.unlink()
    return hallpass


def flags(hallpass, url, *more):
    return ["init", "--school", 'St "Jo\'s" \\ Köln', "--base-url", hallpass.url, "--directory-url", url, *more]


def fingerprint(pair):
    return run("openssl", "x509", "-in", pair.certificate, "-noout", "-fingerprint", "-sha256").split("=")[1].strip()


def test_by_answering_questions(bare, dc, app):
    dialogue = pexpect.spawn(BINARY, ["init", "--config", str(bare.config)], encoding="utf-8", timeout=60)
    for question, reply in [
        ("name:", "Test College"),
        ("will use", "sso.school.example/path"),
        ("without a path", None),
        ("will use", bare.url),
        ("controllers", dc.address),
        (fingerprint(dc.tls), None),
        ("Trust it?", "y"),
        ("reads the directory", "svc-sso"),
        ("password:", "mistyped"),
        ("Try again?", "y"),
        ("reads the directory", "svc-sso"),
        ("password:", PASSWORD),
        ("This is Active Directory", None),
        (f"[{STAFF}]", ""),
        (f"[{GROUPS}]", ""),
        ("CompliSpace", str(app.metadata)),
        ("Errors: 0", None),
        (f"{bare.url}/saml/sso", None),
    ]:
        dialogue.expect_exact(question)
        if reply is not None:
            dialogue.sendline(reply)
    dialogue.read()
    assert dialogue.wait() == 0 and PASSWORD not in bare.config.read_text()
    assert (bare.folder / "bind-password").stat().st_mode & 0o777 == 0o600
    assert app.sign_in(bare.start(), "plain")
    assert "when it is renewed" in bare.run("check")


def test_a_certificate_on_file_vouches_for_no_other(serve, dc, tmp_path):
    hallpass = serve({"ca_file": pki.make(tmp_path, "dc1", dc.ca, f"IP:{dc.address}").certificate})
    assert hallpass.browser().sign_in("plain").code == "HP502"


def test_the_domains_own_ca_is_found(bare, dc, cleanup):
    dn = f"CN=School CA,CN=Certification Authorities,CN=Public Key Services,CN=Services,CN=Configuration,{DOMAIN}"
    der = ssl.PEM_cert_to_DER_cert(dc.ca.certificate.read_text())
    lists = dict.fromkeys(["authorityRevocationList", "certificateRevocationList"], b"\0")
    dc.db.add({"dn": dn, "objectClass": "certificationAuthority", "cACertificate": der, **lists})
    cleanup(dc.db.delete, ldb.Dn(dc.db, dn))
    bare.run(
        *flags(bare, dc.url, "--bind-user", "SCHOOL\\svc-sso", "--trust-fingerprint", fingerprint(dc.tls)),
        stdin=PASSWORD,
    )
    assert (bare.folder / "directory-ca.pem").read_text() == dc.ca.certificate.read_text()
    settings = tomllib.loads(bare.config.read_text())
    assert (settings["school"]["name"], settings["directory"]["bind_user"]) == ('St "Jo\'s" \\ Köln', "SCHOOL\\svc-sso")


def test_openldap_is_recognised(bare, slapd):
    settings = slapd.settings()
    slapd.add_user("first")
    bare.run(
        *flags(bare, settings["urls"][0], "--bind-user", settings["bind_user"], "--ca-file", settings["ca_file"]),
        stdin=PASSWORD,
    )
    assert tomllib.loads(bare.config.read_text())["directory"]["kind"] == "ldap" and bare.start().signed_in("first")


def test_a_failure_writes_nothing_and_nothing_is_overwritten(bare, dc):
    good = flags(bare, dc.url, "--bind-user", f"{dc.add_user()}@school.test")
    assert "was not trusted" in bare.fails(*good, stdin=PASSWORD)
    assert "was not trusted" in bare.fails(*good, "--trust-fingerprint", "00" * 32, stdin=PASSWORD)
    good += ["--ca-file", dc.ca.certificate]
    assert "password is wrong" in bare.fails(*good, stdin="wrong")
    assert "not a DN" in bare.fails(*good, "--user-base", "Staff", stdin=PASSWORD)
    assert "give --school" in bare.fails("init")
    assert list(bare.folder.iterdir()) == []

    (bare.folder / "bind-password").write_text("someone else's")
    assert "correct the errors" in bare.fails(*good, "--user-base", f"OU=Staf,{DOMAIN}", stdin=PASSWORD)
    assert (bare.folder / "bind-password").read_text() == "someone else's"
    assert "overwrites nothing" in bare.fails(*good, stdin=PASSWORD)
