"""The four kinds of age stanza. Each function gives the file key, or None if it is for another."""

import re
from base64 import b64decode
from hashlib import sha256, sha512
from unicodedata import normalize

from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from cryptography.hazmat.primitives.asymmetric.padding import MGF1, OAEP
from cryptography.hazmat.primitives.asymmetric.rsa import RSAPrivateKey
from cryptography.hazmat.primitives.asymmetric.x25519 import X25519PrivateKey, X25519PublicKey
from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.hazmat.primitives.kdf.scrypt import Scrypt
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat

from .age import VERSION, Stanza, decrypt, from_base64, hkdf, to_base64
from .conventions import Invalid, TooCostly, must

Identity = X25519PrivateKey | Ed25519PrivateKey | RSAPrivateKey
SCRYPT, X25519, SSH_ED25519, SSH_RSA = b"scrypt", b"X25519", b"ssh-ed25519", b"ssh-rsa"
MOST_WORK = 20


def label(kind: bytes) -> bytes:
    return VERSION + b"/" + kind


def stretched(passphrase: str, salt: bytes, work: int) -> bytes:
    text = normalize("NFC", passphrase).encode()
    return Scrypt(label(SCRYPT) + salt, 32, 2**work, 8, 1).derive(text)


def by_passphrase(stanza: Stanza, passphrase: str) -> bytes | None:
    must(len(stanza.arguments) == 2, "an scrypt stanza does not have two arguments")
    salt, work = from_base64(stanza.arguments[0]), stanza.arguments[1]
    must(len(salt) == 16 and len(stanza.body) == 32, "an scrypt stanza has a wrong length")
    must(re.fullmatch(rb"[1-9][0-9]*", work), "scrypt's work factor is malformed")
    if len(work) > 2 or int(work) > MOST_WORK:
        raise TooCostly(f"scrypt's work factor is above {MOST_WORK}")
    return decrypt(stretched(passphrase, salt, int(work)), stanza.body)


def multiplied(scalar: bytes, point: bytes) -> bytes:
    try:
        return X25519PrivateKey.from_private_bytes(scalar).exchange(
            X25519PublicKey.from_public_bytes(point)
        )
    except ValueError:
        raise Invalid("a stanza's share is no point, or one of low order") from None


def public(scalar: bytes) -> bytes:
    return X25519PrivateKey.from_private_bytes(scalar).public_key().public_bytes_raw()


def wrapping_key(kind: bytes, shared: bytes, share: bytes, recipient: bytes) -> bytes:
    return hkdf(shared, share + recipient, label(kind))


def by_x25519(stanza: Stanza, identity: X25519PrivateKey) -> bytes | None:
    must(len(stanza.arguments) == 1 and len(stanza.body) == 32, "an X25519 stanza is malformed")
    scalar, share = identity.private_bytes_raw(), from_base64(stanza.arguments[0])
    key = wrapping_key(X25519, multiplied(scalar, share), share, public(scalar))
    return decrypt(key, stanza.body)


def ssh_blob(identity: Ed25519PrivateKey | RSAPrivateKey) -> bytes:
    """The public key as SSH sends it."""
    line = identity.public_key().public_bytes(Encoding.OpenSSH, PublicFormat.OpenSSH)
    return b64decode(line.split()[1])


def ssh_tag(identity: Ed25519PrivateKey | RSAPrivateKey) -> bytes:
    return to_base64(sha256(ssh_blob(identity)).digest()[:4])


def ssh_scalar(identity: Ed25519PrivateKey) -> bytes:
    return sha512(identity.private_bytes_raw()).digest()[:32]


def ssh_wrapping_key(identity: Ed25519PrivateKey, share: bytes) -> bytes:
    scalar, tweak = ssh_scalar(identity), hkdf(b"", ssh_blob(identity), label(SSH_ED25519))
    shared = multiplied(tweak, multiplied(scalar, share))
    return wrapping_key(SSH_ED25519, shared, share, public(scalar))


def by_ed25519(stanza: Stanza, identity: Ed25519PrivateKey) -> bytes | None:
    must(len(stanza.arguments) == 2 and len(stanza.body) == 32, "an SSH stanza is malformed")
    if stanza.arguments[0] != ssh_tag(identity):
        return None
    return decrypt(ssh_wrapping_key(identity, from_base64(stanza.arguments[1])), stanza.body)


def by_rsa(stanza: Stanza, identity: RSAPrivateKey) -> bytes | None:
    must(len(stanza.arguments) == 1, "an SSH stanza is malformed")
    if stanza.arguments[0] != ssh_tag(identity):
        return None
    try:
        return identity.decrypt(stanza.body, OAEP(MGF1(SHA256()), SHA256(), label(SSH_RSA)))
    except ValueError:
        return None


def by_identity(stanza: Stanza, identity: Identity) -> bytes | None:
    if isinstance(identity, X25519PrivateKey):
        return by_x25519(stanza, identity) if stanza.kind == X25519 else None
    if isinstance(identity, Ed25519PrivateKey):
        return by_ed25519(stanza, identity) if stanza.kind == SSH_ED25519 else None
    return by_rsa(stanza, identity) if stanza.kind == SSH_RSA else None
