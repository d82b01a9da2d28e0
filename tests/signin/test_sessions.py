"""Staying signed in, and the forms and cookies that get one there."""

import time

import pytest

from support.samba_dc import DOMAIN, PASSWORD, unicode_password
from support.saml import Message, redirect_url

pytestmark = pytest.mark.both_stores


@pytest.fixture
def rechecking(serve):
    return serve(session={"recheck": "0s"})


def test_a_sign_in_survives_a_restart(hallpass, app):
    browser, pending = hallpass.signed_in("plain"), app.start(hallpass)
    metadata = hallpass.run("metadata")
    hallpass.restart()
    assert app.accept(hallpass, browser.get("/go/fundamentals")) and app.accept(hallpass, pending.sign_in("plain"))
    assert hallpass.run("metadata") == metadata


def test_the_idle_limit(serve):
    browser = serve(session={"idle": "1s"}).signed_in("plain")
    time.sleep(1.1)
    assert not browser.is_signed_in()


def test_activity_defers_the_idle_limit_but_not_the_absolute_one(hallpass):
    def age(column, hours):
        hallpass.query(f"UPDATE sessions SET {column} = {column} - ?", hours * 3_600_000)

    browser = hallpass.signed_in("plain")
    for _ in range(3):
        age("seen_at", 3)
        age("started_at", 3)
        assert browser.is_signed_in()
    age("started_at", 1)
    assert not browser.is_signed_in()


@pytest.mark.parametrize(
    "change",
    [
        lambda dc, login: dc.set(login, userAccountControl="514"),
        lambda dc, login: dc.set(login, accountExpires="130000000000000000"),
        lambda dc, login: dc.set(login, unicodePwd=unicode_password("Another-Horse-8")),
        lambda dc, login: dc.db.delete(dc.dn(login)),
        lambda dc, login: dc.db.rename(dc.dn(login), f"CN={login},OU=Students,{DOMAIN}"),
        lambda dc, login: (dc.db.delete(dc.dn(login)), dc.add_user(login)),
    ],
    ids=["disabled", "expired", "new password", "deleted", "moved out", "name reused"],
)
def test_the_recheck_ends_a_sign_in(rechecking, dc, change):
    login = dc.add_user()
    browser = rechecking.signed_in(login)
    change(dc, login)
    assert browser.get("/go/fundamentals").heading == "Sign in"
    assert rechecking.query("SELECT count(*) FROM sessions") == [(0,)]


def test_changed_groups_take_effect(rechecking, dc):
    login = dc.add_user()
    browser = rechecking.signed_in(login)
    dc.join(login, "Public RO")
    assert "Public RO" in Message.on(browser.get("/go/fundamentals")).claims["memberOf"]
    dc.leave(login, "Fundamentals")
    assert browser.get("/go/fundamentals").code == "HP302"


def test_the_grace_is_bounded(serve, relay, app):
    hallpass = serve({"urls": [relay.url]}, session={"recheck": "0s", "grace": "10m"})
    browser = hallpass.signed_in("plain")
    relay.close()
    assert Message.on(browser.get("/go/fundamentals")).status == ["Success"]
    hallpass.query("UPDATE sessions SET checked_at = checked_at - 600000")
    assert browser.get("/go/fundamentals").status == 503
    assert Message.on(browser.get(redirect_url(app.request(IsPassive="true")))).status[-1] == "NoPassive"
    assert browser.sign_out().heading == "You are signed out"


def test_logout_ends_it_on_the_server(hallpass):
    browser, copy = hallpass.signed_in("plain"), hallpass.browser()
    copy.cookies.update(browser.cookies)
    assert browser.get("/logout").heading == "Sign out?" and browser.post("/logout", {}).status == 403
    assert copy.is_signed_in()
    browser.sign_out()
    assert not copy.is_signed_in()


def test_a_new_person_ends_the_last_ones_sign_in(hallpass):
    browser, copy = hallpass.browser(), hallpass.browser()
    other_tab = browser.get("/login")
    browser.sign_in("plain")
    copy.cookies.update(browser.cookies)
    assert "Textguid" in other_tab.sign_in("textguid").text and not copy.is_signed_in()


def test_two_tabs_both_finish(hallpass, app):
    browser = hallpass.browser()
    tabs = [(browser.get(url), request_id) for url, request_id in [app.login_url(hallpass), app.login_url(hallpass)]]
    for tab, request_id in tabs:
        assert app.accept(hallpass, tab.sign_in("plain"), request_id)


