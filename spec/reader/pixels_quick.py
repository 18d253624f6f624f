"""pixels.md, "The quick model": runs, four guesses, and the median predictor."""

from .conventions import little
from .features import note
from .notation import Decoder, PlainBits
from .pixels_canvas import Canvas, Shape, hashed, lanes_of, median, top

EMPTY = [0, 0, 0, 0]


class Quick(Canvas):
    def __init__(self, decoder: Decoder, plain: PlainBits, shape: Shape) -> None:
        super().__init__(decoder, plain, shape)
        self.F, self.G = [0] * 4096, [0] * 4096
        self.sizes = [EMPTY] * (self.width + 1)
        self.west = EMPTY
        self.last_run = 0

    def decode_row(self) -> None:
        self.west = EMPTY
        while self.x < self.width:
            W, WW, N, NW, NWW, NE = self.around("W WW N NW NWW NE")
            copies = W == NW and WW == NWW
            broken = copies or (W == WW and N == NW and N == NE)
            if broken:
                self.run(copies, W, N)
                if self.last_run == 15 or self.x == self.width:
                    continue
            self.pixel(broken)

    def run(self, copies: bool, W: int, N: int) -> None:
        note("quick copies" if copies else "quick flat")
        x, left = self.x, self.width - self.x
        above = self.cell[self.at - self.stride : self.at - self.stride + 15]
        edge = 15 if left < 13 else next((i for i in range(15) if above[i] != N), 15)
        self.last_run = self.coded(("RUN", copies, edge, self.last_run == 15))
        m = min(self.last_run, left)
        self.sizes[x : x + m] = [EMPTY] * m
        self.emit(*(above[:m] if copies else [W] * m))
        self.west = EMPTY

    def pixel(self, broken: bool) -> None:
        W, N, NW = self.around("W N NW")
        F, G, x = self.F, self.G, self.x
        f, g = top(hashed(hashed(hashed(0, W), N), NW), 12), top(hashed(0, W), 12)
        alike = F[f] == W, F[f] == N, F[f] == G[g], W == N, W == NW, N == NW
        empty = self.west == EMPTY, self.sizes[x] == EMPTY, self.sizes[x + 1] == EMPTY
        kind = self.coded(("KIND", alike, broken, empty))
        if kind < 4:
            note(f"quick guess-{kind}")
            p, new = (F[f], W, N, G[g])[kind], EMPTY
        elif self.indexed:
            note("quick index")
            p, new = self.index(), [1, 0, 0, 0]
        else:
            note(f"quick literal-{kind % 4}")
            p, new = self.literal(kind, W, N, NW)
        F[f] = G[g] = p
        self.sizes[x] = self.west = new
        self.emit(p)

    def literal(self, kind: int, W: int, N: int, NW: int) -> tuple[int, list[int]]:
        e, new = [0] * 4, [0] * 4
        s = self.sizes[self.x + 1][0]
        for i in [0] + ([1, 2] if kind & 1 else []) + ([3] if kind & 2 else []):
            e[i], s = self.error(("LITERAL", i, s, (self.west[i] + self.sizes[self.x][i]) >> 1))
            new[i] = s
        if new == EMPTY:
            new[0] = 1
        if len(self.lanes) > 2:
            e[1] += e[0]
            e[2] += e[1]
        medians = map(median, lanes_of(W), lanes_of(N), lanes_of(NW))
        return little(bytes((m + e[i]) % 256 for i, m in enumerate(medians))), new
