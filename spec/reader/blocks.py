"""container.md, from "Sealed structures" to "Extensions": the framing of an archive."""

import struct
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple
from zlib import crc32

from . import chain, hamming, recoding
from .conventions import MIB, Cut, Damaged, Fields, Unsupported, little, must, printable
from .features import note

MAGIC = b"\x89bsar\r\n\x1a"
MARKER = b"\xb5BLK"
START = MAGIC + bytes.fromhex("01 dc37dc1b 186c8085c70d")
START_LENGTH = 19
HEADER_LENGTH = 61
SEAL_K = 57
FOOTER, DATA, ENTRIES, COPY, TABLE = range(5)
FIRST_IGNORABLE = 128
GENERATION = b"generation"
ENCRYPTION = b"encryption"
HEADER_FORMAT = "<4sBBIIQIIII4sII"
FOOTER_FORMAT = "<4sBBIIQQQQI"


class Header(NamedTuple):
    marker: bytes
    kind: int
    method: int
    archive_id: int
    number: int
    position: int
    raw_len: int
    parameters_len: int
    payload_len: int
    hamming: int
    mask: bytes
    raw_crc: int
    stored_crc: int

    @property
    def body_length(self) -> int:
        return self.parameters_len + self.payload_len

    @property
    def stored_length(self) -> int:
        parity_length = hamming.parity_length(self.body_length, self.hamming)
        return HEADER_LENGTH + self.body_length + parity_length


class Footer(NamedTuple):
    marker: bytes
    kind: int
    zero: int
    archive_id: int
    blocks: int
    entries: int
    data_length: int
    table_offset: int
    length: int
    table_hamming: int


def unseal(sealed: bytes, fields_length: int) -> bytes | None:
    """The fields of a sealed structure, corrected if need be."""
    covered, parity = sealed[: fields_length + 4], sealed[fields_length + 4 :]
    if len(parity) != hamming.parity_length(fields_length + 4, SEAL_K):
        return None
    if crc32(covered[:-4]) != little(covered[-4:]):
        covered = hamming.correct(covered, parity, SEAL_K)
    return covered[:-4] if crc32(covered[:-4]) == little(covered[-4:]) else None


def start_at(archive: bytes, at: int) -> bytes | None:
    fields = unseal(archive[at : at + START_LENGTH], 9)
    return fields if fields and fields.startswith(MAGIC) else None


def begins_archive(rest: bytes) -> bool:
    """Whether these bytes begin with a start, or end within one."""
    return bool(rest) and (START.startswith(rest) or start_at(rest, 0) is not None)


def header_at(archive: bytes, at: int) -> bytes | None:
    """The fields of a block's header or of the footer."""
    fields = unseal(archive[at : at + HEADER_LENGTH], 50)
    return fields if fields and fields.startswith(MARKER) else None


def search(archive: bytes) -> Iterator[tuple[int, Header]]:
    """Each marker that starts a header, with its offset. The footer counts as one."""
    at = -1
    while (at := archive.find(MARKER, at + 1)) >= 0:
        if fields := header_at(archive, at):
            yield at, Header(*struct.unpack(HEADER_FORMAT, fields))


def ends_in_footer(archive: bytes) -> bool:
    fields = header_at(archive[-HEADER_LENGTH:], 0)
    if fields is None:
        return False
    footer = Footer(*struct.unpack(FOOTER_FORMAT, fields))
    return footer.kind == FOOTER and footer.length == len(archive)


