"""An app that wants a recent proof gets one on every route: by `max_age`, or by ForceAuthn."""

import base64
import html
from datetime import datetime

import pytest

from support.browser import PASSWORD
from support.classroom import Classroom, admitted, link_app
from support.saml import App, Message, redirect_url


@pytest.fixture
def room(install, tmp_path):
    hr = App(tmp_path, "hr")
    apps = {"hr": hr.settings(name_id="email", max_age="5m"), "payroll": link_app(max_age="5m")}
    room = Classroom(install, tmp_path, apps=apps).start()
    room.hr = hr
    return room


def every_route(room, desk):
    """The pages that the tiles, a deep link, and the app's requests by both bindings lead to."""
    addresses = ["/go/hr", "/go/hr?to=/files", "/go/payroll", redirect_url(room.hr.request())]
    posted = {"SAMLRequest": base64.b64encode(room.hr.request().encode())}
    return [*map(desk.get, addresses), desk.post("/saml/sso", posted)]


def test_max_age_holds_on_every_route(room):
    desk = room.computer()
    left_in_tabs = every_route(room, desk)
    desk.sign_in("teacher")
    room.clock.advance(minutes=3)
    assert [admitted(page) for page in every_route(room, desk)] == ["teacher"] * 5

    for minutes in [3, 31]:
        room.clock.advance(minutes=minutes)
        for page in every_route(room, desk) + [desk.get(tab.url) for tab in left_in_tabs]:
            assert page.heading == "Sign in" and "asks you to sign in again" in page.text, page
        assert not any(admitted(desk.get(address)) for address in list(dict.fromkeys(desk.addresses)))
        assert Message.on(desk.get(redirect_url(room.hr.request(IsPassive="true")))).status[-1] == "NoPassive"
    assert admitted(desk.get("/go/lms")) == admitted(desk.get("/go/library")) == "teacher"


@pytest.mark.parametrize("name", ["hr", "payroll"], ids=["SAML", "link"])
def test_max_age_asks_for_the_password_and_the_factor_again(room, name):
    room.give_phone()
    desk = room.at_her_desk()
    room.clock.advance(minutes=6)
    desk.get("/factor/new").submit(code=room.code())
    assert desk.get(f"/go/{name}").heading == "Sign in", "a code alone is no sign-in"

    room.clock.advance(minutes=6)
    asked_at = room.clock.now()
    page = desk.get(f"/go/{name}").sign_in("teacher")
    assert page.heading == desk.get(f"/go/{name}").heading == "Confirm it is you"
    page = page.submit(code=room.code())
    assert admitted(page) == "teacher"
    if name == "hr":
        assert datetime.fromisoformat(Message.on(page).one("//@AuthnInstant")).timestamp() >= int(asked_at)


def test_a_max_age_shorter_than_the_typing_still_lets_her_in(install, tmp_path):
    room = Classroom(install, tmp_path, apps={"payroll": link_app(max_age="20s")}).start()
    room.give_phone()
    desk = room.computer()
    page = desk.get("/go/payroll").sign_in("teacher")
    assert admitted(page.submit(code=room.code())) == "teacher"
    assert not any(admitted(desk.get(address)) for address in list(desk.addresses))


def test_an_answered_request_is_not_answered_again(room):
    desk = room.at_her_desk()
    request = redirect_url(room.lms.request(ID="_once"), RelayState="/course")
    assert Message.on(desk.get(request)).one("//@InResponseTo") == "_once"
    for page in [desk.get(request), room.computer().get(request).sign_in("teacher")]:
        assert admitted(page) == "teacher" and page.fields["RelayState"] == "/course"
        assert Message.on(page).all("//@InResponseTo") == []


@pytest.mark.parametrize("answered", [True, False], ids=["answered", "left at the prompt"])
def test_no_address_in_the_history_gets_round_force_authn(room, answered):
    desk = room.at_her_desk()
    page = desk.get(redirect_url(room.lms.request(ForceAuthn="true")))
    assert page.heading == "Sign in"
    if answered:
        assert admitted(page.sign_in("teacher")) == "teacher"
    history = list(desk.addresses)
    for minutes in [0, 4, 31]:
        room.clock.advance(minutes=minutes)
        assert not any(admitted(desk.get(address)) for address in history), minutes

    # The prompt that she then answers is good for one assertion, too.
    assert admitted(desk.get(page.url).sign_in("teacher")) == "teacher"
    assert not any(admitted(desk.get(address)) for address in list(desk.addresses))


def test_force_authn_takes_no_password_that_was_typed_for_something_else(room):
    desk = room.at_her_desk()
    left, answered = [desk.get(redirect_url(room.lms.request(ID=name, ForceAuthn="true"))) for name in ["_a", "_b"]]
    assert Message.on(answered.sign_in("teacher")).one("//@InResponseTo") == "_b"
    assert admitted(desk.get("/go/hr")) == "teacher" and desk.get(left.url).heading == "Sign in"
    assert Message.on(left.sign_in("teacher")).one("//@InResponseTo") == "_a"


def test_back_and_reload_after_force_authn_ask_again(install, tmp_path, site, chromium):
    def answer(_method, path, form):
        if path == "/acs":
            assertions.append(form["SAMLResponse"])
            return 303, {"location": "/files"}, ""
        if path == "/files":
            return "Her HR files"
        request = room.hallpass.url + redirect_url(hr.request(ForceAuthn="true"))
        return f'<a href="{html.escape(request)}">Open my files</a>'

    assertions, hr = [], App(tmp_path, "hr", origin=site(answer).url)
    room = Classroom(install, tmp_path, apps={"hr": hr.settings(name_id="email")}).start()
    chromium.open(hr.origin).press("Open my files")
    chromium.sign_in("teacher", PASSWORD)
    chromium.sees("Her HR files")

    room.clock.advance(minutes=4)
    chromium.driver.back()
    chromium.sees("asks you to sign in again")
    for minutes in [0, 31]:
        room.clock.advance(minutes=minutes)
        chromium.driver.refresh()
        chromium.sees("asks you to sign in again")
    assert len(assertions) == 1

    chromium.fill(password=PASSWORD)
    chromium.press("Sign in")
    chromium.sees("Her HR files")
