"""Authenticator apps, recovery codes and the policy."""

import base64
from concurrent.futures import ThreadPoolExecutor

import pytest

from support import receivers
from support.clock import Clock
from support.factors import enrol, with_factor
from support.receivers import RECEIVERS
from support.saml import Message, redirect_url

pytestmark = pytest.mark.both_stores

MFA = "https://refeds.org/profile/mfa"
ASKS_FOR_MFA = (
    f"<p:RequestedAuthnContext><a:AuthnContextClassRef>{MFA}</a:AuthnContextClassRef></p:RequestedAuthnContext>"
)
STEP_UP, ENROL = "Confirm it is you", "Set up a second factor"
PASSWORD_TO_ENROL = "Type your password to set up a second factor"
# Someone who has a factor then signs in with a password alone, until an app or a change asks for more.
ONLY_WHEN_NEEDED = {"when_enrolled": False}
AT_SCHOOL, AT_HOME = "192.0.2.7", "198.51.100.7"


@pytest.fixture
def hallpass(serve, app):
    links = {name: receivers.settings(name, second_factor=True) for name in RECEIVERS}
    return serve(
        apps={"fundamentals": app.settings(second_factor=True), "open": receivers.settings("gateway"), **links}
    )


def context(page):
    return Message.on(page).one("//a:AuthnContextClassRef")


def second_step(hallpass, login, path="/go/gateway"):
    """The page that follows the password, on a new browser."""
    return hallpass.browser().get(path).sign_in(login)


def age(hallpass, minutes=11):
    hallpass.query(
        "UPDATE sessions SET password_at = password_at - ?, factor_at = factor_at - ?", *[minutes * 60_000] * 2
    )


def test_someone_without_a_factor_is_led_through_enrolment(hallpass, app):
    url, request_id = app.login_url(hallpass)
    page = hallpass.browser().get(url).sign_in("plain")
    assert "passkey" not in page.text.lower(), "base_url is an IP address"
    mistyped = page.submit(code="000000")
    assert mistyped.code == "HP401" and page.tree.get_element_by_id("key").text in mistyped.text
    phone = enrol(mistyped)
    assert len(set(phone.recovery_codes)) == 10
    page = page.browser.get(phone.page.tree.xpath("//main//a/@href")[0])
    assert app.accept(hallpass, page, request_id)
    assert context(page).endswith("PasswordProtectedTransport"), "python3-saml asks for exactly this"
    assert context(page.browser.get("/go/fundamentals")) == MFA

    stored = str(hallpass.query("SELECT * FROM factors")) + hallpass.log
    for secret in [phone.key, base64.b32decode(phone.key).hex(), *phone.recovery_codes]:
        assert secret not in stored and secret.replace("-", "") not in stored


@pytest.mark.parametrize(("enrolled", "when_enrolled"), [(False, True), (True, True), (True, False)])
def test_no_route_signs_for_a_password_alone(hallpass, app, enrolled, when_enrolled):
    if not when_enrolled:
        hallpass.reload(second_factor=ONLY_WHEN_NEEDED)
    if enrolled:
        with_factor(hallpass, "plain")
    browser, pending = hallpass.browser().sign_in("plain").browser, app.start(hallpass).url.split("?")[1]
    weak = ASKS_FOR_MFA.replace(MFA, "urn:oasis:names:tc:SAML:2.0:ac:classes:Password")
    pages = [
        browser.get(f"/go/{name}") for name in ["fundamentals", "fundamentals?to=/x", "referred?to=/x", *RECEIVERS]
    ]
    pages += [browser.get(redirect_url(app.request(inside))) for inside in ["", weak]]
    pages += [browser.post("/saml/sso", {"SAMLRequest": base64.b64encode(app.request().encode())})]
    pages += [browser.get(f"{path}?{pending}") for path in ["/login", "/factor", "/factor/new", "/password/soon"]]
    forced = browser.get(redirect_url(app.request(ForceAuthn="true"))).sign_in("plain")
    for page in [*pages, forced, forced.submit(code="")]:
        assert page.heading == STEP_UP if enrolled else page.heading == ENROL or PASSWORD_TO_ENROL in page.text, page
        assert not page.location and "SAMLResponse" not in page.html, page
    assert Message.on(browser.get(redirect_url(app.request(IsPassive="true")))).status == ["Responder", "NoPassive"]
    assert hallpass.json("audit", "--event", "grant") == []
    assert bool(browser.get("/go/open").location) != (enrolled and when_enrolled)


