"""deflate.md, "Code lengths": Huffman's algorithm, with ties settled as zlib's heap does."""

from collections.abc import Sequence
from dataclasses import dataclass

from .features import note


@dataclass
class Node:
    weight: int
    height: int = 0
    symbol: int | None = None
    parent: "Node | None" = None
    depth: int = 0

    def __le__(self, other: "Node") -> bool:
        return (self.weight, self.height) <= (other.weight, other.height)


def sift(heap: list[Node], k: int) -> None:
    """`heap[0]` is not used."""
    h = len(heap) - 1
    while 2 * k <= h:
        j = 2 * k + 1 if 2 * k < h and heap[2 * k + 1] <= heap[2 * k] else 2 * k
        if heap[k] <= heap[j]:
            break
        heap[k], heap[j] = heap[j], heap[k]
        k = j


def lengths(counts: Sequence[int], limit: int) -> list[int]:
    heap = [Node(0)] + [Node(count, symbol=s) for s, count in enumerate(counts) if count]
    while len(heap) < 3:
        only = heap[-1].symbol
        heap.append(Node(1, symbol=only + 1 if only is not None and only < 2 else 0))
    for k in range((len(heap) - 1) // 2, 0, -1):
        sift(heap, k)
    taken: list[Node] = []
    while len(heap) > 2:
        x, heap[1] = heap[1], heap.pop()
        sift(heap, 1)
        y = heap[1]
        taken += x, y
        heap[1] = x.parent = y.parent = Node(x.weight + y.weight, max(x.height, y.height) + 1)
        sift(heap, 1)
    for node in reversed(taken):
        node.depth = node.parent.depth + 1 if node.parent else 0

    over = sum(node.depth > limit for node in taken)
    symbols = [node.symbol for node in taken if node.symbol is not None]
    depths = [min(node.depth, limit) for node in taken if node.symbol is not None]
    if over:
        note(f"header over-{limit}")
        leaves = [depths.count(k) for k in range(limit + 1)]
        for _ in range(over // 2):
            k = max(k for k in range(limit) if leaves[k])
            leaves[k] -= 1
            leaves[k + 1] += 2
            leaves[limit] -= 1
        depths = [k for k in range(limit, 0, -1) for _ in range(leaves[k])]
    length_of = dict(zip(symbols, depths, strict=True))
    return [length_of.get(symbol, 0) for symbol in range(len(counts))]
