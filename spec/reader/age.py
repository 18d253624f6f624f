"""The binary files of age v1, as far as they hold a key: a header, and one chunk."""

import hmac
import re
from base64 import b64decode, b64encode
from typing import NamedTuple

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import ChaCha20Poly1305

from .cipher import expand, extract
from .conventions import Invalid, must

VERSION = b"age-encryption.org/v1"
STANZA = re.compile(rb"->((?: [!-~]+)+)\n((?:[A-Za-z0-9+/]{64}\n)*[A-Za-z0-9+/]{0,63})\n")
MAC = re.compile(rb"--- ([A-Za-z0-9+/]{43})\n")
ONLY_CHUNK = bytes(11) + b"\1"
"""The nonce of a first chunk that is the last too."""


class Stanza(NamedTuple):
    kind: bytes
    arguments: list[bytes]
    body: bytes


class File(NamedTuple):
    stanzas: list[Stanza]
    header: bytes
    """What the MAC covers."""
    mac: bytes
    payload: bytes


def to_base64(data: bytes) -> bytes:
    return b64encode(data).rstrip(b"=")


def from_base64(text: bytes) -> bytes:
    try:
        data = b64decode(text + b"=" * (-len(text) % 4), validate=True)
    except ValueError:
        raise Invalid("an age file has text that is not base64") from None
    must(to_base64(data) == text, "an age file has base64 that is not canonical")
    return data


def hkdf(material: bytes, salt: bytes, info: bytes) -> bytes:
    return expand(extract(salt, material), info)


def decrypt(key: bytes, sealed: bytes, nonce: bytes = bytes(12)) -> bytes | None:
    try:
        return ChaCha20Poly1305(key).decrypt(nonce, sealed, None)
    except InvalidTag:
        return None


def header_mac(file_key: bytes, header: bytes) -> bytes:
    return hmac.digest(hkdf(file_key, b"", b"header"), header, "sha256")


def parse(file: bytes) -> File:
    must(file.startswith(VERSION + b"\n"), "an age file lacks its first line")
    stanzas, at = [], len(VERSION) + 1
    while stanza := STANZA.match(file, at):
        kind, *arguments = stanza[1].split()
        stanzas.append(Stanza(kind, arguments, from_base64(stanza[2].replace(b"\n", b""))))
        at = stanza.end()
    mac = MAC.match(file, at)
    if not (mac and stanzas):
        raise Invalid("the header of an age file is malformed")
    return File(stanzas, file[: at + 3], from_base64(mac[1]), file[mac.end() :])


def archive_key(file: File, file_key: bytes) -> bytes:
    must(len(file_key) == 16, "an age file's key does not have 16 bytes")
    holds = hmac.compare_digest(header_mac(file_key, file.header), file.mac)
    must(holds, "the header of an age file fails its MAC")
    must(len(file.payload) == 16 + 32 + 16, "an age file does not hold 32 bytes")
    key = decrypt(hkdf(file_key, file.payload[:16], b"payload"), file.payload[16:], ONLY_CHUNK)
    if key is None:
        raise Invalid("the payload of an age file fails its tag")
    return key
