"""protect.md, "Healing", less its optional third step: takes the pages off a file."""

from collections import Counter

from . import hamming, reed_solomon
from .conventions import Cut, Damaged
from .detection import detect, pairs
from .features import note
from .pages import WIDE, WIDE_K, Group, group_sum, pair_at, slot_of


def find_group(file: bytes, start: int, P: int, number: int) -> Group:
    for at in range(start, len(file) - 2 * P + 1):
        if (pair := pair_at(file, at, P)) and pair[0].number == number:
            group, slot = pair
            in_step = range(at, at + (group.slots - slot) * P, P)
            votes = Counter(other for _, other, _ in pairs(file, in_step, P))
            return next(other for other, _ in votes.most_common() if other.number == number)
    raise Cut(f"group {number} of the pages is missing")


def find_pages(file: bytes, at: int, group: Group) -> dict[int, int]:
    """The offset of each good page, by its slot."""
    offsets: dict[int, int] = {}
    final = group.slots - 1
    held, L = group.held(final), group.L
    final_fields = group.fields(final)
    while at < len(file) and final not in offsets:
        slot = slot_of(file[at + L : at + L + 2], group.P)
        if file.startswith(final_fields, at + held):
            slot = final
        if slot <= final and group.is_good(group.page_at(file, at, slot), slot):
            offsets.setdefault(slot, at)
            at += group.P
        else:
            at += 1
    return offsets


def corrected(page: bytes, slot: int, group: Group) -> bytes | None:
    if len(page) != group.P:
        return None
    if group.P == WIDE:
        page = hamming.correct(page[:WIDE_K], page[WIDE_K:], WIDE_K) + page[WIDE_K:]
        return page if group.is_good(page, slot) else None
    # The fields are known, so a page in which they are far off needs no search.
    expected = int.from_bytes(group.fields(slot))
    if (int.from_bytes(page[group.L : group.L + 4]) ^ expected).bit_count() > 1:
        return None
    number = int.from_bytes(page)
    flipped = ((number ^ 1 << bit).to_bytes(group.P) for bit in range(8 * group.P))
    return next((page for page in flipped if group.is_good(page, slot)), None)


def read_group(file: bytes, start: int, group: Group, healed: list[str]) -> tuple[bytes, int]:
    """The group's inner bytes, and where its slot 0 would be by its last good page."""
    kind = "wide" if group.P == WIDE else "compact"
    note(f"pages {kind}")
    note("pages short" if group.n % group.L else "pages full")
    offsets = find_pages(file, start, group)
    origin = offsets[min(offsets)] - min(offsets) * group.P
    payloads: list[bytes | None] = []
    for slot in range(group.slots):
        at = offsets.get(slot, origin + slot * group.P)
        if at != origin + slot * group.P or (slot == 0 and at != group.home):
            healed.append("moved-page")
        origin = at - slot * group.P
        page = group.page_at(file, at, slot) if at >= 0 else None
        if page and slot not in offsets and (page := corrected(page, slot, group)):
            healed.append(f"{kind}-page")
        payloads.append(page[: group.L] if page else None)

    bad = payloads.count(None)
    if bad > group.m:
        raise Damaged(f"group {group.number} lacks {bad} pages, and has parity for {group.m}")
    data, parity = payloads[: group.k - 1] + payloads[-1:], payloads[group.k - 1 : -1]
    pages = [page for page in data if page is not None]
    if bad:
        healed.append("reed-solomon")
        pages = reed_solomon.rebuild(data, parity)
    if group_sum(pages) != group.sum:
        raise Damaged(f"the data of group {group.number} does not give its sum")
    return b"".join(pages)[: group.n], origin


def inner_stream(file: bytes, healed: list[str]) -> tuple[bytes, int | None]:
    """The inner stream, and where the pages end, if there are any."""
    P = detect(file)
    if P is None:
        return file, None
    pieces: list[bytes] = []
    at = 0
    while True:
        group = find_group(file, at, P, len(pieces))
        piece, origin = read_group(file, at, group, healed)
        pieces.append(piece)
        end = origin + group.length
        if group.last:
            break
        # If bytes were deleted from a group's last pages, the next one starts early.
        at = end - (group.m * P if healed else 0)
    return b"".join(pieces), min(end, len(file))
