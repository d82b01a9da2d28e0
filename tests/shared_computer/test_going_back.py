"""Back shows the next person nothing that the teacher typed or was shown, and tells her nothing untrue."""

import pytest

from support.browser import PASSWORD
from support.classroom import Classroom, admitted, follow, new_password
from support.factors import Phone
from support.saml import redirect_url


@pytest.fixture
def room(install, tmp_path):
    return Classroom(install, tmp_path).start()


def seen_going_back(chromium, steps):
    """What the visible fields hold on each of the last pages."""
    seen = []
    for _ in range(steps):
        chromium.driver.back()
        chromium.sees("Test College")
        fields = "[...document.querySelectorAll('input:not([type=hidden])')]"
        seen += chromium.driver.execute_script(f"return {fields}.map(f => f.type == 'checkbox' ? f.checked : f.value)")
    return seen


def test_back_shows_no_password_that_was_typed_as_the_name(room, classroom_pc):
    classroom_pc.open(f"{room.hallpass.url}/login").sees("Username or email")
    classroom_pc.fill(username=f"teacher{PASSWORD}", password=PASSWORD, own_device=True)
    classroom_pc.press("Sign in")
    classroom_pc.sees("HP201")
    refusal = classroom_pc.driver.current_url
    classroom_pc.fill(username="teacher", password=PASSWORD)
    classroom_pc.press("Sign in")
    classroom_pc.sees("Your apps")
    classroom_pc.press("Sign out")
    classroom_pc.sees("You are signed out")
    seen = seen_going_back(classroom_pc, 3)
    assert seen and not any(seen)
    assert PASSWORD not in classroom_pc.open(refusal).driver.page_source


def test_back_shows_no_recovery_code_that_is_still_good(room, classroom_pc):
    room.give_phone()
    classroom_pc.open(f"{room.hallpass.url}/login").sign_in("teacher", PASSWORD)
    classroom_pc.sees("Confirm it is you")
    classroom_pc.fill(code=room.code())
    classroom_pc.press("Continue")
    classroom_pc.sees("Your apps")
    unspent = room.phone.recovery_codes[0]
    classroom_pc.open(f"{room.hallpass.url}/password").fill(**new_password(current="a typo"), code=unspent)
    classroom_pc.press("Change password")
    classroom_pc.sees("HP201")
    classroom_pc.open(room.hallpass.url).sees("Your apps")
    seen = seen_going_back(classroom_pc, 2)
    assert seen and unspent not in seen


def test_back_shows_no_key_that_she_turned_down(room, classroom_pc):
    classroom_pc.open(f"{room.hallpass.url}/factor/new").sign_in("teacher", PASSWORD)
    classroom_pc.sees("Add the app")
    key = classroom_pc.find("#key").text
    classroom_pc.press("Not now")
    classroom_pc.sees("Your apps")
    classroom_pc.driver.back()
    classroom_pc.sees("Type your password to set up a second factor")
    assert key not in classroom_pc.driver.page_source


def test_back_from_an_app_shows_neither_her_mistake_nor_a_needless_prompt(room):
    room.give_phone()
    desk = room.computer()
    refused = desk.get(redirect_url(room.lms.request())).sign_in("teacher", "a typo")
    prompt = refused.sign_in("teacher")
    assert admitted(prompt.submit(code=room.code())) == "teacher"
    assert admitted(desk.get(prompt.url)) == admitted(desk.get(refused.url)) == "teacher"


def test_a_slow_enrolment_says_why_it_starts_again(room):
    offer = room.computer().get("/factor/new").sign_in("teacher")
    room.clock.advance(minutes=11)
    page = offer.submit(code=Phone(offer.tree.get_element_by_id("key").text, room.clock.now).code(0))
    assert "over ten minutes, so nothing was added" in page.text and room.factors() == []
    assert page.sign_in("teacher").heading == "Set up a second factor"


def test_finish_signing_out_is_offered_only_while_it_can_help(room):
    desk = room.at_her_desk()
    desk.get("/go/library")
    room.hallpass.run("user", "end-sign-ins", "teacher")
    assert "could not be signed out" in follow(desk.get("/login"), "Finish signing out").text
    page = desk.get("/login")
    assert "may still be signed in" in page.text and "Finish signing out" not in page.text
