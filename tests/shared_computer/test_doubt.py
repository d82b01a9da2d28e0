"""A group that has vanished, or an address that cannot be placed, lets nobody off the second factor."""

import pytest

from support.clock import Clock
from support.samba_dc import DOMAIN, GROUPS

OPENS, ENROL = "opens", "Set up a second factor"
AT_SCHOOL, AT_HOME = "192.0.2.7", "198.51.100.7"
# The tests' own address, which stands for the proxy's, is inside the school.
SCHOOL_NETWORKS = ["127.0.0.0/8", "192.0.2.0/24"]
BEHIND_PROXY = {"trusted_proxies": "127.0.0.1"}
DISTRIBUTION_GROUP = "2"


def outcome(page):
    return OPENS if "SAMLResponse" in page.fields else page.code or page.heading


def with_password_alone(hallpass, username, headers=()):
    browser = hallpass.browser()
    browser.session.headers.update(headers)
    return outcome(browser.get("/go/fundamentals").sign_in(username))


def reports_about(hallpass, group):
    return [row["reason"] for row in hallpass.json("audit", "--event", "admin") if group in row["reason"]]


def rename(dc, group, new_name):
    dc.db.rename(dc.dn(group), f"CN={new_name},{GROUPS}")
    dc.set(group, sAMAccountName=new_name)


@pytest.fixture
def bursar(dc):
    return dc.add_user()


@pytest.fixture
def finance(dc, bursar):
    """The name of a new group that holds the bursar."""
    name = f"Finance {next(dc.numbers)}"
    dc.add_group(name, bursar)
    return name


@pytest.mark.both_stores
def test_a_renamed_group_is_still_held_to_the_rule(serve, dc, bursar, finance):
    hallpass, new_name = serve(second_factor={"required_for": finance}), finance.replace("Finance", "Bursary")
    assert with_password_alone(hallpass, bursar) == ENROL and not reports_about(hallpass, finance)
    rename(dc, finance, new_name)
    assert [with_password_alone(hallpass, name) for name in [bursar, "plain"]] == [ENROL, OPENS]

    (report,) = reports_about(hallpass, finance)
    assert new_name in report and "required_for" in report and new_name in hallpass.log
    assert finance in hallpass.fails("check")
    assert [with_password_alone(hallpass.restart(), name) for name in [bursar, "plain"]] == [ENROL, OPENS]


def test_making_the_old_name_again_lets_nobody_off(serve, dc, bursar, finance):
    hallpass, new_name = serve(second_factor={"required_for": finance}), finance.replace("Finance", "Bursary")
    assert with_password_alone(hallpass, bursar) == ENROL
    rename(dc, finance, new_name)
    report = hallpass.fails("check")
    assert new_name in report and "create it" not in report

    dc.add_group(finance)
    assert [with_password_alone(hallpass, name) for name in [bursar, "plain"]] == [ENROL, OPENS]
    assert new_name in hallpass.fails("check") and new_name in hallpass.run("explain", bursar)
    hallpass.restart(second_factor={"required_for": f"CN={finance},{GROUPS}"})
    assert with_password_alone(hallpass, bursar) == OPENS


def test_a_group_that_nobody_in_the_users_file_is_in_is_reported(install):
    hallpass = install(second_factor={"required_for": "Leadersip"}).start()
    assert with_password_alone(hallpass, hallpass.add_user("kim", groups=["Fundamentals", "Leadership"])) == OPENS
    (report,) = reports_about(hallpass, "Leadersip")
    assert "check the spelling" in report and "Leadersip" in hallpass.log


def test_a_rename_does_not_let_off_someone_who_is_signed_in(install, dc, bursar, finance):
    hallpass = install(directory=dc.settings(), second_factor={"required_for": finance})
    clock = Clock(hallpass)
    browser = hallpass.start().signed_in(bursar)
    rename(dc, finance, finance.replace("Finance", "Bursary"))
    clock.advance(minutes=6)
    page = browser.get("/go/fundamentals")
    assert outcome(page) == "Sign in" and outcome(page.sign_in(bursar)) == ENROL


@pytest.mark.parametrize("fate", ["deleted", "moved out of group_base", "made a distribution group"])
def test_when_the_group_is_gone_the_rule_holds_for_everyone(serve, dc, bursar, finance, fate):
    hallpass = serve(second_factor={"required_for": finance})
    assert with_password_alone(hallpass, "plain") == OPENS
    if fate == "deleted":
        dc.db.delete(dc.dn(finance))
    elif fate == "moved out of group_base":
        dc.db.rename(dc.dn(finance), f"CN={finance},OU=Clubs,{DOMAIN}")
    else:
        dc.set(finance, groupType=DISTRIBUTION_GROUP)
    assert [with_password_alone(hallpass, name) for name in [bursar, "plain"]] == [ENROL, ENROL]
    (report,) = reports_about(hallpass, finance)
    assert "Everyone is asked" in report and "Everyone is asked" in hallpass.log


def test_a_misspelt_group_holds_everyone_until_it_is_corrected(serve, bursar, finance):
    hallpass = serve(second_factor={"required_for": "Finanse"})
    assert with_password_alone(hallpass, "plain") == ENROL and reports_about(hallpass, "Finanse")
    hallpass.reload(second_factor={"required_for": finance})
    assert [with_password_alone(hallpass, name) for name in [bursar, "plain"]] == [ENROL, OPENS]


def test_who_cannot_be_placed_is_outside(install):
    policy = {"required_outside": True, "school_networks": SCHOOL_NETWORKS}
    hallpass = install(server=BEHIND_PROXY, second_factor=policy).start()
    hallpass.add_user("kim")
    expected = {
        "unknown": ENROL,
        f"{AT_SCHOOL}, unknown": ENROL,
        "unknown, 127.0.0.1": ENROL,
        "_hidden": ENROL,
        "192.0.2.999": ENROL,
        f"{AT_SCHOOL},": ENROL,
        "": ENROL,
        None: ENROL,
        AT_HOME: ENROL,
        AT_SCHOOL: OPENS,
        f"{AT_SCHOOL}:50000": OPENS,
        f"unknown, {AT_SCHOOL}": OPENS,
    }
    assert {said: with_password_alone(hallpass, "kim", {"X-Forwarded-For": said}) for said in expected} == expected
    assert "counts as outside the school" in hallpass.log


def test_a_visitor_through_an_unlisted_proxy_is_outside(install):
    hallpass = install(second_factor={"required_outside": True, "school_networks": SCHOOL_NETWORKS}).start()
    assert with_password_alone(hallpass, hallpass.add_user("kim")) == OPENS
    for name, value in [("X-Forwarded-For", AT_SCHOOL), ("Forwarded", f"for={AT_HOME}"), ("X-Real-IP", AT_HOME)]:
        assert with_password_alone(hallpass, "kim", {name: value}) == ENROL, name


def test_an_apps_own_rule_and_enrolment_take_the_unplaced_as_outside(install, app):
    hallpass = install(
        server=BEHIND_PROXY,
        second_factor={"enrol_outside": False, "school_networks": SCHOOL_NETWORKS},
        apps={"fundamentals": app.settings(second_factor="outside")},
    ).start()
    hallpass.add_user("kim")
    outcomes = [with_password_alone(hallpass, "kim", {"X-Forwarded-For": said}) for said in [AT_SCHOOL, "unknown"]]
    assert outcomes == [OPENS, "HP403"]
