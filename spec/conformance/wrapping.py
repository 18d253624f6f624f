"""Test keys, and age files for them. All that should be random comes from a seed."""

import struct
from base64 import b64encode
from random import Random

from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from cryptography.hazmat.primitives.ciphers.aead import ChaCha20Poly1305
from reader import age, stanzas
from reader.age import Stanza, to_base64
from reader.identities import SECRET_PREFIX, bech32

FILE_KEY = Random("file key").randbytes(16)


def seeded(*seed: object, length: int = 32) -> bytes:
    return Random(repr(seed)).randbytes(length)


def encrypt(key: bytes, text: bytes, nonce: bytes = bytes(12)) -> bytes:
    return ChaCha20Poly1305(key).encrypt(nonce, text, None)


def identity(name: str) -> str:
    return bech32(SECRET_PREFIX, seeded(name)).upper() + "\n"


def recipient(name: str) -> str:
    return bech32("age", stanzas.public(seeded(name)))


def ssh_key(name: str) -> Ed25519PrivateKey:
    return Ed25519PrivateKey.from_private_bytes(seeded(name))


def ssh_identity(name: str) -> str:
    """In OpenSSH's format. The library would write a random check number into it."""

    def strings(*values: bytes) -> bytes:
        return b"".join(struct.pack(">I", len(value)) + value for value in values)

    blob = stanzas.ssh_blob(ssh_key(name))
    private = bytes(8) + blob + strings(seeded(name) + blob[-32:], b"")
    private += bytes(range(1, 1 + -len(private) % 8))
    key = b"openssh-key-v1\0" + strings(b"none", b"none", b"") + struct.pack(">I", 1)
    text = lines(b64encode(key + strings(blob, private)), 70).decode()
    return f"-----BEGIN OPENSSH PRIVATE KEY-----\n{text}-----END OPENSSH PRIVATE KEY-----\n"


def lines(text: bytes, width: int) -> bytes:
    """The last is short, if need be empty."""
    return b"".join(text[at : at + width] + b"\n" for at in range(0, len(text) + 1, width))


def scrypt(passphrase: str, work: int = 4, stated: int | None = None) -> Stanza:
    salt = seeded(passphrase, length=16)
    body = encrypt(stanzas.stretched(passphrase, salt, work), FILE_KEY)
    return Stanza(stanzas.SCRYPT, [to_base64(salt), b"%d" % (stated or work)], body)


def x25519(name: str) -> Stanza:
    ephemeral, point = seeded(name, "ephemeral"), stanzas.public(seeded(name))
    share, shared = stanzas.public(ephemeral), stanzas.multiplied(ephemeral, point)
    key = stanzas.wrapping_key(stanzas.X25519, shared, share, point)
    return Stanza(stanzas.X25519, [to_base64(share)], encrypt(key, FILE_KEY))


def ssh_ed25519(name: str) -> Stanza:
    share = stanzas.public(seeded(name, "ephemeral"))
    body = encrypt(stanzas.ssh_wrapping_key(ssh_key(name), share), FILE_KEY)
    return Stanza(stanzas.SSH_ED25519, [stanzas.ssh_tag(ssh_key(name)), to_base64(share)], body)


def age_file(content: bytes, *all_stanzas: Stanza) -> bytes:
    header = age.VERSION + b"\n"
    for kind, arguments, body in all_stanzas:
        header += b" ".join([b"->", kind, *arguments]) + b"\n" + lines(to_base64(body), 64)
    header += b"---"
    header += b" " + to_base64(age.header_mac(FILE_KEY, header)) + b"\n"
    nonce = seeded(content, header, length=16)
    return header + nonce + encrypt(age.hkdf(FILE_KEY, nonce, b"payload"), content, age.ONLY_CHUNK)
