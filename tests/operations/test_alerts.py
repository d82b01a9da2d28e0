"""Email to the administrator and to people, through a real SMTP server."""

import socket
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta

import pytest

from support import pki
from support.classroom import Classroom
from support.clock import Clock
from support.factors import with_factor
from support.hallpass import PASSWORD
from support.mail import ADMINISTRATOR, MailServer
from support.postgres import Postgres
from support.processes import eventually, free_port
from support.samba_dc import Controller, unicode_password
from support.saml import App


@pytest.fixture
def mail(cleanup):
    server = MailServer()
    cleanup(server.stop)
    return server


def test_a_dead_controller_is_told_once_and_again_on_recovery(install, dc, mail, tmp_path, cleanup):
    second = Controller(tmp_path / "second")
    cleanup(second.stop)
    hallpass = install(directory=dc.settings(urls=[dc.url, second.url]), alerts=mail.settings()).start()
    assert "the bind works" in hallpass.run("check")
    second.stop()
    alert = mail.gets("Problem", second.url)
    assert alert.recipients == [ADMINISTRATOR] and alert["Auto-Submitted"] == "auto-generated"
    eventually(lambda: not hallpass.query("SELECT name FROM notes WHERE name LIKE 'letter %'"))
    hallpass.restart()
    second.start()
    mail.gets("Recovered", second.url)
    assert len(mail.having(second.url)) == 2


def test_what_is_about_to_expire(install, mail, tmp_path):
    def in_days(days):
        return (datetime.now(UTC) + timedelta(days=days)).strftime("%Y-%m-%dT%H:%M:%SZ")

    pair = pki.make(tmp_path, "sso", names="IP:127.0.0.1", key="ec", days=60)
    wiki = App(tmp_path, "wiki", attributes=f'validUntil="{in_days(65)}"')
    gateway = {"kind": "gateway", "url": "https://a.example/", "secret": "s" * 40, "subject": "mail"}
    gateway["secret_changed"] = in_days(-150)
    apps = {"wiki": wiki.settings(name_id="email"), "portal": gateway}
    hallpass = install(tls={"certificate": pair.certificate, "key": pair.key}, apps=apps, alerts=mail.settings())
    hallpass.ca = str(pair.certificate)
    hallpass.configure(server={"base_url": hallpass.url.replace("http", "https")}).add_user("kim")
    clock = Clock(hallpass)
    assert "expires on" not in hallpass.start().run("check")
    clock.advance(days=45)
    alert = mail.gets("tls.certificate", "expires on")
    assert "its metadata is valid until" in alert.text and "over six months ago" in alert.text

    pki.make(tmp_path, "sso", names="IP:127.0.0.1", key="ec", days=200)
    clock.advance(minutes=10)
    recovery = mail.gets("Recovered", "tls.certificate")
    assert "apps.wiki" not in recovery.text and len(mail.raised("apps.wiki")) == 1


def test_a_failed_backup_and_a_guessing_attack(install, mail, tmp_path):
    (tmp_path / "backups").write_text("a file is in the way")
    hallpass = install(alerts=mail.settings(), backup={"folder": tmp_path / "backups"})
    clock = Clock(hallpass)
    hallpass.add_user("kim")
    hallpass.start()
    for _ in range(14):
        hallpass.browser().sign_in("kim", "a guess")
    assert "guessing" not in hallpass.fails("check")
    hallpass.browser().sign_in("kim", "a guess")
    assert "15 were for kim" in mail.gets("guessing passwords").text and mail.gets("today's backup failed")

    (tmp_path / "backups").unlink()
    clock.advance(minutes=16)
    assert mail.gets("Recovered", "guessing") and mail.gets("Recovered", "backup failed")
    assert len(mail.raised("guessing")) == len(mail.raised("backup failed")) == 1


def test_a_dead_database(install, mail, cleanup):
    postgres = Postgres()
    cleanup(postgres.remove)
    hallpass = install(server={"database": postgres.new_database()}, alerts=mail.settings())
    hallpass.add_user("kim")
    hallpass.start()
    postgres.stop()
    mail.gets("Problem: database")
    postgres.start()
    mail.gets("Recovered: database")
    assert len(mail.having(": database")) == 2


@pytest.mark.both_stores
def test_a_person_is_told_of_a_new_factor_and_a_new_password(serve, dc, mail):
    school = {"name": "Collège <b>", "time_zone": "Asia/Kolkata"}
    hallpass = serve(alerts=mail.settings(), school=school)
    teacher, forger = dc.add_user(), dc.add_user(mail="a@school.example\r\nBcc: pupil@school.example")
    with_factor(hallpass, forger)
    with_factor(hallpass, dc.add_user(mail="gone@school.example"))
    browser, phone = with_factor(hallpass, teacher)
    notice = mail.gets("An authenticator app was added to your Collège <b> account")
    assert notice.recipients == [f"{teacher}@mail.school.test"]
    assert " IST" in notice.text and "127.0.0.1" in notice.text and "Ask the IT office" in notice.text

    new = {"new_password": "Another-Horse-8", "confirm_password": "Another-Horse-8"}
    assert "has been changed" in browser.get("/password").submit(password=PASSWORD, code=phone.code(), **new).text
    assert "Horse" not in mail.gets("The password of your").text and len(mail.having("Account: ")) == 2
    assert "550" in hallpass.run("check")