def test_stepping_up_needs_no_password_and_finishes_the_request(hallpass, app):
    hallpass.reload(second_factor=ONLY_WHEN_NEEDED)
    _, phone = with_factor(hallpass, "plain")
    browser, stolen_cookie = hallpass.signed_in("plain"), hallpass.browser()
    stolen_cookie.cookies.update(browser.cookies)
    age(hallpass)
    page = browser.get(redirect_url(app.request(ID="_waiting")))
    code = phone.code()
    assert page.heading == STEP_UP and app.accept(hallpass, page.submit(code=f"{code[:3]} {code[3:]}"), "_waiting")
    assert receivers.gateway(browser.get("/go/gateway").location, None) and not stolen_cookie.is_signed_in()

    forced = browser.get(redirect_url(app.request(ForceAuthn="true"))).sign_in("plain")
    assert forced.heading == STEP_UP and context(forced.submit(code=phone.recovery_codes[0])) == MFA


def test_each_code_works_once_even_at_the_same_moment(hallpass):
    _, phone = with_factor(hallpass, "plain")
    for code in [phone.code(), phone.recovery_codes[3].upper()]:
        forms = [second_step(hallpass, "plain") for _ in range(3)]
        with ThreadPoolExecutor() as pool:
            pages = pool.map(lambda form, code=code: form.submit(code=code), forms)
        assert sorted(page.status for page in pages) == [303, 401, 401]
    _, other = with_factor(hallpass, "nested")
    assert second_step(hallpass, "plain").submit(code=other.recovery_codes[0]).code == "HP401"


def test_codes_are_throttled_across_sign_ins(hallpass):
    _, phone = with_factor(hallpass, "plain")

    def attempt(code):
        return second_step(hallpass, "plain").submit(code=code).status

    assert [attempt("000000") for _ in range(5)] + [attempt(phone.code())] == [401] * 5 + [429]
    recovered = second_step(hallpass, "plain").submit(code=phone.recovery_codes[0])
    assert recovered.heading == "Before you go on" and recovered.browser.get("/go/gateway").location
    assert [attempt("aaaa-bbbb-cccc") for _ in range(6)] == [401] * 5 + [429]
    hallpass.run("user", "clear-throttle", "plain")
    assert attempt(phone.code()) == 303


def test_the_assertion_is_truthful_and_refeds_forces_the_step(serve, app):
    hallpass = serve(second_factor=ONLY_WHEN_NEEDED)
    _, phone = with_factor(hallpass, "plain")
    browser = hallpass.signed_in("plain")
    assert context(browser.get("/go/fundamentals")).endswith("PasswordProtectedTransport")
    assert context(browser.get(redirect_url(app.request(ASKS_FOR_MFA))).submit(code=phone.code())) == MFA


