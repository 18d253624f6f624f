//! A call without a command that bsar knows: which one was meant.

use std::ffi::OsString;
use std::path::Path;

use crate::cli::escape;
use crate::cli::failure::Failure;
use crate::cli::naming::is_archive;

const PACK: &str = "pack ARCHIVE PATH...";
const UNPACK: &str = "unpack ARCHIVE";
const LIST: &str = "list ARCHIVE";
const ADD: &str = "add ARCHIVE PATH...";

/// Each call, and the words that other programs have for it.
const SYNONYMS: [(&str, &str); 16] = [
    (PACK, "compress zip archive make new"),
    (
        UNPACK,
        "decompress uncompress unzip untar unarchive expand restore get e",
    ),
    (LIST, "dir contents find"),
    (ADD, "append update backup u"),
    ("verify ARCHIVE", "check fsck validate"),
    ("verify ARCHIVE --against DIR", "compare"),
    ("repair ARCHIVE", "fix recover mend heal"),
    ("remove ARCHIVE MEMBER...", "delete del rm d"),
    ("cat ARCHIVE MEMBER...", "print dump p"),
    ("info ARCHIVE", "stat stats status show i"),
    ("history ARCHIVE", "log snapshots versions generations"),
    ("prune ARCHIVE --keep-last N", "forget compact"),
    ("pack ARCHIVE --from FILE", "convert import"),
    ("pack --encrypt ARCHIVE PATH...", "encrypt"),
    ("analyze FILE...", "bench benchmark b"),
    ("--version", "version"),
];

/// The call for tar's bundled letters, such as `xvf` or `-czf`.
fn of_tar(word: &str) -> Option<&'static str> {
    let mut modes = word.chars().filter(|c| !"vfzjJapP".contains(*c));
    match (modes.next()?, modes.next()) {
        ('c', None) if word != "c" => Some(PACK),
        ('x', None) => Some(UNPACK),
        ('t', None) if word == "t" => Some("verify ARCHIVE"),
        ('t' | 'l', None) => Some(LIST),
        ('r' | 'u', None) if word.contains('f') => Some(ADD),
        _ => None,
    }
}

fn synonym(word: &str) -> Option<&'static str> {
    let bare = word.trim_start_matches('-');
    match word {
        "--create" => Some(PACK),
        "--extract" => Some(UNPACK),
        "--list" => Some(LIST),
        "--test" => Some("verify ARCHIVE"),
        // As a flag, these letters mean other things.
        "-b" | "-d" | "-e" | "-i" | "-p" | "--decompress" | "--uncompress" | "--encrypt" => None,
        _ => (SYNONYMS
            .iter()
            .find(|it| it.1.split(' ').any(|it| it.eq_ignore_ascii_case(bare))))
        .map(|it| it.0)
        .or_else(|| of_tar(bare)),
    }
}

fn is_flag(word: &&OsString) -> bool {
    word.as_encoded_bytes().starts_with(b"-")
}

/// The message for arguments that start as a call of another program would.
pub(super) fn of_other_programs(words: &[OsString]) -> Option<Failure> {
    let flags = words.iter().take_while(is_flag).count();
    let mut start = words
        .iter()
        .take(flags + 1)
        .filter_map(|word| word.to_str());
    let (word, call) = start.find_map(|word| Some((word, synonym(word)?)))?;
    let failure = Failure::usage(format_args!("'{word}' is not a command of bsar"));
    Some(failure.hint(format_args!("for that, use `bsar {call}`")))
}

/// The message for a file that is named as for gzip.
pub(super) fn for_a_file(words: &[OsString]) -> Option<Failure> {
    let path = Path::new(words.iter().find(|word| !is_flag(word))?);
    path.symlink_metadata().ok()?;
    let has = |letter| {
        let mut flags = words.iter().filter(is_flag).filter_map(|it| it.to_str());
        flags.any(|it| !it.starts_with("--") && it.contains(letter))
    };
    let word = escape::shell_word(path);
    let hint = match (is_archive(path), has('c')) {
        (true, true) => format!("`bsar cat {word}` prints its file"),
        (true, false) => {
            format!("`bsar unpack {word}` restores its files, and `bsar list {word}` names them")
        }
        (false, true) => format!("`bsar pack - {word}` packs it to standard output"),
        (false, false) => format!("`bsar pack {word}` makes an archive of it"),
    };
    Some(Failure::usage("without a command, bsar reads only standard input").hint(hint))
}