def test_a_person_is_told_of_a_new_passkey_and_new_recovery_codes(install, mail, tmp_path):
    room = Classroom(install, tmp_path, alerts=mail.settings()).start()
    desk = room.give_phone()
    room.give_passkey(desk)
    assert mail.gets("A passkey was added", "Account: teacher") and not mail.having("recovery codes")

    page = desk.get("/account").submit("Make new codes").submit(code=room.code())
    codes = page.tree.xpath("//*[@class='codes']//code/text()")
    notice = mail.gets("New recovery codes were made", "Account: teacher")
    assert codes and not any(code in notice.text for code in codes)


def test_a_dead_mail_server_delays_nobody_and_loses_nothing(install, mail, cleanup):
    silent = socket.create_server(("127.0.0.1", free_port()))
    cleanup(silent.close)
    hallpass = install(alerts=mail.settings(smtp=f"smtp://127.0.0.1:{silent.getsockname()[1]}"))
    clock = Clock(hallpass)
    hallpass.add_user("kim"), hallpass.add_user("lee")
    with_factor(hallpass.start(), "kim")
    # While the mail server keeps Hallpass waiting for its greeting, another person gets all the way through.
    silent.settimeout(30)
    waiting, _ = silent.accept()
    with_factor(hallpass, "lee")
    waiting.setblocking(False)
    with pytest.raises(BlockingIOError):
        waiting.recv(1)
    waiting.close()
    eventually(lambda: "was not sent" in hallpass.run("check"))

    hallpass.stop()
    clock.advance(minutes=2)
    hallpass.configure(alerts=mail.settings()).start().run("user", "password", "kim", stdin="a new one of hers")
    assert mail.gets("Account: kim", "added") and mail.gets("Account: lee") and mail.gets("From: an administrator")


@pytest.mark.parametrize("implicit", [False, True], ids=["starttls", "smtps"])
def test_tls_and_a_password(install, tmp_path, cleanup, implicit):
    pair = pki.make(tmp_path, "mail", names="IP:127.0.0.1", key="ec")
    server = MailServer(pair, implicit, None if implicit else ("sso@school.example", "p/ss wörd"))
    cleanup(server.stop)
    account = "sso@school.example:p%2Fss%20w%C3%B6rd"
    url = f"smtps://127.0.0.1:{server.port}" if implicit else f"smtp://{account}@127.0.0.1:{server.port}?tls=required"
    hallpass = install(alerts=server.settings(smtp=url))
    said = hallpass.fails("check", "--test-email")
    assert "alerts.ca_file" in said and "p%2Fss" not in said and not server.messages
    hallpass.configure(alerts={"ca_file": pair.certificate}).run("check", "--test-email")
    assert server.having("Test message")


def test_init_takes_the_mail_servers_account(install, tmp_path, cleanup):
    pair, account, password = pki.make(tmp_path, "mail", names="IP:127.0.0.1", key="ec"), "sso@a.example", "p/s#s%41 ö"
    server = MailServer(pair, account=(account, password))
    cleanup(server.stop)
    (tmp_path / "password.txt").write_text(f"{password}\r\n")
    hallpass = install(alerts=server.settings(ca_file=pair.certificate))
    flags = ["--smtp", f"smtp://127.0.0.1:{server.port}?tls=required", "--smtp-user", account]
    hallpass.run("init", *flags, "--smtp-password-file", tmp_path / "password.txt")
    hallpass.run("check", "--test-email")
    assert server.having("Test message") and account not in hallpass.config.read_text()


def test_a_server_without_tls_gets_nothing_where_tls_is_required(install, mail):
    hallpass = install(alerts=mail.settings(smtp=f"smtp://127.0.0.1:{mail.port}?tls=required"))
    assert "insecure_no_tls" in hallpass.fails("check", "--test-email") and not mail.messages


def test_a_class_that_mistypes_is_no_attack_and_a_spray_is(serve, dc):
    hallpass = serve()

    def mistype(name):
        for _ in range(2):
            hallpass.browser().sign_in(name, "a slip")

    with ThreadPoolExecutor(8) as pool:
        pupils = [dc.add_user() for _ in range(16)]
        list(pool.map(mistype, pupils))
        assert "32 sign-ins failed" in hallpass.run("check")
        list(pool.map(hallpass.signed_in, pupils))
    assert "guessing" not in hallpass.run("check")


def test_a_changed_reader_password_is_told_while_the_old_connection_still_works(install, dc, mail):
    reader = dc.add_user()
    hallpass = install(directory=dc.settings(bind_user=f"{reader}@school.test"), alerts=mail.settings())
    clock = Clock(hallpass)
    assert hallpass.start().signed_in("plain")
    dc.set(reader, unicodePwd=unicode_password("Another-Horse-8"))
    clock.advance(minutes=10)
    mail.gets("rejects the password")
    assert dc.bad_passwords(reader) <= 2


def test_hidden_groups_are_told_though_nobody_tries_to_sign_in(install, dc, mail, relay):
    hallpass = install(directory=dc.settings(urls=[relay.url]), alerts=mail.settings())
    clock = Clock(hallpass)
    assert hallpass.start().signed_in("plain")
    relay.hidden = "tokenGroups"
    clock.advance(minutes=10)
    assert mail.gets("Problem", "tokenGroups").recipients == [ADMINISTRATOR]
