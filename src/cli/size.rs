//! Sizes and counts, as people type and read them.

const UNITS: [&str; 7] = ["B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"];

/// Parses `4096`, `64K`, `1.5GiB` or `10MB`. As in coreutils, `K` and `KiB` are 1,024 and `KB` is
/// 1,000.
pub fn parse(text: &str) -> Result<u64, String> {
    const FORM: &str = "give a size such as 4096, 64K, 32M or 1.5G";
    let text = text.trim();
    let unit_start = text.find(|c: char| !c.is_ascii_digit() && c != '.');
    let (number, unit) = text.split_at(unit_start.unwrap_or(text.len()));
    let unit = unit_bytes(unit.trim_start()).ok_or(FORM)?;
    let (whole, fraction) = number.split_once('.').unwrap_or((number, ""));
    // Without a unit, `1.000` may well mean a thousand.
    if whole.is_empty() || fraction.contains('.') || (unit == 1 && number.contains('.')) {
        return Err(FORM.into());
    }
    let exact = || {
        let digits: u128 = format!("{whole}{fraction}").parse().ok()?;
        let scale = 10u128.checked_pow(fraction.len().try_into().ok()?)?;
        u64::try_from(digits.checked_mul(unit.into())? / scale).ok()
    };
    exact().ok_or_else(|| "give a size below 16 EiB".into())
}

fn unit_bytes(unit: &str) -> Option<u64> {
    let unit = unit.to_ascii_uppercase();
    if unit.is_empty() || unit == "B" {
        return Some(1);
    }
    let (prefix, rest) = unit.split_at_checked(1)?;
    let power = "KMGTPE".find(prefix)? as u32 + 1;
    match rest {
        "" | "IB" => Some(1024u64.pow(power)),
        "B" => Some(1000u64.pow(power)),
        _ => None,
    }
}

/// A size rounded for reading: `512 B`, `1.5 MiB`.
pub fn human(bytes: u64) -> String {
    if bytes < 1024 {
        return format!("{bytes} B");
    }
    let (mut value, mut unit) = (bytes as f64, 0);
    // Anything larger would be rounded up to "1024.0".
    while value >= 1023.95 {
        value /= 1024.0;
        unit += 1;
    }
    format!("{value:.1} {}", UNITS[unit])
}

/// Such as `, 31.5%`; nothing if that would only show the overhead of a tiny archive.
pub fn ratio(archive_size: u64, size: u64) -> String {
    match archive_size as f64 / size as f64 {
        ratio if ratio < 2.0 => format!(", {:.1}%", ratio * 100.0),
        _ => String::new(),
    }
}

/// A number with its thousands marked: `1,234,567`.
pub fn grouped(number: u64) -> String {
    let mut text = number.to_string();
    for at in (1..text.len()).rev().skip(2).step_by(3) {
        text.insert(at, ',');
    }
    text
}

/// A number with its noun: `1 file`, `2,000 entries`.
pub fn count(number: u64, noun: &str) -> String {
    match (number, noun.strip_suffix('y')) {
        (1, _) => format!("1 {noun}"),
        (_, Some(stem)) => format!("{} {stem}ies", grouped(number)),
        (_, None) => format!("{} {noun}s", grouped(number)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_parse_exactly() {
        for (text, bytes) in [
            ("0", 0),
            ("4096", 4096),
            ("12b", 12),
            ("64k", 64 << 10),
            ("32 MiB", 32 << 20),
            ("10MB", 10_000_000),
            ("1.5G", 3 << 29),
            ("18446744073709551615", u64::MAX),
        ] {
            assert_eq!(parse(text), Ok(bytes), "{text}");
        }
    }

    #[test]
    fn doubtful_sizes_are_refused() {
        for text in ["", "M", "-1", "1,5G", "1.000", "1.2.3M", "4X", "4é", "1e3"] {
            assert!(parse(text).unwrap_err().contains("such as"), "{text}");
        }
        assert!(parse("16E").unwrap_err().contains("below"));
    }

    #[test]
    fn numbers_read_well() {
        assert_eq!(human(1023), "1023 B");
        assert_eq!(human((1 << 20) - 1), "1.0 MiB");
        assert_eq!(human(u64::MAX), "16.0 EiB");
        let numbers = [0, 999, 1000, 123_456, 1_234_567].map(grouped);
        assert_eq!(numbers, ["0", "999", "1,000", "123,456", "1,234,567"]);
        assert_eq!(count(1, "entry"), "1 entry");
        assert_eq!(count(2000, "entry"), "2,000 entries");
        assert_eq!(count(0, "file"), "0 files");
    }
}
