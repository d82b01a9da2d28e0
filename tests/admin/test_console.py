"""The administrator's console."""

import re

import pytest

from support import receivers
from support.factors import in_the_console, with_factor
from support.processes import ROOT
from support.receivers import SECRET
from support.samba_dc import PASSWORD, STAFF
from support.saml import App, Message

pytestmark = pytest.mark.both_stores

PAGES = [
    "",
    "/apps",
    "/new-app?kind=saml",
    "/apps/library",
    "/apps/fundamentals",
    "/people?name=plain",
    "/audit",
    "/audit.csv",
]
FORMS = ["/new-app", "/apps/library", "/apps/library/delete", "/people"]
LIBRARY = {
    "id": "library",
    "name": "Library",
    "url": "https://links.example/in",
    "subject": "employeeID",
    "secret": SECRET,
}
PICTURE = """<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 9 9">
<circle cx="4" cy="4" r="4" fill="teal"/><script>document.title="ran"</script></svg>"""


@pytest.fixture
def hallpass(serve):
    return serve(host="localhost", admin={"allow": ["Science Faculty"]}, user_types={"staff": {"ous": STAFF}})


@pytest.fixture
def admin(hallpass):
    return in_the_console(hallpass, "nested")[0]


def add(admin, kind="gateway", **fields):
    return admin.get(f"/admin/new-app?kind={kind}").submit(**(LIBRARY | fields))


def test_chromium_adds_an_app_of_each_family_and_another_person_opens_both(hallpass, chromium, site, tmp_path):
    def answer(_method, path, form):
        if path.startswith("/library"):
            return f"Borrower {receivers.gateway(path, None)}"
        return f"Learner {lms.accept_fields(hallpass, form).claims['surname'][0]}" if form else ""

    vendor = site(answer)
    lms = App(tmp_path, "lms", origin=vendor.url)
    (tmp_path / "icon.svg").write_text(PICTURE)
    chromium.add_authenticator()
    chromium.open(f"{hallpass.url}/admin").sign_in("nested", PASSWORD)
    for seen, label in [
        ("Set up a second", "Add a passkey or security key"),
        ("recovery codes", "I have saved them"),
        ("Overview", "Apps"),
    ]:
        chromium.sees(seen)
        chromium.press(label)

    chromium.press("Any SAML app")
    chromium.check_page("admin-new-saml")
    chromium.fill(
        id="lms", name="Learning", metadata_file=lms.metadata, attributes="surname = sn", icon=tmp_path / "icon.svg"
    )
    chromium.press("Continue")
    chromium.sees(lms.acs)
    chromium.check_page("admin-preview")
    assert hallpass.json("app", "list")[1:] == []
    chromium.press("Save")
    chromium.sees("Learning has been saved")

    chromium.press("Gateway")
    chromium.fill(**LIBRARY | {"url": "http://library.example/", "secret": "short"}, type_staff=True, allow="Public RO")
    chromium.press("Save")
    chromium.sees("Secret: must have at least 8")
    chromium.check_page("admin-new-link")
    chromium.fill(url=f"{vendor.url}/library", secret=SECRET)
    chromium.press("Save")
    chromium.sees("Library has been saved")
    chromium.check_page("admin-apps")
    icon = chromium.find("img.icon").get_attribute("src")
    assert chromium.open(icon).driver.title != "ran"

    chromium.forget_cookies()
    chromium.open(hallpass.url).sign_in("plain", PASSWORD)
    chromium.sees("Your apps")
    for tile, greeting in [("Learning", "Learner Plain"), ("Library", "Borrower E-plain")]:
        chromium.open(hallpass.url).press(tile)
        chromium.sees(greeting)


def test_the_other_pages_in_chromium(hallpass, admin, chromium, dc):
    add(admin)
    login = dc.add_user(groups=["Fundamentals", "Public RO"])
    dc.add_group(f"Room {login}  RW", login)
    hallpass.signed_in(login).get("/go/fundamentals")
    hallpass.signed_in("outsider").get("/go/fundamentals")
    chromium.open(f"{hallpass.url}/login").driver.add_cookie({"name": "hallpass", "value": admin.cookies["hallpass"]})
    for name, path, text in [
        ("overview", "", "1 signed in 1 refused"),
        ("from-file", "/apps/fundamentals", "only there"),
        ("people-empty", "/people", "Look up"),
        ("people", f"/people?name={login}", "grants nothing"),
        ("audit", "/audit", "HP302"),
        ("edit", "/apps/library", "New secret"),
    ]:
        chromium.open(f"{hallpass.url}/admin{path}").sees(text)
        chromium.check_page(f"admin-{name}")
    chromium.fill(generate_secret=True)
    chromium.press("Save")
    chromium.sees("never shown again")
    chromium.check_page("admin-secret")
    chromium.open(f"{hallpass.url}/admin/apps/library").press("Delete this app")
    chromium.sees("lost for good")
    chromium.check_page("admin-delete")
    chromium.press("Delete it")
    chromium.sees("Add a SAML app")
    assert "Library" not in chromium.text


