"""README.md: the failures, and the types that fields have."""


class Failure(Exception):
    """Why an archive cannot be read. `name` is the spec's term, `status` the exit status."""

    name: str
    status: int


class NotArchive(Failure):
    name, status = "not an archive", 3


class Cut(Failure):
    name, status = "cut", 4


class Damaged(Failure):
    name, status = "damaged", 5


class Unsupported(Failure):
    name, status = "unsupported", 6


class Invalid(Failure):
    name, status = "invalid", 7


class KeyNeeded(Failure):
    name, status = "key needed", 9


class WrongKey(Failure):
    name, status = "wrong key", 10


class NotEncrypted(Failure):
    name, status = "not encrypted", 11


class TooCostly(Failure):
    """The spec forbids the work, and has no term for the refusal."""

    name, status = "too costly", 12


KIB = 1 << 10
MIB = 1 << 20


def must(holds: object, broken_rule: str) -> None:
    if not holds:
        raise Invalid(broken_rule)


def ceil_div(a: int, b: int) -> int:
    return -(-a // b)


def little(data: bytes | bytearray) -> int:
    return int.from_bytes(data, "little")


def signed(x: int, k: int) -> int:
    """The low `k` bits of `x` as a two's-complement number."""
    half = 1 << (k - 1)
    return (x + half) % (2 * half) - half


def unfolded(v: int) -> int:
    """0, -1, 1, -2 and so on."""
    return -(v + 1) // 2 if v % 2 else v // 2


def printable(name: bytes) -> str:
    return name.decode("latin-1").encode("unicode_escape").decode()


class Fields:
    """Takes fields from the front of bytes whose checksum has passed."""

    def __init__(self, data: bytes, what: str) -> None:
        self.data = data
        self.what = what
        self.at = 0

    def left(self) -> int:
        return len(self.data) - self.at

    def overrun(self) -> Invalid:
        return Invalid(f"a field runs past the end of {self.what}")

    def take(self, count: int) -> bytes:
        if count > self.left():
            raise self.overrun()
        self.at += count
        return self.data[self.at - count : self.at]

    def rest(self) -> bytes:
        return self.take(self.left())

    def finish(self) -> None:
        must(not self.left(), f"bytes are left over in {self.what}")

    def u8(self) -> int:
        if self.at == len(self.data):
            raise self.overrun()
        self.at += 1
        return self.data[self.at - 1]

    def u32(self) -> int:
        return little(self.take(4))

    def varint(self, bits: int = 64) -> int:
        value = 0
        for shift in range(0, bits, 7):
            byte = self.u8()
            value |= (byte & 0x7F) << shift
            if byte < 0x80:
                if shift and not byte:
                    raise Invalid(f"a number in {self.what} is not in its shortest form")
                if value >> bits == 0:
                    return value
                break
        raise Invalid(f"a number in {self.what} is not below 2^{bits}")

    def signed_varint(self) -> int:
        return unfolded(self.varint())

    def number(self) -> int:
        return self.varint(32)

    def string(self) -> bytes:
        return self.take(self.varint())

    def counted(self) -> bytes:
        return self.take(self.number())

    def until_zero(self) -> bytes:
        end = self.data.find(0, self.at)
        must(end >= 0, f"a 0 byte is missing in {self.what}")
        return self.take(end + 1 - self.at)[:-1]
