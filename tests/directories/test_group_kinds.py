"""Distribution groups, and groups that share a name."""

import pytest

from support import receivers
from support.factors import in_the_console, with_factor
from support.hardening import Reader, findings, the_one
from support.samba_dc import DOMAIN, GROUPS

DISTRIBUTION, SECURITY = "2", "-2147483646"


@pytest.fixture
def add_group(dc, cleanup):
    """Makes a group until the test ends, and returns its account name."""

    def add(name, *members, kind=SECURITY, container=GROUPS):
        account = f"group{next(dc.numbers)}"
        dc.add_group(name, *members, container=container, account=account)
        dc.set(account, groupType=kind)
        cleanup(lambda: dc.db.delete(dc.dn(account)))
        return account

    return add


@pytest.fixture
def sub_unit(dc, cleanup):
    dc.db.create_ou(dn := f"OU=Pupils' Own,{GROUPS}")
    cleanup(dc.db.delete, dn)
    return dn


def sections(app, hallpass, login):
    return sorted(app.sign_in(hallpass, login).claims["memberOf"])


def test_a_section_that_is_a_distribution_group_is_named_and_both_cures_work(hallpass, dc, app, add_group):
    login = dc.add_user()
    converted = add_group("Boarding RO", login, kind=DISTRIBUTION)
    add_group("Excursions RW", login, kind=DISTRIBUTION)
    add_group("All Parents", login, kind=DISTRIBUTION)
    assert sections(app, hallpass, login) == ["Fundamentals"]
    warnings = findings(hallpass, "warning")
    for name in ["Boarding RO", "Excursions RW"]:
        assert the_one(warnings, name, "security group", "distribution_groups")
    assert not any("All Parents" in line for line in warnings)
    misses = hallpass.json("explain", login)["apps"][0]["near_misses"]
    assert ["distribution" in miss["why"] for miss in misses] == [True, True]

    dc.set(converted, groupType=SECURITY)
    assert sections(app, hallpass, login) == ["Boarding RO", "Fundamentals"]
    hallpass.reload(directory={"distribution_groups": True})
    assert sections(app, hallpass, login) == ["Boarding RO", "Excursions RW", "Fundamentals"]
    assert not any("distribution" in line for line in findings(hallpass, "warning", "error"))


def test_explain_names_a_distribution_group_that_is_reached_through_another(hallpass, dc, add_group):
    login = dc.add_user()
    add_group("Boarding RO", add_group("House Staff", login), kind=DISTRIBUTION)
    (miss,) = hallpass.json("explain", login)["apps"][0]["near_misses"]
    assert miss["group"] == "Boarding RO" and "distribution" in miss["why"]


def test_counted_distribution_groups_nest_and_admit_like_any_other(serve, dc, app, add_group):
    login = dc.add_user()
    mailing_list = add_group("Tutors", login, kind=DISTRIBUTION)
    add_group("Pastoral RO", mailing_list)
    add_group("Timetable RO", "Teaching Staff", kind=DISTRIBUTION)
    add_group("Chess Club RO", login, kind=DISTRIBUTION, container=f"OU=Clubs,{DOMAIN}")
    apps = {"fundamentals": app.settings(), "library": receivers.settings("gateway", allow="Tutors")}
    hallpass = serve({"distribution_groups": True}, apps=apps)
    assert sections(app, hallpass, login) == ["Fundamentals", "Pastoral RO"]
    assert sections(app, hallpass, "primary") == ["Fundamentals", "Timetable RO"]
    assert receivers.gateway(hallpass.signed_in(login).get("/go/library").location, None) == f"E-{login}"
    assert findings(hallpass, "error") == []
    assert "Pastoral RO  (through Tutors)" in hallpass.run("explain", login)