def test_every_route_is_in_these_lists():
    routes = re.findall(
        r"^ +\[(.*)\] => ", (ROOT / "src/web/console/routes.rs").read_text().split("if is_reading {")[1], re.MULTILINE
    )
    paths = ["".join("/" + part.strip(' "') for part in route.split(",") if part) for route in routes]
    listed = [
        re.sub(r"\?.*", "", path).replace("library", "id") for path in PAGES + FORMS if "fundamentals" not in path
    ]
    assert sorted(paths) == sorted(listed)


def test_every_route_refuses_all_but_an_administrator_with_a_true_form(hallpass, admin):
    add(admin)
    before = hallpass.json("audit", "--event", "admin")
    fields = LIBRARY | {
        "kind": "gateway",
        "id": "other",
        "version": 1,
        "sure": "y",
        "name": "plain",
        "action": "end-sign-ins",
    }
    teacher, password_only, visitor = (
        with_factor(hallpass, "plain")[0],
        hallpass.browser().sign_in("nested").browser,
        hallpass.browser(),
    )
    for path in PAGES:
        assert admin.get(f"/admin{path}").status == 200 and teacher.get(f"/admin{path}").status == 403
        assert password_only.get(f"/admin{path}").heading == "Confirm it is you"
        assert visitor.get(f"/admin{path}").heading == "Sign in"
    tokens = {browser: browser.get("/password").fields["csrf"] for browser in [teacher, password_only, visitor, admin]}
    for path in FORMS:
        for browser in [teacher, password_only, visitor]:
            assert browser.post(f"/admin{path}", fields | {"csrf": tokens[browser]}).code == "HP307"
        for forged in [{}, {"csrf": tokens[teacher]}]:
            assert admin.post(f"/admin{path}", fields | forged).code == "HP109"
        elsewhere = {"Origin": "https://elsewhere.example"}
        assert admin.post(f"/admin{path}", fields | {"csrf": tokens[admin]}, headers=elsewhere).code == "HP109"
    assert hallpass.json("audit", "--event", "admin") == before


def test_a_browser_left_signed_in_can_look_but_not_change(hallpass):
    admin, phone = in_the_console(hallpass, "nested")
    form = admin.get("/admin/people?name=plain")
    hallpass.query("UPDATE sessions SET console_at = console_at - 11 * 60000")
    assert admin.get("/admin/audit").heading == "Audit" and form.submit("Reset second factors").code == "HP307"
    assert "Pat Plain" in admin.get("/admin/people?name=plain").submit(code=phone.code()).text


def test_the_preview_cannot_be_skipped(hallpass, admin, tmp_path):
    lms = App(tmp_path, "lms")
    mistaken = admin.get("/admin/new-app?kind=saml").submit(
        id="lms", metadata_text=lms.metadata.read_text(), attributes="x"
    )
    preview = mistaken.submit(attributes="")
    assert lms.acs in preview.text and len(hallpass.json("app", "list")) == 1
    assert "has been saved, and" in preview.submit().text


def test_without_the_table_there_is_no_console(serve):
    hallpass = serve()
    assert (
        hallpass.browser().get("/admin").status == with_factor(hallpass, "nested")[0].get("/admin/apps").status == 404
    )


def test_edit_disable_change_the_secret_and_delete(hallpass, admin):
    teacher = hallpass.signed_in("plain")
    add(admin, allow="Public RO\r\n\r\nScience Faculty")
    assert receivers.gateway(teacher.get("/go/library").location, None) == "E-plain"
    assert hallpass.json("link", "verify", "library", hallpass.run("link", "make", "library", "plain"))["valid"]
    assert [app["source"] for app in hallpass.json("app", "list")] == ["file", "console"]

    form = admin.get("/admin/apps/library")
    form.submit(enabled="")
    assert teacher.get("/go/library").code == "HP301" and form.submit(name="Stale").code == "HP109"
    admin.get("/admin/apps/library").submit(enabled="on")
    assert receivers.gateway(teacher.get("/go/library").location, None)

    generated = admin.get("/admin/apps/library").submit(generate_secret="on").tree.get_element_by_id("secret").text
    with pytest.raises(AssertionError):
        receivers.gateway(teacher.get("/go/library").location, None)
    kept = (
        hallpass.log
        + "".join(admin.get(f"/admin{path}").html for path in PAGES)
        + str(hallpass.query("SELECT * FROM console_apps"))
    )
    assert SECRET not in kept and generated not in kept and len(generated) == 32

    admin.get("/admin/apps/library").submit("Delete this app").submit()
    assert teacher.get("/go/library").status == 404
    changes = [
        (row["person"], row["reason"])
        for row in reversed(hallpass.json("audit", "--event", "admin", "--app", "library"))
    ]
    assert changes == [
        ("nested", "added a gateway app for https://links.example/in"),
        ("nested", "changed the app: enabled = false"),
        ("nested", "changed the app: enabled = true"),
        ("nested", "changed the app: new secret"),
        ("nested", "deleted the app"),
    ]


