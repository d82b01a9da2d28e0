"""`hallpass init`."""

import shutil
import tomllib

import pytest

from support import pki
from support.dialogue import Dialogue
from support.factors import in_the_console
from support.processes import BINARY, free_port, run
from support.samba_dc import DOMAIN, GROUPS, PASSWORD, STAFF, Controller
from support.saml import App


@pytest.fixture
def bare(install):
    hallpass = install()
    hallpass.config.unlink()
    return hallpass


def flags(hallpass, url, *more):
    return ["init", "--school", 'St "Jo\'s" \\ Köln', "--base-url", hallpass.url, "--directory-url", url, *more]


def fingerprint(pair):
    return run("openssl", "x509", "-in", pair.certificate, "-noout", "-fingerprint", "-sha256").split("=")[1].strip()


def at_the_terminal(hallpass, *more, **options):
    return Dialogue([BINARY, "init", "--config", hallpass.config, *more], **options)


def settings_of(hallpass):
    return tomllib.loads(hallpass.config.read_text())


def test_each_slip_is_asked_again_and_loses_nothing(bare, dc, app):
    dead = f"ldaps://127.0.0.1:{free_port()}"
    dialogue = at_the_terminal(bare).answer("name", "Test College").answer("will use", "sso.school.example/path")
    dialogue.sees("without a path").answer("will use", bare.url)
    dialogue.answer("reads the directory", "svc-sso").answer("controllers", dead).sees("Check the name")
    dialogue.answer("controllers", f"{dc.address} {dead}").sees("going on without").sees(fingerprint(dc.tls))
    dialogue.answer("type the password", "mistyped").sees("password is wrong")
    dialogue.answer("reads the directory", "").answer("controllers", "").answer("Its password", PASSWORD)
    dialogue.answer("Who may sign in", "Staf").sees("no OU called").answer("Who may sign in", f"OU=Staf,{DOMAIN}")
    dialogue.sees("has no").answer("Who may sign in", "Staff").answer("console", "Admins").sees("no group called")
    dialogue.answer("console", "").sees("nobody can use the console yet").answer("Save this", "9")
    dialogue.answer("time zone", "AUS Eastern Standard Time").answer("time zone", "australia/sydney")
    said = dialogue.answer("Save this", "").end(status=1)
    assert "Errors: 1." in said and f"error    directory.urls ({dead})" in said

    settings, admins = settings_of(bare), f"CN=Domain Admins,CN=Users,{DOMAIN}"
    assert settings["school"] == {"name": "Test College", "time_zone": "Australia/Sydney"}
    assert (settings["directory"]["user_base"], settings["directory"]["group_base"]) == (STAFF, [GROUPS, admins])
    assert PASSWORD not in bare.config.read_text() and (bare.folder / "bind-password").stat().st_mode & 0o777 == 0o600
    bare.start()
    adding = Dialogue([BINARY, "app", "add", "--config", bare.config], cwd=app.metadata.parent)
    adding.answer("short name", "").answer("metadata", "fundamental.xml").answer("metadata", app.metadata.name)
    adding.answer("Add this app?", "y").end()
    assert app.sign_in(bare, "plain") and "when it is renewed" in bare.fails("check")
    assert in_the_console(bare, dc.add_user(groups=["Domain Admins"]))[0].get("/admin").heading == "Overview"


@pytest.mark.parametrize("place", ["home", "configuration"])
def test_a_pfx_is_taken_in(bare, tmp_path, place):
    pair, home = pki.make(tmp_path, "sso", names="IP:127.0.0.1", key="ec"), tmp_path / "home"
    home.mkdir()
    pfx = (home if place == "home" else bare.folder) / "sso.pfx"
    run("openssl", "pkcs12", "-export", "-inkey", pair.key, "-in", pair.certificate, "-passout", "pass:x", "-out", pfx)
    address = ["--base-url", f"127.0.0.1:{bare.port}", "--listen", f"127.0.0.1:{bare.port}"]
    dialogue = at_the_terminal(bare, "--school", "A", *address, "--no-directory", "--admin-group", "none", cwd=home)
    dialogue.answer("certificate", "ss0.pfx").answer("certificate", "sso.pfx").answer("file's password", "wrong")
    assert "Errors: 0" in dialogue.answer("file's password", "x").answer("Save this", "").end()
    shutil.rmtree(home)
    assert settings_of(bare)["tls"]["certificate"] == "sso.pfx" and "Errors: 0" in bare.run("check")
    assert (bare.folder / "sso.pfx").stat().st_mode & 0o777 == 0o600


