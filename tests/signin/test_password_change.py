"""Changing a password, through the plain reader account."""

import time

import pytest

from support.factors import with_factor
from support.samba_dc import DOMAIN, PASSWORD

pytestmark = pytest.mark.both_stores

NEW = 'Another "Hörse" 8'


def change(form, new=NEW, current=PASSWORD, **more):
    return form.submit(**{"new_password": new, "confirm_password": new, "password": current, **more})


def test_from_an_authn_request_through_the_change_to_the_acs(hallpass, app, dc, cleanup, store):
    cleanup(lambda: dc.reset_password("mustchange") or dc.set("mustchange", pwdLastSet="0"))
    url, request_id = app.login_url(hallpass)
    form = hallpass.browser().get(url).sign_in("mustchange")
    assert form.heading == "Change your password" and not form.browser.is_signed_in() and PASSWORD not in form.html
    assert app.accept(hallpass, change(form, f"{NEW} {store}"), request_id).name_id == "mustchange@school.test"
    assert hallpass.browser().sign_in("mustchange").code == "HP201" and "Hörse" not in hallpass.log


def test_an_expired_password(serve, relay, dc):
    hallpass, relay.bind_data = serve({"urls": [relay.url]}), "532"
    form = hallpass.browser().sign_in(dc.add_user())
    assert form.code == "HP207"
    page = change(form)
    assert "has been changed" in page.text and not page.browser.is_signed_in(), "the fresh bind is still refused"
    relay.bind_data = None
    assert page.sign_in(page.fields["username"], NEW).heading == "Your apps" and relay.modifications == 1


def test_from_the_account_page_and_other_sign_ins_end(hallpass, dc):
    login = dc.add_user()
    own, other = hallpass.signed_in(login), hallpass.signed_in(login)
    assert "Your password has been changed" in change(own.get("/password")).text
    assert own.is_signed_in() and not other.is_signed_in()


def test_refusals_in_plain_words(hallpass, dc):
    login = dc.add_user()
    form = change(hallpass.signed_in(login).get("/password")).browser.get("/password")
    for new, more, words in [
        ("Ab-1", {}, "too short"),
        ("onlysmallletters", {}, "too simple"),
        (PASSWORD, {}, "used that password before"),
        (NEW, {}, "must differ"),
        ("Third-Horse-9", {"confirm_password": "Third-Horse-0"}, "two new passwords differ"),
    ]:
        page = change(form, new, NEW, **more)
        assert page.code == "HP404" and words in page.text
    assert hallpass.signed_in(login, NEW)


def test_windows_bare_number_becomes_the_domains_rules(serve, relay, dc):
    hallpass = serve({"urls": [relay.url]})
    relay.modify_refusal = "0000052D: AtrErr: DSID-03191083, #1: problem 1005 (CONSTRAINT_ATT_TYPE)"
    assert "at least 7 characters" in change(hallpass.browser().get("/password"), username=dc.add_user()).text


def test_the_form_is_throttled_like_sign_in(hallpass, dc):
    login, form = dc.add_user(), hallpass.browser().get("/password")
    assert [change(form, current=f"wrong{n}", username=login).status for n in range(6)] == [401] * 5 + [429]
    assert hallpass.browser().sign_in(login).status == 429 and dc.bad_passwords(login) == 5
    assert change(form, username="nobody").code == "HP201" and change(form, username="disabled").code == "HP203"


def test_the_form_skips_no_second_factor(hallpass, dc):
    login = dc.add_user()
    _, phone = with_factor(hallpass, login)
    for browser in [hallpass.browser(), hallpass.browser().sign_in(login).browser]:
        form = change(browser.get("/password"), username=login)
        assert form.code == change(form, code="000000").code == change(form, factor_ticket="forged").code == "HP401"
    assert hallpass.browser().sign_in(login).heading == "Confirm it is you", "the password is unchanged"
    too_short = change(form, "x", code=phone.code())
    assert too_short.code == "HP404" and "code" not in too_short.fields
    assert "has been changed" in change(too_short).text


def test_a_guarded_app_still_asks_after_the_change(serve, app, dc):
    hallpass, login = serve(apps={"fundamentals": app.settings(second_factor=True)}), dc.add_user()
    dc.set(login, pwdLastSet="0")
    assert change(app.start(hallpass).sign_in(login)).heading == "Set up a second factor"


def test_the_warning_before_expiry(serve, app, dc, chromium):
    hallpass, login = serve(password={"warn": "60d"}), dc.add_user()
    days = -int(dc.db.search(DOMAIN, 0, attrs=["maxPwdAge"])[0]["maxPwdAge"][0]) // 864_000_000_000
    page = app.start(hallpass).sign_in(login)
    assert page.heading == f"Your password expires in {days} days"
    assert app.accept(hallpass, page.browser.get(page.tree.xpath("//a[.='Later']/@href")[0]))
    assert "expires in" in page.browser.get("/").text and "expires in" in page.browser.get("/account").text
    chromium.open(hallpass.url).sign_in(login, PASSWORD)
    chromium.sees("Change it now")
    chromium.check_page("password-soon")


def test_it_can_be_switched_off(serve):
    hallpass = serve(password={"change": False})
    assert (
        hallpass.browser().sign_in("mustchange").heading == "Sign in"
        and hallpass.browser().get("/password").status == 404
    )


def test_on_openldap(install, slapd, app, store):
    slapd.set(slapd.add_user(f"changer-{store}"), pwdReset="TRUE")
    hallpass = install(directory=slapd.settings()).start()
    form = app.start(hallpass).sign_in(f"changer-{store}")
    assert "too short" in change(form, "short").text
    assert app.accept(hallpass, change(form)) and hallpass.signed_in(f"changer-{store}", NEW)

    slapd.add_user(f"overdue-{store}", pwdPolicySubentry=slapd.add_policy(store, pwdMaxAge=1))
    time.sleep(2.1)
    assert "not allowed to change" in change(hallpass.browser().sign_in(f"overdue-{store}")).text


@pytest.mark.parametrize("guest", [False, True])
def test_in_the_users_file(install, dc, guest):
    hallpass = install(directory=dc.settings(users_file="guests.toml") if guest else {}).start()
    form = hallpass.signed_in(hallpass.add_user("kim")).get("/password")
    assert "8 characters" in change(form, "short").text
    assert "has been changed" in change(form).text and hallpass.signed_in("kim", NEW)
