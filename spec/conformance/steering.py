"""Makes codes by running the reader's models, with the answers chosen instead of decoded."""

import sys
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from unittest.mock import patch

from reader.conventions import Failure
from reader.notation import Decoder, Lanes

from .coders import Encoder


class Recorder(Decoder):
    """Gives the bits and symbols that are wanted, or else 0, and writes their code."""

    def __init__(self, wanted: Iterable[int] = ()) -> None:
        self.wanted = deque(wanted)
        self.encoder = Encoder()

    def bit(self, p: int) -> int:
        y = self.wanted.popleft() % 2 if self.wanted else 0
        self.encoder.bit(p, y)
        return y

    def symbol(self, lanes: Lanes) -> int:
        s = self.wanted.popleft() if self.wanted else 0
        self.encoder.among(lanes, s)
        return s


@contextmanager
def overlooking() -> Iterator[list[str]]:
    """Lets the reader go on past broken rules for as long as it can, and lists them."""
    broken: list[str] = []

    def must(holds: object, rule: str) -> None:
        if not holds and rule not in broken:
            broken.append(rule)

    with ExitStack() as patches:
        for name, module in list(sys.modules.items()):
            if name.startswith("reader.") and hasattr(module, "must"):
                patches.enter_context(patch.object(module, "must", must))
        try:
            yield broken
        except Failure as failure:
            broken[:] = broken or [str(failure)]
        except (ArithmeticError, LookupError, ValueError):
            if not broken:
                raise
