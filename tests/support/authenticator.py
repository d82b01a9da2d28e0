"""A passkey or security key in software, with the browser's part of WebAuthn: ES256, and no attestation."""

import base64
import hashlib
import json
import os
from dataclasses import asdict, dataclass, field
from urllib.parse import urlsplit

from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec

# The flags of the authenticator data (WebAuthn 6.1).
PRESENT, VERIFIED, BACKUP_ELIGIBLE, BACKED_UP, HAS_NEW_KEY = 0x01, 0x04, 0x08, 0x10, 0x40


@dataclass
class Credential:
    """One key pair, for one account at one host. Bytes are held as URL-safe base64."""

    id: str
    host: str
    user_handle: str
    private_number: str
    counter: int = 0

    @property
    def key(self):
        return ec.derive_private_key(int(self.private_number, 16), ec.SECP256R1())

    @property
    def public_key(self):
        """As a COSE key: the type EC2, the algorithm ES256, the curve P-256, and the point."""
        point = self.key.public_key().public_numbers()
        return cbor({1: 2, 3: -7, -1: 1, -2: point.x.to_bytes(32), -3: point.y.to_bytes(32)})


@dataclass
class Authenticator:
    """The flags may be changed between ceremonies. Hallpass offers passkeys only with `host="localhost"`."""

    user_verified: bool = True
    backup_eligible: bool = False
    backed_up: bool = False
    credentials: list[Credential] = field(default_factory=list)

    def create(self, page, **fields):
        """Presses the button that adds a passkey, and returns the next page. `fields` go with the form."""
        return page.submit(credential=self.answer(page, "create"), **fields)

    def get(self, page, **fields):
        """Presses the button that uses a passkey, and returns the next page."""
        return page.submit(credential=self.answer(page, "get"), **fields)

    def answer(self, page, ceremony):
        """What hallpass.js puts in the field `credential`. Nothing is sent."""
        options = options_on(page, ceremony)
        assert options, f"no passkey to {ceremony}: {page}"
        address = urlsplit(page.url)
        origin = f"{address.scheme}://{address.netloc}"
        client_data = json.dumps({"type": f"webauthn.{ceremony}", "challenge": options["challenge"], "origin": origin})
        perform = self._register if ceremony == "create" else self._sign
        credential, response = perform(options, client_data.encode())
        parts = ["clientDataJSON", "attestationObject", "authenticatorData", "signature", "userHandle"]
        response = dict.fromkeys(parts) | response | {"clientDataJSON": to_text(client_data.encode())}
        names = {"id": credential.id, "rawId": credential.id, "type": "public-key"}
        return json.dumps(names | {"response": response, "extensions": {}})

    def to_json(self):
        """Plain values, for `json.dump`."""
        return asdict(self)

    @classmethod
    def from_json(cls, saved):
        return cls(**saved | {"credentials": [Credential(**one) for one in saved["credentials"]]})

    def _register(self, options, _client_data):
        excluded = [one["id"] for one in options.get("excludeCredentials") or []]
        assert not any(own.id in excluded for own in self.credentials), "this authenticator is registered already"
        raw_id, key = os.urandom(16), ec.generate_private_key(ec.SECP256R1())
        private_number = f"{key.private_numbers().private_value:x}"
        credential = Credential(to_text(raw_id), options["rp"]["id"], options["user"]["id"], private_number)
        self.credentials.append(credential)
        no_model = bytes(16)
        data = self._data(credential, HAS_NEW_KEY) + no_model + len(raw_id).to_bytes(2) + raw_id + credential.public_key
        return credential, {"attestationObject": to_text(cbor({"fmt": "none", "attStmt": {}, "authData": data}))}

    def _sign(self, options, client_data):
        """With the newest credential that the page allows."""
        allowed = [one["id"] for one in options.get("allowCredentials") or []]
        usable = [own for own in self.credentials if own.host == options["rpId"] and (own.id in allowed or not allowed)]
        assert usable, "the page asks for no passkey that this authenticator holds"
        credential = usable[-1]
        credential.counter += 1
        data = self._data(credential)
        signature = credential.key.sign(data + hashlib.sha256(client_data).digest(), ec.ECDSA(hashes.SHA256()))
        response = {"authenticatorData": to_text(data), "signature": to_text(signature)}
        return credential, response | {"userHandle": credential.user_handle}

    def _data(self, credential, more_flags=0):
        flags = PRESENT | more_flags
        flags |= VERIFIED * self.user_verified | BACKUP_ELIGIBLE * self.backup_eligible | BACKED_UP * self.backed_up
        return hashlib.sha256(credential.host.encode()).digest() + bytes([flags]) + credential.counter.to_bytes(4)


def options_on(page, ceremony):
    """What the page asks of a "create" or a "get". None if it has no such button."""
    found = page.tree.xpath("//*[@data-passkey=$ceremony]/@data-options", ceremony=ceremony)
    return json.loads(found[0]) if found else None


def to_text(data):
    return base64.urlsafe_b64encode(data).decode().rstrip("=")


def cbor(value):
    """As much of RFC 8949 as is needed here: numbers, bytes, text and maps, each of a size below 256."""

    def head(major_type, size):
        return bytes([major_type << 5 | size] if size < 24 else [major_type << 5 | 24, size])

    match value:
        case int():
            return head(0, value) if value >= 0 else head(1, -1 - value)
        case bytes():
            return head(2, len(value)) + value
        case str():
            return head(3, len(value.encode())) + value.encode()
        case _:
            return head(5, len(value)) + b"".join(cbor(key) + cbor(item) for key, item in value.items())
