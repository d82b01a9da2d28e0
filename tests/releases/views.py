"""What vendors and administrators see of an installation. The recorder notes it, and the tests look again."""

from support.browser import Browser, Page
from support.hallpass import Hallpass
from support.saml import Message, certificates, xmlsec_verify

SAML_APPS = ["fundamentals", "lms", "journals", "wiki"]
LINK_APPS = ["intranet", "library"]


def told(page: Page) -> dict:
    """What the page tells a SAML app, and whose key signed it. Its dates are not judged: the clocks may differ."""
    message = Message.on(page)
    certificate = message.one("//ds:X509Certificate")
    xmlsec_verify(message.xml, certificate, "Assertion")
    return {
        "address": page.action,
        "issuer_certificate": certificate,
        "name_id": message.name_id,
        "name_id_format": message.one("//a:NameID/@Format"),
        "claims": message.claims,
        "context": message.one("//a:AuthnContextClassRef"),
        "session_index": message.one("//@SessionIndex"),
    }


def vendors_view(browser: Browser, apps: list[str]) -> dict:
    """What each app gets that is the same at every sign-in: a gateway's whole link, or most of an assertion."""
    view = {}
    for app in apps:
        page = browser.get(f"/go/{app}")
        view[app] = {"link": page.location} if page.location else told(page)
        view[app].pop("session_index", None)
    return view


def published_certificates(hallpass: Hallpass) -> dict[str, list[str]]:
    return {query: certificates(hallpass, query) for query in ["", "?app=lms", "?app=wiki"]}


def listings(hallpass: Hallpass) -> dict[str, list[dict]]:
    return {name: hallpass.json(name, "list") for name in ["keys", "user", "app"]}


def audit_trail(hallpass: Hallpass) -> list[dict]:
    """Oldest first."""
    return hallpass.json("audit", "--limit", 100_000)[::-1]
