"""An identity neither changes nor is shared unnoticed."""

import pytest

from support import receivers
from support.clock import Clock
from support.factors import with_factor
from support.samba_dc import STAFF
from support.saml import App, Message


@pytest.fixture
def lms(tmp_path):
    return App(tmp_path, "lms")


def identity(browser):
    """What the two apps know this person by."""
    fundamentals, lms = (Message.on(browser.get(f"/go/{name}")) for name in ["fundamentals", "lms"])
    return fundamentals.claims["objectGUID"], lms.name_id


def refusal(hallpass, username):
    return hallpass.browser().sign_in(username).code


@pytest.mark.both_stores
@pytest.mark.parametrize("change", ["added", "removed"])
def test_adding_or_removing_a_directory_changes_nobody_in_the_users_file(install, dc, app, lms, change):
    alone = {"users_file": "users.toml"}
    beside = dc.settings(**alone)
    before, after = (alone, beside) if change == "added" else (beside, alone)
    hallpass = install(
        directory=before, apps={"fundamentals": app.settings(), "lms": lms.settings(name_id="persistent")}
    ).start()
    browser, phone = with_factor(hallpass, hallpass.add_user("kim"))
    known_as = identity(browser)

    hallpass.settings["directory"] = after
    hallpass.restart().run("user", "edit", "kim", "--rename", "kim.lee")
    page = hallpass.browser().sign_in("kim.lee")
    assert page.heading == "Confirm it is you"
    assert identity(page.submit(code=phone.code()).browser) == known_as


@pytest.mark.parametrize("renamed", ["by command", "in an editor"])
def test_a_person_who_was_renamed_since_their_last_sign_in_stays_who_they_are(install, dc, app, lms, renamed):
    hallpass = install(
        directory={"users_file": "users.toml"},
        apps={"fundamentals": app.settings(), "lms": lms.settings(name_id="persistent")},
    ).start()
    known_as = identity(hallpass.signed_in(hallpass.add_user("kim")))
    if renamed == "by command":
        hallpass.run("user", "edit", "kim", "--rename", "kimberley")
    else:
        users = hallpass.folder / "users.toml"
        users.write_text(users.read_text().replace("[users.kim]", "[users.kimberley]"))
    assert identity(hallpass.restart(directory=dc.settings()).signed_in("kimberley")) == known_as


def test_a_guest_cannot_have_a_staff_members_alias(serve, dc):
    number = next(dc.numbers)
    head, primary, phone, other = (f"{name}{number}@school.example" for name in ["head", "primary", "phone", "other"])
    dc.add_user(proxyAddresses=[f"smtp:{head}", f"SMTP:{primary}", f"sip:{phone}"], otherMailbox=other)
    hallpass = serve({"users_file": "guests.toml"})
    hallpass.signed_in(hallpass.add_user("visitor"))
    for alias in [head, head.upper(), primary, phone, other]:
        hallpass.run("user", "edit", "visitor", "--mail", alias)
        assert refusal(hallpass, "visitor") == "HP209", alias
    report = hallpass.fails("check")
    assert "the guest visitor shares a name, address or identifier" in report and other in report


def test_check_says_what_adding_a_directory_takes_from_the_users_file(install, dc):
    hallpass = install(admin={"allow": "Helpers"}).start()
    hallpass.add_user("kim", groups=["Helpers"])
    assert "users.toml can sign in" in hallpass.restart(directory=dc.settings()).attempt("check").stdout
    hallpass.restart(directory={"users_file": "data/users.toml"})
    assert "cannot use the console" in hallpass.attempt("check").stdout
    assert "Guests cannot use the console" in hallpass.signed_in("kim").get("/admin").text


