"""deflate.md, "Headers": a dynamic block's codes, guessed from its symbols and corrected."""

from collections.abc import Sequence

from .conventions import must, unfolded
from .deflate_bits import END, PRECODE_ORDER, Output, Symbol
from .deflate_flags import Flags
from .deflate_lengths import lengths
from .features import note

RUNS = {16: (3, 2), 17: (3, 3), 18: (11, 7)}
"""The shortest run of each symbol that stands for one, and its extra bits."""


def counts(coded: Sequence[Symbol], alphabet: int, size: int) -> list[int]:
    result = [0] * size
    for its_alphabet, symbol, _, _ in coded:
        if its_alphabet == alphabet:
            result[symbol] += 1
    return result


def used(X: Sequence[int]) -> int:
    return max((i + 1 for i, x in enumerate(X) if x), default=0)


def corrected(flags: Flags, X: Sequence[int], model: str, modulus: int) -> list[int]:
    return [(x + unfolded(flags.count(model, x > 0))) % modulus for x in X]


def run(X: Sequence[int], i: int) -> tuple[int, int]:
    m = next((j for j in range(i, len(X)) if X[j] != X[i]), len(X)) - i
    if X[i] == 0 and m >= 11:
        return 18, min(m, 138)
    if X[i] == 0 and m >= 3:
        return 17, m
    if m >= 3 and i > 0 and X[i - 1] == X[i]:
        return 16, min(m, 6)
    return X[i], 1


def other_run(flags: Flags, L: Sequence[int], i: int) -> tuple[int, int]:
    kind = flags.count("RUN_KIND")
    must(kind <= 3, "a kind of run is above 3")
    note(f"header run-kind-{kind}")
    if kind == 0:
        return L[i], 1
    symbol = 15 + kind
    shortest, k = RUNS[symbol]
    m = shortest + flags.plain("run", k)
    must(symbol != 16 or i > 0, "the first code length repeats one before it")
    must(L[i : i + m] == [L[i - 1] if symbol == 16 else 0] * m, "a run differs from its lengths")
    return symbol, m


def header(flags: Flags, coded: Sequence[Symbol], output: Output) -> tuple[list[int], list[int]]:
    """Decodes and writes it, and returns the lengths of its two codes."""
    A, B = lengths(counts(coded, 0, 286), 15), lengths(counts(coded, 1, 30), 15)
    a, b = used(A), used(B)
    if flags.ask("LENGTHS_RIGHT"):
        A, B = A[:a], B[:b]
    else:
        note("header lengths-corrected")
        a = 257 + flags.usually("HLIT", a - 257, 5)
        b = 1 + flags.usually("HDIST", b - 1, 5)
        must(a <= 286, "a header has more than 286 literal and length codes")
        must(b <= 30, "a header has more than 30 distance codes")
        A = corrected(flags, A[:a], "LENGTH_ERROR", 16)
        B = corrected(flags, B[:b], "LENGTH_ERROR", 16)
    must(A[END], "symbol 256 has no length")
    L = A + B

    all_right = flags.ask("RUNS_RIGHT")
    noted: list[Symbol] = []
    i = 0
    while i < len(L):
        symbol, m = run(A, i) if i < len(A) else run(B, i - len(A))
        if not all_right and not flags.ask("RUN_RIGHT", m > 1):
            symbol, m = other_run(flags, L, i)
        shortest, k = RUNS.get(symbol, (1, 0))
        noted.append((0, symbol, m - shortest, k))
        i += m

    P = lengths(counts(noted, 0, 19), 7)
    if not flags.ask("PRECODE_RIGHT"):
        note("header precode-corrected")
        P = corrected(flags, P, "PRECODE_ERROR", 8)
    in_order = [P[symbol] for symbol in PRECODE_ORDER]
    c = 4 + flags.usually("HCLEN", max(used(in_order) - 4, 0), 4)

    output.put(a - 257, 5)
    output.put(b - 1, 5)
    output.put(c - 4, 4)
    for length in in_order[:c]:
        output.put(length, 3)
    output.write(noted, P)
    return A, B
