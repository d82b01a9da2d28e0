"""A double click counts as one click."""

import pytest
from selenium.webdriver import ActionChains

from support.browser import PASSWORD
from support.classroom import NEW_PASSWORD, Classroom, admitted, follow, link_app, listed, new_password
from support.factors import Phone
from support.saml import Message, redirect_url
from support.slow_network import SlowNetwork


@pytest.fixture
def room(install, tmp_path, cleanup, site):
    payroll = link_app(site(lambda *_: "Inside payroll").url, second_factor=True)
    room = Classroom(install, tmp_path, apps={"payroll": payroll})
    room.network = SlowNetwork(room.hallpass.port)
    cleanup(room.network.close)
    return room.start(server={"base_url": room.network.url})


def double_click(room, classroom_pc, label):
    """Without scripts, Chromium drops the first request and sends the form again."""
    button = classroom_pc.driver.find_element("xpath", f"//button[.='{label}']")
    classroom_pc.driver.execute_script("arguments[0].scrollIntoView()", button)
    room.network.latency = 0.3
    ActionChains(classroom_pc.driver, duration=0).click(button).pause(0.25).click().perform()


def test_a_double_click_changes_the_password_and_says_so(room, classroom_pc):
    classroom_pc.open(f"{room.hallpass.url}/account").sign_in("teacher", PASSWORD)
    classroom_pc.sees("Your account")
    classroom_pc.press("Change your password")
    classroom_pc.sees("New password again")
    classroom_pc.fill(**new_password())
    double_click(room, classroom_pc, "Change password")
    classroom_pc.sees("Your password has been changed, and your other sign-ins have ended")
    room.network.latency = 0
    assert len(room.hallpass.query("SELECT id FROM audit WHERE reason = 'changed the password'")) == 1
    assert room.hallpass.signed_in("teacher", NEW_PASSWORD)


def test_a_double_click_at_enrolment_shows_recovery_codes_that_work(room, classroom_pc):
    classroom_pc.open(f"{room.hallpass.url}/go/payroll").sign_in("teacher", PASSWORD)
    classroom_pc.sees("Add the app")
    classroom_pc.fill(code=Phone(classroom_pc.find("#key").text).code(0))
    double_click(room, classroom_pc, "Add the app")
    classroom_pc.sees("Your recovery codes")
    room.network.latency = 0
    recovery_code = classroom_pc.find(".codes code").text
    classroom_pc.press("I have saved them")
    classroom_pc.sees("Inside payroll")
    assert room.computer().sign_in("teacher").submit(code=recovery_code).heading == "Your apps"


def test_a_double_click_at_the_second_step_opens_the_app(room, classroom_pc):
    room.give_phone()
    room.at_her_desk()
    classroom_pc.open(f"{room.hallpass.url}/go/payroll").sign_in("teacher", PASSWORD)
    classroom_pc.sees("Confirm it is you")
    classroom_pc.fill(code=room.code())
    double_click(room, classroom_pc, "Continue")
    classroom_pc.sees("Inside payroll")
    room.network.latency = 0
    classroom_pc.open(room.hallpass.url).sees("Your apps")


@pytest.mark.parametrize("answers_seen", [0, 1, 2], ids=lambda number: f"second click after {number} redirects")
def test_every_form_takes_a_double_click(room, answers_seen):
    """The second click may come at any point of the way. The answer that it cuts off is lost, with its cookies."""
    desk = room.computer()

    def twice(page, holding=None, /, **values):
        form = page.form(holding or next(iter(values)))
        request = method, address, fields = "POST", form.action, dict(form.form_values()) | values
        for seen in range(answers_seen + 1):
            cookies = desk.cookies.copy()
            answer = desk.request(method, address, follow=False, data=fields)
            if seen == answers_seen or not (answer.location or "").startswith("/"):
                break
            method, address, fields = "GET", answer.location, None
        desk.cookies.clear()
        desk.cookies.update(cookies)
        return desk.post(*request[1:])

    page = twice(desk.get(redirect_url(room.marks.request(ID="_asked"))), username="teacher", password=PASSWORD)
    room.phone = Phone(page.tree.get_element_by_id("key").text, room.clock.now)
    page = twice(page, code=room.phone.code(0))
    assert Message.on(follow(page, "I have saved them")).one("//@InResponseTo") == "_asked"

    page = twice(desk.get(redirect_url(room.marks.request(ID="_forced", ForceAuthn="true"))), password=PASSWORD)
    assert Message.on(twice(page, code=room.code())).one("//@InResponseTo") == "_forced"

    page = twice(desk.get("/factor/new"), code=room.code())
    assert twice(page, code=Phone(page.tree.get_element_by_id("key").text, room.clock.now).code(0)).status == 200
    page = twice(twice(desk.get("/account"), "Make new codes"), code=room.code())
    codes = page.tree.xpath("//*[@class='codes']//code/text()")
    assert "has been changed" in twice(desk.get("/password"), **new_password(), code=codes[0]).text
    assert "has been removed" in twice(twice(desk.get("/account"), "Remove"), code=codes[1]).text

    assert admitted(desk.get("/go/library")) == "teacher"
    assert listed(twice(desk.get("/"), "Sign out"), "left-open") == ["marks", "library"]
    assert not desk.is_signed_in()
