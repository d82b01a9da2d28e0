"""Nothing in a page or the history works a second time, while two tabs and a bookmark still do."""

import pytest

from support.authenticator import Authenticator
from support.browser import PASSWORD
from support.classroom import NEW_PASSWORD, Classroom, admitted, follow, new_password
from support.factors import Phone, enrol
from support.saml import Message, redirect_url


@pytest.fixture
def room(install, tmp_path):
    return Classroom(install, tmp_path, admin={"allow": ["Staff"]}).start()


def throttle_her(room):
    assert [room.computer().sign_in("teacher", "a guess").status for _ in range(6)][-1] == 429


def typed_passwords(classroom_pc):
    fields = classroom_pc.driver.find_elements("css selector", ".secret input")
    return "".join(field.get_property("value") for field in fields)


def test_reload_and_back_do_not_send_a_refused_password_again(room, classroom_pc):
    throttle_her(room)
    classroom_pc.open(room.hallpass.url).sign_in("teacher", PASSWORD)
    classroom_pc.sees("too many wrong attempts")
    room.clock.advance(hours=3)
    driver = classroom_pc.driver
    for press in [driver.refresh, driver.back, driver.refresh, driver.forward, driver.refresh]:
        press()
        assert room.hallpass.query("SELECT id FROM sessions") == []
        classroom_pc.sees("Username or email")
        assert typed_passwords(classroom_pc) == ""
    classroom_pc.fill(username="teacher", password=PASSWORD)
    classroom_pc.press("Sign in")
    classroom_pc.sees("Your apps")


@pytest.mark.parametrize("running_chromium", [True], ids=["scripts"], indirect=True)
def test_reload_does_not_send_a_password_that_never_arrived(room, classroom_pc):
    """Only a script can say when the button was pressed."""
    classroom_pc.open(room.hallpass.url).sees("Username or email")
    room.hallpass.stop()
    classroom_pc.sign_in("teacher", PASSWORD)
    classroom_pc.sees("ERR_CONNECTION_REFUSED")
    room.clock.advance(hours=3)
    room.hallpass.start()
    classroom_pc.driver.refresh()
    classroom_pc.sees("HP109")
    assert room.hallpass.query("SELECT id FROM sessions") == []


def test_back_shows_neither_her_key_nor_her_recovery_codes(room, classroom_pc):
    classroom_pc.open(f"{room.hallpass.url}/factor/new").sign_in("teacher", PASSWORD)
    classroom_pc.sees("Add the app")
    key = classroom_pc.find("#key").text
    classroom_pc.fill(code=Phone(key).code(0))
    classroom_pc.press("Add the app")
    classroom_pc.sees("Your recovery codes")
    recovery_code = classroom_pc.find(".codes code").text
    classroom_pc.press("I have saved them")
    classroom_pc.sees("Your apps")
    for _ in range(3):
        for press in [classroom_pc.driver.back, classroom_pc.driver.refresh]:
            press()
            source = classroom_pc.driver.page_source
            assert key not in source and recovery_code not in source and "Add the app" not in source
            assert typed_passwords(classroom_pc) == ""


def test_a_refused_form_keeps_its_status_and_is_not_sent_again(room):
    def refused(form, status, code, /, **fields):
        page = form.submit(**fields)
        assert (page.status, page.code, page.response.request.method) == (status, code, "GET"), page
        assert PASSWORD not in page.html + page.url

    desk = room.computer()
    refused(desk.get("/login"), 401, "HP201", username="teacher", password="a typo")
    refused(desk.get("/password"), 422, "HP404", **new_password(new="short"), username="teacher")
    room.hallpass.run("user", "disable", "teacher")
    refused(desk.get("/login"), 403, "HP203", username="teacher", password=PASSWORD)
    room.hallpass.run("user", "enable", "teacher")
    throttle_her(room)
    refused(desk.get("/login"), 429, "HP202", username="teacher", password=PASSWORD)
    refused(desk.get("/password"), 429, "HP202", **new_password(), username="teacher")

    room.clock.advance(hours=3)
    for address, fields in list(desk.forms):
        page = desk.post(address, fields)
        assert (page.status, page.code) == (403, "HP109") and not desk.is_signed_in()
    refused(desk.get("/factor/new").sign_in("teacher"), 401, "HP401", code="000000")
    room.give_phone()
    refused(room.computer().sign_in("teacher"), 401, "HP401", code="000000")