def test_groups_networks_and_enrolment_at_school(serve, app):
    policy = {"required_for": ["Science Faculty"], "school_networks": ["192.0.2.0/24"], "enrol_outside": False}
    apps = {
        "fundamentals": app.settings(second_factor="outside"),
        "open": receivers.settings("gateway", second_factor=False),
    }
    hallpass = serve(server={"trusted_proxies": "127.0.0.1"}, second_factor=policy | ONLY_WHEN_NEEDED, apps=apps)

    def opening(name, login, address):
        page = hallpass.browser(address).get(f"/go/{name}").sign_in(login)
        return page.code or (page.heading if page.heading in [STEP_UP, ENROL] else "opens")

    assert [opening("fundamentals", "plain", place) for place in [AT_SCHOOL, AT_HOME]] == ["opens", "HP403"]
    assert [opening("open", login, AT_SCHOOL) for login in ["plain", "nested"]] == ["opens", ENROL]
    form = hallpass.signed_in("plain", address=AT_SCHOOL).get("/factor/new").sign_in("plain")
    form.browser.session.headers["X-Forwarded-For"] = AT_HOME
    assert enrol(form).page.code == "HP403"
    with_factor(hallpass, "plain", address=AT_SCHOOL)
    assert [opening(name, "plain", AT_HOME) for name in apps] == [STEP_UP, "opens"]
    hallpass.reload(second_factor={"required_outside": True})
    assert [opening("open", "plain", place) for place in [AT_SCHOOL, AT_HOME]] == ["opens", STEP_UP]
    assert "from outside the school, with a second factor" in hallpass.run("explain", "plain", "open")


def test_changing_factors_needs_a_fresh_proof(hallpass):
    clock = Clock(hallpass)
    browser, phone = with_factor(hallpass.restart(), "plain")
    adding = browser.get("/factor/new").submit(code=phone.recovery_codes[1])
    clock.advance(minutes=11)
    account = browser.get("/account")
    removing, renewing = account.submit("Remove"), account.submit("Make new codes")
    for page in [removing, renewing, enrol(adding, clock.now).page, browser.get("/factor/new")]:
        assert page.heading == STEP_UP
    assert second_step(hallpass, "plain", "/factor/new").heading == STEP_UP

    elsewhere = second_step(hallpass, "plain", "/").submit(code=phone.recovery_codes[2]).browser
    assert page.submit(code=phone.recovery_codes[3]).heading == ENROL
    renewed = renewing.submit(code=phone.recovery_codes[4])
    assert renewed.heading == "Your recovery codes" and elsewhere.is_signed_in()
    assert second_step(hallpass, "plain").submit(code=phone.recovery_codes[0]).code == "HP401"
    new_code = renewed.tree.xpath("//*[@class='codes']//code/text()")[0]
    assert "You have none" in removing.submit(code=new_code).text and not elsewhere.is_signed_in()


def test_a_form_opened_before_the_first_factor_is_void_after_it(hallpass):
    thief = second_step(hallpass, "plain", "/factor/new")
    with_factor(hallpass, "plain")
    assert enrol(thief).page.heading == STEP_UP


def test_factors_follow_the_guid_and_can_be_reset(hallpass, dc):
    login = dc.add_user()
    browser, _ = with_factor(hallpass, login)
    dc.set(login, sAMAccountName=f"{login}-new")
    assert second_step(hallpass, f"{login}-new").heading == STEP_UP
    hallpass.run("user", "reset-factors", f"{login}-new")
    assert browser.get("/go/gateway").sign_in(f"{login}-new").heading == ENROL


def test_sign_ins_can_be_ended_from_the_account_page(hallpass):
    own, other, stranger = (hallpass.signed_in(login) for login in ["plain", "plain", "nested"])
    page = own.get("/account")
    ((strangers_id,),) = hallpass.query("SELECT id FROM sessions WHERE person LIKE '%nested%'")
    page.submit(id=strangers_id)
    assert page.submit("End", csrf="forged").code == "HP109" and other.is_signed_in()
    page.submit("End")
    assert [browser.is_signed_in() for browser in [own, other, stranger]] == [True, False, True]


def test_a_password_alone_cannot_end_the_owners_sign_ins(hallpass):
    owner, _ = with_factor(hallpass, "plain")
    assert second_step(hallpass, "plain", "/account").heading == STEP_UP
    hallpass.reload(second_factor=ONLY_WHEN_NEEDED)
    assert hallpass.signed_in("plain").get("/account").submit("End").heading == STEP_UP and owner.is_signed_in()
