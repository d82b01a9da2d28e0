"""A browser that someone marks as their own: its reserve of attempts, and the days that it may skip the factor."""

import pytest

from support.clock import Clock
from support.factors import with_factor
from support.hallpass import PASSWORD
from support.samba_dc import DOMAIN, THRESHOLD
from support.saml import App, Message, redirect_url

PORTAL, CONFIRM = "Your apps", "Confirm it is you"
MFA = "https://refeds.org/profile/mfa"
ASKS_FOR_MFA = (
    f"<p:RequestedAuthnContext><a:AuthnContextClassRef>{MFA}</a:AuthnContextClassRef></p:RequestedAuthnContext>"
)


def sign_in_as_owner(browser, username="kim"):
    return browser.get("/login").submit(username=username, password=PASSWORD, own_device="on")


def own_device(hallpass, code, system="Windows"):
    """Kim's browser, marked with both of her proofs and then signed out."""
    browser = hallpass.browser()
    browser.session.headers["User-Agent"] = f"Mozilla/5.0 ({system}) Firefox/140.0"
    assert sign_in_as_owner(browser).submit(code=code).heading == PORTAL
    browser.sign_out()
    return browser


def first_page(browser):
    """The heading that Kim's password leads to. She signs out again."""
    heading = browser.sign_in("kim").heading
    browser.sign_out()
    return heading


def listed_devices(page):
    return [" ".join(name.split()) for name in page.tree.xpath("//*[@id='own-devices']//li//strong/text()")]


def context(page):
    return Message.on(page).one("//a:AuthnContextClassRef")


@pytest.fixture
def school(install):
    """Starts a school in which Kim has an authenticator app."""

    def start(**tables):
        hallpass = install(**tables)
        hallpass.clock = Clock(hallpass)
        hallpass.start().add_user("kim", groups=["Fundamentals", "IT"])
        return hallpass, with_factor(hallpass, "kim", now=hallpass.clock.now)[1]

    return start


@pytest.mark.parametrize(("threshold", "classrooms"), [(5, 1), (10, 2)])
def test_guesses_at_classroom_computers_do_not_shut_out_her_own_device(serve, dc, cleanup, threshold, classrooms):
    dc.change(DOMAIN, lockoutThreshold=str(threshold))
    cleanup(dc.change, DOMAIN, lockoutThreshold=str(THRESHOLD))
    hallpass, login = serve(), dc.add_user()
    laptop, computers = hallpass.browser(), [hallpass.signed_in(login) for _ in range(classrooms)]
    assert sign_in_as_owner(laptop, login).heading == PORTAL
    for browser in [laptop, *computers]:
        browser.sign_out()

    private_window = hallpass.browser()
    for browser in [private_window, *computers]:
        for _ in range(threshold):
            assert browser.sign_in(login, "a guess").status in [401, 429]
    assert dc.bad_passwords(login) >= threshold // 2
    assert laptop.sign_in(login).heading == PORTAL


@pytest.mark.both_stores
def test_someone_with_her_password_cannot_spend_her_code_attempts(school):
    hallpass, phone = school()
    laptop = own_device(hallpass, phone.recovery_codes[0])
    # The pupil has the same address as she has, and ticks the box too.
    page = sign_in_as_owner(hallpass.browser())
    for guess in ["000000", "aaaa-bbbb-cccc"]:
        assert [(page := page.submit(code=guess)).status for _ in range(6)] == [401] * 5 + [429]

    assert hallpass.browser().sign_in("kim").submit(code=phone.code()).status == 429
    for code in [phone.code(), phone.recovery_codes[1]]:
        assert laptop.sign_in("kim").submit(code=code).heading == PORTAL
        assert listed_devices(laptop.get("/account")) == ["Firefox on Windows"]
        laptop.sign_out()


def test_an_own_device_has_a_limit_too(school):
    hallpass, phone = school()
    page = own_device(hallpass, phone.recovery_codes[0]).sign_in("kim")
    assert [(page := page.submit(code="000000")).status for _ in range(6)] == [401] * 5 + [429]


def test_by_default_the_box_is_empty_and_skips_nothing(school):
    hallpass, phone = school()
    laptop = own_device(hallpass, phone.code())
    assert "own_device" not in laptop.get("/login").fields
    assert first_page(laptop) == CONFIRM


