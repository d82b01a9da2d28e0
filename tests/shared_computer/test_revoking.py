"""Revoking is immediate, needs no directory, and is not undone by enabling the account again."""

import pytest

from support.clock import Clock
from support.factors import with_factor
from support.hallpass import PASSWORD
from support.samba_dc import DOMAIN, STAFF

NEW_PASSWORD = "Another-Horse-8"
LEAVERS = f"OU=Students,{DOMAIN}"


def gets_assertion(browser):
    return "SAMLResponse" in browser.get("/go/fundamentals").fields


def move(dc, login, container):
    dc.db.rename(dc.dn(login), f"CN=Person\\, {login},{container}")


@pytest.fixture
def hallpass(install):
    hallpass = install().start()
    hallpass.add_user("kim")
    return hallpass


@pytest.fixture(params=["moved out of user_base", "directory down"])
def put_out_of_reach(request, dc, relay):
    """Makes a person one whom the directory cannot be asked about."""
    if request.param == "directory down":
        return lambda _login: relay.close()
    return lambda login: move(dc, login, LEAVERS)


@pytest.mark.parametrize("command", ["disable", "password", "remove", "edit --expires 2020-01-01"])
def test_a_user_command_ends_sign_ins_at_once(install, command):
    hallpass = install()
    clock = Clock(hallpass)
    hallpass.start()
    first, second = hallpass.signed_in(hallpass.add_user("kim")), hallpass.signed_in("kim")
    colleague = hallpass.signed_in(hallpass.add_user("lee"))
    assert gets_assertion(first)
    hallpass.run("user", *command.split(), "kim", stdin=NEW_PASSWORD)
    assert not gets_assertion(first)
    clock.advance(minutes=4)
    assert not gets_assertion(second) and gets_assertion(colleague)


@pytest.mark.both_stores
def test_undoing_the_command_brings_no_sign_in_back(hallpass):
    for revoke, undo in [("disable", "enable"), ("edit --expires 2020-01-01", "edit --expires 2999-01-01")]:
        browser = hallpass.signed_in("kim")
        assert gets_assertion(browser)
        hallpass.run("user", *revoke.split(), "kim")
        hallpass.run("user", *undo.split(), "kim")
        assert not gets_assertion(browser), revoke
    assert gets_assertion(hallpass.signed_in("kim"))


def test_putting_a_removed_person_back_brings_no_sign_in_back(hallpass):
    users, browser = hallpass.folder / "data/users.toml", hallpass.signed_in("kim")
    before = users.read_text()
    hallpass.run("user", "remove", "kim")
    users.write_text(before)
    assert not gets_assertion(browser) and gets_assertion(hallpass.signed_in("kim"))


def test_an_edit_of_the_users_file_applies_at_once(hallpass):
    users = hallpass.folder / "data/users.toml"
    first, second, before = hallpass.signed_in("kim"), hallpass.signed_in("kim"), users.read_text()
    users.write_text(before.replace('"Fundamentals"', '"Choir"'))
    assert first.get("/go/fundamentals").code == "HP302"
    users.write_text(before + "disabled = true\n")
    assert not first.is_signed_in()
    users.write_text(before)
    assert not first.is_signed_in() and not second.is_signed_in()


def test_an_account_found_disabled_in_the_directory_loses_every_sign_in(install, dc):
    hallpass, login = install(directory=dc.settings()), dc.add_user()
    clock = Clock(hallpass)
    first, second = hallpass.start().signed_in(login), hallpass.signed_in(login)
    dc.set(login, userAccountControl="514")
    clock.advance(minutes=6)
    assert not gets_assertion(first)
    dc.set(login, userAccountControl="512")
    assert not gets_assertion(first) and not gets_assertion(second)


@pytest.mark.both_stores
def test_end_sign_ins_works_from_the_store_alone(serve, dc, relay, put_out_of_reach):
    hallpass, login = serve({"urls": [relay.url]}), dc.add_user()
    leaver, colleague = hallpass.signed_in(login), hallpass.signed_in("plain")
    put_out_of_reach(login)
    assert gets_assertion(leaver)
    assert f"ended the sign-ins of {login}" in hallpass.run("user", "end-sign-ins", login.upper())
    assert not gets_assertion(leaver) and gets_assertion(colleague)
    assert hallpass.fails("user", "end-sign-ins", "nobody-by-this-name")


@pytest.mark.both_stores
def test_factors_are_reset_for_a_leaver_who_is_not_signed_in(serve, dc):
    hallpass, login = serve(), dc.add_user()
    with_factor(hallpass, login)[0].sign_out()
    move(dc, login, LEAVERS)
    hallpass.run("user", "clear-throttle", login)
    hallpass.run("user", "reset-factors", login)
    move(dc, login, STAFF)
    assert "You have none" in hallpass.signed_in(login).get("/account").text


def test_the_console_ends_sign_ins_from_the_store_alone(serve, dc, relay, put_out_of_reach):
    hallpass, login = serve({"urls": [relay.url]}, admin={"allow": "Science Faculty"}), dc.add_user()
    admin, phone = with_factor(hallpass, "nested")
    assert admin.get("/admin").submit(code=phone.code()).heading == "Overview"
    leaver = hallpass.signed_in(login)
    put_out_of_reach(login)
    assert gets_assertion(leaver)
    done = admin.get(f"/admin/people?name={login}").submit("End their sign-ins")
    assert f"ended the sign-ins of {login}" in done.text and not gets_assertion(leaver)


@pytest.mark.both_stores
def test_end_all_sign_ins_ends_everybodys_and_forgets_their_devices(hallpass):
    laptop, other = hallpass.browser(), hallpass.signed_in(hallpass.add_user("lee"))
    laptop.get("/login").submit(username="kim", password=PASSWORD, own_device="on")
    assert "(this browser)" in laptop.get("/account").text and gets_assertion(other)
    hallpass.run("user", "end-all-sign-ins")
    assert not gets_assertion(laptop) and not gets_assertion(other)
    assert laptop.sign_in("kim").heading == "Your apps" and "(this browser)" not in laptop.get("/account").text
