"""The flow in a real browser, across sites: Hallpass on localhost, the app on 127.0.0.1 and 127.0.0.2."""

import base64
import html

import pytest
import requests

from support.browser import Browser
from support.chromium import Chromium
from support.samba_dc import ACCENTS_PASSWORD, PASSWORD
from support.saml import App

RELAY_STATE = '/a?x=1&y="b"%20c+d'


@pytest.fixture
def sites(serve, site, tmp_path):
    """The ACS sends the browser on to a third origin, as real apps do."""
    vendor, arrivals = site(), []
    beyond = site(lambda *_: f"<h1>Welcome, {html.escape(arrivals[-1].claims['sn'][0])}</h1>", "127.0.0.2")
    app = App(tmp_path, origin=vendor.url)
    hallpass = serve(host="localhost", apps={"fundamentals": app.settings()})

    def answer(_method, path, form):
        if path == "/redirect":
            return 302, {"location": app.login_url(hallpass, RELAY_STATE)[0]}, ""
        if path == "/post":
            fields = {"SAMLRequest": base64.b64encode(app.request().encode()).decode(), "RelayState": RELAY_STATE}
            inputs = "".join(f'<input name="{name}" value="{html.escape(value)}">' for name, value in fields.items())
            return f'<form method="post" action="{hallpass.url}/saml/sso">{inputs}<button>Go</button></form>'
        if path == "/acs":
            assert form["RelayState"] == RELAY_STATE
            arrivals.append(app.accept_fields(hallpass, form))
            return 303, {"location": beyond.url}, ""

    vendor.answer = answer
    return hallpass, vendor, arrivals


def test_across_two_sites(sites, chromium):
    hallpass, vendor, arrivals = sites
    chromium.open(f"{vendor.url}/redirect").check_page("sign-in")
    chromium.sign_in("accents", ACCENTS_PASSWORD)
    chromium.sees("Welcome, O'Brien-Müller & Co")

    chromium.driver.back()
    chromium.sees("Welcome")

    before = len(arrivals)
    chromium.open(f"{vendor.url}/post").press("Go")
    chromium.sees("Welcome")
    assert len(arrivals) == before + 1

    chromium.open(f"{hallpass.url}/logout").check_page("sign-out")
    chromium.press("Sign out")
    chromium.sees("signed out")
    chromium.open(f"{vendor.url}/redirect").sign_in("outsider", "wrong")
    chromium.sees("did not work")
    chromium.check_page("wrong-password")
    chromium.fill(password=PASSWORD)
    chromium.press("Sign in")
    chromium.sees("not in the group")
    chromium.check_page("refused")


def test_without_scripts(sites, cleanup):
    chromium = Chromium(scripts=False)
    cleanup(chromium.driver.quit)
    chromium.open(f"{sites[1].url}/redirect").sign_in("plain", PASSWORD)
    chromium.sees("Going to Fundamentals")
    chromium.press("Continue")
    chromium.sees("Welcome, Plain")


def test_the_page_that_posts_itself(sites, chromium):
    chromium.driver.execute_cdp_cmd("Network.enable", {})
    chromium.driver.execute_cdp_cmd("Network.setBlockedURLs", {"urls": ["*hallpass.js*"]})
    chromium.open(f"{sites[1].url}/redirect").sign_in("plain", PASSWORD)
    chromium.sees("Going to Fundamentals")
    chromium.check_page("continue")


def test_the_demo(demo, chromium):
    chromium.open(demo.stand_ins).press("Sign in")
    chromium.sign_in("principal", demo.password)
    chromium.sees("Human Resources (Admin Only)")
    assert "stand-in" in chromium.text and "read and write" in chromium.text and "Zoë" in chromium.text
    chromium.check_page("demo-fundamentals")


def test_the_demos_stand_in_really_verifies(demo):
    page = Browser(demo.portal).get("/go/fundamentals").sign_in("teacher", demo.password)
    altered = base64.b64decode(page.fields["SAMLResponse"]).replace(b"Public RO", b"Public RW")
    assert "changed after" in requests.post(page.action, {"SAMLResponse": base64.b64encode(altered)}).text
    assert "Verified" in requests.post(page.action, page.fields).text
    assert "used already" in requests.post(page.action, page.fields).text