def test_the_help_desk_is_told_of_everyone_whom_an_address_names(serve, dc):
    mail = f"jo{next(dc.numbers)}@school.example"
    names, hallpass = [dc.add_user(mail=mail) for _ in range(2)], serve()
    browsers = [hallpass.signed_in(name) for name in names]
    guid = hallpass.json("explain", names[0])["guid"]
    assert f"{guid} ({names[0]})" in hallpass.fails("user", "reset-factors", mail)
    assert hallpass.json("explain", guid)["username"] == names[0]
    summary = hallpass.run("user", "end-sign-ins", mail)
    assert all(name in summary for name in names) and not any(browser.is_signed_in() for browser in browsers)


def test_a_guest_cannot_resemble_staff_in_any_value_that_an_app_is_sent(serve, dc, lms):
    number = next(dc.numbers)
    login = dc.add_user(employeeNumber=f"N{number}", proxyAddresses=f"smtp:deputy{number}@school.example")
    sent = {"number": "employeeNumber", "contact": "info", "aliases": "proxyAddresses"}
    apps = {"lms": lms.settings(attributes=sent), "library": receivers.settings("gateway")}
    hallpass = serve({"users_file": "guests.toml"}, apps=apps)
    hallpass.add_user("visitor")
    for attribute, value in [
        ("employeeID", f"E-{login}"),
        ("employeeNumber", f"N{number}"),
        ("info", f"{login}@mail.school.test"),
        ("proxyAddresses", f"SMTP:deputy{number}@school.example"),
    ]:
        hallpass.run("user", "edit", "visitor", "--attribute", f"{attribute}={value}")
        assert refusal(hallpass, "visitor") == "HP209", attribute
        hallpass.run("user", "edit", "visitor", "--attribute", f"{attribute}=")
    assert hallpass.signed_in("visitor")


def test_a_guest_may_share_a_surname_and_be_in_the_address_book(serve, dc):
    login = dc.add_user()
    mail = f"auditor.of.{login}@firm.example"
    dc.db.add({"dn": f"CN=Auditor of {login},{STAFF}", "objectClass": "contact", "mail": mail})
    hallpass = serve({"users_file": "guests.toml"})
    hallpass.add_user("visitor", "--given-name", "Pat", "--surname", login.title(), "--mail", mail)
    assert Message.on(hallpass.signed_in("visitor").get("/go/fundamentals")).claims["mail"] == [mail]


def test_a_guests_sign_in_ends_when_staff_are_given_their_address(install, dc):
    hallpass, login = install(directory=dc.settings(users_file="guests.toml")), dc.add_user()
    clock, mail = Clock(hallpass), f"office.of.{login}@school.example"
    browser = hallpass.start().signed_in(hallpass.add_user("visitor", "--mail", mail))
    dc.set(login, proxyAddresses=f"smtp:{mail}")
    clock.advance(minutes=6)
    assert browser.get("/go/fundamentals").sign_in("visitor").code == "HP209"


def test_two_guests_cannot_share_an_email_name_id(serve, lms):
    hallpass = serve({"users_file": "guests.toml"}, apps={"lms": lms.settings(name_id="email")})
    mother = hallpass.signed_in(hallpass.add_user("mother", "--mail", "family@home.example"))
    assert Message.on(mother.get("/go/lms")).name_id == "family@home.example"
    father = hallpass.signed_in(hallpass.add_user("father", "--mail", "Family@home.example"))
    assert [browser.get("/go/lms").code for browser in [mother, father]] == ["HP305", "HP305"]
    assert "someone else in the file has the same mail" in hallpass.fails("check")

    hallpass.run("user", "edit", "father", "--mail", "father@home.example")
    names = [Message.on(browser.get("/go/lms")).name_id for browser in [mother, father]]
    assert names == ["family@home.example", "father@home.example"]


def test_two_people_in_the_users_file_cannot_share_a_links_subject(install, lms):
    hallpass = install(apps={"library": receivers.settings("gateway"), "lms": lms.settings()}).start()
    for name in ["kim", "lee"]:
        hallpass.add_user(name, "--attribute", "employeeID=E-1")
    browser = hallpass.signed_in("kim")
    assert browser.get("/go/library").code == "HP305" and Message.on(browser.get("/go/lms")).name_id
    assert "HP305" in hallpass.fails("link", "make", "library", "lee")
