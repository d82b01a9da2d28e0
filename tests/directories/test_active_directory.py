"""Finding people in Active Directory, and what happens when it misbehaves."""

import time

import pytest

from support import pki
from support.clock import Clock
from support.ldap_relay import Relay
from support.processes import eventually, free_port
from support.samba_dc import DOMAIN, STAFF


@pytest.fixture
def relayed(serve, relay):
    return serve({"urls": [relay.url], "timeout": "2s"})


def test_every_spelling_of_a_name_is_the_same_person(hallpass, app):
    for typed in [
        "PLAIN",
        " plain ",
        "SCHOOL\\plain",
        "school.test\\Plain",
        "plain@school.test",
        "Plain@mail.school.test",
    ]:
        assert app.sign_in(hallpass, typed).name_id == "plain@school.test"


def test_what_is_not_a_staff_name_looks_like_a_wrong_password(hallpass):
    def shown(page):
        return page.status, page.text.replace(page.reference, "")

    form = hallpass.browser().get("/login")
    wrong = shown(form.sign_in("textguid", "wrong"))
    for typed in ["nobody", "student", "OTHER\\plain", "pla*", "*", "plain)(cn=*", "plain\0", "dc1$"]:
        assert shown(form.sign_in(typed)) == wrong, typed
    assert "nobody" not in hallpass.log


def test_an_unknown_name_is_answered_no_sooner_than_a_wrong_password(hallpass, dc):
    form = hallpass.browser().get("/login")
    for name in ["nobody", dc.add_user()]:
        answer = form.browser.post("/login", form.fields | {"username": name, "password": "wrong"}, follow=False)
        assert answer.response.elapsed.total_seconds() >= 0.25 and form.browser.get(answer.location).code == "HP201"


def test_two_matching_entries_are_refused(hallpass, dc):
    first, second = dc.add_user(mail="shared@school.test"), dc.add_user(mail="shared@school.test")
    assert hallpass.browser().sign_in("shared@school.test").code == "HP201"
    assert first in hallpass.log and second in hallpass.log
    assert hallpass.signed_in(first)


@pytest.mark.parametrize(("login", "code"), [("disabled", "HP203"), ("expired", "HP204"), ("mustchange", "HP206")])
def test_an_accounts_state_is_told_only_with_the_right_password(hallpass, login, code):
    browser = hallpass.browser()
    assert browser.sign_in(login, "wrong").code == "HP201"
    assert browser.sign_in(login).code == code
    assert not browser.is_signed_in()


def test_a_lockout_is_told_only_to_the_persons_own_browser(hallpass, dc):
    login = dc.add_user()
    own = hallpass.signed_in(login)
    own.sign_out()
    dc.set(login, lockoutTime=str((int(time.time()) + 11_644_473_600) * 10**7))
    assert hallpass.browser().sign_in(login).code == "HP201"
    assert own.sign_in(login).code == "HP205"


def test_an_empty_password_never_reaches_windows(relayed, relay):
    assert relayed.browser().sign_in("plain", "").status == 401
    assert relayed.browser().sign_in("plain", "\0").status == 401
    assert relay.user_binds() == []


def test_start_tls(serve, dc, app):
    assert app.sign_in(serve({"urls": [f"ldap://{dc.address}"]}), "plain")


def test_several_bases_and_the_domain_root(serve, app):
    hallpass = serve({"user_base": [STAFF, DOMAIN], "group_base": DOMAIN, "user_filter": "(!(sn=Textguid))"})
    assert app.sign_in(hallpass, "plain") and hallpass.signed_in("student")
    assert hallpass.browser().sign_in("textguid").code == "HP201"


@pytest.mark.parametrize("scheme", ["ldaps", "ldap"])
def test_an_untrusted_certificate_is_an_outage(serve, dc, tmp_path, scheme):
    hallpass = serve({"urls": [f"{scheme}://{dc.address}"], "ca_file": pki.make(tmp_path, "other").certificate})
    page = hallpass.browser().sign_in("plain")
    assert (page.status, page.code) == (503, "HP502") and "ca_file" in hallpass.log


def test_a_certificate_for_another_name_is_an_outage(serve, relay):
    hallpass = serve({"urls": [relay.url.replace("127.0.0.1", "localhost")]})
    assert hallpass.browser().sign_in("plain").code == "HP502" and relay.binds == []


