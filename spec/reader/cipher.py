"""encryption.md, "Keys": the secret of an outer archive, and what follows from it."""

import hmac
import struct

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESGCM


def extract(salt: bytes, material: bytes) -> bytes:
    return hmac.digest(salt, material, "sha256")


def expand(secret: bytes, info: bytes) -> bytes:
    """HKDF-Expand to 32 bytes, which is one round."""
    return hmac.digest(secret, info + b"\1", "sha256")


def key_of(secret: bytes) -> bytes:
    return expand(secret, b"bsar encryption 1 key")


def check_of(secret: bytes) -> bytes:
    return expand(secret, b"bsar encryption 1 check")


def nonce(position: int, purpose: int) -> bytes:
    return struct.pack("<QI", position, purpose)


NOTE_NONCE = nonce(0, 2)


def decrypt(secret: bytes, nonce: bytes, sealed: bytes, associated: bytes = b"") -> bytes | None:
    """`sealed` ends in the tag. None if that fails."""
    try:
        return AESGCM(key_of(secret)).decrypt(nonce, sealed, associated)
    except InvalidTag:
        return None
