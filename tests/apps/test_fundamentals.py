"""What Fundamentals is told about the people in a real Active Directory."""

import re

import pytest
from hypothesis import given, settings, strategies

from support.samba_dc import ACCENTS_PASSWORD, DOMAIN, GROUPS
from support.saml import Message, redirect_url


def test_the_whole_flow(hallpass, app):
    url, request_id = app.login_url(hallpass, "/policies?id=7")
    browser = hallpass.browser()
    form = browser.get(url)
    assert "to continue to Fundamentals" in form.text and "Test College" in form.text
    page = form.sign_in("plain")
    assert page.fields["RelayState"] == "/policies?id=7"
    message = app.accept(hallpass, page, request_id)
    assert message.claims == {
        "givenName": ["Pat"],
        "sn": ["Plain"],
        "mail": ["plain@mail.school.test"],
        "objectGUID": ["hHOw06DZm0yPHqKzxNXm9w=="],
        "memberOf": ["Fundamentals", "Public RO"],
    }
    assert message.name_id == "plain@school.test"
    assert message.one("//a:NameID/@Format") == "urn:oasis:names:tc:SAML:2.0:nameid-format:transient"
    assert message.one("//a:AuthnContextClassRef").endswith(":PasswordProtectedTransport")
    assert message.one("//a:AuthnStatement/@SessionIndex")
    assert b"xsi:type" not in message.xml

    url, request_id = app.login_url(hallpass)
    assert app.accept(hallpass, browser.get(url), request_id).claims == message.claims


def test_text_arrives_unchanged(hallpass, app):
    claims = app.sign_in(hallpass, "accents", ACCENTS_PASSWORD).claims
    assert (claims["givenName"], claims["sn"]) == (["Zoë 美玲"], ["O'Brien-Müller & Co"])
    sections = ["Human Resources (Admin Only) RW", "Public RO", "Work, Health & Safety RO"]
    assert claims["memberOf"] == ["Fundamentals", *sections]


def test_line_ends_tabs_emoji_and_cdata_survive(hallpass, app, dc):
    name = 'a\r\nb\tc 🙂 ]]> <x y="z"> &amp; \u0085\u2028'
    assert app.sign_in(hallpass, dc.add_user(givenName=name)).claims["givenName"] == [name]


def test_any_directory_text_verifies_unchanged_or_is_refused(serve, app, dc):
    hallpass, login = serve(session={"recheck": "0s"}), dc.add_user()
    browser, outcomes = hallpass.signed_in(login), set()
    awkward = strategies.sampled_from([*"\r\n\t &<>\"'\x01\x85\u2028\ufffe", "]]>", "<!--", "&#13;"])
    letters = strategies.characters(blacklist_categories=["Cs"], blacklist_characters="\0")

    @settings(max_examples=40, derandomize=True, deadline=None, database=None)
    @given(strategies.lists(awkward | letters, max_size=8))
    def check(pieces):
        text = "a" + "".join(pieces)
        dc.set(login, givenName=text)
        page = browser.get("/go/fundamentals")
        outcomes.add(page.status)
        if re.search("[\x01-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]", text):
            assert page.code == "HP305" and "givenName" in page.text
        else:
            assert app.accept(hallpass, page).claims["givenName"] == [text]

    check()
    assert outcomes == {200, 403}


@pytest.mark.parametrize("attribute", ["mail", "userPrincipalName"])
def test_a_control_character_is_refused_not_changed(hallpass, app, dc, attribute):
    page = app.start(hallpass).sign_in(dc.add_user(**{attribute: "a\x01b@school.test"}))
    assert (page.status, page.code, page.fields) == (403, "HP305", {})


def test_a_guid_that_happens_to_be_text(hallpass, app):
    assert app.sign_in(hallpass, "textguid").claims["objectGUID"] == ["QUJDREVGR0hJSktMTU5PUA=="]


def test_the_guid_survives_a_change_of_name(hallpass, app, dc):
    login = dc.add_user()
    before = app.sign_in(hallpass, login).claims
    dc.set(login, sAMAccountName="married", mail="married@mail.school.test")
    after = app.sign_in(hallpass, "married").claims
    assert after["objectGUID"] == before["objectGUID"] and after["mail"] != before["mail"]