def test_bind_result_8_is_explained(relayed, relay):
    relay.strip_tls = True
    assert relayed.browser().sign_in("plain").code == "HP502"
    assert "demands TLS" in relayed.log


def test_a_wrong_reader_password_does_not_lock_the_reader(serve, dc):
    reader = dc.add_user()
    hallpass = serve({"bind_user": f"{reader}@school.test", "bind_password": "stale"})
    assert {hallpass.browser().sign_in("plain").code for _ in range(12)} == {"HP502"}
    assert dc.bad_passwords(reader) <= 2 and "bind_password" in hallpass.log


def test_connections_are_reused(relayed, relay):
    for _ in range(5):
        relayed.signed_in("plain")
    assert relay.connections == 2


@pytest.mark.parametrize("fault", [Relay.close_connections, Relay.silence_connections])
def test_a_lost_connection_is_replaced(relayed, relay, fault):
    relayed.signed_in("plain")
    fault(relay)
    relayed.signed_in("plain")
    assert len(relay.user_binds()) == 2


@pytest.mark.parametrize("fault", ["cut_on_bind", "hang_on_bind"])
def test_a_bind_is_never_sent_twice(serve, relay, dc, fault):
    hallpass = serve({"urls": [relay.url, dc.url], "timeout": "1s"})
    setattr(relay, fault, True)
    assert hallpass.browser().sign_in("plain").code == "HP501"
    eventually(lambda: "answering again" in hallpass.log)
    assert hallpass.signed_in("plain") and len(relay.user_binds()) == 1


def test_a_hanging_directory_counts_no_failure(serve, relay):
    hallpass = serve({"urls": [relay.url], "timeout": "1s"}, throttle={"account_failures": 1})
    hallpass.signed_in("plain")
    relay.hang_on_bind = True
    page = hallpass.browser().sign_in("plain")
    assert page.status == 503 and "unavailable" in page.text
    relay.hang_on_bind, relay.hang = False, True
    assert hallpass.browser().sign_in("plain").status == 503
    relay.hang = False
    assert hallpass.signed_in("plain")


def test_failover_and_return(serve, relay, dc):
    relay.hang = True
    hallpass = serve({"urls": [f"ldaps://127.0.0.1:{free_port()}", relay.url, dc.url], "timeout": "2s"})
    assert hallpass.signed_in("plain")
    relay.hang = False
    eventually(lambda: "answering again" in hallpass.log)
    assert hallpass.signed_in("plain") and len(relay.user_binds()) == 1


def test_hundreds_of_groups_cost_a_few_queries(relayed, relay, app):
    relayed.signed_in("plain")
    relay.delay, relay.searches = 0.02, 0
    assert app.sign_in(relayed, "many").claims["memberOf"] == ["Fundamentals"]
    assert relay.searches <= 9


def test_ranged_values_are_read_to_the_end(serve, relay, app):
    everything = {f"Class {number:03}": f"Class {number:03} RO" for number in range(300)}
    relay.range_size = 70
    hallpass = serve({"urls": [relay.url]}, apps={"fundamentals": app.settings(group_map=everything)})
    assert len(app.sign_in(hallpass, "many").claims["memberOf"]) == 301


@pytest.mark.parametrize("attribute", ["tokenGroups", "userAccountControl", "pwdLastSet", "objectGUID"])
def test_a_withheld_attribute_fails_closed(relayed, relay, attribute):
    relay.hidden = attribute
    assert relayed.browser().sign_in("plain").code == "HP502"


def test_a_malformed_entry_is_an_outage(relayed, relay):
    relay.garble = True
    assert relayed.browser().sign_in("plain").code == "HP501"
    relay.garble = False
    assert relayed.signed_in("plain") and "panicked" not in relayed.log


def test_a_controllers_own_certificate_is_trusted_until_it_expires(install, dc, app):
    hallpass = install(directory=dc.settings(ca_file=str(dc.tls.certificate)))
    clock = Clock(hallpass)
    assert app.sign_in(hallpass.start(), "plain")
    clock.advance(days=100)
    assert "(certificate has expired). Renew it on the controller" in hallpass.fails("check")