def test_run_again_it_changes_one_answer_and_keeps_the_rest(bare, dc, app):
    first = ["--bind-user", "svc-sso", "--ca-file", dc.ca.certificate, "--fundamentals-metadata", app.metadata]
    bare.run(*flags(bare, dc.url, *first), stdin=PASSWORD)
    by_hand = bare.config.read_text() + '\n# ours\n[session]\nidle = "1h"  # after lunch\n'
    bare.config.write_bytes(by_hand.replace("\n", "\r\n").encode())
    before = settings_of(bare)

    assert bare.start().json("init", "--school", "New College")["serving"]
    assert "New College" in bare.browser().get("/login").text
    assert settings_of(bare) == before | {"school": {"name": "New College"}}
    assert b'# ours\r\n[session]\r\nidle = "1h"  # after lunch\r\n' in bare.config.read_bytes()
    assert (bare.folder / "hallpass.toml.previous").read_text() == by_hand

    bare.run("init", "--user-base", "Staff", "--user-base", "Students")
    assert bare.signed_in("student") and "with init: directory.user_base\n" in bare.run("audit", "--event", "admin")
    reader = dc.add_user(password="Another-Horse-8")
    bare.run("init", "--bind-user", reader, stdin="Another-Horse-8")
    assert app.sign_in(bare, "plain") and (bare.folder / "bind-password").read_text() == "Another-Horse-8"

    unchanged = bare.config.read_text()
    assert "new keys" in bare.fails("init", "--data-dir", "other")
    assert "not an address" in bare.fails("init", "--listen", "nowhere")
    at_the_terminal(bare).answer("Save this", "1").answer("name", "Typo").answer("Save this", "q").end(status=1)
    assert bare.config.read_text() == unchanged

    bare.stop()
    bare.run("init", "--base-url", f"http://localhost:{bare.port}")
    assert bare.json("metadata", "--details")["entity_id"] == f"{bare.url}/saml/metadata"


def test_a_certificate_on_file_vouches_for_no_other(serve, dc, tmp_path):
    hallpass = serve({"ca_file": pki.make(tmp_path, "dc1", dc.ca, f"IP:{dc.address}").certificate})
    assert hallpass.browser().sign_in("plain").code == "HP502"


def test_the_domains_own_ca_is_found(bare, dc, cleanup):
    cleanup(dc.db.delete, dc.publish_ca())
    bare.run(
        *flags(bare, dc.url, "--bind-user", "SCHOOL\\svc-sso", "--trust-fingerprint", fingerprint(dc.tls)),
        stdin=PASSWORD,
    )
    assert (bare.folder / "directory-ca.pem").read_text() == dc.ca.certificate.read_text()
    settings = tomllib.loads(bare.config.read_text())
    assert (settings["school"]["name"], settings["directory"]["bind_user"]) == ('St "Jo\'s" \\ Köln', "SCHOOL\\svc-sso")


@pytest.mark.parametrize("is_same_directory", [True, False])
def test_run_again_it_keeps_the_trust_of_a_server_that_is_off_and_no_other(install, dc, tmp_path, is_same_directory):
    off, earlier_trust = f"ldaps://127.0.0.1:{free_port()}", pki.make(tmp_path, "dc2", key="ec").certificate
    urls = [dc.url, off] if is_same_directory else ["ldaps://127.0.0.2:1"]
    hallpass = install(directory=dc.settings(urls=urls, ca_file=earlier_trust))
    more = ["--directory-url", off, "--bind-user", "SCHOOL\\svc-sso", "--trust-fingerprint", fingerprint(dc.tls)]
    said = hallpass.attempt(*flags(hallpass, dc.url, *more), stdin=PASSWORD)
    assert "Saved in" in said.stderr, said
    trusted = (hallpass.folder / settings_of(hallpass)["directory"]["ca_file"]).read_text()
    assert dc.tls.certificate.read_text() in trusted
    assert (earlier_trust.read_text() in trusted) == is_same_directory


def test_openldap_is_recognised(bare, slapd):
    settings = slapd.settings()
    slapd.add_user("first")
    bare.run(
        *flags(bare, settings["urls"][0], "--bind-user", settings["bind_user"], "--ca-file", settings["ca_file"]),
        stdin=PASSWORD,
    )
    assert tomllib.loads(bare.config.read_text())["directory"]["kind"] == "ldap" and bare.start().signed_in("first")


