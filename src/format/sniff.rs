//! Names other formats by their first bytes, for a message that helps.

/// The bytes that [`other_format`] wants to see.
pub(crate) const SNIFF_LEN: usize = 512;

const SIGNATURES: [(usize, &[u8], &str); 20] = [
    (0, b"PK\x03\x04", "a zip archive"),
    (0, b"PK\x05\x06", "a zip archive"),
    (0, b"PK\x07\x08", "a zip archive"),
    (0, b"\x1f\x8b", "a gzip file"),
    (0, b"\xfd7zXZ\0", "an xz file"),
    (0, b"\x28\xb5\x2f\xfd", "a zstd file"),
    (0, b"BZh", "a bzip2 file"),
    (0, b"BZ3v", "a bzip3 file"),
    (0, b"bsc1", "a bsc file"),
    (0, b"7z\xbc\xaf\x27\x1c", "a 7z archive"),
    (0, b"Rar!\x1a\x07", "a rar archive"),
    (0, b"\x04\x22\x4d\x18", "an lz4 file"),
    (0, b"LZIP", "an lzip file"),
    (0, b"!<arch>\n", "an ar archive"),
    (0, b"07070", "a cpio archive"),
    (0, b"hsqs", "a squashfs image"),
    (0, b"PAR2\0PKT", "a par2 file"),
    (0, b"%PDF-", "a PDF document"),
    (0, b"\x7fELF", "an ELF program"),
    (257, b"ustar", "a tar archive"),
];

/// What a file that starts with these bytes, and not with the magic, looks like.
pub(crate) fn other_format(start: &[u8]) -> Option<&'static str> {
    if start.is_empty() {
        return Some("an empty file");
    }
    SIGNATURES
        .iter()
        .find_map(|&(at, signature, name)| start.get(at..)?.starts_with(signature).then_some(name))
}
