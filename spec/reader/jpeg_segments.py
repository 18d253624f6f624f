"""jpeg.md, "The plain part": the frame, the tables and the headers of the scans."""

from dataclasses import dataclass, field
from typing import NamedTuple

from .conventions import Fields, Invalid, ceil_div, must
from .features import note
from .notation import clamp

FRAMES, PROGRESSIVE = (0xC0, 0xC1, 0xC2), 0xC2
DHT, EOI, SOS, DQT, DRI = 0xC4, 0xD9, 0xDA, 0xDB, 0xDD
DC, AC = 0, 1

Codes = dict[int, str]
"""A Huffman table: each symbol's code, in the characters 0 and 1."""


@dataclass(eq=False)
class Component:
    H: int
    V: int
    slot: int
    Q: list[int] = field(default_factory=lambda: [1] * 64)
    """In zigzag order."""
    sent: dict[int, int] = field(default_factory=dict)
    """The latest Al of each position."""
    blocks: list[list[list[int]]] = field(default_factory=list)
    """Rows of blocks, each by cell. The walk fills them in."""


class Frame(NamedTuple):
    progressive: bool
    height: int
    width: int
    components: dict[int, Component]
    Hmax: int
    Vmax: int

    @property
    def mcu_columns(self) -> int:
        return ceil_div(self.width, 8 * self.Hmax)

    @property
    def mcu_rows(self) -> int:
        return ceil_div(self.height, 8 * self.Vmax)

    @property
    def mcu_blocks(self) -> int:
        return sum(component.H * component.V for component in self.components.values())


class Member(NamedTuple):
    """A component of a scan, with the tables that it has there."""

    component: Component
    dc: Codes
    ac: Codes


class Scan(NamedTuple):
    members: list[Member]
    Ss: int
    Se: int
    Ah: int
    Al: int
    interval: int
    at: int
    """Where in the plain part its entropy-coded bytes belong."""


def two_bytes(fields: Fields) -> int:
    return int.from_bytes(fields.take(2))


def pair(fields: Fields) -> tuple[int, int]:
    return divmod(fields.u8(), 16)


def read_marker(fields: Fields) -> int:
    must(fields.u8() == 0xFF, "a JPEG marker does not start with FF")
    while (marker := fields.u8()) == 0xFF:
        note("jpeg fill-bytes")
    return marker


def read_frame(body: Fields, progressive: bool) -> Frame:
    must(body.u8() == 8, "a JPEG frame's precision is not 8")
    height, width, count = two_bytes(body), two_bytes(body), body.u8()
    must(height and width, "a JPEG frame is empty")
    must(1 <= count <= 4, "a JPEG frame does not have 1 to 4 components")
    components: dict[int, Component] = {}
    for _ in range(count):
        identity, (H, V), slot = body.u8(), pair(body), body.u8()
        if count == 1:
            H = V = 1
        must(identity not in components, "two JPEG components have one id")
        must(1 <= H <= 4 and 1 <= V <= 4, "a JPEG sampling factor is not 1 to 4")
        must(slot < 4, "a JPEG component's quantiser slot is not below 4")
        components[identity] = Component(H, V, slot)
    Hmax, Vmax = max(c.H for c in components.values()), max(c.V for c in components.values())
    frame = Frame(progressive, height, width, components, Hmax, Vmax)
    must(frame.mcu_blocks <= 10, "a JPEG MCU has more than 10 blocks")
    return frame


def read_codes(body: Fields) -> Codes:
    codes: Codes = {}
    code = 0
    for length, count in enumerate(body.take(16), 1):
        for symbol in body.take(count):
            must(symbol not in codes, "a JPEG Huffman table has a symbol twice")
            must(code < 1 << length, "a JPEG Huffman code does not fit in its length")
            codes[symbol] = f"{code:0{length}b}"[-length:]
            code += 1
        code *= 2
    return codes


