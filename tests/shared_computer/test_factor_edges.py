"""Second factors at awkward moments: two first enrolments, a passkey that starts to sync, the last one, a restore."""

import shutil
from concurrent.futures import ThreadPoolExecutor

import pytest

from support.authenticator import Authenticator
from support.factors import enrol, with_factor

PORTAL, CONFIRM, CODES = "Your apps", "Confirm it is you", "Your recovery codes"
AT_SCHOOL, AT_HOME = "192.0.2.7", "198.51.100.7"


@pytest.fixture
def hallpass(install):
    hallpass = install(host="localhost").start()
    hallpass.add_user("kim")
    return hallpass


def first_enrolment(hallpass, username="kim"):
    return hallpass.signed_in(username).get("/factor/new").sign_in(username)


def factor_names(page):
    return page.tree.xpath("//li[.//form[@action='/account/remove-factor']]//strong/text()")


def passkey_alone(hallpass, passkey):
    page = passkey.get(hallpass.browser().get("/login"))
    return page.code or page.heading


@pytest.mark.both_stores
def test_of_first_enrolments_at_once_one_wins(hallpass):
    # One round can miss the moment.
    for username in ["kim", hallpass.add_user("lee")]:
        forms = [first_enrolment(hallpass, username) for _ in range(4)]
        with ThreadPoolExecutor(len(forms)) as pool:
            phones = list(pool.map(enrol, forms))
        (winner,) = [phone for phone in phones if phone.page.heading == CODES]
        assert factor_names(winner.page.browser.get("/account")) == ["Authenticator app"]

        loser = next(phone for phone in phones if phone is not winner)
        page = loser.page.browser.get("/go/fundamentals")
        assert page.heading == CONFIRM
        page = page.submit(code=loser.code())
        assert page.code == "HP401" and "SAMLResponse" in page.submit(code=winner.recovery_codes[0]).fields


def test_a_first_passkey_is_void_once_another_first_factor_is_in(hallpass):
    late, passkey = first_enrolment(hallpass), Authenticator()
    browser, _ = with_factor(hallpass, "kim")
    assert passkey.create(late).heading == CONFIRM
    assert factor_names(browser.get("/account")) == ["Authenticator app"]
    assert passkey_alone(hallpass, passkey) == "HP402"


@pytest.mark.parametrize("first_use", ["alone", "after the password"])
@pytest.mark.parametrize("backed_up", [False, True], ids=["backed up later", "backed up at once"])
def test_a_passkey_that_becomes_backup_eligible_works(hallpass, first_use, backed_up):
    passkey = Authenticator()
    assert passkey.create(first_enrolment(hallpass)).heading == CODES
    passkey.backup_eligible, passkey.backed_up = True, backed_up
    browser = hallpass.browser()
    assert passkey.get(browser.get("/login") if first_use == "alone" else browser.sign_in("kim")).heading == PORTAL
    passkey.backed_up = not backed_up
    assert passkey_alone(hallpass, passkey) == PORTAL
    assert passkey.get(hallpass.browser().sign_in("kim")).heading == PORTAL


def test_she_is_warned_before_removing_her_last_factor_away_from_school(install):
    policy = {"enrol_outside": False, "school_networks": "192.0.2.0/24"}
    hallpass = install(server={"trusted_proxies": "127.0.0.1"}, second_factor=policy).start()
    browser, phone = with_factor(hallpass, hallpass.add_user("kim"), address=AT_SCHOOL)
    at_school = browser.get("/account").submit("Remove").text
    assert "It is your last second factor" in at_school and "only at school" not in at_school

    browser.session.headers["X-Forwarded-For"] = AT_HOME
    assert "you can set up a new one only at school" in browser.get("/account").submit("Remove").text
    assert factor_names(browser.get("/account")) == ["Authenticator app"]

    # She takes the page's advice, and adds the new one first.
    new_phone = enrol(browser.get("/factor/new").submit(code=phone.code()))
    removal = browser.get("/account").submit("Remove")
    assert removal.heading == CONFIRM and "your last" not in removal.text
    assert factor_names(removal.submit(code=new_phone.code())) == ["Authenticator app"]


def test_a_restore_revives_sign_ins_and_passkeys_until_the_cure_is_run(hallpass, tmp_path):
    lost_passkey = Authenticator()
    lost_laptop = lost_passkey.create(first_enrolment(hallpass)).browser
    classroom = hallpass.signed_in(hallpass.add_user("lee"))
    hallpass.run("backup", tmp_path / "backup")
    hallpass.run("user", "reset-factors", "kim")
    hallpass.run("user", "end-sign-ins", "lee")
    assert passkey_alone(hallpass, lost_passkey) == "HP402"

    hallpass.stop()
    shutil.rmtree(hallpass.folder / "data")
    shutil.copytree(tmp_path / "backup", hallpass.folder / "data")
    hallpass.start()
    assert lost_laptop.is_signed_in() and classroom.is_signed_in()

    hallpass.run("user", "end-all-sign-ins")
    assert not lost_laptop.is_signed_in() and not classroom.is_signed_in()
    assert passkey_alone(hallpass, lost_passkey) == PORTAL, "a factor has to be revoked again by name"
    hallpass.run("user", "reset-factors", "kim")
    assert passkey_alone(hallpass, lost_passkey) == "HP402"