@pytest.mark.parametrize("kind", ["referred", "lexonis", "multipass", "roqua"])
def test_each_kind_of_link(hallpass, admin, kind):
    more = {"key_id": receivers.KEY_ID, "method": "get", "params": 'user_lastname = { from = "sn" }'}
    add(admin, kind, **more)
    admin.get("/admin/apps/library").submit(name="Saved again")
    receive = receivers.RECEIVERS["desk" if kind == "multipass" else kind]
    assert receive(hallpass.signed_in("plain").get("/go/library").location, None).startswith("E-plain")


def test_a_form_cannot_name_a_file_a_variable_or_a_url(hallpass, admin, app, site, tmp_path):
    visits, secret = [], tmp_path / "secret"
    url = site(lambda *request: visits.append(request)).url
    secret.write_text(SECRET)
    lms = App(tmp_path, "lms")
    for named in [
        str(lms.metadata),
        url,
        f"file://{lms.metadata}",
        f'<!DOCTYPE x [<!ENTITY e SYSTEM "{url}">]><x>&e;</x>',
    ]:
        for field in ["metadata_text", "metadata", "pending_metadata", "metadata_file"]:
            assert admin.get("/admin/new-app?kind=saml").submit(**{"id": "lms", field: named}).status == 400
    assert add(admin, icon=str(tmp_path / "icon.png")).status == 400
    for number, typed in enumerate([f'{{ file = "{secret}" }}', '{ env = "HOME" }']):
        add(admin, id=f"app{number}", secret=typed)
        with pytest.raises(AssertionError):
            receivers.gateway(admin.get(f"/go/app{number}").location, None)
    assert visits == [] and len(hallpass.json("app", "list")) == 3


def test_the_file_and_the_console_pass_one_validation(hallpass, admin, app):
    assert "Short name: is taken" in add(admin, id="fundamentals").text
    assert "letters, digits" in add(admin, id="../x").text
    twin = admin.get("/admin/new-app?kind=saml").submit(id="twin", metadata_text=app.metadata.read_text())
    assert "same entity ID" in twin.text
    csrf = {"csrf": twin.fields["csrf"], "sure": "y"}
    assert (
        admin.post("/admin/apps/fundamentals", csrf).status
        == admin.post("/admin/apps/fundamentals/delete", csrf).status
        == 404
    )

    add(admin, type_staff="on")
    hallpass.reload(user_types={"staff": None})
    assert admin.get("/go/library").status == 404 and "cannot be opened" in admin.get("/admin/apps").text
    assert "apps.library" in hallpass.fails("check") and "apps.library" in admin.get("/admin").text
    assert admin.get("/admin/apps/library").submit(name="Still for staff only").status == 400
    hallpass.run("app", "remove", "library")
    assert "cannot be opened" not in admin.get("/admin/apps").text


def test_helping_a_person(hallpass, admin, dc):
    login = dc.add_user()
    browser, phone = with_factor(hallpass, login)
    page = admin.get(f"/admin/people?name={login}")
    assert "Authenticator app" in page.text and f"{login}@mail.school.test" in page.text
    page.submit("End their sign-ins")
    assert not browser.is_signed_in()
    assert [hallpass.browser().sign_in(login, "wrong").status for _ in range(6)][-1] == 429
    page.submit("Clear wrong attempts")
    assert Message.on(hallpass.browser().get("/go/fundamentals").sign_in(login).submit(code=phone.code()))
    assert "Second factors none" in page.submit("Reset second factors").text
    assert [row["person"] for row in hallpass.json("audit", "--event", "admin")] == ["nested"] * 3
    assert len(hallpass.json("audit", "--event", "account", "--person", login)) == 4
    assert "no account" in admin.get("/admin/people?name=%3Cb%3Enobody").text


def test_the_audit_page_filters_pages_and_exports(hallpass, admin):
    teacher = hallpass.signed_in("plain")
    for _ in range(60):
        teacher.get("/go/fundamentals")
    refused = hallpass.signed_in("outsider").get("/go/fundamentals")

    def rows(page):
        return len(page.tree.xpath("//tbody/tr"))

    first = admin.get("/admin/audit?person=plain&app=fundamentals&event=grant&since=2020-01-01")
    second = admin.get(first.tree.xpath("//a[.='Older']/@href")[0])
    assert (rows(first), rows(second)) == (50, 10) and "Older" not in second.text
    assert len(admin.get(second.tree.xpath("//a[.='Export as CSV']/@href")[0]).html.splitlines()) == 61
    assert rows(admin.get(f"/admin/audit?code={refused.code}+{refused.reference}")) == 1
    assert rows(admin.get("/admin/audit?until=2020-01-01")) == 0 and admin.get("/admin/audit?since=soon").status == 400


def test_the_demo_has_an_administrator(demo, chromium):
    chromium.open(f"{demo.portal}/admin").sign_in("admin", demo.password)
    chromium.sees("Recovery code")
    chromium.fill(code=re.search(r"  (\w{4}-\w{4}-\w{4})", demo.log)[1])
    chromium.press("Continue")
    chromium.sees("Nothing needs attention")
