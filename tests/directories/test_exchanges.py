"""How often a sign-in asks the controller, and that the group names which it keeps let nobody in for long."""

import time

import pytest

from support.clock import Clock
from support.ldap_relay import Relay
from support.samba_dc import DOMAIN, GROUPS
from support.saml import App, Message


@pytest.fixture
def relay(dc, cleanup):
    relay = Relay(dc)
    cleanup(relay.close)
    return relay


def rename(dc, old, new, container=GROUPS):
    dc.db.rename(f"CN={old},{container}", f"CN={new},{container}")


def test_a_password_sign_in_takes_three_exchanges_however_many_groups(install, dc, relay, app):
    hallpass = install(directory=dc.settings(urls=[relay.url])).start()
    joiner = dc.add_user()
    dc.add_groups(joiner, [f"{joiner} {number}" for number in range(210)])
    for name in ["plain", joiner]:
        counts = []
        # The server's own rounds, and the first sign-in, add to some of the counts.
        for _ in range(8):
            before = relay.searches + len(relay.binds)
            app.sign_in(hallpass, name)
            counts.append(relay.searches + len(relay.binds) - before)
        assert min(counts) == 3, counts


def test_a_look_at_a_few_people_does_not_fetch_everyone(install, dc, relay):
    """Samba ignores a search's size limit, and answers nobody else on that connection meanwhile."""
    dc.db.create_ou(unit := f"OU=Crowd {time.time_ns()},{DOMAIN}")
    with dc.transaction():
        for _ in range(100):
            dc.add_user(groups=[], container=unit)
    hallpass = install(directory=dc.settings(urls=[relay.url], user_base=unit)).start()
    assert hallpass.browser().get("/readyz").status == 200
    assert 0 < relay.entries < 50
    hallpass.run("check")
    assert relay.entries < 150


def test_a_firewall_that_forgets_only_the_connection_for_passwords_stops_nobody(install, dc, relay, app):
    hallpass = install(directory=dc.settings(urls=[relay.url])).start()
    assert app.sign_in(hallpass, "plain")
    relay.silenced.update(relay.used_by_people)
    time.sleep(11)
    assert app.sign_in(hallpass, "plain")


def test_leaving_a_group_counts_at_the_next_sign_in(hallpass, dc, app):
    login = dc.add_user()
    assert app.sign_in(hallpass, login)
    dc.leave(login, "Fundamentals")
    assert app.start(hallpass).sign_in(login).code == "HP302"


def test_no_name_is_used_for_longer_than_the_recheck(install, dc, tmp_path):
    first, second, vendor = dc.add_user(), dc.add_user(), App(tmp_path, "lms")
    dc.add_group(group := f"{first} team", first, second)
    hallpass = install(directory=dc.settings(), apps={"lms": vendor.settings(name_id="email", allow=group)})
    clock = Clock(hallpass)
    hallpass.start()
    assert vendor.sign_in(hallpass, first)
    rename(dc, group, f"{first} former team")
    clock.advance(minutes=2)
    browser = hallpass.signed_in(second)
    assert Message.on(browser.get("/go/lms"))
    # Under five minutes since her own sign-in, but over five since the name was read.
    clock.advance(seconds=190)
    assert browser.get("/go/lms").code == "HP302"


def test_a_group_that_had_the_administrators_name_does_not_open_the_console(serve, dc):
    hallpass, login = serve(admin={"allow": (name := f"Admins {time.time_ns()}")}), dc.add_user()
    dc.db.create_ou(unit := f"OU={login},OU=Groups,{DOMAIN}")
    dc.add_group(name)
    dc.add_group(name, login, container=unit, account=f"{login}-club")
    hallpass.signed_in(login)
    rename(dc, name, "Club", unit)
    assert hallpass.browser().get("/admin").sign_in(login).status == 403


def test_a_required_group_counts_under_any_name_that_was_kept(serve, dc, app):
    login = dc.add_user()
    dc.add_group(name := f"{login} 0", login)
    hallpass = serve(second_factor={"required_for": name})
    hallpass.run("explain", login)
    # The server first hears of the group under its second name, and then it gets a third, and the first again.
    for old, new in [(0, 1), (1, 2), (2, 0)]:
        rename(dc, f"{login} {old}", f"{login} {new}")
        assert app.start(hallpass).sign_in(login).heading == "Set up a second factor", new
