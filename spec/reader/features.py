"""Which parts of the format have been read, so that a set of archives can be held to all."""

IMAGES = (
    "type-0-depth-1 type-0-depth-2 type-0-depth-4 type-0-depth-8 type-0-depth-16 type-2-depth-8 "
    "type-2-depth-16 type-3-depth-1 type-3-depth-2 type-3-depth-4 type-3-depth-8 type-4-depth-8 "
    "type-4-depth-16 type-6-depth-8 type-6-depth-16 interlaced "
)
TABLE_MODES = "predefined rle fse repeat"
GROUPS = {
    "stage": "store rle bwt mtf lz77 huffman arith arith-static filter repeats sieve "
    "ranks mix runs zstd btree rows words",
    "block": "masked ignorable extension stray-bytes lineage sector-parity chunk-hashes",
    "entry": "file dir symlink hardlink fifo char block root xattrs extension unsized continued "
    "removal link-by-name",
    "record": "whole data hole end copy abandon from",
    "from": "earlier own forward",
    "generation": "first full delta after-plain pages gap skipped-number unfinished",
    "encryption": "one-block data-blocks entries-blocks masked pages generations after-plain",
    "stanza": "scrypt X25519 ssh-ed25519 ssh-rsa",
    "ancestor": "named indirect from-newest",
    "bwt": "parts indices",
    "filter": "x86-call x86-load arm64-bl arm64-adrp lines base64 columns tiles none lf crlf",
    "repeats": "same shifted far mirrored recent mirrored-same mirrored-shifted",
    "sieve": "noise dna odd-dna empty",
    "segments": "none stored several-ranks several-mix several-runs several-zstd",
    "mix": "slower-pace",
    "zstd": "size-1 size-2 size-4 size-8 raw rle compressed direct-weights coded-weights "
    "no-sequences count-1 count-2 count-3 recent-0 recent-1 recent-2 recent-3",
    "zstd-literals": "raw rle huffman treeless header-1 header-2 header-3 "
    "format-0 format-1 format-2 format-3",
    "zstd-literal-lengths": TABLE_MODES,
    "zstd-offsets": TABLE_MODES,
    "zstd-match-lengths": TABLE_MODES,
    "btree": "empty gap groups kind-2 kind-5 kind-10 kind-13 no-cells odd-cell single run "
    "jump-ahead jump-back free-block last-leftovers tag-0 tag-1 tag-2 tag-3 tag-4 tag-5 wrap "
    "integer-type-1 integer-type-2 integer-type-3 integer-type-4 integer-type-5 integer-type-6 "
    "integer-type-8 integer-type-9 nine-byte-varint long-record-header",
    "rows": "empty gap no-lines prefix no-prefix replace decimal upper-hex lower-hex carry "
    "lost-carry no-digits inner-line-feed",
    "words": "empty gap shared one-byte two-bytes",
    "huffman": "leaf parts",
    "arith": "pace-0 pace-above-0 halving",
    "hamming": "none one-column columns",
    "healed": "start header body footer other-copy wide-page compact-page reed-solomon moved-page "
    "sector sector-record lost-tail commit",
    "pages": "wide compact short full",
    "recoding": "extension chain no-chain nested deepest shared shared-of-shared "
    "shared-across-recoders",
    "recoder": "deflate jpeg idat pixels pcm",
    "idat": "whole stated repeated",
    "deflate": "segments whole-window stored fixed dynamic same-size forgets unfinished",
    "deflate-level": "0 1 2 3 4 5 6 7 8 9",
    "unusual": "window lead padding level good lazy nice depth insert shortest reach "
    "reach_of_three hash_bits effort patience HLIT HDIST HCLEN",
    "finder": "left-out insert-last hasty far-three tail-key too-deep at-reach deferred",
    "token": "faultless right literal same-length not-deferred shorter longer unforeseen "
    "in-chain distance",
    "header": "lengths-corrected run-kind-0 run-kind-1 run-kind-2 run-kind-3 precode-corrected "
    "over-15 over-7",
    "jpeg": "fast best frame-C0 frame-C1 frame-C2 components-1 components-2 components-3 "
    "components-4 fill-bytes wide-quantiser no-quantiser past-diagonal scaled-reference "
    "interleaved unvisited restart padding-0 padding-1 refined-dc refined-ac sixteen-zeros "
    "longest-run break halved-even halved-odd halved-reference",
    "pixels": "strips filter-0 filter-1 filter-2 filter-3 filter-4",
    "quick": IMAGES + "copies flat guess-0 guess-1 guess-2 guess-3 index "
    "literal-0 literal-1 literal-2 literal-3",
    "thorough": IMAGES + "copies flat guess-0 guess-1 guess-2 guess-3 guess-4 guess-5 index "
    "photo drawing same-alpha recalled",
    "pcm": "width-1 width-2 width-3 width-4 big-endian little-endian signed unsigned linear "
    "adaptive segments mono pair tracks linear-blocks adaptive-blocks escape",
}
ALL = {f"{group} {name}" for group, names in GROUPS.items() for name in names.split()}

exercised: set[str] = set()


def note(feature: str) -> None:
    exercised.add(feature)
