"""deflate.md, "Segments" and "A segment": rebuilds deflate blocks from their text."""

from .conventions import Fields, must
from .deflate_bits import END, FIXED, Output, Symbol, symbols
from .deflate_finder import WINDOW, Finder
from .deflate_flags import EVEN, LIKELY, Flags
from .deflate_headers import header
from .deflate_settings import read_settings
from .deflate_tokens import Tokens
from .features import note
from .notation import Decoder

ONE_SEGMENT = 131072
STORED, DYNAMIC = 0, 2
TYPES = "stored", "fixed", "dynamic"


def decode(text: bytes, code: bytes, length: int) -> bytes:
    # The limit on a block's expansion keeps the text below the page's 2^30 bytes.
    fields = Fields(code, "a deflate code")
    output, begin = b"", 0
    for _ in range(fields.number() if len(text) > ONE_SEGMENT else 0):
        note("deflate segments")
        in_text, in_output, its_code = fields.number(), fields.number(), fields.counted()
        must(in_text > ONE_SEGMENT, "a deflate segment is too short")
        must(in_text <= len(text) - begin, "a deflate segment has more text than is left")
        must(in_output <= length - len(output), "a deflate segment has more output than is left")
        output += segment(text, begin, begin + in_text, its_code, in_output)
        begin += in_text
    return output + segment(text, begin, len(text), fields.rest(), length - len(output))


def segment(text: bytes, begin: int, end: int, code: bytes, length: int) -> bytes:
    output = Output(length)
    Segment(text, begin, end, Flags(Decoder(code)), output).blocks()
    must(len(output.whole) == length, "a deflate segment yields the wrong length")
    return bytes(output.whole)


class Segment:
    def __init__(self, text: bytes, begin: int, end: int, flags: Flags, output: Output) -> None:
        self.text, self.end, self.flags, self.output = text, end, flags, output
        window = 0 if flags.flag("no-window", LIKELY) else flags.usually("window", WINDOW, 15)
        must(window <= end - begin, "a window is longer than its segment")
        if window == WINDOW:
            note("deflate whole-window")
        k = flags.usually("lead", 0, 3)
        output.put(flags.plain("lead-bits", k), k)
        self.finder = Finder(text, begin + window, read_settings(flags))
        self.tokens = Tokens(flags, self.finder, end)

    def blocks(self) -> None:
        flags, finder = self.flags, self.finder
        before, size, last = DYNAMIC, [16383, 0], False
        while not last:
            kind = DYNAMIC if flags.ask("DYNAMIC", before) else int(flags.ask("FIXED", before))
            note(f"deflate {TYPES[kind]}")
            stored = kind == STORED
            last = flags.ask("LAST")
            if not last:
                if flags.ask("SAME_SIZE", stored):
                    note("deflate same-size")
                else:
                    size[stored] = flags.plain("size", flags.plain("size-bits", 5))
            final = last and flags.flag("final", EVEN)
            if before == STORED and not stored and not flags.ask("REMEMBERS"):
                note("deflate forgets")
                finder.floor, finder.waiting = finder.at, None
            self.output.put(final, 1)
            self.output.put(kind, 2)
            if stored:
                self.stored_block(self.end - finder.at if last else size[1])
            else:
                self.huffman_block(kind, None if last else size[0])
            if final:
                self.pad()
            elif last:
                note("deflate unfinished")
            before = kind

    def stored_block(self, m: int) -> None:
        at = self.finder.at
        must(m <= self.end - at, "a stored block passes the end of its segment")
        must(m <= 65535, "a stored block has more than 65,535 bytes")
        self.pad()
        self.output.put(m, 16)
        self.output.put(65535 - m, 16)
        for byte in self.text[at : at + m]:
            self.output.put(byte, 8)
        self.finder.at += m

    def huffman_block(self, kind: int, count: int | None) -> None:
        """Of `count` tokens, or else up to the end."""
        faultless = self.flags.ask("FAULTLESS")
        coded: list[Symbol] = []
        taken = 0
        while self.finder.at < self.end if count is None else taken < count:
            at = self.finder.at
            coded += symbols(self.tokens.take(faultless), self.text[at])
            taken += 1
        coded.append((0, END, 0, 0))
        alphabets = header(self.flags, coded, self.output) if kind == DYNAMIC else FIXED
        self.output.write(coded, *alphabets)

    def pad(self) -> None:
        k = -self.output.pending_bits % 8
        self.output.put(self.flags.usually("padding", 0, k), k)