@pytest.mark.parametrize("are_counted", [False, True])
def test_explain_follows_rings_and_groups_that_are_left_out(serve, dc, app, add_group, are_counted):
    chain = [login := dc.add_user()]
    for depth in range(12):
        chain.append(add_group(f"Level {depth}", chain[-1], kind=DISTRIBUTION, container=f"OU=Clubs,{DOMAIN}"))
    dc.join(add_group("Deep RO", chain[-1]), chain[1])
    add_group("Others RO", "plain", kind=DISTRIBUTION)
    hallpass = serve({"distribution_groups": are_counted})
    groups = {group["name"]: group for group in hallpass.json("explain", login)["groups"]}
    assert groups["Deep RO"]["through"] == [f"Level {depth}" for depth in range(12)] and "Others RO" not in groups
    assert (groups["Deep RO"]["ignored"] is None) == ("Deep RO" in sections(app, hallpass, login)) == are_counted


def test_hiding_a_distribution_groups_links_lets_nobody_off_unnoticed(serve, dc, add_group):
    login, reader = dc.add_user(), Reader(dc)
    middle = add_group("Office Deputies", add_group("Office Aides", login, kind=DISTRIBUTION), kind=DISTRIBUTION)
    required = add_group("Office", middle, kind=DISTRIBUTION)
    reader.deny(dc.dn(middle), "memberOf")
    hallpass = serve(
        {"distribution_groups": True, "bind_user": reader.name}, second_factor={"required_for": ["Office"]}
    )
    assert "Office  (the way to it is hidden" in hallpass.run("explain", login)
    for name, is_let_in in [("plain", True), (login, False)]:
        assert ("SAMLResponse" in hallpass.signed_in(name).get("/go/fundamentals").html) == is_let_in
    assert the_one(findings(hallpass, "warning"), "required_for", "the rule misses", "use a security group")
    reader.deny(dc.dn(required), "member")
    assert the_one(findings(hallpass, "warning", "error"), "required_for", "hides its members")


def test_sections_that_share_a_name_are_pointed_out(hallpass, dc, sub_unit, add_group):
    login = dc.add_user()
    add_group("Public RO", login, container=sub_unit)
    assert the_one(findings(hallpass, "warning"), f"CN=Public RO,{GROUPS}", f"CN=Public RO,{sub_unit}")
    assert f"CN=Public RO,{GROUPS}" in hallpass.run("explain", login)


def test_an_ambiguous_name_opens_the_console_to_nobody_and_a_dn_does(serve, dc, sub_unit, add_group):
    technician, pupil = dc.add_user(), dc.add_user()
    add_group("IT Office", technician)
    hallpass = serve(admin={"allow": ["IT Office"]})
    admin = in_the_console(hallpass, technician)[0]
    assert admin.get("/admin").heading == "Overview"

    add_group("it office", pupil, container=sub_unit)
    other = with_factor(hallpass, pupil)[0]
    assert other.get("/admin").code == "HP307"
    assert the_one(findings(hallpass, "error"), "admin.allow", f"CN=IT Office,{GROUPS}", sub_unit, "DN")
    assert "admin.allow" in hallpass.run("explain", technician)

    hallpass.reload(admin={"allow": [f"CN=IT Office,{GROUPS}"]})
    assert admin.get("/admin").heading == "Overview" and other.get("/admin").code == "HP307"
    assert findings(hallpass, "error") == []


def test_a_namesake_that_is_renamed_after_sign_in_opens_nothing(serve, dc, sub_unit, add_group):
    pupil = dc.add_user()
    add_group("IT Office")
    namesake = add_group("IT Office", pupil, container=sub_unit)
    browser = serve(admin={"allow": ["IT Office"]}).signed_in(pupil)
    dc.db.rename(dc.dn(namesake), f"CN=Chess,{sub_unit}")
    assert browser.get("/admin").code == "HP307"


def test_a_namesake_that_does_not_count_leaves_the_console_open(serve, dc, sub_unit, add_group):
    technician, pupil = dc.add_user(), dc.add_user()
    add_group("IT Office", technician)
    add_group("IT Office", pupil, container=f"OU=Clubs,{DOMAIN}")
    add_group("IT Office", pupil, container=sub_unit, kind=DISTRIBUTION)
    hallpass = serve(admin={"allow": ["IT Office"]})
    assert in_the_console(hallpass, technician)[0].get("/admin").heading == "Overview"
    assert hallpass.signed_in(pupil).get("/admin").code == "HP307"
    hallpass.reload(directory={"distribution_groups": True})
    assert hallpass.signed_in(pupil).get("/admin").code == "HP307"
