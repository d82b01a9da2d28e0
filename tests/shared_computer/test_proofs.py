"""A factor changes only on a proof typed for that change, its owner is told, and she is asked for it."""

import re
import time
from urllib.parse import urlsplit

import pytest

from support.authenticator import Authenticator, options_on
from support.browser import PASSWORD
from support.classroom import NEW_PASSWORD, Classroom, Computer, admitted, follow, listed, new_password
from support.factors import enrol
from support.saml import Message, redirect_url

ASKS_PASSWORD, ASKS_FACTOR, OFFERS_FACTOR = "Sign in", "Confirm it is you", "Set up a second factor"
MFA = "https://refeds.org/profile/mfa"


@pytest.fixture
def room(install, tmp_path):
    return Classroom(install, tmp_path, admin={"allow": ["Staff"]}).start()


def today(room):
    """A pattern for the date, which may turn during a test."""
    dates = [time.gmtime(room.clock.now() + offset) for offset in [-600, 0]]
    return "|".join(time.strftime("%Y-%m-%d", date) for date in dates)


@pytest.mark.parametrize("has_phone", [False, True], ids=["after her password", "after her code"])
def test_a_pupil_at_her_desk_cannot_add_a_factor(room, has_phone):
    if has_phone:
        room.give_phone()
    desk, before = room.computer(), room.factors()
    room.sign_in(desk.get("/go/marks" if has_phone else "/"))
    for minutes in [0, 9]:
        room.clock.advance(minutes=minutes)
        for page in [desk.get("/factor/new"), follow(desk.get("/account"), "Add a second factor"), desk.get("/admin")]:
            assert page.heading == (ASKS_FACTOR if has_phone else ASKS_PASSWORD), page
        for address in [*desk.addresses, "/go/marks", "/factor"]:
            page = desk.get(address)
            assert page.heading != OFFERS_FACTOR and not options_on(page, "create"), address
    assert room.factors() == before and desk.is_signed_in()


def offers_from_the_history(desk):
    """The addresses that offer a new factor, once the pupil has changed their path to `/factor/new`."""
    queries = [urlsplit(address).query for address in desk.addresses if "?request=" in address]
    assert queries
    return [query for query in queries if desk.get(f"/factor/new?{query}").heading == OFFERS_FACTOR]


def test_a_password_typed_for_an_app_does_not_add_a_factor(room):
    desk = room.computer()
    assert admitted(desk.get("/go/lms").sign_in("teacher")) == "teacher"
    assert admitted(desk.get(redirect_url(room.lms.request(ForceAuthn="true"))).sign_in("teacher")) == "teacher"
    assert offers_from_the_history(desk) == []


def test_the_reminder_of_an_expiring_password_does_not_add_a_factor(serve, dc):
    desk = Computer(serve(password={"warn": "60d"}).url)
    reminder = desk.get("/go/fundamentals").sign_in(dc.add_user())
    assert reminder.heading.startswith("Your password expires") and offers_from_the_history(desk) == []


def test_a_first_enrolment_that_the_sign_in_leads_into_needs_no_second_typing(room):
    phone = enrol(room.computer().get("/go/marks").sign_in("teacher"))
    assert len(phone.recovery_codes) == 10
    assert Message.on(follow(phone.page, "I have saved them")).one("//a:AuthnContextClassRef") == MFA


@pytest.mark.parametrize("proof", ["code", "recovery code", "passkey"])
def test_every_change_of_factors_takes_a_proof_of_its_own(room, proof):
    desk = room.give_phone()
    key, spare_codes = room.give_passkey(desk), list(room.phone.recovery_codes)

    def prove(page, purpose):
        """She has proved a factor for something else a moment ago, and is asked all the same."""
        before = room.factors()
        assert page.heading == ASKS_FACTOR and purpose in page.text, page
        page = page.submit(code="000000")
        assert (page.status, page.code) == (401, "HP401") and room.factors() == before
        if proof == "passkey":
            return key.get(page)
        return page.submit(code=room.code() if proof == "code" else spare_codes.pop())

    def ask_to_add():
        return follow(desk.get("/account"), "Add a second factor")

    assert "has been added" in Authenticator().create(prove(ask_to_add(), "add a second factor")).text
    assert "has been added" in enrol(prove(ask_to_add(), "add a second factor"), room.clock.now).page.text

    account = desk.get("/account")
    newest = account.tree.xpath("//form[@action='/account/remove-factor']/*[@name='id']/@value")[-1]
    assert "has been removed" in prove(account.submit("Remove", id=newest), "remove “").text
    assert (newest,) not in room.factors()

    page = prove(desk.get("/account").submit("Make new codes"), "make new recovery codes")
    assert page.heading == "Your recovery codes"
    assert ask_to_add().submit(code=spare_codes.pop()).code == "HP401"