def masked(body: bytes, mask: bytes) -> bytes:
    key = (mask * (len(body) // 4 + 1))[: len(body)]
    return (little(body) ^ little(key)).to_bytes(len(body), "little")


def read_extension(fields: Fields, *known: bytes) -> tuple[bool, bytes, bytes]:
    """Whether it is required, its name and its value. A required one must have a known name."""
    required, name, value = fields.varint(), fields.string(), fields.string()
    must(required <= 1, "an extension is neither required nor ignorable")
    must(1 <= len(name) <= 255, "an extension's name does not have 1 to 255 bytes")
    if required and name not in known:
        raise Unsupported(f"required extension {printable(name)}")
    return bool(required), name, value


class Parsed(NamedTuple):
    steps: list[chain.Step]
    extensions: dict[bytes, bytes]
    """The first value of each name."""
    payload: bytes
    recoded: recoding.Parameters | None
    descriptor: bytes | None
    """The value of the first required `generation`."""
    encryption: bytes | None
    """That of the first required `encryption`."""


@dataclass
class Block:
    header: Header
    offset: int
    body: bytes | None
    """As stored, but corrected; None if it is damaged."""

    @property
    def end(self) -> int:
        return self.offset + self.header.stored_length

    def parse(self) -> Parsed:
        header = self.header
        if self.body is None:
            raise Damaged(f"block {header.number} fails its checksum")
        body = self.body
        if any(header.mask):
            note("block masked")
            body = masked(body, header.mask)
        parameters = Fields(body[: header.parameters_len], "a block's parameters")
        steps, recoded = [], None
        if header.method == 1:
            steps = chain.read_steps(parameters, header.raw_len)
        elif header.method == recoding.METHOD:
            recoded = recoding.read_parameters(parameters, header.raw_len, header.payload_len)
            steps = chain.read_steps(parameters, recoded.plain_len, fewest=0)
        extensions: dict[bytes, bytes] = {}
        needed: dict[bytes, bytes] = {}
        known = [recoding.EXTENSION] + [GENERATION] * (header.kind in (ENTRIES, COPY))
        known += [ENCRYPTION] * (header.kind in (DATA, ENTRIES, COPY))
        while parameters.left():
            required, name, value = read_extension(parameters, *known)
            extensions.setdefault(name, value)
            if required:
                needed.setdefault(name, value)
            note("block extension")
        if recoding.EXTENSION in extensions:
            note("recoding extension")
        values = needed.get(GENERATION), needed.get(ENCRYPTION)
        return Parsed(steps, extensions, body[header.parameters_len :], recoded, *values)

    def decode(self) -> bytes:
        steps, _, payload, recoded, *_ = self.parse()
        if recoded:
            raw = recoding.decode(recoded, steps, payload, self.header.raw_len)
        else:
            raw = chain.decode(steps, payload)
        must(len(raw) == self.header.raw_len, "a block does not decode to raw_len bytes")
        must(crc32(raw) == self.header.raw_crc, "a decoded block does not have its raw_crc")
        return raw


def read_block(archive: bytes, at: int, header: Header, healed: list[str]) -> Block:
    if TABLE < header.kind < FIRST_IGNORABLE:
        raise Unsupported(f"block kind {header.kind}")
    if header.method > recoding.METHOD:
        raise Unsupported(f"method {header.method}")
    must(header.method != recoding.METHOD or header.kind == DATA, "a recoded block holds no data")
    most = 16 * MIB if header.kind in (ENTRIES, COPY) else 256 * MIB
    must(1 <= header.raw_len <= most, "raw_len is out of range")
    must(header.parameters_len <= 4 * MIB, "parameters_len is past its limit")
    must(header.payload_len <= 2 * header.raw_len + 1024, "payload_len is past its limit")

    body_end, end = at + HEADER_LENGTH + header.body_length, at + header.stored_length
    if end > len(archive):
        raise Cut(f"the file ends in block {header.number}")
    if header.hamming == 0:
        note("hamming none")
    else:
        note("hamming columns" if header.body_length > header.hamming else "hamming one-column")

    body = archive[at + HEADER_LENGTH : body_end]
    if crc32(body) != header.stored_crc:
        body = hamming.correct(body, archive[body_end:end], header.hamming)
        if crc32(body) != header.stored_crc:
            return Block(header, at, None)
        healed.append("body")
    return Block(header, at, body)
