"""hamming.md. A stripe is held as one integer, so an XOR covers all its codewords at once."""

from collections.abc import Iterator

from .conventions import ceil_div, little


def shape(n: int, k: int) -> tuple[int, int, int]:
    """The bytes in a stripe, the data stripes and the check stripes."""
    w = ceil_div(n, k)
    s = ceil_div(n, w)
    r = 0
    while 2**r < s + r + 1:
        r += 1
    return w, s, r


def parity_length(n: int, k: int) -> int:
    if n == 0 or k == 0:
        return 0
    w, _, r = shape(n, k)
    return (r + 1) * w


def stripes(data: bytes, w: int) -> Iterator[int]:
    return (little(data[at : at + w]) for at in range(0, len(data), w))


def parity(data: bytes, k: int) -> bytes:
    if not data or k == 0:
        return b""
    w, _, r = shape(len(data), k)
    positions = (p for p in range(3, 2**r) if p & (p - 1))
    checks = [0] * r
    overall = 0
    for stripe, position in zip(stripes(data, w), positions, strict=False):
        overall ^= stripe
        for j in range(r):
            if position >> j & 1:
                checks[j] ^= stripe
    for check in checks:
        overall ^= check
    return b"".join(stripe.to_bytes(w, "little") for stripe in [*checks, overall])


def correct(data: bytes, stored: bytes, k: int) -> bytes:
    """The data with each single error corrected. The caller's checksum judges the result."""
    if not stored:
        return data
    w, _, r = shape(len(data), k)
    computed = parity(data, k)
    odd = 0
    for stripe in (*stripes(data, w), *stripes(stored, w)):
        odd ^= stripe
    corrected = bytearray(data)
    for column, bits in enumerate(odd.to_bytes(w, "little")):
        for bit in (bit for bit in range(8) if bits >> bit & 1):
            differences = (computed[j * w + column] ^ stored[j * w + column] for j in range(r))
            syndrome = sum((byte >> bit & 1) << j for j, byte in enumerate(differences))
            at = (syndrome - syndrome.bit_length() - 1) * w + column
            if syndrome & (syndrome - 1) and at < len(data):
                corrected[at] ^= 1 << bit
    return bytes(corrected)
