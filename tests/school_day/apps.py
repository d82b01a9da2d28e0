"""The school's apps, and the messages that a page carries to them."""

import base64
import zlib
from dataclasses import dataclass
from urllib.parse import parse_qsl, urlsplit

from support import receivers
from support.saml import POST, REDIRECT, App, Message

PLAIN, NEEDS_FACTOR, RECENT, FORCES, UNRELIABLE, LINK_APP = ALL = ["lms", "marks", "payroll", "exams", "wiki", "books"]
MAX_AGE = 300
STATUS = "urn:oasis:names:tc:SAML:2.0:status:"


def saml_apps(folder):
    """The app with max_age has no logout address, and the unreliable one takes its messages by POST."""
    logout = {PLAIN: REDIRECT, NEEDS_FACTOR: REDIRECT, RECENT: None, FORCES: REDIRECT, UNRELIABLE: POST}
    service = '<SingleLogoutService Binding="{}" Location="https://{}.example/slo"/>'
    return {
        name: App(folder, name, inside=service.format(binding, name) if binding else "")
        for name, binding in logout.items()
    }


@dataclass
class Parcel:
    """What a page has for an app."""

    app: str
    # "Response", "LogoutRequest", "LogoutResponse" or "link".
    kind: str
    mail: str = ""
    session_index: str = ""
    relay_state: str = ""
    message: Message | None = None

    @property
    def signs_in(self):
        return self.kind == "link" or (self.kind == "Response" and bool(self.mail))

    def one(self, path):
        return self.message.one(path) if self.message else ""


def parcel_on(page):
    """Whether it is in a redirect, a link or a form. None if the page has none."""
    for url in [page.location or "", *page.tree.xpath("//main//a/@href")]:
        if url.startswith("https://"):
            return read(url, dict(parse_qsl(urlsplit(url).query)), lambda sent: zlib.decompress(sent, -15))
    for form in page.tree.xpath("//main//form[starts-with(@action, 'https://')]"):
        return read(form.action, dict(form.form_values()), bytes)
    return None


def read(url, values, unpack):
    app = urlsplit(url).hostname.removesuffix(".example")
    if app == LINK_APP:
        return Parcel(app, "link", receivers.gateway(url, None))
    message = Message(unpack(base64.b64decode(values.get("SAMLRequest") or values["SAMLResponse"])))
    index = message.one("//@SessionIndex | //p:SessionIndex")
    return Parcel(app, message.one("local-name(/*)"), message.name_id, index, values.get("RelayState", ""), message)
