"""Receivers for each link format, written from the vendors' descriptions and sharing no code with Hallpass.

Each takes the address and posted form, and returns who arrived or raises.
"""

import base64
import hashlib
import hmac
import json
import time
from datetime import datetime
from urllib.parse import parse_qsl, urlsplit

from cryptography.hazmat.primitives import padding
from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes

SECRET = "00112233445566778899aabbccddeeff" * 2
KEY_ID = "test-college"


def query(url):
    pairs = parse_qsl(urlsplit(url).query, keep_blank_values=True, strict_parsing=True)
    assert len(pairs) == len(dict(pairs))
    return dict(pairs)


def hmac_of(key, message, digest="sha256"):
    return hmac.new(key if isinstance(key, bytes) else key.encode(), message, digest).digest()


def decrypt(key, data, expiry="expires", allowance=0):
    decryptor = Cipher(algorithms.AES(key), modes.CBC(data[:16])).decryptor()
    unpadder = padding.PKCS7(128).unpadder()
    fields = json.loads(unpadder.update(decryptor.update(data[16:]) + decryptor.finalize()) + unpadder.finalize())
    assert all(isinstance(value, str) for value in fields.values())
    assert 0 < datetime.fromisoformat(fields[expiry]).timestamp() + allowance - time.time() <= 300
    return fields


def multipass_key():
    return hashlib.sha1((SECRET + KEY_ID).encode()).digest()[:16]


def referred(url, _form):
    given = query(url)
    text = f"{given['referredUserLogin']}:{given['referredExpires']}:{given['referredAccessKeyId']}"
    assert given["referredAccessKeyId"] == KEY_ID and 0 < int(given["referredExpires"]) - time.time() <= 300
    assert base64.b64decode(given["referredSignature"], validate=True).decode() == hmac_of(SECRET, text.encode()).hex()
    return given["referredUserLogin"]


def lexonis(url, form):
    fields = decrypt(bytes.fromhex(SECRET), base64.b64decode((form or query(url))["token"], validate=True))
    assert next(iter(fields)) == "name"
    return f"{fields['uniqueid']} {fields['email']} {fields['name']}"


def tender(url, _form):
    fields = decrypt(multipass_key(), bytes(16) + base64.urlsafe_b64decode(query(url)["sso"] + "="))
    return f"{fields['unique_id']} {fields['email']} {fields['name']}"


def ideascale(url, _form):
    token = query(url)["multipass"]
    assert "=" not in token
    fields = decrypt(multipass_key(), bytes(16) + base64.urlsafe_b64decode(token + "=="))
    return f"{fields['email']} {fields['name']}"


def desk(url, _form):
    given = query(url)
    assert base64.b64decode(given["signature"], validate=True) == hmac_of(SECRET, given["multipass"].encode(), "sha1")
    fields = decrypt(multipass_key(), base64.b64decode(given["multipass"], validate=True))
    return f"{fields['uid']} {fields['customer_email']} {fields['customer_name']}"


def shopify(url, _form):
    keys, data = hashlib.sha256(SECRET.encode()).digest(), base64.urlsafe_b64decode(urlsplit(url).path.split("/")[-1])
    assert data[-32:] == hmac_of(keys[16:], data[:-32])
    fields = decrypt(keys[:16], data[:-32], "created_at", 60)
    return f"{fields['identifier']} {fields['email']} {fields['first_name']} {fields['last_name']}"


def gateway(url, _form):
    given = query(url)
    assert given["h"] == hashlib.sha256((given["g"] + SECRET + given["g"]).encode()).hexdigest()
    return given["g"]


def roqua(url, _form):
    given = query(url)
    text = "|".join(given[name] for name in sorted(given, key=str.encode) if name != "hmac")
    assert given["hmac"] == hmac_of(SECRET, text.encode()).hex() and len(bytes.fromhex(given["nonce"])) == 16
    assert (given["version"], given["consumer_key"]) == ("3", KEY_ID) and abs(
        int(given["timestamp"]) - time.time()
    ) < 60
    return f"{given['clientid']} {given['user_lastname']}"


RECEIVERS = {one.__name__: one for one in [referred, lexonis, tender, ideascale, desk, shopify, gateway, roqua]}


def settings(name, /, origin="https://links.example", **changes):
    own = {
        "referred": {"kind": "referred", "key_id": KEY_ID},
        "lexonis": {"kind": "lexonis"},
        "gateway": {"kind": "gateway"},
        "roqua": {"kind": "roqua", "key_id": KEY_ID, "params": {"user_lastname": {"from": "sn"}, "Empty": ""}},
    }.get(name, {"kind": "multipass", "dialect": name, "key_id": KEY_ID})
    return {**own, "url": f"{origin}/{name}?site=a+b", "secret": SECRET, "subject": "employeeID", **changes}