def use_every_form(room):
    """Returns her computer, still signed in, and the secrets that it has shown."""
    desk = room.computer()
    page = desk.get(redirect_url(room.marks.request())).submit(username="teacher", password=PASSWORD, own_device="on")
    room.phone = enrol(page.submit(code="000000"), room.clock.now)
    assert admitted(follow(room.phone.page, "I have saved them")) == "teacher"
    key = room.give_passkey(desk)
    assert admitted(key.get(desk.get(redirect_url(room.marks.request(ForceAuthn="true"))))) == "teacher"
    codes = key.get(desk.get("/account").submit("Make new codes")).tree.xpath("//*[@class='codes']//code/text()")
    assert "no longer counts" in desk.get("/account").submit("Forget").text
    room.at_her_desk()
    assert "Done." in desk.get("/account").submit("End").text
    page = desk.get("/password").submit(**new_password(new="short"), code=room.code())
    assert "has been changed" in page.submit(**new_password()).text
    account = desk.get("/account")
    passkey = account.tree.xpath("//form[@action='/account/remove-factor']/*[@name='id']/@value")[-1]
    assert "has been removed" in account.submit("Remove", id=passkey).submit(code=room.code()).text
    desk.get("/admin").submit(code=room.code())
    assert desk.get("/admin/people?name=teacher").submit("Clear wrong attempts").status == 200
    return desk, [room.phone.key, *room.phone.recovery_codes, *codes]


@pytest.mark.parametrize("when", ["a minute later", "after sign-out", "by the next person", "at her next sign-in"])
def test_no_form_or_address_in_the_history_works_again(room, when):
    desk, secrets = use_every_form(room)
    forms, addresses = list(desk.forms), list(desk.addresses)
    if when == "a minute later":
        room.clock.advance(minutes=1)
    else:
        desk.sign_out()
    if when == "by the next person":
        desk.sign_in(room.hallpass.add_user("pupil"))
    if when == "at her next sign-in":
        room.sign_in(desk.get("/login"), NEW_PASSWORD)

    def what_has_been_done():
        sign_ins = room.hallpass.query("SELECT id, password_at, factor_at FROM sessions")
        changes = room.hallpass.query("SELECT reason FROM audit WHERE event IN ('sign-in', 'account', 'admin')")
        return room.factors(), sign_ins, changes

    before = what_has_been_done()
    pages = [desk.post(*form) for form in forms] + [desk.get(address) for address in addresses]
    assert what_has_been_done() == before
    for page in pages:
        assert page.status < 500 and not any(secret in page.html for secret in secrets), page
        assert "seed" not in page.fields and not page.fields.get("factor_ticket"), page
        if admitted(page) == "teacher":
            assert when in ["a minute later", "at her next sign-in"] and not Message.on(page).one("//@InResponseTo")


def test_a_form_that_she_filled_in_and_left_dies_with_her_sign_in(room):
    desk = room.give_phone()
    adding = desk.get("/factor/new").submit(code=room.code())
    removing = desk.get("/account").submit("Remove")
    changing = desk.get("/password").submit(**new_password(new="short"), code=room.code())
    before = room.factors()
    desk.sign_out()
    desk.sign_in(room.hallpass.add_user("pupil"))
    Authenticator().create(adding)
    removing.submit(code=room.code())
    assert changing.submit(**new_password()).code == "HP109"
    assert room.factors() == before and "(pupil)" in desk.get("/account").text


def test_two_tabs_both_reach_their_apps(room):
    room.give_phone()
    room.at_her_desk()
    desk = room.computer()
    tabs = [desk.get(redirect_url(app.request(ID=f"_{n}"))) for n, app in enumerate([room.lms, room.marks])]
    tabs = [tab.sign_in("teacher") for tab in tabs]
    code = room.code()
    assert [Message.on(tab.submit(code=code)).one("//@InResponseTo") for tab in tabs] == ["_0", "_1"]


def test_a_bookmark_of_the_sign_in_page_works_day_after_day(room):
    desk = room.computer()
    bookmarks = [desk.get("/go/library").url, desk.get(redirect_url(room.lms.request())).url]
    bookmarks += [redirect_url(room.lms.request()), desk.get("/go/lms").sign_in("teacher", "a typo").url]
    for days in [0, 1, 40]:
        room.clock.advance(days=days)
        for bookmark in bookmarks:
            assert admitted(room.computer().get(bookmark).sign_in("teacher")) == "teacher"