def test_her_password_does_not_stand_in_for_the_factor_that_she_has(room):
    desk = room.computer()
    form = desk.get("/factor/new")
    room.give_phone()
    assert form.sign_in("teacher").heading == ASKS_FACTOR
    assert desk.get("/factor/new").heading == ASKS_FACTOR


def test_a_proof_for_a_new_factor_adds_one_and_lapses(room):
    desk = room.give_phone()
    page = desk.get("/factor/new").submit(code=room.code())
    assert desk.get(page.url).heading == ASKS_FACTOR, "Back or Reload shows the key again"
    Authenticator().create(page)
    before = room.factors()
    assert len(before) == 12
    enrol(page, room.clock.now)
    assert room.factors() == before

    left_open = desk.get("/factor/new").submit(code=room.code())
    room.clock.advance(minutes=11)
    assert Authenticator().create(left_open).heading == ASKS_FACTOR and room.factors() == before


def test_changing_the_password_takes_the_factor_again(room):
    room.give_phone()
    for computer in [room.at_her_desk(), room.computer()]:
        page = computer.get("/password").submit(**new_password(), username="teacher")
        assert page.code == "HP401" and "second factor is needed" in page.text
    assert not computer.is_signed_in()
    assert "has been changed" in page.submit(**new_password(), code=room.code()).text
    assert computer.get("/factor/new").heading == ASKS_FACTOR


@pytest.mark.parametrize("destination", ["/", "/go/lms", "/go/library"])
def test_the_owner_is_told_of_a_new_factor_with_when_and_where(room, destination):
    at_home = room.give_phone()
    room.at_her_desk()
    room.give_passkey(at_home)
    added = today(room)
    room.clock.advance(days=20)

    page = room.sign_in(room.computer().get(destination))
    (news,) = listed(page, "new-factors")
    assert re.search(rf"^Passkey.*added ({added}) \d\d:\d\d.* from .*127\.0\.0\.1", news), news
    assert "tell the IT office" in page.text
    if destination != "/":
        assert page.heading == "Before you go on" and admitted(page) == "teacher"
        assert not page.tree.xpath("//*[@data-send]") and "refresh" not in page.headers
    assert not listed(room.sign_in(room.computer().get(destination)), "new-factors")


def test_whoever_added_a_factor_cannot_use_up_the_news_of_it(room):
    at_home = room.give_phone()
    room.at_her_desk()
    pupils_key = room.give_passkey(at_home)
    room.clock.advance(days=20)
    assert admitted(pupils_key.get(room.computer().get("/go/lms"))) == "teacher"
    room.clock.advance(minutes=5)
    assert listed(room.sign_in(room.computer().get("/go/lms")), "new-factors")


def test_a_factor_that_she_never_set_up_says_when_it_was_added_and_whom_to_ask(room):
    Authenticator().create(room.computer().get("/factor/new").sign_in("teacher"))
    added = today(room)
    room.clock.advance(days=3)
    room.hallpass.run("user", "password", "teacher", stdin=NEW_PASSWORD)
    page = room.computer().sign_in("teacher", NEW_PASSWORD)
    (factor,) = listed(page, "factors")
    assert page.heading == ASKS_FACTOR and re.search(rf"added ({added}).* from .*127\.0\.0\.1", factor), factor
    assert "never set it up? Ask the IT office" in page.text


def test_whoever_has_a_factor_is_asked_for_it_everywhere(room):
    signed_in_earlier = room.at_her_desk()
    room.give_phone()
    pupil = room.computer()
    assert pupil.get("/go/lms").sign_in("teacher", PASSWORD).heading == ASKS_FACTOR
    for address in ["/", "/login", "/account", "/go/lms", "/go/library", redirect_url(room.lms.request()), "/admin"]:
        assert pupil.get(address).heading == ASKS_FACTOR, address
        assert signed_in_earlier.get(address).heading in [ASKS_FACTOR, ASKS_PASSWORD], address
    assert Message.on(pupil.get(redirect_url(room.lms.request(IsPassive="true")))).status[-1] == "NoPassive"

    assert admitted(pupil.get("/go/lms").submit(code=room.code())) == "teacher"
    assert admitted(pupil.get("/go/marks")) == "teacher" and pupil.get("/account").heading == "Your account"


def test_without_when_enrolled_only_a_rule_asks_for_the_factor(install, tmp_path):
    room = Classroom(install, tmp_path, second_factor={"when_enrolled": False}).start()
    room.give_phone()
    desk = room.computer()
    assert desk.sign_in("teacher").heading == "Your apps"
    assert admitted(desk.get("/go/lms")) == admitted(desk.get("/go/library")) == "teacher"
    account = desk.get("/account")
    changes = [follow(account, "Add a second factor"), account.submit("Remove"), account.submit("Make new codes")]
    assert [page.heading for page in [desk.get("/go/marks"), *changes]] == [ASKS_FACTOR] * 4
