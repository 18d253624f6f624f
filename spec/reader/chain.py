"""methods.md, "Chains", and the steps as container.md stores them."""

from collections.abc import Callable
from dataclasses import dataclass, field

from . import (
    btree,
    bwt,
    classic,
    filters,
    mix,
    ranks,
    repeats,
    rows,
    runs,
    segments,
    sieve,
    words,
    zstd,
)
from .conventions import Fields, Unsupported, must
from .features import note

NAMES = (
    "rle bwt mtf lz77 huffman arith arith-static filter repeats sieve ranks mix runs "
    "zstd btree rows words"
).split()
STAGES = dict(enumerate(NAMES, start=1))
WITH_ASIDE = {"bwt", "arith-static", "filter", "repeats", "sieve", "btree", "rows", "words"}
WITH_EMPTY_INPUT = {
    "filter",
    "repeats",
    "sieve",
    "ranks",
    "mix",
    "runs",
    "zstd",
    "btree",
    "rows",
    "words",
}


@dataclass
class Step:
    stage: str
    input_len: int
    aside_len: int
    indices: list[int] = field(default_factory=list)
    tree: bytes = b""


def read_steps(parameters: Fields, raw_len: int, fewest: int = 1) -> list[Step]:
    count = parameters.u8()
    must(fewest <= count <= 8, f"a chain does not have {fewest} to 8 steps")
    steps: list[Step] = []
    for _ in range(count):
        stage = parameters.u8()
        if stage not in STAGES:
            raise Unsupported(f"stage {stage}")
        input_len = parameters.varint() if steps else raw_len
        must(input_len <= 2 * raw_len + 1024, "input_len is past its limit")
        step = Step(STAGES[stage], input_len, parameters.varint())
        if step.stage == "bwt":
            indices = parameters.varint()
            must(indices <= 65536, "a step has too many BWT indices")
            step.indices = [parameters.varint(32) for _ in range(indices)]
        elif step.stage == "huffman":
            step.tree = parameters.string()
            must(len(step.tree) <= 320, "a Huffman tree is past its limit")
        steps.append(step)
    return steps


def decode(steps: list[Step], payload: bytes) -> bytes:
    if not steps:
        note("stage store")
    fields = Fields(payload, "the payload")
    asides = [fields.take(step.aside_len) for step in steps]
    stream = fields.rest()
    for step, aside in zip(reversed(steps), reversed(asides), strict=True):
        note(f"stage {step.stage}")
        must(step.stage in WITH_ASIDE or not aside, f"{step.stage} has an aside")
        must(step.stage in WITH_EMPTY_INPUT or step.input_len, f"{step.stage} has no input")
        stream = undo(step, stream, aside)
        must(len(stream) == step.input_len, f"{step.stage} yields the wrong length")
    return stream


def undo(step: Step, stream: bytes, aside: bytes) -> bytes:
    n = step.input_len
    decoders: dict[str, Callable[[], bytes]] = {
        "rle": lambda: classic.rle(stream, n),
        "bwt": lambda: bwt.decode(stream, aside, step.indices, n),
        "mtf": lambda: classic.mtf(stream),
        "lz77": lambda: classic.lz77(stream, n),
        "huffman": lambda: classic.huffman(stream, step.tree, n),
        "arith": lambda: classic.arith(stream, n),
        "arith-static": lambda: classic.arith_static(stream, aside, n),
        "filter": lambda: filters.decode(stream, aside, n),
        "repeats": lambda: repeats.decode(stream, aside, n),
        "sieve": lambda: sieve.decode(stream, aside, n),
        "ranks": lambda: segments.decode(stream, n, "ranks", ranks.decode),
        "mix": lambda: segments.decode(stream, n, "mix", mix.decode),
        "runs": lambda: segments.decode(stream, n, "runs", runs.decode),
        "zstd": lambda: segments.decode(stream, n, "zstd", zstd.decode),
        "btree": lambda: btree.decode(stream, aside, n),
        "rows": lambda: rows.decode(stream, aside, n),
        "words": lambda: words.decode(stream, aside, n),
    }
    return decoders[step.stage]()
