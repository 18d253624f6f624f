"""protect.md, "Parity": a page is a vector of field elements, and recovery is elimination."""

from functools import cache

BASIS = "0001 ACCA 3C0E 163E C582 ED2E 914C 4012 6C98 10D8 6A72 B900 FDB8 FB34 FF38 991E"
ORDER = 65535

Vector = list[int]


class Field:
    def __init__(self) -> None:
        self.exp = [1]
        for _ in range(2 * ORDER):
            doubled = self.exp[-1] << 1
            self.exp.append(doubled ^ 0x1002D if doubled >> 16 else doubled)
        self.log = {element: power for power, element in enumerate(self.exp[:ORDER])}
        self.E = [0]
        for word in BASIS.split():
            element = int(word, 16)
            self.E += [lower ^ element for lower in self.E]
        self.number = {element: v for v, element in enumerate(self.E)}

    def A(self, i: int, j: int, m: int) -> int:
        c = 1 << (m - 1).bit_length()
        return self.exp[sum(self.log[self.E[(c + i) ^ t]] for t in range(c) if t != j) % ORDER]

    def inverse(self, a: int) -> int:
        return self.exp[ORDER - self.log[a]]

    def add_multiple(self, total: Vector, factor: int, vector: Vector) -> Vector:
        if factor == 0:
            return total
        exp, log, power = self.exp, self.log, self.log[factor]
        return [t ^ exp[power + log[v]] if v else t for t, v in zip(total, vector, strict=True)]

    def vector(self, payload: bytes) -> Vector:
        runs = (payload[at : at + 64] for at in range(0, len(payload), 64))
        return [
            self.E[run[t] + 256 * run[len(run) // 2 + t]]
            for run in runs
            for t in range(len(run) // 2)
        ]

    def payload(self, vector: Vector) -> bytes:
        output = bytearray()
        for at in range(0, len(vector), 32):
            run = [self.number[element] for element in vector[at : at + 32]]
            output += bytes(v % 256 for v in run) + bytes(v // 256 for v in run)
        return bytes(output)


field = cache(Field)


def rebuild(data: list[bytes | None], parity: list[bytes | None]) -> list[bytes]:
    """All the data pages. There must be a parity page for each one that is missing."""
    gf, m = field(), len(parity)
    missing = [i for i, page in enumerate(data) if page is None]
    known = {i: gf.vector(page) for i, page in enumerate(data) if page is not None}

    # An equation is a factor for each missing page, then what those multiples add up to.
    equations: list[Vector] = []
    for j, page in enumerate(parity):
        if page is not None and len(equations) < len(missing):
            total = gf.vector(page)
            for i, vector in known.items():
                total = gf.add_multiple(total, gf.A(i, j, m), vector)
            equations.append([gf.A(i, j, m) for i in missing] + total)

    # Every minor of a Cauchy matrix is regular, so no pivot is 0.
    for column in range(len(missing)):
        row = equations[column]
        pivot = gf.add_multiple([0] * len(row), gf.inverse(row[column]), row)
        equations = [gf.add_multiple(other, other[column], pivot) for other in equations]
        equations[column] = pivot
    solved = (gf.payload(equation[len(missing) :]) for equation in equations)
    return [next(solved) if page is None else page for page in data]
