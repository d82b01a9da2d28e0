"""A small school for the tests of a shared computer: a teacher, a pupil, a few apps, and a clock to move."""

import base64
import zlib
from urllib.parse import parse_qsl, urlsplit

from support import receivers
from support.authenticator import Authenticator
from support.browser import PASSWORD, Browser
from support.clock import Clock
from support.factors import with_factor
from support.saml import REDIRECT, App, Message

NEW_PASSWORD = "Another-Horse-8"


class Classroom:
    """`lms` is a SAML app with single logout, `library` a link app, and `marks` a SAML app that needs a factor."""

    def __init__(self, install, folder, **tables):
        logout = f'<SingleLogoutService Binding="{REDIRECT}" Location="https://lms.example/slo"/>'
        self.lms, self.marks = App(folder, "lms", inside=logout), App(folder, "marks")
        apps = {
            "lms": self.lms.settings(name_id="email"),
            "marks": self.marks.settings(name_id="email", second_factor=True),
            "library": link_app(),
        }
        self.hallpass = install(host="localhost", apps=apps).configure(**tables)
        self.clock = Clock(self.hallpass)
        self.hallpass.add_user("teacher", groups=["Staff"])
        self.phone = None

    def start(self, **tables):
        self.hallpass.configure(**tables).start()
        return self

    def computer(self):
        return Computer(self.hallpass.url)

    def give_phone(self):
        """The teacher sets up an authenticator app at home. Returns that browser, still signed in."""
        at_home, self.phone = with_factor(self.hallpass, "teacher", now=self.clock.now)
        return at_home

    def give_passkey(self, browser):
        """She adds a passkey beside her phone."""
        key = Authenticator()
        assert key.create(browser.get("/factor/new").submit(code=self.code())).heading == "Your apps"
        return key

    def code(self):
        """She waits until her phone shows a new code."""
        self.clock.advance(seconds=30)
        return self.phone.code()

    def sign_in(self, page, password=PASSWORD):
        """The teacher types all that she has."""
        page = page.sign_in("teacher", password)
        return page.submit(code=self.code()) if self.phone else page

    def at_her_desk(self):
        """A computer that she has just signed in on."""
        computer = self.computer()
        page = self.sign_in(computer.get("/login"))
        assert page.heading == "Your apps", page
        return computer

    def factors(self):
        """Every stored factor and recovery code."""
        return self.hallpass.query("SELECT id FROM factors ORDER BY id")


class Computer(Browser):
    """A browser that remembers every address and form that it has sent."""

    def __init__(self, base):
        super().__init__(base)
        self.addresses, self.forms = [], []

    def request(self, method, url, follow=True, **options):
        if method == "GET":
            self.addresses.append(url)
        else:
            self.forms.append((url, options["data"]))
        return super().request(method, url, follow, **options)


def link_app(origin="https://links.example", **changes):
    return receivers.settings("gateway", origin, subject="mail", **changes)


def admitted(page):
    """Whom this page signs in to an app, by an assertion or a link. None if nobody."""
    if "SAMLResponse" in page.fields:
        return Message.on(page).name_id.split("@")[0] or None
    for address in [page.location or "", *page.tree.xpath("//a/@href")]:
        if urlsplit(address).path == "/gateway":
            return receivers.gateway(address, None).split("@")[0]
    return None


def follow(page, words):
    (address,) = page.tree.xpath("//a[normalize-space()=$words]/@href", words=words)
    return page.browser.get(address)


def listed(page, name):
    """The items of the list in the element with this ID."""
    return [item.text_content() for item in page.tree.xpath("//*[@id=$name]//li", name=name)]


def message_in(address):
    """The SAML message that a redirect carries."""
    query = dict(parse_qsl(urlsplit(address).query))
    return Message(zlib.decompress(base64.b64decode(query.get("SAMLRequest") or query["SAMLResponse"]), -15))


def new_password(current=PASSWORD, new=NEW_PASSWORD):
    """The fields of the form that changes a password."""
    return {"new_password": new, "confirm_password": new, "password": current}
