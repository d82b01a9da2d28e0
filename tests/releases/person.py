"""Someone who uses Hallpass: what they hold, and how they answer when it asks who they are."""

from dataclasses import dataclass, field
from email.utils import parsedate_to_datetime
from typing import Self

import pyotp

from support.authenticator import Authenticator, options_on
from support.browser import Browser, Page

ENROLMENT = "Set up a second factor"
MOST_PROOFS = 4


def server_time(page: Page) -> int:
    """The server's clock, which need not be this process's."""
    return int(parsedate_to_datetime(page.headers["date"]).timestamp())


def has_field(page: Page, name: str) -> bool:
    return bool(page.tree.xpath("//main//input[@name=$name]", name=name))


@dataclass
class Person:
    username: str
    password: str
    passkey: Authenticator | None = None
    app_key: str | None = None
    # The latest 30-second step whose code has been used.
    app_step: int = 0
    recovery_codes: list[str] = field(default_factory=list)

    def prove(self, page: Page) -> Page:
        """Answers each page that asks for a password or a factor, and returns the first that does not, or refuses."""
        for _ in range(MOST_PROOFS):
            if page.code or page.heading == ENROLMENT or has_field(page, "new_password"):
                return page
            if has_field(page, "password"):
                name = {"username": self.username} if has_field(page, "username") else {}
                page = page.submit(password=self.password, **name)
            elif self.passkey and options_on(page, "get"):
                page = self.passkey.get(page)
            elif page.heading == "Confirm it is you":
                page = page.submit(code=self.recovery_codes.pop())
            else:
                return page
        raise AssertionError(f"{self.username} is asked for proof without end: {page}")

    def open(self, browser: Browser, path: str) -> Page:
        return self.prove(browser.get(path))

    def sign_in(self, browser: Browser) -> Browser:
        page = self.open(browser, "/")
        assert page.heading == "Your apps", page
        return browser

    def app_code(self, step: int) -> str:
        return pyotp.TOTP(self.app_key).generate_otp(step)

    def next_app_code(self, page: Page) -> str:
        self.app_step = max(self.app_step + 1, server_time(page) // 30)
        return self.app_code(self.app_step)

    def add_app(self, browser: Browser) -> None:
        page = self.enrolment_page(browser)
        self.app_key = page.tree.get_element_by_id("key").text
        self.keep_codes(page.submit(code=self.next_app_code(page)))

    def add_passkey(self, browser: Browser, passkey: Authenticator) -> None:
        page = passkey.create(self.enrolment_page(browser))
        self.passkey = passkey
        self.keep_codes(page)

    def enrolment_page(self, browser: Browser) -> Page:
        page = self.open(browser, "/factor/new")
        assert page.heading == ENROLMENT, page
        return page

    def keep_codes(self, page: Page) -> None:
        """They come with the first factor."""
        assert page.status == 200 and not page.code, page
        self.recovery_codes += map(str, page.tree.xpath("//*[@class='codes']//code/text()"))

    def to_json(self) -> dict:
        return vars(self) | {"passkey": self.passkey and self.passkey.to_json()}

    @classmethod
    def from_json(cls, saved: dict) -> Self:
        return cls(**saved | {"passkey": saved["passkey"] and Authenticator.from_json(saved["passkey"])})