@pytest.mark.both_stores
def test_the_factor_is_skipped_for_the_days_that_the_school_sets(school):
    hallpass, phone = school(second_factor={"own_device_days": 7})
    laptop, classroom = own_device(hallpass, phone.recovery_codes[0]), hallpass.browser()
    assert classroom.sign_in("kim").submit(code=phone.recovery_codes[1]).heading == PORTAL
    classroom.sign_out()
    hallpass.clock.advance(days=6)
    assert (first_page(laptop), first_page(classroom)) == (PORTAL, CONFIRM)

    # Ticking the box again, with the password alone, does not start the days afresh.
    assert sign_in_as_owner(laptop).heading == PORTAL
    laptop.sign_out()
    hallpass.clock.advance(days=2)
    assert first_page(laptop) == CONFIRM


def test_a_device_skips_the_factor_for_its_owner_only(school):
    hallpass, phone = school(second_factor={"own_device_days": 7})
    with_factor(hallpass, hallpass.add_user("lee"))
    assert own_device(hallpass, phone.code()).sign_in("lee").heading == CONFIRM


def test_the_assertion_stays_truthful_when_the_factor_is_skipped(school, app, tmp_path):
    payroll = App(tmp_path, "payroll")
    apps = {"fundamentals": app.settings(), "payroll": payroll.settings(second_factor=True)}
    hallpass, phone = school(second_factor={"own_device_days": 7}, apps=apps)
    laptop = own_device(hallpass, phone.recovery_codes[0])
    laptop.sign_in("kim")
    for name in apps:
        assert context(laptop.get(f"/go/{name}")).endswith("PasswordProtectedTransport")
    page = laptop.get(redirect_url(app.request(ASKS_FOR_MFA)))
    assert page.heading == CONFIRM and context(page.submit(code=phone.code())) == MFA


def test_the_factor_is_never_skipped_for_the_console_or_for_changing_factors(school):
    hallpass, phone = school(second_factor={"own_device_days": 7}, admin={"allow": "IT"})
    laptop = own_device(hallpass, phone.code())
    assert laptop.sign_in("kim").heading == PORTAL
    pages = [laptop.get("/admin"), laptop.get("/factor/new")]
    pages += [laptop.get("/account").submit(button) for button in ["Remove", "Make new codes"]]
    assert [page.heading for page in pages] == [CONFIRM] * 4


def test_a_new_password_or_the_help_desk_stops_the_skipping(school):
    hallpass, phone = school(second_factor={"own_device_days": 7})
    for commands in [["end-sign-ins"], ["disable", "enable"], ["password"]]:
        laptop = own_device(hallpass, phone.recovery_codes.pop())
        assert first_page(laptop) == PORTAL
        for command in commands:
            hallpass.run("user", command, "kim", stdin=PASSWORD)
        assert first_page(laptop) == CONFIRM, commands


@pytest.mark.both_stores
def test_the_account_page_lists_and_forgets_devices(school):
    hallpass, phone = school(second_factor={"own_device_days": 7})
    laptop = own_device(hallpass, phone.recovery_codes[0])
    tablet = own_device(hallpass, phone.recovery_codes[1], "Android")
    desk = hallpass.browser()
    desk.sign_in("kim").submit(code=phone.code())
    account = desk.get("/account")
    assert listed_devices(account) == ["Firefox on Android", "Firefox on Windows"]

    assert listed_devices(account.submit("Forget")) == ["Firefox on Windows"]
    assert (first_page(tablet), first_page(laptop)) == (CONFIRM, PORTAL)
    laptop.sign_in("kim")
    assert "Firefox on Windows (this browser)" in laptop.get("/account").text


@pytest.mark.both_stores
def test_the_latest_ten_devices_are_kept(install):
    hallpass = install().start()
    hallpass.add_user("kim")
    browsers = [hallpass.browser() for _ in range(11)]
    for browser in browsers:
        sign_in_as_owner(browser)
    first, last = browsers[0].get("/account"), browsers[-1].get("/account")
    assert len(listed_devices(last)) == 10
    assert "(this browser)" in last.text and "(this browser)" not in first.text