@pytest.mark.parametrize("login", ["nested", "primary", "many"])
def test_membership_by_any_path_and_no_other_groups(hallpass, app, login):
    assert app.sign_in(hallpass, login).claims["memberOf"] == ["Fundamentals"]


@pytest.mark.parametrize(
    ("login", "code", "named"), [("nomail", "HP304", "email address (mail)"), ("outsider", "HP302", "“Fundamentals”")]
)
def test_a_refusal_says_what_is_missing_and_whom_to_ask(hallpass, app, login, code, named):
    page = app.start(hallpass).sign_in(login)
    assert (page.status, page.code) == (403, code)
    assert named in page.text and "the IT office" in page.text and "SAMLResponse" not in page.html
    assert page.reference in hallpass.log
    assert page.browser.get("/go/fundamentals").code == code
    assert hallpass.query("SELECT count(*) FROM audit WHERE event = 'grant'") == [(0,)]


def test_groups_outside_group_base_count_for_nothing(hallpass, app, dc):
    login = dc.add_user(groups=[])
    dc.add_group("Fundamentals", login, container=f"OU=Clubs,{DOMAIN}", account="club-fundamentals")
    assert app.start(hallpass).sign_in(login).code == "HP302"


def test_only_exact_section_names_are_sent(hallpass, app, dc):
    login = dc.add_user()
    for number, name in enumerate(["Canteen  RO", "sport ro", "LibraryRO", "Library RO old", "RO", "Library RW"]):
        dc.add_group(name, login, account=f"near-{number}")
    assert app.sign_in(hallpass, login).claims["memberOf"] == ["Fundamentals", "Library RW"]


def test_styles_overrides_text_guid_and_dns(serve, app):
    settings = app.settings(claim_style="oid", claim_names={"mail": "email"}, guid_format="text", group_format="dn")
    hallpass = serve(apps={"fundamentals": settings})
    claims = app.sign_in(hallpass, "plain").claims
    assert claims["urn:oid:2.5.4.42"] == ["Pat"] and claims["email"] == ["plain@mail.school.test"]
    assert claims["urn:oid:1.2.840.113556.1.4.2"] == ["d3b07384-d9a0-4c9b-8f1e-a2b3c4d5e6f7"]
    groups = app.sign_in(hallpass, "accents", ACCENTS_PASSWORD).claims["urn:oid:1.2.840.113556.1.2.102"]
    assert f"CN=Work\\, Health & Safety RO,{GROUPS}" in groups

    hallpass.restart(apps={"fundamentals": app.settings(claim_style="url")})
    assert "http://schemas.xmlsoap.org/ws/2005/05/identity/claims/surname" in app.sign_in(hallpass, "plain").claims


def test_groups_can_be_renamed_and_added_by_mapping(serve, app):
    mapping = {"public ro": ["Fundamentals", "Everyone RO"], f"CN=Science Faculty,{GROUPS}": "Laboratories RW"}
    hallpass = serve(apps={"fundamentals": app.settings(group_map=mapping)})
    assert app.sign_in(hallpass, "outsider").claims["memberOf"] == ["Everyone RO", "Fundamentals"]
    assert app.sign_in(hallpass, "nested").claims["memberOf"] == ["Fundamentals", "Laboratories RW"]


@pytest.mark.parametrize(
    ("settings", "code"),
    [({"allow": ["Science Faculty"]}, "HP302"), ({"allow": []}, "HP302"), ({"enabled": False}, "HP301")],
)
def test_the_gate_is_the_same_from_either_side(serve, app, settings, code):
    browser = serve(apps={"fundamentals": app.settings(**settings)}).signed_in("plain")
    assert browser.get("/go/fundamentals").code == browser.get(redirect_url(app.request())).code == code
    assert "Fundamentals" not in browser.get("/").text


def test_typed_values_keep_their_namespace_signed(serve, app):
    hallpass = serve(apps={"fundamentals": app.settings(typed_values=True)})
    message = app.sign_in(hallpass, "plain")
    assert b'xsi:type="xs:string"' in message.xml and message.all("//@PrefixList") == ["xs", "xs"]


def test_only_the_chosen_part_is_signed(serve, app):
    page = serve(apps={"fundamentals": app.settings(sign="assertion")}).signed_in("plain").get("/go/fundamentals")
    assert [node.getparent().tag.split("}")[1] for node in Message.on(page).all("//ds:Signature")] == ["Assertion"]