def test_a_form_is_bound_to_its_browser_and_offers_another_try(hallpass, app):
    form = app.start(hallpass)
    fields = form.fields | {"username": "plain", "password": PASSWORD}
    other = hallpass.browser()
    again = other.post("/login", fields)
    assert (again.status, again.code) == (403, "HP109") and not other.is_signed_in()
    assert app.accept(hallpass, again.sign_in("plain"))
    for header in [{"Origin": "https://elsewhere.example"}, {"Sec-Fetch-Site": "same-site"}]:
        assert form.browser.post("/login", fields, headers=header).code == "HP109"


def test_a_damaged_bookmark_starts_afresh(hallpass, app):
    assert hallpass.browser().get(app.start(hallpass).url[:-9]).sign_in("plain").heading == "Your apps"


def test_a_day_old_form_starts_afresh_at_the_same_app(hallpass, app):
    form = app.start(hallpass)
    hallpass.shift_clock("+1d")
    assert not Message.on(form.sign_in("plain")).all("//@InResponseTo")


def test_a_visitor_costs_no_stored_state(hallpass, app):
    for _ in range(20):
        assert app.start(hallpass).heading == "Sign in"
    for table in ["sessions", "throttles", "audit"]:
        assert hallpass.query(f"SELECT count(*) FROM {table}") == [(0,)]


def test_cookies_and_headers_on_https(serve):
    hallpass = serve(server={"base_url": "https://sso.school.example"})
    browser = hallpass.browser()
    browser.base = f"http://127.0.0.1:{hallpass.port}"
    form = browser.get("/login")
    cookie = {"Cookie": "odd; caf\xe9=1; " + form.headers["set-cookie"].split(";")[0]}
    done = browser.post(
        "/login", form.fields | {"username": "plain", "password": PASSWORD}, headers=cookie, follow=False
    )
    cookies = [form.headers["set-cookie"], *done.response.raw.headers.getlist("set-cookie")]
    assert len(cookies) == 3
    for line in cookies:
        assert line.startswith("__Host-") and {"HttpOnly", "SameSite=Lax", "Secure", "Path=/"} <= set(line.split("; "))
    for page in [form, done, browser.get("/nothing")]:
        assert page.headers["cache-control"] == "no-store" and "strict-transport-security" in page.headers
        assert "default-src 'none'" in page.headers["content-security-policy"]
        assert "frame-ancestors 'none'" in page.headers["content-security-policy"]


def test_secrets_reach_neither_the_log_nor_the_store(hallpass, app):
    browser = hallpass.browser()
    browser.sign_in("Typed-In-The-Wrong-Box", "Mistyped-Horse")
    page = app.start(hallpass, browser).sign_in("plain")
    kept = hallpass.log.encode() + b"".join(path.read_bytes() for path in (hallpass.folder / "data").iterdir())
    kept += str([hallpass.query(f"SELECT * FROM {table}") for table in ["sessions", "throttles", "audit"]]).encode()
    secrets = [PASSWORD, "Wrong-Box", "Mistyped", page.fields["SAMLResponse"][:99], *browser.cookies.values()]
    assert [secret for secret in secrets if secret.encode() in kept] == []
    assert {path.stat().st_mode & 0o777 for path in (hallpass.folder / "data").iterdir()} == {0o600}


def test_names_stay_text(hallpass, dc):
    markup = '"><script>alert(1)</script>'
    for page in [hallpass.browser().sign_in(markup), hallpass.browser().sign_in(dc.add_user(displayName=markup))]:
        assert not page.tree.xpath("//body//script") and markup in page.text + page.fields.get("username", "")


def test_a_group_that_was_not_kept_with_the_sign_in_counts_once_a_rule_names_it(hallpass, app):
    browser = hallpass.signed_in("many")
    assert "Class 007" not in hallpass.query("SELECT person FROM sessions")[0][0]
    hallpass.reload(
        apps={"fundamentals": app.settings(allow="class 007", attributes={"sets": {"groups": "Class 29*"}})}
    )
    assert len(Message.on(browser.get("/go/fundamentals")).claims["sets"]) == 10
    hallpass.reload(second_factor={"required_for": f"cn=class 100, OU=Groups,{DOMAIN}"})
    assert browser.get("/go/fundamentals").sign_in("many").heading == "Set up a second factor"
