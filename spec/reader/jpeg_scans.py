"""jpeg.md, "Writing a scan": the Huffman coding of the coefficients."""

from collections.abc import Iterator, Sequence
from itertools import product

from .conventions import ceil_div, must
from .features import note
from .jpeg_segments import Codes, Component, Frame, Member, Scan
from .jpeg_walk import CELL
from .notation import sign

Mcu = list[tuple[Member, Sequence[int]]]


def mcus(frame: Frame, members: Sequence[Member]) -> Iterator[Mcu]:
    if len(members) == 1:
        component = members[0].component
        rows = ceil_div(frame.height * component.V, 8 * frame.Vmax)
        columns = ceil_div(frame.width * component.H, 8 * frame.Hmax)
        if (rows, columns) != (len(component.blocks), len(component.blocks[0])):
            note("jpeg unvisited")
        for y, x in product(range(rows), range(columns)):
            yield [(members[0], component.blocks[y][x])]
        return
    note("jpeg interleaved")
    for y, x in product(range(frame.mcu_rows), range(frame.mcu_columns)):
        yield [
            (member, block)
            for member in members
            for row in member.component.blocks[y * member.component.V :][: member.component.V]
            for block in row[x * member.component.H : (x + 1) * member.component.H]
        ]


def answers(breaks: Sequence[int]) -> Iterator[bool]:
    for b in breaks:
        yield from (False for _ in range(b))
        note("jpeg break")
        yield True


def longest_run(scan: Scan, ac: Codes) -> int:
    r = max((r for r in range(15) if 16 * r in ac), default=0)
    return (2 << r) - 1 if scan.Ss else 1


class ScanWriter:
    """Bits are kept as the characters 0 and 1."""

    def __init__(self, scan: Scan, pads_with_zeros: bool, breaks: Sequence[int]) -> None:
        self.scan = scan
        self.padding = "0" if pads_with_zeros else "1"
        self.breaks = answers(breaks)
        # Only a scan of one component can have a run that outlasts its block.
        self.ac = scan.members[0].ac
        self.longest = longest_run(scan, self.ac)
        self.output = bytearray()
        self.bits: list[str] = []
        self.waiting: list[str] = []
        self.run = 0
        self.previous: dict[Component, int] = {}

    def write(self, frame: Frame) -> bytes:
        interval = self.scan.interval
        for number, mcu in enumerate(mcus(frame, self.scan.members)):
            if interval and number and number % interval == 0:
                note("jpeg restart")
                self.finish()
                self.output += bytes([0xFF, 0xD0 + (number // interval - 1) % 8])
            for member, block in mcu:
                if self.scan.Ss == 0:
                    self.write_dc(member, block[0])
                if self.scan.Se != 0:
                    self.ac = member.ac
                    self.write_ac(block)
        self.finish()
        return bytes(self.output)

    def finish(self) -> None:
        self.end_run()
        bits = "".join(self.bits)
        if len(bits) % 8:
            note(f"jpeg padding-{self.padding}")
        bits += self.padding * (-len(bits) % 8)
        self.output += int("0" + bits, 2).to_bytes(len(bits) // 8).replace(b"\xff", b"\xff\0")
        self.bits, self.previous = [], {}

    def code(self, table: Codes, s: int) -> None:
        must(s in table, "a JPEG symbol has no code")
        self.bits.append(table.get(s, ""))

    def put(self, x: int, k: int) -> None:
        if k:
            self.bits.append(f"{x % (1 << k):0{k}b}")

    def number(self, table: Codes, high: int, x: int) -> None:
        size = x.bit_length()
        self.code(table, 16 * high + size)
        self.put(x if x > 0 else x - 1, size)

    def write_dc(self, member: Member, value: int) -> None:
        dc = value >> self.scan.Al
        if self.scan.Ah != 0:
            note("jpeg refined-dc")
            self.put(dc, 1)
        else:
            self.number(member.dc, 0, dc - self.previous.get(member.component, 0))
            self.previous[member.component] = dc

    def write_ac(self, block: Sequence[int]) -> None:
        _, Ss, Se, Ah, Al, *_ = self.scan
        m = {k: abs(block[CELL[k]]) >> Al for k in range(max(Ss, 1), Se + 1)}
        old = {k for k in m if Ah != 0 and m[k] > 1}
        new = {k for k in m if k not in old and m[k] > 0}
        if new or (self.run > 0 and next(self.breaks, False)):
            self.end_run()
        zeros, held = 0, ""
        for k in m:
            if k in old:
                note("jpeg refined-ac")
                held += str(m[k] % 2)
                continue
            if k in new:
                self.number(self.ac, zeros, sign(block[CELL[k]]) * m[k])
            elif zeros == 15 and k < max(new, default=0):
                note("jpeg sixteen-zeros")
                self.code(self.ac, 0xF0)
            else:
                zeros += 1
                continue
            self.bits.append(held)
            zeros, held = 0, ""
        if Se not in new:
            self.run += 1
            self.waiting.append(held)
        if self.run == self.longest:
            if self.run > 1:
                note("jpeg longest-run")
            self.end_run()

    def end_run(self) -> None:
        if self.run > 0:
            size = self.run.bit_length() - 1
            self.code(self.ac, 16 * size)
            self.put(self.run, size)
            self.bits += self.waiting
            self.waiting, self.run = [], 0
