"""deflate.md, "Flags and numbers".

Every read has a name. For `ask` and `count` it picks the model, and elsewhere it is only a label.
"""

from collections import defaultdict
from collections.abc import Hashable

from .features import note
from .notation import Decoder

EVEN, LIKELY = 32768, 61440


class AdaptiveFlag:
    lean = 0
    seen = 0


class Flags:
    def __init__(self, decoder: Decoder) -> None:
        self.decoder = decoder
        self.models: dict[Hashable, AdaptiveFlag] = defaultdict(AdaptiveFlag)

    def flag(self, name: str, p: int) -> bool:
        return self.decoder.bit(p) == 1

    def digits(self, k: int) -> int:
        v = 0
        for _ in range(k):
            v = 2 * v + 1 - self.decoder.bit(EVEN)
        return v

    def plain(self, name: str, k: int) -> int:
        return self.digits(k)

    def usually(self, name: str, usual: int, k: int) -> int:
        if self.decoder.bit(LIKELY):
            return usual
        note(f"unusual {name}")
        return self.digits(k)

    def adaptive(self, model: Hashable) -> int:
        f = self.models[model]
        yes = self.decoder.bit((f.lean >> 8) + 32768)
        gap = (8388352 if yes else -8388352) - f.lean
        f.lean += gap // (f.seen + 2) if gap >= 0 else -(-gap // (f.seen + 2))
        f.seen = min(f.seen + 1, 255)
        return yes

    def ask(self, name: str, *indices: Hashable) -> bool:
        return self.adaptive((name, indices)) == 1

    def count(self, name: str, *indices: Hashable) -> int:
        k = 0
        while k < 15 and not self.adaptive((name, indices, k, 0)):
            k += 1
        v = 1
        for _ in range(k):
            yes = self.adaptive((name, indices, k, v)) if v < 4 else self.decoder.bit(EVEN)
            v = 2 * v + 1 - yes
        return v - 1