def test_a_failure_writes_nothing_and_no_other_file_is_overwritten(bare, dc):
    good = flags(bare, dc.url, "--bind-user", f"{dc.add_user()}@school.test")
    assert "was not trusted" in bare.fails(*good, stdin=PASSWORD)
    assert "was not trusted" in bare.fails(*good, "--trust-fingerprint", "00" * 32, stdin=PASSWORD)
    good += ["--ca-file", dc.ca.certificate]
    assert "password is wrong" in bare.fails(*good, stdin="wrong")
    assert "no OU called" in bare.fails(*good, "--user-base", "Staf", stdin=PASSWORD)
    assert "give --school" in bare.fails("init")
    assert list(bare.folder.iterdir()) == []

    (bare.folder / "bind-password").write_text("someone else's")
    assert "correct the errors" in bare.fails(*good, "--user-base", f"OU=Staf,{DOMAIN}", stdin=PASSWORD)
    assert (bare.folder / "bind-password").read_text() == "someone else's"
    assert "Errors: 0" in bare.run("init", "--user-base", "Staff")


def test_no_ou_with_pupils_is_offered_or_taken_unasked(bare, tmp_path, cleanup):
    dc = Controller(tmp_path / "dc")
    cleanup(dc.stop)
    dc.db.rename(GROUPS, f"OU=Groups,OU=Students,{DOMAIN}")
    dc.db.create_ou(f"OU=Pupils,{STAFF}")
    dialogue = at_the_terminal(bare, *flags(bare, dc.url, "--bind-user", "svc-sso", "--ca-file", dc.ca.certificate)[1:])
    dialogue.answer("password", PASSWORD).answer("Who may sign in", "").answer("Who may sign in", "Staff")
    dialogue.sees("that takes in the OU Staff/Pupils").answer("Which groups", "").answer("Which groups", "Clubs")
    dialogue.answer("console", "Domain Users").sees("every account").answer("console", "none")
    dialogue.answer("Save this", "q").end(status=1)


def test_app_add_asks_who_may_open_it(install, tmp_path):
    hallpass = install()
    dialogue = Dialogue([BINARY, "app", "add", "--config", hallpass.config]).answer("short name", "wiki")
    dialogue.answer("metadata", App(tmp_path, "wiki").metadata).answer("may open it", "Teachers").answer("Tell it", "")
    dialogue.answer("Add this app?", "ok").answer("Add this app?", "y").end()
    assert settings_of(hallpass)["apps"]["wiki"]["allow"] == ["Teachers"]


def test_acme_alone_means_lets_encrypt_through_port_80(bare):
    """Nothing is started, so no authority is asked."""
    first = ["init", "--school", "A", "--base-url", "sso.school.example", "--no-directory"]
    bare.run(*first, "--acme-dns-command", "/bin/true", "--acme-directory", "https://127.0.0.1:1/")
    bare.run("init", "--acme")
    assert settings_of(bare)["acme"] == {"directory": "https://acme-v02.api.letsencrypt.org/directory"}
    assert "until the proxy is set up" in bare.attempt("init", "--proxy").stderr and "acme" not in settings_of(bare)


@pytest.mark.parametrize(
    ("member", "is_warned"), [("plain", False), (None, False), ("student", True), ("disabled", True)]
)
def test_an_administrator_counts_who_is_in_a_nested_or_primary_group_and_may_sign_in(
    bare, dc, cleanup, member, is_warned
):
    login = member or dc.add_user(groups=[])
    names = [f"Console {next(dc.numbers)}" for _ in range(3)]
    for name, inner in zip(names, [login, *names], strict=False):
        dc.add_group(name, inner)
        cleanup(dc.db.delete, dc.dn(name))
    dc.join(names[-1], names[0])
    if not member:
        dc.set(login, primaryGroupID=str(dc.entry(names[0], "primaryGroupToken")["primaryGroupToken"]))
        cleanup(dc.db.delete, dc.dn(login))
    more = ["--bind-user", "svc-sso", "--ca-file", dc.ca.certificate, "--user-base", "Staff"]
    said = bare.attempt(*flags(bare, dc.url, *more, "--admin-group", names[-1]), stdin=PASSWORD)
    assert bare.config.exists() and ("nobody can use the console yet" in said.stderr) == is_warned
