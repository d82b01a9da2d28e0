"""A wrong clock loosens nothing and deletes nothing."""

import pytest

from support.clock import Clock
from support.factors import with_factor
from support.hallpass import PASSWORD
from support.processes import eventually
from support.saml import redirect_url

HOUR, DAY = 3600, 86400
TWO_YEARS = 730 * DAY


def is_assertion(page):
    return "SAMLResponse" in page.fields


def restart_and_sweep(hallpass):
    """The server sweeps as it starts. It deletes old audit rows last, so one from 1970 shows when it is done."""
    hallpass.stop()
    hallpass.query(
        """INSERT INTO audit (at, tier, event, person, guid, app, address, code, reference, reason)
           SELECT 1, tier, event, '', '', '', '', '', '', 'long ago' FROM audit ORDER BY id LIMIT 1"""
    )
    hallpass.start()
    eventually(lambda: not hallpass.query("SELECT id FROM audit WHERE at = 1"))


@pytest.fixture
def hallpass(install):
    hallpass = install()
    hallpass.clock = Clock(hallpass)
    hallpass.start().add_user("kim")
    return hallpass


def test_a_sign_in_made_under_a_fast_clock_ends_when_the_clock_is_corrected(hallpass, app):
    hallpass.clock.set(10 * HOUR)
    forced, plain = hallpass.signed_in("kim"), hallpass.signed_in("kim")
    hallpass.clock.set(0)
    page = forced.get(redirect_url(app.request(ForceAuthn="true")))
    assert page.heading == "Sign in" and app.accept(hallpass, page.sign_in("kim"))
    assert not is_assertion(plain.get("/go/fundamentals")) and "check the clock" in hallpass.log

    hallpass.clock.set(10 * HOUR + 60)
    assert not plain.is_signed_in(), "nor does it come back when that time arrives"


def test_a_fast_clock_does_not_put_off_the_recheck(install, dc):
    hallpass, login = install(directory=dc.settings()), dc.add_user()
    clock = Clock(hallpass)
    hallpass.start()
    clock.set(10 * HOUR)
    browser = hallpass.signed_in(login)
    dc.set(login, userAccountControl="514")
    clock.set(6 * 60)
    assert not is_assertion(browser.get("/go/fundamentals"))


def test_a_clock_that_goes_back_revives_no_sign_in(hallpass):
    lapsed = hallpass.signed_in("kim")
    hallpass.clock.set(5 * HOUR)
    assert not lapsed.is_signed_in()
    hallpass.clock.set(60)
    assert not lapsed.is_signed_in()

    current = hallpass.signed_in("kim")
    hallpass.clock.set(-DAY)
    assert not current.is_signed_in() and hallpass.signed_in("kim")


def test_a_clock_that_goes_back_makes_no_code_work_twice(hallpass):
    _, phone = with_factor(hallpass, "kim", now=hallpass.clock.now)
    code = phone.code()
    assert hallpass.browser().sign_in("kim").submit(code=code).heading == "Your apps"
    hallpass.clock.set(DAY)
    restart_and_sweep(hallpass)
    hallpass.clock.set(0)
    assert hallpass.browser().sign_in("kim").submit(code=code).code == "HP401"


@pytest.mark.both_stores
def test_a_start_in_the_wrong_year_deletes_nothing_and_is_logged(hallpass, app):
    laptop = hallpass.browser()
    laptop.get("/login").submit(username="kim", password=PASSWORD, own_device="on")
    answered = redirect_url(app.request(ID="_answered"))
    assert app.accept(hallpass, laptop.get(answered), "_answered")
    trail = hallpass.json("audit")

    hallpass.clock.set(TWO_YEARS)
    for _ in range(2):
        restart_and_sweep(hallpass)
    assert "correct the clock" in hallpass.log
    hallpass.clock.set(0)
    restart_and_sweep(hallpass)
    assert "the clock has gone back" in hallpass.log

    after = hallpass.json("audit")
    assert [row for row in trail if row not in after] == []
    assert "(this browser)" in laptop.get("/account").text
    assert app.accept(hallpass, laptop.get(answered)).one("/p:Response/@InResponseTo") == ""


@pytest.mark.both_stores
def test_a_corrected_clock_ends_the_sign_ins_and_waits_that_began_in_the_future(hallpass):
    hallpass.clock.set(10 * HOUR)
    restart_and_sweep(hallpass)
    unused = hallpass.signed_in("kim")
    assert [hallpass.browser().sign_in("kim", "a guess").status for _ in range(6)][-1] == 429

    hallpass.clock.set(0)
    restart_and_sweep(hallpass)
    assert hallpass.browser().sign_in("kim").status == 429
    hallpass.clock.set(11 * 60)
    assert hallpass.signed_in("kim")
    hallpass.clock.set(10 * HOUR + 60)
    assert not unused.is_signed_in()
