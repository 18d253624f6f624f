"""transforms.md, "words": a dictionary of words."""

from .conventions import Fields, must
from .features import note


def read_dictionary(stream: Fields, count: int) -> list[bytes]:
    words, word = [], b""
    for _ in range(count):
        shared, more = divmod(stream.u8(), 16)
        must(shared <= len(word), "a word shares more than the word before has")
        must(1 <= shared + more <= 15, "a word does not have 1 to 15 bytes")
        if shared:
            note("words shared")
        word = word[:shared] + stream.take(more)
        words.append(word)
    return words


def decode(stream_bytes: bytes, aside_bytes: bytes, n: int) -> bytes:
    stream = Fields(stream_bytes, "the stream of words")
    aside = Fields(aside_bytes, "the aside of words")
    short, count = aside.number(), aside.number()
    must(short <= min(256, count), "there are too many short codes")
    must(count - short <= 256 * (256 - short), "there are more words than codes")
    words = read_dictionary(stream, count)
    output = bytearray()
    while aside.left():
        gap, size, coded = aside.number(), aside.number(), aside.number()
        must(size >= 256, "a region of words is too small")
        if gap:
            note("words gap")
        output += stream.take(gap)
        end = len(output) + size
        must(end <= n, "a region of words passes the end of the output")
        codes = Fields(stream.take(coded), "a region of words")
        while codes.left():
            number = codes.u8()
            note("words one-byte" if number < short else "words two-bytes")
            if number >= short:
                number = short + 256 * (number - short) + codes.u8()
            must(number < count, "a code stands for no word")
            output += words[number]
        must(len(output) == end, "the words do not come to their region's size")
    if n == 0:
        note("words empty")
    return bytes(output + stream.rest())