class Segments:
    """Reads them in order, keeping the tables that are in force."""

    def __init__(self) -> None:
        self.frame: Frame | None = None
        self.scans: list[Scan] = []
        self.huffman: dict[tuple[int, int], Codes] = {}
        self.quantisers: dict[int, list[int]] = {}
        self.interval = 0

    def segment(self, marker: int, body: Fields, end: int) -> None:
        if marker in FRAMES:
            must(self.frame is None, "a JPEG file has two frames")
            note(f"jpeg frame-{marker:X}")
            self.frame = read_frame(body, marker == PROGRESSIVE)
        elif marker == DHT:
            while body.left():
                self.huffman_table(body)
        elif marker == DQT:
            while body.left():
                self.quantiser_table(body)
        elif marker == DRI:
            self.interval = two_bytes(body)
        elif marker == SOS:
            self.scan(body, end)
        else:
            must(0xE0 <= marker <= 0xFE, "a JPEG marker is not one of those allowed")
            body.rest()
        body.finish()

    def huffman_table(self, body: Fields) -> None:
        kind, slot = pair(body)
        must(kind <= AC and slot < 4, "a JPEG Huffman table has no such class or slot")
        self.huffman[kind, slot] = read_codes(body)

    def quantiser_table(self, body: Fields) -> None:
        wide, slot = pair(body)
        must(wide <= 1 and slot < 4, "a JPEG quantiser table has no such width or slot")
        if wide:
            note("jpeg wide-quantiser")
        numbers = (int.from_bytes(body.take(wide + 1)) for _ in range(64))
        self.quantisers[slot] = [clamp(number, 1, 255) for number in numbers]

    def scan(self, body: Fields, end: int) -> None:
        if self.frame is None:
            raise Invalid("a JPEG scan comes before the frame")
        count = body.u8()
        must(1 <= count <= 4, "a JPEG scan does not have 1 to 4 components")
        named = [(body.u8(), *pair(body)) for _ in range(count)]
        Ss, Se, (Ah, Al) = body.u8(), body.u8(), pair(body)
        if self.frame.progressive:
            must(Ss <= Se <= 63, "a JPEG scan's band is not within a block")
            must(Al <= 10 and Ah in (0, Al + 1), "a JPEG scan has no such Ah and Al")
            must(Se == 0 or (Ss and count == 1), "a JPEG scan mixes AC with DC or components")
        else:
            must((Ss, Se, Ah, Al) == (0, 63, 0, 0), "a sequential JPEG scan is not whole")

        members = []
        for identity, dc_slot, ac_slot in named:
            if identity not in self.frame.components:
                raise Invalid("a JPEG scan has a component that the frame lacks")
            component = self.frame.components[identity]
            for k in range(Ss, Se + 1):
                must(component.sent.get(k) == (Ah or None), "a JPEG scan is out of turn")
                component.sent[k] = Al
            dc, ac = self.huffman.get((DC, dc_slot)), self.huffman.get((AC, ac_slot))
            if Ss == Ah == 0:
                must(dc is not None, "a JPEG scan's DC table does not exist")
                component.Q = self.quantisers.get(component.slot, component.Q)
                if component.slot not in self.quantisers:
                    note("jpeg no-quantiser")
            must(Se == 0 or ac is not None, "a JPEG scan's AC table does not exist")
            members.append(Member(component, dc or {}, ac or {}))
        self.scans.append(Scan(members, Ss, Se, Ah, Al, self.interval, end))


def parse(plain: bytes) -> tuple[Frame, list[Scan]]:
    fields, segments = Fields(plain, "jpeg's plain part"), Segments()
    must(fields.take(2) == b"\xff\xd8", "a JPEG file does not start with FF D8")
    while (marker := read_marker(fields)) != EOI:
        length = two_bytes(fields)
        must(length >= 2, "a JPEG segment's length is below 2")
        body = Fields(fields.take(max(length - 2, 0)), "a JPEG segment")
        segments.segment(marker, body, fields.at)
    fields.finish()
    if segments.frame is None:
        raise Invalid("a JPEG file has no frame")
    must(1 <= len(segments.scans) <= 64, "a JPEG file does not have 1 to 64 scans")
    return segments.frame, segments.scans
