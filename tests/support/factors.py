"""A phone with an authenticator app (pyotp)."""

import time

import pyotp


class Phone:
    def __init__(self, key, now=time.time):
        self.totp, self.key, self.now = pyotp.TOTP(key), key, now

    def code(self, steps_ahead=1):
        """Enrolment uses up the present step, so the usual code is the next one, which is accepted too."""
        return self.totp.at(self.now(), steps_ahead)


def enrol(page, now=time.time):
    """Adds an app on the enrolment page. The phone keeps the recovery codes and the page that showed them."""
    assert page.heading == "Set up a second factor", page
    phone = Phone(page.tree.get_element_by_id("key").text, now)
    phone.page = page.submit(code=phone.code(0))
    phone.recovery_codes = phone.page.tree.xpath("//*[@class='codes']//code/text()")
    return phone


def with_factor(hallpass, username, *password, now=time.time, **options):
    browser = hallpass.signed_in(username, *password, **options)
    return browser, enrol(browser.get("/factor/new").sign_in(username, *password), now)


def in_the_console(hallpass, username, *password, now=time.time):
    """As `with_factor`, for an administrator. A first factor that is set up on the way to the console opens it."""
    browser = hallpass.browser()
    return browser, enrol(browser.get("/admin").sign_in(username, *password), now)
