//! Names from before Unicode: decoding them, and guessing how.

use std::fmt;
use std::str::FromStr;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::Encoding;
use oem_cp::code_table::DECODING_TABLE_CP_MAP;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum CodePage {
    /// One of those of DOS, by its number.
    Dos(u16),
    Other(&'static Encoding),
}

impl CodePage {
    pub(crate) const UTF_8: Self = Self::Other(encoding_rs::UTF_8);

    /// Those that most text is in, the likeliest first.
    pub(crate) fn usual() -> impl Iterator<Item = Self> {
        let numbers = "1252 1251 1250 850 866 437 852 932 936 949 950 1253 1254 1255 1256 1257 874";
        let others = ["koi8-r", "macintosh", "iso-8859-2", "euc-jp"];
        numbers.split(' ').chain(others).flat_map(str::parse)
    }

    /// `None` unless each byte has a meaning.
    pub(crate) fn decode(self, bytes: &[u8]) -> Option<String> {
        match self {
            Self::Dos(number) => DECODING_TABLE_CP_MAP
                .get(&number)?
                .decode_string_checked(bytes),
            Self::Other(encoding) => {
                let text = encoding.decode_without_bom_handling_and_without_replacement(bytes);
                text.map(Into::into)
            }
        }
    }

    /// The likeliest one for the names of one zip file. Its specification says 437, but Windows
    /// writes whichever DOS has in that country.
    pub(crate) fn guess(names: &[&[u8]]) -> Self {
        let fits = |page: &Self, is_good: fn(&str) -> bool| {
            (names.iter()).all(|name| page.decode(name).is_some_and(|it| is_good(&it)))
        };
        if fits(&Self::UTF_8, |_| true) {
            return Self::UTF_8;
        }
        // The detector is made for the web, and knows neither of these.
        let western = [437, 850]
            .map(Self::Dos)
            .into_iter()
            .find(|it| fits(it, looks_western));
        let detected = || {
            let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
            detector.feed(&names.join(&b' '), true);
            Some(Self::Other(detector.guess(None, Utf8Detection::Deny)))
                .filter(|it| fits(it, |_| true))
        };
        western.or_else(detected).unwrap_or(Self::Dos(437))
    }
}

/// Whether all that is not ASCII is an accented letter or two in a word, or a common sign.
fn looks_western(name: &str) -> bool {
    let chars = Vec::from_iter(name.chars());
    let is_usual = |c: &char| c.is_ascii() || ('À'..='ÿ').contains(c) || "°§£º".contains(*c);
    let is_foreign_word = |word: &[char]| word.len() > 1 && !word.iter().any(char::is_ascii);
    chars.iter().all(is_usual)
        && !chars.split(|c| c.is_ascii() && !c.is_alphabetic()).any(is_foreign_word)
        && !chars.windows(3).any(is_foreign_word)
        && !chars.windows(2).any(|it| it[0].is_lowercase() && !it[1].is_ascii() && it[1].is_uppercase())
        // Each katakana of Shift JIS starts with this one's byte.
        && !chars.windows(3).any(|it| matches!(it, ['â', _, 'â']))
}

impl FromStr for CodePage {
    type Err = &'static str;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        let name = name.to_ascii_lowercase();
        let number = ["cp", "ibm", "windows"]
            .iter()
            .fold(&*name, |it, prefix| it.trim_start_matches(prefix));
        let label = match number.trim_start_matches('-').parse() {
            Ok(932) => "shift_jis".into(),
            Ok(936) => "gbk".into(),
            Ok(949) => "euc-kr".into(),
            Ok(950) => "big5".into(),
            Ok(65_001u16) => "utf-8".into(),
            Ok(number) if DECODING_TABLE_CP_MAP.contains_key(&number) => {
                return Ok(Self::Dos(number));
            }
            Ok(number) => format!("windows-{number}"),
            Err(_) => name.clone(),
        };
        (Encoding::for_label(label.as_bytes()).filter(|it| it.is_ascii_compatible()))
            .map(Self::Other)
            .ok_or("give a number such as 437, 866 or 1252, or a name such as shift_jis or utf-8")
    }
}

impl fmt::Display for CodePage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Dos(number) => write!(f, "CP{number}"),
            Self::Other(encoding) => f.write_str(encoding.name()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_are_guessed_right() {
        for (bytes, text) in [
            (&b"caf\x82.txt"[..], "café.txt"),
            (b"Gr\x81\xe1e/\x82t\x82", "Grüße/été"),
            (b"S\x9bren/\x9dl", "Søren/Øl"),
            (b"r\xe9sum\xe9.doc", "résumé.doc"),
            (
                b"\x84\xae\xaa\xe3\xac\xa5\xad\xe2\xeb/\xae\xe2\xe7\xa5\xe2.txt",
                "Документы/отчет.txt",
            ),
            (
                b"\x83\x65\x83\x58\x83\x67\x83\x74\x83\x40\x83\x43\x83\x8b.txt",
                "テストファイル.txt",
            ),
            ("ёж.txt".as_bytes(), "ёж.txt"),
        ] {
            assert_eq!(
                CodePage::guess(&[bytes]).decode(bytes).as_deref(),
                Some(text)
            );
        }
    }

    #[test]
    fn each_is_named_in_a_way_that_reads_back() {
        assert_eq!(CodePage::usual().count(), 21);
        for page in CodePage::usual().chain([CodePage::UTF_8]) {
            assert_eq!(page.to_string().parse(), Ok(page));
        }
        assert!("utf-16".parse::<CodePage>().is_err() && "12".parse::<CodePage>().is_err());
    }
}
