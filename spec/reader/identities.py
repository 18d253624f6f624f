"""Identity files: age's own, and OpenSSH private keys that have no passphrase."""

from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from cryptography.hazmat.primitives.asymmetric.rsa import RSAPrivateKey
from cryptography.hazmat.primitives.asymmetric.x25519 import X25519PrivateKey
from cryptography.hazmat.primitives.serialization import load_ssh_private_key

from .keys import UnusableKey
from .stanzas import Identity

SECRET_PREFIX = "age-secret-key-"
DIGITS = "qpzry9x8gf2tvdw0s3jn54khce6mua7l"
GENERATOR = 0x3B6A57B2, 0x26508E6D, 0x1EA119FA, 0x3D4233DD, 0x2A1462B3


def bech32(prefix: str, key: bytes) -> str:
    """BIP 173, for 32 bytes: 52 digits, the last with four bits of padding, and 6 that check."""
    digits = [int.from_bytes(key) << 4 >> shift & 31 for shift in range(255, -1, -5)]
    high, low = [ord(c) >> 5 for c in prefix], [ord(c) & 31 for c in prefix]
    remainder = 1
    for digit in [*high, 0, *low, *digits, *bytes(6)]:
        top, remainder = remainder >> 25, remainder % 2**25 << 5 | digit
        for bit, term in enumerate(GENERATOR):
            remainder ^= term * (top >> bit & 1)
    digits += [(remainder ^ 1) >> shift & 31 for shift in range(25, -1, -5)]
    return f"{prefix}1{''.join(DIGITS[digit] for digit in digits)}"


def from_line(line: str) -> X25519PrivateKey:
    digits = line.lower()[len(SECRET_PREFIX) + 1 : -6]
    number = sum(DIGITS.find(digit) << 5 * i for i, digit in enumerate(reversed(digits)))
    key = ((number >> 4) % 2**256).to_bytes(32)
    if bech32(SECRET_PREFIX, key).upper() != line:
        raise UnusableKey("an identity file has a line that is no age secret key")
    return X25519PrivateKey.from_private_bytes(key)


def from_ssh(text: str) -> Identity:
    try:
        key = load_ssh_private_key(text.encode(), None)
    except (ValueError, TypeError, UnsupportedAlgorithm) as error:
        raise UnusableKey(f"an SSH key cannot be read: {error}") from None
    if not isinstance(key, Ed25519PrivateKey | RSAPrivateKey):
        raise UnusableKey("an SSH key is neither Ed25519 nor RSA")
    return key


def parse(text: str) -> list[Identity]:
    if text.startswith("-----BEGIN"):
        return [from_ssh(text)]
    lines = [line for line in map(str.strip, text.splitlines()) if line and line[0] != "#"]
    if not lines:
        raise UnusableKey("an identity file has no key")
    return [from_line(line) for line in lines]
