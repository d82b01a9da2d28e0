"""Service providers built on libraries: pysaml2, python3-saml, ruby-saml and node-saml.

Each library does the SAML; `Library` gives it a site and one session.
"""

import html
import json
import os
import traceback
from pathlib import Path
from urllib.parse import parse_qsl, urlsplit

import saml2
from onelogin.saml2.auth import OneLogin_Saml2_Auth
from onelogin.saml2.idp_metadata_parser import OneLogin_Saml2_IdPMetadataParser
from saml2.client import Saml2Client
from saml2.config import SPConfig
from saml2.metadata import entity_descriptor
from saml2.sigver import verify_redirect_signature

from support.chromium import Site
from support.processes import TOOLS, run
from vendors.base import Vendor

SURNAME = "urn:oid:2.5.4.4"
RSA_SHA256 = "http://www.w3.org/2001/04/xmldsig-more#rsa-sha256"
SHA256 = "http://www.w3.org/2001/04/xmlenc#sha256"


class Library(Vendor):
    def start(self):
        self.session, self.state = None, {}
        site = Site(self.answer, self.host)
        self.cleanup(site.close)
        self.url = site.url
        self.idp = OneLogin_Saml2_IdPMetadataParser.parse(self.idp_metadata.read_bytes())["idp"]

    def answer(self, _method, target, form):
        """A step gives a `body`, a `redirect` or a `page`, and may set `session` or remember `state`."""
        url = urlsplit(target)
        if url.path == "/whoami":
            return 200, {}, json.dumps(self.session and self.session["surname"])
        try:
            result = self.step(url.path.strip("/"), url.query, form or dict(parse_qsl(url.query)))
        except Exception:
            return 500, {"content-type": "text/html"}, html.escape(traceback.format_exc()[-1500:])
        self.session, self.state = result.get("session", self.session), result.get("state", self.state)
        if "redirect" in result:
            return 302, {"location": result["redirect"]}, ""
        return result.get("page") or (200, {}, result.get("body", "done"))


class Python3Saml(Library):
    def step(self, name, query, values):
        own = {
            "entityId": f"{self.url}/metadata",
            "x509cert": self.pair.base64,
            "privateKey": self.pair.key.read_text(),
        }
        own |= {
            "assertionConsumerService": {"url": f"{self.url}/acs"},
            "singleLogoutService": {"url": f"{self.url}/slo"},
        }
        strict = ["authnRequestsSigned", "logoutRequestSigned", "logoutResponseSigned", "wantAssertionsEncrypted"]
        security = {"wantMessagesSigned": True, "wantAssertionsSigned": True} | dict.fromkeys(strict, self.secure)
        security |= {"signatureAlgorithm": RSA_SHA256, "digestAlgorithm": SHA256}
        request = {"http_host": urlsplit(self.url).netloc, "script_name": f"/{name}", "query_string": query}
        settings = {"strict": True, "sp": own, "idp": self.idp, "security": security}
        auth = OneLogin_Saml2_Auth(request | {"get_data": values, "post_data": values}, settings)
        if name == "metadata":
            return {"body": auth.get_settings().get_sp_metadata()}
        if name == "login":
            return {"redirect": auth.login(), "state": auth.get_last_request_id()}
        if name == "logout":
            return {"redirect": auth.logout(**self.session["names"]), "state": auth.get_last_request_id()}
        if name == "acs":
            auth.process_response(self.state)
            assert auth.is_authenticated(), auth.get_last_error_reason()
            names = {"name_id": auth.get_nameid(), "session_index": auth.get_session_index()}
            return {"session": {"surname": auth.get_attribute(SURNAME)[0], "names": names}}
        redirect = auth.process_slo(request_id=self.state)
        assert not auth.get_errors(), auth.get_last_error_reason()
        return {"session": None} | ({"redirect": redirect} if redirect else {})


class PySaml2(Library):
    """Sends its AuthnRequests by the POST binding."""

    def start(self):
        super().start()
        endpoints = {
            "assertion_consumer_service": [(f"{self.url}/acs", saml2.BINDING_HTTP_POST)],
            "single_logout_service": [(f"{self.url}/slo", saml2.BINDING_HTTP_REDIRECT)],
        }
        service = {"endpoints": endpoints, "want_response_signed": True, "want_assertions_signed": True}
        service |= {"authn_requests_signed": self.secure, "signing_algorithm": RSA_SHA256, "digest_algorithm": SHA256}
        keys = {"key_file": str(self.pair.key), "cert_file": str(self.pair.certificate)}
        settings = {"entityid": f"{self.url}/metadata", "metadata": {"local": [str(self.idp_metadata)]}, **keys}
        self.client = Saml2Client(
            SPConfig().load(settings | {"service": {"sp": service}, "encryption_keypairs": [keys]})
        )

    def redirect(self, message, **options):
        location = self.idp["singleLogoutService"]["url"]
        sent = self.client.apply_binding(
            saml2.BINDING_HTTP_REDIRECT, str(message), location, sign=self.secure, sigalg=RSA_SHA256, **options
        )
        return dict(sent["headers"])["Location"]

    def step(self, name, _query, values):
        client, binding = self.client, saml2.BINDING_HTTP_REDIRECT
        if name == "metadata":
            return {"body": str(entity_descriptor(client.config))}
        if name == "login":
            request_id, sent = client.prepare_for_authenticate(binding=saml2.BINDING_HTTP_POST)
            return {"page": sent["data"], "state": {request_id: "/"}}
        if name == "acs":
            response = client.parse_authn_request_response(values["SAMLResponse"], saml2.BINDING_HTTP_POST, self.state)
            index = response.assertion.authn_statement[0].session_index
            return {"session": {"surname": response.ava["sn"][0], "name_id": response.name_id, "index": index}}
        if name == "logout":
            to = self.idp["singleLogoutService"]["url"], self.idp["entityId"]
            names = {"name_id": self.session["name_id"], "session_indexes": [self.session["index"]]}
            return {"redirect": self.redirect(client.create_logout_request(*to, sign=False, **names)[1])}
        assert verify_redirect_signature(values, client.sec.sec_backend, self.idp["x509cert"])
        if "SAMLResponse" in values:
            assert client.parse_logout_request_response(values["SAMLResponse"], binding).status_ok()
            return {"session": None}
        request = client.parse_logout_request(values["SAMLRequest"], binding).message
        assert request.name_id.text == self.session["name_id"].text
        response = client.create_logout_response(request, [binding], sign=False)
        return {"session": None, "redirect": self.redirect(response, response=True)}


class Script(Library):
    """Each step runs a script in the library's own language, with JSON in and out."""

    def step(self, name, query, values):
        given = {"step": name, "query": query, "values": values, "session": self.session, "state": self.state}
        given |= {
            "url": self.url,
            "secure": self.secure,
            "idp": self.idp,
            "idp_metadata": self.idp_metadata.read_text(),
        }
        given |= {"key": self.pair.key.read_text(), "certificate": self.pair.certificate.read_text()}
        environment = os.environ | {"NODE_PATH": str(TOOLS / "node/node_modules")}
        script = Path(__file__).with_name(self.script)
        return json.loads(run(self.interpreter, script, input=json.dumps(given), env=environment))


class RubySaml(Script):
    interpreter, script = "ruby", "ruby_saml.rb"


class NodeSaml(Script):
    interpreter, script = "node", "node_saml.cjs"
    app_settings = {"name_id": "email"}
